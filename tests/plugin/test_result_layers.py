"""Results arrive grouped, named and stretched. Styles are judged by what QGIS draws."""

import math

import numpy as np
import pytest
from mulog_sar.algorithms.results.styles import save_style, styles_of
from mulog_sar.mulog_core.pipeline.jobs import DisplayBand, Written
from qgis.core import QgsProcessingOutputLayerDefinition, QgsProject, QgsRasterLayer

from in_qgis import (
    BOXCAR,
    added,
    drawn,
    layer_tree,
    metadata,
    named,
    pixels,
    refusal,
    run,
    run_and_load,
    speckle,
    write_tiff,
)

TEMPORARY = "TEMPORARY_OUTPUT"


def only_layer():
    [layer] = QgsProject.instance().mapLayers().values()
    return layer


def test_results_join_a_group_named_after_the_layer_with_the_picture_on_top(scenes):
    layer = QgsProject.instance().addMapLayer(QgsRasterLayer(str(scenes["quadpol"]), "<b>Farm & co"))
    run_and_load("polarimetric", INPUT=layer, OUTPUT=TEMPORARY, PAULI=TEMPORARY, **BOXCAR)
    first = QgsProject.instance().layerTreeRoot().children()[0]
    assert first.name() == "<b>Farm & co"
    composite, matrix = (node.layer() for node in first.children())
    assert (composite.name(), matrix.name()) == (
        "Despeckled composite (<b>Farm & co)",
        "Despeckled matrix (<b>Farm & co)",
    )
    np.testing.assert_array_equal(drawn(composite), np.moveaxis(pixels(composite.source()), 0, -1))


def test_a_folder_is_named_after_its_scene_and_later_steps_join_its_group(scenes, tmp_path):
    (tmp_path / "farm").mkdir()
    run("covariance", INPUT=scenes["quadpol"], FOLDER=tmp_path / "farm" / "C3")
    run_and_load("polarimetric", INPUT=tmp_path / "farm" / "C3" / "config.txt", OUTPUT=TEMPORARY, **BOXCAR)
    run_and_load("decompose", INPUT=named("Despeckled matrix (farm C3)"), OUTPUT=TEMPORARY)
    assert layer_tree() == {"farm C3": ["Decomposition (farm C3)", "Despeckled matrix (farm C3)"]}


def test_each_denoisers_result_is_loaded(scenes):
    outputs = {"OUTPUT": TEMPORARY, "DISAGREEMENT": TEMPORARY}
    run_and_load("comparedenoisers", INPUT=scenes["intensity"], DENOISERS=["tv", "bm3d"], PRESET=1, **outputs)
    assert layer_tree() == {
        "intensity": [f"{name} (intensity)" for name in ("Disagreement", "Mean of the denoisers", "tv", "bm3d")]
    }


@pytest.mark.parametrize(("scale", "stored"), [(1, lambda x: x), (2, np.sqrt), (3, lambda x: 10 * np.log10(x))])
def test_power_is_drawn_in_db_with_nodata_transparent_now_and_when_opened_later(tmp_path, scale, stored):
    power = speckle() * np.geomspace(1e-8, 1e-4, 64, dtype=np.float32)
    power[:4] = np.nan
    source, output = write_tiff(tmp_path / "in.tif", stored(power)), tmp_path / "out.tif"
    run_and_load("intensity", INPUT=source, SCALE=scale, OUTPUT=output, BOXCAR_SIZE=1, **BOXCAR)
    picture, level = drawn(only_layer()), 10 * np.log10(power[4:])
    low, high = np.percentile(level, [2, 98])
    np.testing.assert_allclose(picture[4:, :, 0], 255 * np.clip((level - low) / (high - low), 0, 1), atol=4)
    assert (picture[:4, :, 3].max(), picture[4:, :, 3].min()) == (0, 255)
    np.testing.assert_array_equal(drawn(QgsRasterLayer(str(output))), picture)


@pytest.mark.parametrize(("scale", "level"), [(1, 0.1), (3, -10)])
def test_a_uniform_result_looks_flat(tmp_path, scale, level):
    source = write_tiff(tmp_path / "in.tif", level * 10 * speckle(looks=4000))
    run_and_load("intensity", INPUT=source, SCALE=scale, OUTPUT=TEMPORARY, BOXCAR_SIZE=1, **BOXCAR)
    assert np.abs(drawn(only_layer())[..., 0] - 128).max() < 20


