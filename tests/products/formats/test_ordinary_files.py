"""Grey pictures, ICEYE's SLC as a GeoTIFF, RCM, and Sentinel-1 with short names or in Zarr."""

import json
import shutil

import numpy as np
import pytest
from osgeo import gdal

import mission_files as missions
from cube_files import write_cube
from mulog_core.errors import InputError
from mulog_core.products import read
from product_files import write_raster
from quadpol import assert_same_matrices, outer
from scenes_on_disk import assert_filtered, despeckled, power, single_look
from sentinel1_files import Grd

GREY = np.rint(250 * np.sqrt(power(0, side=64))).clip(1, 255).astype("u1")
SAMPLES = 300 * np.array([single_look(seed, 48) for seed in range(4)])
OPERA_SCALE = "PROCESSING_INFORMATION_OUTPUT_BACKSCATTER_EXPRESSION_CONVENTION"
ICEYE = "ICEYE_4EKGVZ_20251110T124428Z_7004635_X42_SLEDF_SLC.tif"


def picture(path, channels, **options):
    gdal.Translate(str(path), str(write_raster(path.with_name("source.tif"), channels)), **options)
    return path


@pytest.mark.parametrize("name", ["a.png", "a.tif", "a.jpg", "a.bmp"])
def test_three_equal_channels_are_one_band(name, tmp_path):
    path = picture(tmp_path / name, [GREY] * 3)
    result = despeckled(path, tmp_path / "out.tif")
    assert len(result.bands) == 1
    assert_filtered(result.bands[0] ** 2, gdal.Open(str(path)).ReadAsArray()[0] ** 2.0)


@pytest.mark.parametrize("name", ["a.png", "a.tif"])
def test_the_alpha_of_a_grey_picture_marks_no_data(name, tmp_path):
    alpha = np.where(np.arange(64) < 9, 0, 255).astype("u1") + 0 * GREY
    values = read(picture(tmp_path / name, [GREY, GREY, GREY, alpha]), scale="amplitude").array()
    np.testing.assert_array_equal(values, np.where(alpha, GREY**2.0, np.nan))


def test_a_grey_colour_table_gives_its_levels_and_one_differing_channel_is_colour(tmp_path):
    dataset, table = gdal.GetDriverByName("MEM").Create("", 64, 64), gdal.ColorTable()
    table.CreateColorRamp(0, (255, 255, 255), 255, (0, 0, 0))
    dataset.GetRasterBand(1).SetColorTable(table)
    dataset.WriteRaster(0, 0, 64, 64, (255 - GREY).tobytes())
    gdal.Translate(str(tmp_path / "a.png"), dataset)
    np.testing.assert_array_equal(read(tmp_path / "a.png", scale="amplitude").array(), GREY**2.0)
    with pytest.raises(InputError, match="colour picture"):
        read(picture(tmp_path / "b.png", [GREY, GREY, GREY - 1]))


@pytest.mark.parametrize(
    ("tags", "scale"),
    [
        ({"units": "amplitude"}, "amplitude"),
        ({"LAYER_DESCRIPTION": "VV Backscatter", OPERA_SCALE: "linear backscatter intensity"}, "intensity"),
    ],
)
def test_a_scale_that_the_tags_of_a_file_state_is_believed(tags, scale, tmp_path):
    values = power(0, side=64) if scale == "amplitude" else GREY  # which would be read the other way
    product = read(write_raster(tmp_path / "a.tif", values, edit=lambda dataset: dataset.SetMetadata(tags)))
    assert (product.scale, product.warnings) == (scale, ())


def write_iceye(path, samples, exponent=1.0, function="power", scales_phase=True):
    """Two bands of 16 bits with a scale and an offset, and the properties in a tag."""
    mapped, step = (2 * abs(samples)) ** exponent, 2 * np.pi / 65535
    gain = float(mapped.max()) / 65535
    mapping = {"function": function, "parameters": {"scale": 2, "exponent": exponent}}
    properties = {"iceye:amplitude_mapping": mapping, "sar:polarizations": ["VV"], "iceye:calibration_factor": 1e-6}

    def label(dataset):
        dataset.SetMetadataItem("ICEYE_PROPERTIES", json.dumps(properties))
        for number, name in enumerate(("AMPLITUDE", "PHASE"), 1):
            dataset.GetRasterBand(number).SetMetadataItem("NAME", name)
        dataset.GetRasterBand(1).SetScale(gain)
        if scales_phase:
            dataset.GetRasterBand(2).SetScale(step)
            dataset.GetRasterBand(2).SetOffset(-np.pi)

    return write_raster(path, np.rint([mapped / gain, (np.angle(samples) + np.pi) / step]).astype("u2"), edit=label)


