"""Results arrive grouped, named and stretched. Styles are judged by what QGIS draws."""

import math

import numpy as np
import pytest
from mulog_sar.algorithms.styles import save_style, styles_of
from mulog_sar.mulog_core.pipeline.jobs import DisplayBand, Written
from qgis.core import QgsProject, QgsRasterLayer

from in_qgis import BOXCAR, layer_tree, pixels, run, run_and_load, speckle, write_tiff

TEMPORARY = "TEMPORARY_OUTPUT"


def drawn(layer):
    """Red, green, blue and alpha of each pixel."""
    image = layer.renderer().block(1, layer.extent(), layer.width(), layer.height()).image()
    bgra = np.frombuffer(image.constBits().asstring(image.sizeInBytes()), np.uint8)
    return bgra.reshape(layer.height(), layer.width(), 4)[..., [2, 1, 0, 3]].astype(int)


def only_layer():
    [layer] = QgsProject.instance().mapLayers().values()
    return layer


def named(name):
    [layer] = QgsProject.instance().mapLayersByName(name)
    return layer


def test_results_join_a_group_named_after_the_layer_with_the_picture_on_top(scenes):
    layer = QgsProject.instance().addMapLayer(QgsRasterLayer(str(scenes["quadpol"]), "<b>Farm & co"))
    run_and_load("polarimetric", INPUT=layer, OUTPUT=TEMPORARY, PAULI=TEMPORARY, **BOXCAR)
    first = QgsProject.instance().layerTreeRoot().children()[0]
    assert first.name() == "<b>Farm & co"
    assert [node.name() for node in first.children()] == ["Despeckled composite", "Despeckled matrix"]
    np.testing.assert_array_equal(
        drawn(named("Despeckled composite")), np.moveaxis(pixels(named("Despeckled composite").source()), 0, -1)
    )


def test_a_folder_is_named_after_its_scene_and_later_steps_join_its_group(scenes, tmp_path):
    (tmp_path / "farm").mkdir()
    run("covariance", INPUT=scenes["quadpol"], FOLDER=tmp_path / "farm" / "C3")
    run_and_load("polarimetric", INPUT=tmp_path / "farm" / "C3" / "config.txt", OUTPUT=TEMPORARY, **BOXCAR)
    run_and_load("decompose", INPUT=named("Despeckled matrix"), OUTPUT=TEMPORARY)
    assert layer_tree() == {"farm C3": ["Decomposition", "Despeckled matrix"]}


def test_each_denoisers_result_is_loaded(scenes):
    outputs = {"OUTPUT": TEMPORARY, "DISAGREEMENT": TEMPORARY}
    run_and_load("comparedenoisers", INPUT=scenes["intensity"], DENOISERS=["tv", "bm3d"], PRESET=1, **outputs)
    assert layer_tree() == {"intensity": ["Disagreement", "Mean of the denoisers", "tv", "bm3d"]}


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
    assert layer_tree() == {"insar": ["Phase", "Coherence", "Despeckled matrix"]}
    phase, coherence = named("Phase").renderer(), named("Coherence").renderer()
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