def test_phase_and_coherence_have_fixed_ranges_and_phase_is_cyclic(scenes):
    outputs = dict.fromkeys(("OUTPUT", "PHASE", "COHERENCE"), TEMPORARY)
    run_and_load("interferometric", INPUTS=[scenes["insar"]], **outputs, **BOXCAR)
    assert layer_tree() == {
        "insar": [f"{name} (insar)" for name in ("Low coherence", "Phase", "Coherence", "Despeckled matrix")]
    }
    phase, coherence = named("Phase (insar)").renderer(), named("Coherence (insar)").renderer()
    assert (phase.classificationMin(), phase.classificationMax()) == (-math.pi, math.pi)
    assert (coherence.classificationMin(), coherence.classificationMax()) == (0, 1)
    assert phase.shader().shade(-math.pi) == phase.shader().shade(math.pi) != phase.shader().shade(0)


def test_other_bands_are_styles_of_the_layer(scenes, tmp_path):
    run_and_load("decompose", INPUT=scenes["quadpol"], OUTPUT=tmp_path / "haa.tif")
    layer = only_layer()
    assert layer.styleManager().currentStyle() == "entropy"
    for name, band, top in (("alpha", 4, 90), ("anisotropy", 3, 1), ("entropy", 2, 1)):
        assert layer.styleManager().setCurrentStyle(name)
        assert (layer.renderer().usesBands(), layer.renderer().classificationMax()) == ([band], top)


def test_a_style_of_the_users_own_is_kept(tmp_path):
    [style] = styles_of(Written(tmp_path / "a.tif", "field", (DisplayBand(1, "VV", "db", -20, 0),))).values()
    (tmp_path / "a.qml").write_text("mine")
    save_style(tmp_path / "a.tif", style)
    assert (tmp_path / "a.qml").read_text() == "mine"


def test_each_scene_has_its_own_group_whatever_its_files_and_layers_are_called(scenes, tmp_path):
    QgsProject.instance().layerTreeRoot().addGroup("sea VV")  # the user's own
    for folder in ("north/T3", "south/T3", "old/south/T3"):
        (tmp_path / folder).parent.mkdir(parents=True)
        run("covariance", INPUT=scenes["quadpol"], TARGET_BASIS=5, FOLDER=tmp_path / folder)
    inputs = [added(tmp_path / folder / "T11.bin") for folder in ("north/T3", "south/T3", "old/south/T3")]
    inputs += [added(write_tiff(tmp_path / place / "VV.tif", speckle())) for place in ("lake", "sea")]
    for given in (*inputs, tmp_path / "north/T3/config.txt"):
        run_and_load("despeckle", INPUT=given, OUTPUT=TEMPORARY, **BOXCAR)
    groups = {group.name(): len(group.children()) for group in QgsProject.instance().layerTreeRoot().findGroups()}
    assert groups.pop(f"sea VV in {tmp_path.name}") == 1
    assert groups == {"north T3": 2, "south T3": 1, "south T3 in old": 1, "lake VV": 1, "sea VV": 0}


def test_a_scenes_group_is_found_again_in_a_saved_project_after_it_is_renamed(tmp_path):
    source, project = write_tiff(tmp_path / "farm.tif", speckle()), QgsProject.instance()
    run_and_load("intensity", INPUT=source, OUTPUT=tmp_path / "a.tif", **BOXCAR)
    project.layerTreeRoot().findGroup("farm").setName("Mine")
    assert project.write(str(tmp_path / "saved.qgs"))
    assert project.read()
    run_and_load("intensity", INPUT=source, OUTPUT=TEMPORARY, **BOXCAR)
    assert list(layer_tree()) == ["Mine"]
    assert layer_tree()["Mine"][0] == "Despeckled (Mine)"


def test_a_name_that_a_script_gives_is_kept(scenes):
    output = QgsProcessingOutputLayerDefinition(TEMPORARY, QgsProject.instance())
    output.destinationName = "Mine"
    run_and_load("intensity", INPUT=scenes["intensity"], OUTPUT=output, **BOXCAR)
    assert only_layer().name() == "Mine"


@pytest.mark.parametrize("second_run", [run_and_load, run])
def test_after_a_second_run_to_one_file_its_layer_shows_the_new_pixels(tmp_path, second_run):
    source, output = write_tiff(tmp_path / "in.tif", speckle()), tmp_path / "out.tif"
    run_and_load("intensity", INPUT=source, OUTPUT=output, **BOXCAR)
    layer = only_layer()
    drawn(layer)
    part = "500000,500200,4999700,5000000"
    second_run("intensity", INPUT=source, EXTENT=part, OUTPUT_SCALE=3, OUTPUT=output, BOXCAR_SIZE=1, **BOXCAR)
    assert (only_layer(), layer_tree(), layer.width(), layer.height()) == (layer, {"in": [layer.name()]}, 20, 30)
    np.testing.assert_array_equal(drawn(layer), drawn(QgsRasterLayer(str(output))))
    assert drawn(layer)[..., 0].std() > 30


