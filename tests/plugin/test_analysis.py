"""Decompositions and maps of classes as layers, also from a model."""

from pathlib import Path

import numpy as np
import pytest
from qgis.core import (
    QgsFeature,
    QgsGeometry,
    QgsProcessingParameterFeatureSource,
    QgsProcessingParameterRasterLayer,
    QgsProject,
    QgsRasterLayer,
    QgsRectangle,
    QgsVectorLayer,
)

from in_qgis import (
    BOXCAR,
    UTM,
    band_names,
    complex_speckle,
    drawn,
    layer_tree,
    named,
    pixels,
    refusal,
    run,
    run_and_load,
    speckle,
    write_tiff,
)
from mission_files import write_dimap
from scripts.automation.models import Source, add_step, new_model

T3 = ["T11", "T12_real", "T12_imag", "T13_real", "T13_imag", "T22", "T23_real", "T23_imag", "T33"]
CROPS = "Blé <d'hiver>", "Town & $port", "Wood"
TEMPORARY = "TEMPORARY_OUTPUT"


@pytest.fixture
def mechanisms(tmp_path):
    """Strips of surface, double bounce and volume."""
    planes = np.zeros((9, 30, 60), np.float32)
    planes[[0, 5, 8]] = np.repeat([[1, 0.02, 0.5], [0.02, 1, 0.25], [0.005, 0.005, 0.25]], 20, axis=1)[:, None]
    planes[[0, 5, 8]] *= speckle((3, 30, 60), 40) * 10
    return write_tiff(tmp_path / "farm.tif", planes, names=T3)


@pytest.fixture
def training():
    layer = QgsVectorLayer("Polygon?crs=EPSG:32631&field=crop:string", "fields", "memory")
    for strip, row in np.ndindex(3, 3):
        feature, x, y = QgsFeature(layer.fields()), UTM[0] + 200 * strip + 60, UTM[3] - 100 * row
        feature.setGeometry(QgsGeometry.fromRect(QgsRectangle(x, y - 80, x + 80, y - 20)))
        feature.setAttributes([CROPS[strip]])
        layer.dataProvider().addFeatures([feature])
    return QgsProject.instance().addMapLayer(layer, False)


def legend(layer):
    return {one.label: list(one.color.getRgb()) for one in layer.renderer().classes() if one.label}


@pytest.mark.parametrize("method", ["freeman-durden", "yamaguchi"])
def test_powers_are_blue_for_surface_red_for_double_bounce_and_green_for_volume(mechanisms, method):
    run_and_load("decompose", INPUT=mechanisms, METHOD=method, OUTPUT=TEMPORARY)
    assert np.median(drawn(named("Decomposition (farm)"))[:, 10::20, :3], axis=0).argmax(axis=1).tolist() == [2, 0, 1]


def test_a_vegetation_index_takes_two_files_of_intensities(tmp_path):
    vv, vh = (write_tiff(tmp_path / f"{name}.tif", speckle(seed=n) / 5**n) for n, name in enumerate(("VV", "VH")))
    result = run_and_load("decompose", INPUT=vv, CHANNELS=[vh], METHOD="rvi", OUTPUT=TEMPORARY)["OUTPUT"]
    assert band_names(result) == ["RVI"]
    np.testing.assert_allclose(pixels(result), 4 * pixels(vh) / (pixels(vv) + pixels(vh)), rtol=1e-5)


