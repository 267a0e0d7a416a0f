"""Inputs as layers and as files, extents, and problems that show before the run."""

import numpy as np
import pytest
from osgeo import gdal
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransform,
    QgsProcessingOutputLayerDefinition,
    QgsProject,
    QgsProperty,
    QgsRasterLayer,
    QgsRectangle,
    QgsReferencedRectangle,
    QgsVectorLayer,
)

from in_qgis import (
    BOXCAR,
    EXCEPTIONS,
    UTM,
    algorithm,
    band_names,
    complex_speckle,
    metadata,
    new_context,
    pixels,
    plain,
    refusal,
    run,
    speckle,
    use_exceptions,
    write_tiff,
)
from mission_files import write_dimap

TEMPORARY = "TEMPORARY_OUTPUT"


@pytest.fixture
def folder(scenes, tmp_path):
    run("covariance", INPUT=scenes["quadpol"], FOLDER=tmp_path / "C3")
    return tmp_path / "C3"


@pytest.mark.parametrize("file", ["", "config.txt", "C12_imag.bin", "C22.bin.hdr"])
def test_any_file_of_a_product_will_do_and_nothing_appears_beside_it(scenes, folder, file):
    before, parameters = sorted(folder.iterdir()), {"INPUT": str(folder / file), "OUTPUT": TEMPORARY}
    chosen = algorithm("covariance")
    assert chosen.validateInputCrs(parameters, new_context())
    assert repr(parameters["INPUT"]) in chosen.asPythonCommand(parameters, new_context())
    np.testing.assert_array_equal(pixels(run("covariance", **parameters)["OUTPUT"]), pixels(scenes["quadpol"]))
    assert sorted(folder.iterdir()) == before


@pytest.mark.parametrize("how", ["layer", "id", "name", "expression"])
def test_a_layer_is_given_in_any_of_processings_ways(tmp_path, how):
    values = speckle()
    layer = QgsProject.instance().addMapLayer(QgsRasterLayer(str(write_tiff(tmp_path / "a.tif", values)), "Sea"))
    given = {"layer": layer, "id": layer.id(), "name": "Sea", "expression": QgsProperty.fromExpression("'S' || 'ea'")}
    np.testing.assert_array_equal(pixels(run("covariance", INPUT=given[how], OUTPUT=TEMPORARY)["OUTPUT"]), values)


def test_channels_in_files_of_their_own_make_one_product(tmp_path):
    names = ("HH", "HV", "VH", "VV")
    files = [write_tiff(tmp_path / f"{seed}_{name}.tif", complex_speckle(seed)) for seed, name in enumerate(names)]
    as_list = run("covariance", INPUT=files, OUTPUT=TEMPORARY)["OUTPUT"]
    as_dialog = run("covariance", INPUT=files[0], CHANNELS=files, OUTPUT=TEMPORARY)["OUTPUT"]
    assert band_names(as_list)[-1] == "C33"
    np.testing.assert_array_equal(pixels(as_list), pixels(as_dialog))


def window_from(source, extent):
    result = run("intensity", INPUT=source, EXTENT=extent, OUTPUT=TEMPORARY, **BOXCAR)["OUTPUT"]
    return [int(number) for number in metadata(result)["MULOG_WINDOW"].split(",")], result


def test_an_extent_keeps_the_inputs_grid(tmp_path):
    source = write_tiff(tmp_path / "a.tif", speckle())
    window, result = window_from(source, "500104,500300,4999500,4999797 [EPSG:32631]")
    assert window == [10, 20, 20, 30]
    assert gdal.Open(result).GetGeoTransform() == (UTM[0] + 100, 10, 0, UTM[3] - 200, 0, -10)


def test_an_extent_in_another_crs_is_transformed(tmp_path):
    utm, degrees = QgsCoordinateReferenceSystem("EPSG:32631"), QgsCoordinateReferenceSystem("EPSG:4326")
    box = QgsCoordinateTransform(utm, degrees, QgsProject.instance()).transformBoundingBox(
        QgsRectangle(500105, 4999505, 500295, 4999795)
    )
    window, _ = window_from(write_tiff(tmp_path / "a.tif", speckle()), QgsReferencedRectangle(box, degrees))
    assert window == [10, 20, 20, 30]


def test_an_extent_larger_than_the_image_is_the_image(tmp_path):
    assert window_from(write_tiff(tmp_path / "a.tif", speckle()), "-1e15,1e15,-1e15,1e15")[0] == [0, 0, 64, 64]


def test_without_georeferencing_the_result_lies_where_the_extent_was_drawn(tmp_path):
    window, result = window_from(write_tiff(tmp_path / "a.tif", speckle(), transform=None), "10,30,-50,-20")
    assert window == [10, 20, 20, 30]
    assert QgsRasterLayer(result).extent() == QgsRectangle(10, -50, 30, -20)


def test_an_extent_on_curved_ground_control_points_finds_the_pixels_that_gdal_finds(tmp_path):
    nodes = [(column, row) for column in range(0, 65, 16) for row in range(0, 65, 16)]
    gcps = [(c, r, 3 - c / 100 + r / 500 + (c / 200) ** 2, 45 + r / 100 + c / 500) for c, r in nodes]
    source = write_tiff(tmp_path / "a.tif", speckle(), gcps=gcps)
    corners = [(x, y) for x in (2.7, 2.9) for y in (45.3, 45.5)]
    found = np.array(gdal.Transformer(gdal.Open(str(source)), None, []).TransformPoints(1, corners)[0])[:, :2]
    (column, row, columns, rows), result = window_from(source, "2.7,2.9,45.3,45.5 [EPSG:4326]")
    np.testing.assert_allclose([column, row], found.min(axis=0) - 0.5, atol=0.6)
    np.testing.assert_allclose([column + columns, row + rows], found.max(axis=0) + 0.5, atol=0.6)
    first = gdal.Open(result).GetGCPs()[0]
    assert (first.GCPPixel, first.GCPLine, first.GCPX) == (-column, -row, 3)