def test_a_layer_of_a_polsarpro_folder_that_is_written_again_shows_the_new_pixels(scenes, tmp_path):
    common = {"INPUT": scenes["dualpol"], "OUTPUT": TEMPORARY, "FOLDER": tmp_path / "C2", **BOXCAR}
    run("polarimetric", **common)
    layer = added(tmp_path / "C2" / "C11.bin")
    drawn(layer)
    run("polarimetric", BOXCAR_SIZE=1, **common)
    block = layer.dataProvider().block(1, layer.extent(), layer.width(), layer.height())
    np.testing.assert_array_equal(np.frombuffer(bytes(block.data()), "f4"), pixels(scenes["dualpol"])[0].ravel())


@pytest.mark.parametrize("scale", range(4))
def test_one_tick_adds_the_input_under_the_result_with_the_same_stretch(tmp_path, scale):
    power = speckle() * np.geomspace(0.1, 10, 64, dtype=np.float32)
    source = write_tiff(tmp_path / "farm.tif", np.sqrt(power), names=["Amplitude_VV"])
    run_and_load("despeckle", INPUT=source, ADD_INPUT=True, OUTPUT_SCALE=scale, OUTPUT=TEMPORARY, **BOXCAR)
    assert layer_tree() == {"farm": ["Despeckled (farm)", "Before (farm)"]}
    before, after = named("Before (farm)"), named("Despeckled (farm)")
    stored = [np.sqrt(power), power, np.sqrt(power), 10 * np.log10(power)][scale]
    np.testing.assert_allclose(pixels(before.source()), stored, rtol=1e-4, atol=1e-4)
    assert "MULOG_METHOD" not in metadata(before.source())
    for level in np.percentile(stored, [10, 50, 90]):
        assert before.renderer().shader().shade(level) == after.renderer().shader().shade(level)


@pytest.mark.parametrize(("scene", "top"), [("quadpol", "Despeckled composite"), ("insar", "Phase")])
def test_the_input_is_added_in_the_form_of_the_top_layer(scenes, scene, top):
    outputs = dict.fromkeys(("OUTPUT", "PAULI", "PHASE"), TEMPORARY)
    run_and_load("despeckle", INPUT=scenes[scene], ADD_INPUT=True, BOXCAR_SIZE=1, **outputs, **BOXCAR)
    assert layer_tree() == {scene: [f"{name} ({scene})" for name in (top, "Before", "Despeckled")]}
    np.testing.assert_array_equal(drawn(named(f"Before ({scene})")), drawn(named(f"{top} ({scene})")))


def test_the_copy_of_the_input_replaces_no_file_of_the_users(tmp_path):
    source = write_tiff(tmp_path / "in.tif", speckle())
    write_tiff(tmp_path / "out_before.tif", speckle())
    assert "MuLoG did not write it" in refusal("intensity", INPUT=source, ADD_INPUT=True, OUTPUT=tmp_path / "out.tif")


@pytest.mark.parametrize(
    ("names", "bands"),
    [
        (["VV", "VH"], [1, 2, 1]),
        (["VH", "VV"], [2, 1, 2]),
        (["VV", "HV", "HH"], [3, 2, 1]),
        ([f"2021010{day}" for day in range(1, 6)], [1, 3, 5]),
        ([f"{name}_2021010{day}" for day in range(1, 4) for name in ("VH", "VV")], [2, 4, 6]),
    ],
)
def test_polarisations_and_dates_show_in_colour_and_each_band_is_a_style(tmp_path, names, bands):
    values = speckle((len(names), 64, 64))
    values[bands[1] - 1, :, :32] *= 10
    source = write_tiff(tmp_path / "in.tif", values, names=names)
    run_and_load("intensity", INPUT=source, SCALE=1, OUTPUT=tmp_path / "out.tif", **BOXCAR)
    layer = only_layer()
    assert layer.renderer().usesBands() == bands
    red, green, blue, _ = np.median(drawn(layer)[:, :28], axis=(0, 1))
    assert green > max(red, blue) + 50
    np.testing.assert_array_equal(drawn(QgsRasterLayer(layer.source())), drawn(layer))
    assert layer.styleManager().setCurrentStyle(names[-1])
    assert (layer.renderer().usesBands(), layer.brightnessFilter().gamma()) == ([len(names)], 1)