def test_a_model_despeckles_and_classifies_and_the_map_lies_on_top_with_its_names(mechanisms, training):
    model = new_model(
        "Crops", QgsProcessingParameterRasterLayer("INPUT"), QgsProcessingParameterFeatureSource("FIELDS")
    )
    add_step(model, "polarimetric", {"OUTPUT": "Matrix"}, INPUT=Source.fromModelParameter("INPUT"), **BOXCAR)
    given = {"INPUT": Source.fromChildOutput("polarimetric", "OUTPUT"), "TRAINING": Source.fromModelParameter("FIELDS")}
    add_step(model, "classify", {"OUTPUT": "Classes", "REPORT": "Report"}, **given)
    outputs = {one.name(): TEMPORARY for one in model.destinationParameterDefinitions()}
    found = run_and_load(model, INPUT=mechanisms, FIELDS=training, **outputs)["CHILD_RESULTS"]["classify"]
    assert layer_tree() == {"farm": ["Classes (farm)", "Matrix (farm)"]}
    colours = legend(named("Classes (farm)"))
    assert drawn(named("Classes (farm)"))[15, 10::20].tolist() == [colours[crop] for crop in CROPS]
    assert (found["OVERALL_ACCURACY"], found["KAPPA"]) == (1, 1)
    assert "Town &amp; $port" in Path(found["REPORT"]).read_text(encoding="utf-8")
    Path(found["OUTPUT"]).with_suffix(".qml").unlink()  # as the command writes it
    assert {crop: legend(QgsRasterLayer(found["OUTPUT"]))[crop] for crop in CROPS} == colours


def test_a_raster_of_labels_trains_too_but_not_beside_polygons(mechanisms, training, tmp_path):
    labels = write_tiff(tmp_path / "labels.tif", np.repeat(np.float32([[7, 3, 5]] * 30), 20, axis=1))
    result = run("classify", INPUT=mechanisms, LABELS=labels, OUTPUT=TEMPORARY)["OUTPUT"]
    np.testing.assert_array_equal(pixels(result), pixels(labels))
    assert "Leave one of them out" in refusal(
        "classify", INPUT=mechanisms, LABELS=labels, TRAINING=training, OUTPUT=TEMPORARY
    )


def test_a_map_that_is_made_again_with_other_classes_gets_their_legend(mechanisms, tmp_path):
    run_and_load("classify", INPUT=mechanisms, CLASSES=2, OUTPUT=tmp_path / "classes.tif")
    [layer] = QgsProject.instance().mapLayers().values()
    run("classify", INPUT=mechanisms, CLASSES=3, OUTPUT=tmp_path / "classes.tif")
    assert len(legend(layer)) == 3


def test_a_phase_fades_where_it_has_no_coherence_for_the_pair_that_is_shown_and_can_be_masked(tmp_path):
    first, noise = complex_speckle(0), complex_speckle(1)
    halves = [np.where(np.arange(64) < 32, *parts) for parts in ((first, noise), (noise, first))]
    passes = [write_tiff(tmp_path / f"pass{number}.tif", one) for number, one in enumerate([first, *halves])]
    outputs = {name: tmp_path / f"{name}.tif" for name in ("OUTPUT", "PHASE", "COHERENCE")}
    run_and_load("interferometric", INPUTS=passes, **BOXCAR, **outputs)
    results = run_and_load(
        "interferometric", INPUTS=passes, METHOD="boxcar", BOXCAR_SIZE=15, MIN_COHERENCE=0.3, **outputs
    )
    fading, phase = (node.layer() for node in QgsProject.instance().layerTreeRoot().findLayers()[:2])
    assert len(QgsProject.instance().mapLayers()) == 4  # those of the first run are used again
    assert np.isnan(pixels(results["PHASE"])[:, 32, [8, 56]]).tolist() == [[False, True], [True, False]]
    for style, opacities in (("phase 1-2", [0, 245]), ("phase 1-3", [245, 0])):
        phase.styleManager().setCurrentStyle(style)
        assert drawn(fading)[32, [8, 56], 3].tolist() == opacities


def test_a_product_for_snap_is_written_and_not_loaded_and_a_matrix_takes_the_basis_asked(mechanisms, tmp_path):
    source = write_dimap(tmp_path, {"Sigma0_VV": speckle()})
    run_and_load("despeckle", INPUT=source, **BOXCAR, OUTPUT=tmp_path / "new" / "filtered.dim")
    assert ((tmp_path / "new" / "filtered.data" / "Sigma0_VV.img").is_file(), layer_tree()) == (True, {})
    assert (
        band_names(run("polarimetric", INPUT=mechanisms, OUTPUT_BASIS="C3", **BOXCAR, OUTPUT=TEMPORARY)["OUTPUT"])[0]
        == "C11"
    )