@pytest.mark.parametrize(
    ("name", "parameters", "words"),
    [
        ("intensity", {"INPUT": None}, "Image (INPUT): a value is needed"),
        ("intensity", {"INPUT": "nowhere.tif"}, "nowhere.tif does not exist"),
        ("intensity", {"LOOKS": 0}, "above 0"),
        ("intensity", {"LOOKS": -1}, "above 0"),
        ("intensity", {"LOOKS": "many"}, "many cannot be used"),
        ("intensity", {"THREADS": "nan"}, "nan cannot be used"),
        ("intensity", {"PRESET": 9}, "Quality (PRESET): 9 cannot be used"),
        ("intensity", {"BOXCAR_SIZE": 4}, "odd"),
        ("intensity", {"DENOISER": "gone"}, "Unknown denoiser 'gone'"),
        ("intensity", {"EXTENT": "900,950,900,950"}, "lies outside"),
        ("intensity", {"EXTENT": "here"}, "here cannot be used"),
        ("intensity", {"OUTPUT": None}, "Despeckled (OUTPUT): a value is needed"),
        ("intensity", {"OUTPUT": f"{__file__}/a.tif"}, "is not a folder"),
        ("intensity", {"OUTPUT": "a.png"}, "GeoTIFF"),
        ("polarimetric", {}, "despeckle it as intensity"),
        ("despeckle", {"STRENGTH": 5}, "5 cannot be used"),
        ("despeckle", {"FOLDER": TEMPORARY}, "holds a matrix, not intensities"),
        ("decompose", {}, "intensity"),
        ("covariance", {"OUTPUT": None}, "Nothing would be written"),
        ("pauli", {"STRETCH": "0,-25"}, "Cannot use the stretch"),
        ("comparedenoisers", {"DENOISERS": ["tv"], "DISAGREEMENT": TEMPORARY}, "two or more"),
        ("simulate", {"INPUT": None, "SCENE": 2, "LOOKS": 1.5}, "whole number"),
    ],
)
def test_a_problem_shows_before_the_run(scenes, name, parameters, words):
    assert words in refusal(name, **{"INPUT": scenes["intensity"], "OUTPUT": TEMPORARY, **parameters})


def test_a_missing_element_and_an_output_that_is_an_input_show_before_the_run(scenes, folder):
    (folder / "C22.bin").unlink()
    assert "C22" in refusal("polarimetric", INPUT=folder, OUTPUT=TEMPORARY)
    assert "is an input" in refusal("intensity", INPUT=scenes["intensity"], OUTPUT=scenes["intensity"])


def test_quality_refuses_one_product_as_input_and_result_by_any_of_its_names(scenes, folder, tmp_path):
    (tmp_path / "link.tif").symlink_to(scenes["intensity"])
    for first, second in ((scenes["intensity"], tmp_path / "link.tif"), (folder / "C11.bin", folder / "config.txt")):
        assert "as the input and as the result" in refusal("quality", INPUT=first, RESULT=second)


@pytest.mark.parametrize("exceptions", [False, True])
def test_a_snap_product_runs_with_gdals_exceptions_off_and_on(tmp_path, exceptions):
    product = write_dimap(tmp_path, {"Sigma0_VV": speckle(), "Sigma0_VH": speckle(seed=1)}, transform=UTM)
    use_exceptions(exceptions)
    try:
        result = run("despeckle", INPUT=product, OUTPUT=TEMPORARY, **BOXCAR)["OUTPUT"]
        assert sorted(band_names(result)) == ["Sigma0_VH", "Sigma0_VV"]
    finally:
        use_exceptions(EXCEPTIONS)


def test_a_layer_that_is_no_raster_file_is_named():
    layer = QgsVectorLayer("Point", "Wells", "memory")
    assert "“Wells” is not a raster file" in refusal("intensity", INPUT=layer, OUTPUT=TEMPORARY)


def test_checking_writes_nothing_and_queues_no_layer(scenes, tmp_path):
    output, context = QgsProcessingOutputLayerDefinition(str(tmp_path / "a.tif"), QgsProject.instance()), new_context()
    parameters = plain({"INPUT": scenes["intensity"], "OUTPUT": output})
    assert algorithm("intensity").checkParameterValues(parameters, context) == (True, "")
    assert (list(tmp_path.iterdir()), context.layersToLoadOnCompletion()) == ([], {})


@pytest.mark.parametrize("choice", ["2", "b", [2]])
def test_the_chosen_bands_are_filtered_on_the_scaling_given(choice, tmp_path):
    stored = (1000 * np.log10(np.random.default_rng(0).gamma(4, 0.02, (2, 64, 64)))).astype("f4")
    path = [write_tiff(tmp_path / f"{name}.tif", values) for name, values in zip("ab", stored)]
    output = run("intensity", INPUT=path, BANDS=choice, DB_FACTOR=0.01, OUTPUT=TEMPORARY, **BOXCAR)["OUTPUT"]
    np.testing.assert_array_equal(pixels(output)[0], stored[0])
    assert pixels(output)[1].std() < stored[1].std() / 2
    assert metadata(output)["MULOG_DB_SCALING"] == "[[0.01, 0.0]]"
    assert "has no band '7'" in refusal("intensity", INPUT=path, BANDS="7", OUTPUT=TEMPORARY)