@pytest.mark.parametrize("scales_phase", [True, False])
def test_an_iceye_slc_gives_its_complex_samples_also_once_it_is_renamed(scales_phase, tmp_path):
    names = ICEYE, "cropped.tif"
    pair = [write_iceye(tmp_path / name, one, 0.25, "power", scales_phase) for name, one in zip(names, SAMPLES)]
    np.testing.assert_allclose(read(pair).array(), outer(SAMPLES[:2]), rtol=2e-3, atol=1)
    product = read(pair[0], calibration="beta0")
    assert (product.channels, product.looks, product.warnings) == (("VV",), 1, ())
    np.testing.assert_allclose(product.array(), 1e-6 * abs(SAMPLES[0]) ** 2, rtol=2e-3)


def test_an_unknown_mapping_of_iceye_amplitudes_is_refused(tmp_path):
    with pytest.raises(InputError, match=r"SLC\.tif stores its amplitudes through the function 'log'"):
        read(write_iceye(tmp_path / ICEYE, SAMPLES[0], function="log"))


def test_rcm_opens_by_any_of_its_files_and_by_its_zip(tmp_path):
    samples = np.rint(SAMPLES[:2])
    folder = missions.write_rcm(tmp_path, dict(zip(("CH", "CV"), samples)))
    archive = shutil.make_archive(tmp_path / "rcm", "zip", tmp_path, folder.name)
    for path in (folder, folder / "manifest.safe", folder / "imagery", folder / "imagery/PK1_1_CV.tif", archive):
        product = read(path)
        assert (product.channels, len(product.georeferencing.gcps)) == (("CH", "CV"), 4)
        assert_same_matrices(product.array(), outer(samples))
    assert read(folder / "imagery/PK1_1_CV.tif", kind="intensity").channels == ("CV",)


def test_an_rcm_mlc_gives_its_powers_and_says_what_is_left_out(tmp_path):
    product = read(missions.write_rcm(tmp_path, {"CH": GREY, "CV": GREY // 2 + 1, "XC": GREY * 1j}))
    assert (product.channels, "cross product XC" in " ".join(product.notes)) == (("CH", "CV"), True)
    np.testing.assert_array_equal(product.array()[..., 0], GREY**2.0)


def test_an_image_with_a_short_name_brings_the_other_polarisation(tmp_path):
    grd = Grd(shape=(90, 150))
    folder = grd.write(tmp_path, {"VH": grd.speckled(0.02, "VH"), "VV": grd.speckled(0.1)}, "short")
    alone, whole = (read(path, calibration="sigma0") for path in (folder / "measurement/iw-vh.tiff", folder))
    assert (alone.channels, alone.warnings) == (("VV", "VH"), ())
    np.testing.assert_array_equal(alone.array(), whole.array())


def esa_group(name, array, values, lines, times):
    """The image starts at line 100 and pixel 20 of its product, and its rows are 2 µs apart."""
    since, axes = {"units": "microseconds since 2024-05-08"}, ["azimuth_time", "range"]
    arrays = {f"measurements/{array}": (axes, values, {})}
    for group, rows, moments, columns in (
        ("measurements", 100.0 + np.arange(48), 2.0 * np.arange(48), 20.0 + np.arange(48)),
        ("conditions/gcp", lines, times, [20.0, 67.0]),
    ):
        arrays |= {f"{group}/line": (axes[:1], rows, {}), f"{group}/pixel": (axes[1:], columns, {})}
        arrays[f"{group}/azimuth_time"] = axes[:1], moments, since
    for key, places in (("latitude", [[45, 45], [44, 44]]), ("longitude", [[3, 4], [3, 4]]), ("height", [[0, 0]] * 2)):
        arrays[f"conditions/gcp/{key}"] = axes, np.array(places, float), {}
    return {f"{name}/{key}": one for key, one in arrays.items()}


def test_the_tie_points_of_a_part_of_a_grd_in_zarr_move_with_it(tmp_path):
    arrays = esa_group(
        "S01SIWGRD_20240508T164830_8604_VV", "grd", GREY[:48, :48].astype("u2"), [0.0, 147], [-200.0, 94]
    )
    gcps = read(write_cube(tmp_path, "Zarr 2", arrays)).georeferencing.gcps
    assert (gcps[0], gcps[-1]) == ((0.5, -99.5, 3, 45, 0), (47.5, 47.5, 4, 44, 0))


def test_an_slc_in_zarr_gives_one_burst_with_its_polarisations_and_tie_points(tmp_path):
    names = [f"S01SIWSLC_20240508T164830_8604_{name}_IW1_{burst}" for burst in (7, 8) for name in ("VV", "VH")]
    arrays = {}
    for name, samples in zip(names, SAMPLES):
        arrays |= esa_group(name, "slc", samples, [100.0, 148], [0.0, 80])
    store = write_cube(tmp_path, "Zarr 2", arrays)
    first, second = read(store), read(store / names[3])
    assert_same_matrices(first.array(), outer(SAMPLES[:2]))
    assert_same_matrices(second.array(), outer(SAMPLES[2:]))
    assert (second.channels, second.warnings, second.georeferencing.gcps[-1]) == (
        ("VV", "VH"),
        (),
        (47.5, 40.5, 4, 44, 0),
    )
    assert "Only the burst IW1_7" in first.warnings[0]
    with pytest.raises(InputError, match=r"cannot be calibrated.*SAFE"):
        read(store, calibration="sigma0")
