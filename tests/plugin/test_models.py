"""Saved models: the shipped examples, products as files, and denoisers of the user's own."""

from pathlib import Path

import numpy as np
import pytest
from qgis.core import QgsProcessingException, QgsProcessingModelAlgorithm, QgsProcessingParameterRasterLayer
from scipy import ndimage

from in_qgis import BOXCAR, Log, algorithm, band_names, layer_tree, metadata, pixels, registered, run, run_and_load
from scripts.automation.models import Source, add_step, new_model
from scripts.package import ROOT

TEMPORARY = "TEMPORARY_OUTPUT"


def load(path):
    model = QgsProcessingModelAlgorithm()
    assert model.fromFile(str(path))
    return model


def temporary_outputs(model):
    return {definition.name(): TEMPORARY for definition in model.destinationParameterDefinitions()}


def listed_denoisers():
    dialog = algorithm("intensity")
    return dialog.parameterDefinition("DENOISER").options()


def saved_model(path, **settings):
    model = new_model("Test", QgsProcessingParameterRasterLayer("INPUT"))
    add_step(model, "intensity", {"OUTPUT": "Result"}, INPUT=Source.fromModelParameter("INPUT"), **settings)
    assert model.toFile(str(path))
    return path


def result_of(path, source, log=None):
    model = load(path)
    [output] = temporary_outputs(model)
    return run(model, log, INPUT=source, **{output: TEMPORARY})[output]


def test_the_polarimetric_example_takes_a_config_file_and_loads_styled_layers(scenes, tmp_path):
    run("covariance", INPUT=scenes["dualpol"], FOLDER=tmp_path / "farm")
    model = load(ROOT / "resources" / "models" / "polarimetric.model3")
    assert model.validate() == (True, [])
    results = run_and_load(model, INPUT=tmp_path / "farm" / "config.txt", **temporary_outputs(model))
    assert layer_tree() == {"farm": ["Decomposition (farm)", "Composite (farm)", "Matrix (farm)"]}
    [decomposition] = [path for name, path in results.items() if name.lower().endswith("decomposition")]
    assert band_names(decomposition) == ["span", "entropy", "anisotropy", "alpha"]


def test_the_intensity_example_hands_its_estimate_on(scenes):
    model = load(ROOT / "resources" / "models" / "intensity.model3")
    assert model.validate() == (True, [])
    steps = run(model, INPUT=scenes["intensity"], **temporary_outputs(model))["CHILD_RESULTS"]
    assert steps["estimatelooks"]["LOOKS"] == steps["intensity"]["LOOKS"] == steps["quality"]["LOOKS"]
    assert steps["quality"]["ENL_AFTER"] > steps["quality"]["ENL_BEFORE"]
    assert "Ratio" in Path(steps["quality"]["REPORT"]).read_text(encoding="utf-8")


def test_a_model_keeps_its_denoiser_whatever_the_order_of_registration(scenes, tmp_path):
    def soft(image, sigma):
        return ndimage.gaussian_filter(image, 1)

    def hard(image, sigma):
        return ndimage.median_filter(image, 5)

    with registered(soft=soft, hard=hard):
        assert listed_denoisers()[-2:] == ["soft", "hard"]
        path = saved_model(tmp_path / "a.model3", DENOISER="hard")
        first = result_of(path, scenes["intensity"])
    with registered(hard=hard, soft=soft):
        second = result_of(path, scenes["intensity"])
    assert metadata(second)["MULOG_DENOISER"] == "hard"
    np.testing.assert_array_equal(pixels(first), pixels(second))


def test_a_model_whose_denoiser_is_gone_says_so_and_takes_no_other(scenes, tmp_path):
    path, log = saved_model(tmp_path / "a.model3", DENOISER="gone"), Log()
    with registered(other=lambda image, sigma: image), pytest.raises(QgsProcessingException) as raised:
        result_of(path, scenes["intensity"], log)
    assert "Unknown denoiser 'gone'" in " ".join([*log.errors, str(raised.value)])  # by QGIS's version


def test_a_position_never_means_a_denoiser_of_the_users_own(scenes):
    position = len(listed_denoisers())
    with registered(mine=lambda image, sigma: image), pytest.raises(QgsProcessingException, match="Unknown denoiser"):
        run("intensity", INPUT=scenes["intensity"], DENOISER=position, OUTPUT=TEMPORARY)


def test_a_step_takes_several_outputs_of_earlier_steps(scenes):
    model = new_model("Test")
    add_step(model, "covariance", {}, INPUT=str(scenes["insar"]))
    add_step(model, "interferometric", {"PHASE": "P"}, INPUTS=Source.fromChildOutput("covariance", "OUTPUT"), **BOXCAR)
    [output] = temporary_outputs(model)
    assert band_names(run(model, **{output: TEMPORARY})[output]) == ["phase 1-2"]
