import json
import signal
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import numpy as np
import pytest
from osgeo import gdal, osr

from mulog_core.errors import InputError, OutputError
from mulog_core.fields.hermitian.packing import pack
from mulog_core.fields.windows import Window
from mulog_core.products import FieldWriter, GeoTiffWriter, Schema, read, writer_like
from mulog_core.products.storage import gdal_access
from product_files import GCPS, TRANSFORM, write_polsarpro, write_raster
from quadpol import SHAPE, elements, matrix_of, outer, scattering, speckle


def tiles(shape, side):
    return [Window(r, c, side, side).clipped(shape) for r in range(0, shape[0], side) for c in range(0, shape[1], side)]


def copy(product, path, side=20, **options):
    with writer_like(path, product, **options) as writer:
        for window in tiles(product.shape, side)[::-1]:
            writer.write(window, product.read(window))
    return path


def stored(path, level=None):
    dataset = gdal.Open(str(path))
    bands = [dataset.GetRasterBand(number + 1) for number in range(dataset.RasterCount)]
    bands = bands if level is None else [band.GetOverview(level) for band in bands]
    return np.array(
        [np.frombuffer(b.ReadRaster(buf_type=gdal.GDT_Float32), "f4").reshape(b.YSize, b.XSize) for b in bands]
    )


def passes(count):
    return np.concatenate([scattering(seed) for seed in range(4)])[:count]


MATRICES = {
    "T3": lambda d, place: write_raster(
        d / "a.tif", list(elements(matrix_of("T3"), "T").values()), elements(matrix_of("T3"), "T"), **place
    ),
    "dual-pol": lambda d, place: write_raster(d / "a.tif", passes(2), ["VH", "VV"], **place),
    "pair": lambda d, place: [write_raster(d / f"é {n} = {{x}}.tif", z, **place) for n, z in enumerate(passes(2))],
    "stack of 3": lambda d, place: write_raster(d / "a.tif", passes(3), ["a", "b", "c"], **place),
    "stack of 10": lambda d, place: write_raster(d / "a.tif", passes(10), **place),
    "PolInSAR": lambda d, place: write_raster(d / "a.tif", passes(8), ["HH", "HV", "VH", "VV"] * 2, **place),
}


@pytest.mark.parametrize("folder", [False, True], ids=["GeoTIFF", "PolSARpro"])
@pytest.mark.parametrize("name", MATRICES)
def test_a_matrix_opens_again_with_no_setting_to_repeat(name, folder, tmp_path):
    product = read(MATRICES[name](tmp_path, {"transform": TRANSFORM}))
    metadata = {"MULOG_NOTE": 'a = {b}\n<c> & "é" 100%'}
    again = read(copy(product, tmp_path / ("out" if folder else "out.tif"), 32, folder=folder, metadata=metadata))
    assert (again.schema, again.warnings, again.georeferencing.transform) == (product.schema, (), TRANSFORM)
    assert metadata.items() <= again.metadata.items()
    assert again.metadata["MULOG_FORMAT_VERSION"] == "1"
    np.testing.assert_array_equal(again.array(), product.array())


@pytest.mark.parametrize("folder", [False, True], ids=["GeoTIFF", "PolSARpro"])
@pytest.mark.parametrize(
    "place", [{"transform": TRANSFORM}, {"transform": (5e5, 8, 6, 48e5, 6, -8)}, {"gcps": GCPS}, {}]
)
def test_gdal_finds_a_multilooked_window_where_the_input_has_it(place, folder, tmp_path):
    product, window = read(MATRICES["T3"](tmp_path, place)), Window(6, 8, 31, 40)
    with writer_like(tmp_path / "out", product, window=window, multilook=(3, 2), folder=folder) as writer:
        writer.write(Window(0, 0, 10, 20), product.read(Window(0, 0, 10, 20)))
    dataset = gdal.Open(str(tmp_path / ("out/T33.bin" if folder else "out")))
    assert (dataset.RasterYSize, dataset.RasterXSize) == (10, 20)
    if "gcps" in place:
        expected = [((column - 8) / 2, (row - 6) / 3, x, y) for column, row, x, y in GCPS]
        np.testing.assert_allclose([(p.GCPPixel, p.GCPLine, p.GCPX, p.GCPY) for p in dataset.GetGCPs()], expected)
        assert "WGS 84" in str(read(tmp_path / "out").georeferencing)
    elif place:
        found = gdal.GCPsToGeoTransform(dataset.GetGCPs()) if dataset.GetGCPCount() else dataset.GetGeoTransform()
        for column, row in ((0, 0), (20, 0), (20, 10)):
            expected = gdal.ApplyGeoTransform(place["transform"], 8 + 2 * column, 6 + 3 * row)
            np.testing.assert_allclose(gdal.ApplyGeoTransform(found, column, row), expected, atol=1e-3, rtol=0)
        assert bool(dataset.GetGCPCount()) == (folder and place["transform"] != TRANSFORM)
        assert osr.SpatialReference(read(tmp_path / "out").georeferencing.crs).GetUTMZone() == 31
    else:
        assert dataset.GetGeoTransform() == (8, 2, 0, -6, 0, -3)  # over the input, as QGIS draws that
        assert not read(copy(product, tmp_path / "whole", folder=folder)).georeferencing


def test_a_polsarpro_folder_has_raw_elements_a_config_and_a_mask(tmp_path):
    planes = elements(matrix_of("C3"))
    for plane in planes.values():
        plane[:5] = np.nan
    folder = copy(read(write_polsarpro(tmp_path / "in", planes)), tmp_path / "out", folder=True)
    for name, values in {**planes, "mask_valid_pixels": np.isfinite(planes["C11"])}.items():
        np.testing.assert_array_equal(np.fromfile(folder / f"{name}.bin", "<f4").reshape(SHAPE), values)
        np.testing.assert_array_equal(stored(folder / f"{name}.bin")[0], values)
    assert (folder / "config.txt").read_text().split() == (tmp_path / "in/config.txt").read_text().split()


def test_intensities_cannot_be_a_polsarpro_folder(tmp_path):
    with pytest.raises(InputError, match="Write a GeoTIFF"):
        FieldWriter(tmp_path / "out", SHAPE, Schema.intensities(("VV",)), folder=True)
    assert not (tmp_path / "out").exists()


def test_bands_keep_their_order_and_scale_and_the_angle_is_unchanged(tmp_path):
    bands = np.array([10 * np.log10(speckle()), speckle(seed=1) + 30, np.sqrt(speckle(seed=2))])
    bands[0, :9] = bands[1, -4:] = np.nan
    product = read(write_raster(tmp_path / "a.tif", bands, ["VV_db", "angle", "VH amplitude"]))
    path = copy(product, tmp_path / "out.tif")
    np.testing.assert_allclose(stored(path), bands, rtol=1e-5, atol=1e-5)
    np.testing.assert_array_equal(stored(path)[1], bands[1])
    again = read(path)
    assert (again.schema, list(again.pass_through), again.warnings) == (product.schema, [1], ())


def test_integer_amplitudes_come_out_as_floats_and_reopen_as_amplitudes(tmp_path):
    product = read(write_raster(tmp_path / "a.tif", np.full((9, 9), 3, "u2")), scale="amplitude")
    with writer_like(tmp_path / "out.tif", product) as writer:
        writer.write(Window(0, 0, 9, 9), np.full((1, 9, 9), 6.25, "f4"))
    assert (stored(tmp_path / "out.tif") == 2.5).all()
    assert (read(tmp_path / "out.tif").scale, read(tmp_path / "out.tif").warnings) == ("amplitude", ())


def test_a_later_format_version_is_refused(tmp_path):
    with GeoTiffWriter(tmp_path / "a.tif", (2, 2), ["VV"], metadata={"MULOG_FORMAT_VERSION": "2"}):
        pass
    folder = copy(read(MATRICES["T3"](tmp_path / "in", {})), tmp_path / "out", folder=True)
    header = folder / "T11.bin.hdr"
    header.write_text(header.read_text().replace("VERSION = 1", "VERSION = 2"))
    for path in (tmp_path / "a.tif", folder):
        with pytest.raises(InputError, match=r"format version 2.*Update MuLoG"):
            read(path)


def test_a_view_is_not_an_input(tmp_path):
    with GeoTiffWriter(tmp_path / "a.tif", (2, 2), ["channel 1"], metadata={"MULOG_FORMAT_VERSION": "1"}):
        pass
    with pytest.raises(InputError, match="a view that MuLoG derived"):
        read(tmp_path / "a.tif")


def test_one_band_taken_from_an_output_is_an_intensity(tmp_path):
    path = copy(read(MATRICES["T3"](tmp_path, {})), tmp_path / "out.tif")
    gdal.Translate(str(tmp_path / "one.tif"), str(path), bandList=[6])
    product = read(tmp_path / "one.tif")
    assert json.loads(product.metadata["MULOG_CHANNELS"]) == ["HH+VV", "HH-VV", "HV"]
    assert (product.kind, product.channels, product.scale, product.warnings) == ("intensity", ("T22",), "intensity", ())


@pytest.mark.parametrize("side", [192, 500, 2000])
def test_a_geotiff_is_tiled_and_compressed_once_with_overviews_that_skip_no_data(side, tmp_path):
    values = speckle(shape=(1100, 601))[None]
    values[:, :301] = np.nan
    with GeoTiffWriter(tmp_path / "a.tif", (1100, 601), ["VV"], units=["dB"]) as writer:
        for window in tiles((1100, 601), side):
            if window.row + window.rows > 301:
                writer.write(window, values[(slice(None), *window.slices)])
    dataset = gdal.Open(str(tmp_path / "a.tif"))
    band = dataset.GetRasterBand(1)
    assert (band.GetBlockSize(), band.GetOverviewCount(), band.GetDescription(), band.GetUnitType()) == (
        [256, 256],
        2,
        "VV",
        "dB",
    )
    assert np.isnan(band.GetNoDataValue())
    assert dataset.GetMetadataItem("COMPRESSION", "IMAGE_STRUCTURE") == "DEFLATE"
    np.testing.assert_array_equal(stored(tmp_path / "a.tif"), values)
    half = stored(tmp_path / "a.tif", 0)[0]
    assert np.isnan(half[:150]).all()
    assert np.isfinite(half[150:]).all()
    np.testing.assert_allclose(
        half[150:, :300], np.nanmean(values[0, 300:, :600].reshape(-1, 2, 300, 2), (1, 3)), rtol=1e-6
    )
    assert np.isfinite(stored(tmp_path / "a.tif", 1)[0, 75:]).all()
    assert (tmp_path / "a.tif").stat().st_size < 4 * np.isfinite(values).sum() * 4 / 3
    assert [path.name for path in tmp_path.iterdir()] == ["a.tif"]


def test_overviews_of_a_phase_pick_pixels_and_a_picture_has_its_alpha(tmp_path):
    values = np.random.default_rng(0).integers(0, 256, (4, 520, 30), "u1")
    with GeoTiffWriter(tmp_path / "a.tif", (520, 30), list("RGBA"), rgba=True, nearest=True) as writer:
        writer.write(Window(0, 0, 520, 30), values)
    np.testing.assert_array_equal(stored(tmp_path / "a.tif", 0), values[:, ::2, ::2])
    dataset = gdal.Open(str(tmp_path / "a.tif"))
    assert dataset.GetRasterBand(4).GetColorInterpretation() == gdal.GCI_AlphaBand


@pytest.mark.parametrize(("side", "magic"), [(9, b"*"), (40000, b"+")])
def test_a_geotiff_is_a_bigtiff_only_when_it_might_need_to_be(side, magic, tmp_path):
    with GeoTiffWriter(tmp_path / "a.tif", (side, side), ["VV"]):
        pass
    with (tmp_path / "a.tif").open("rb") as file:
        assert magic in file.read(4)


@contextmanager
def files_limited_to(size):
    resource = pytest.importorskip("resource")
    limits, handler = resource.getrlimit(resource.RLIMIT_FSIZE), signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, limits[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
        signal.signal(signal.SIGXFSZ, handler)


@pytest.mark.parametrize("folder", [False, True], ids=["GeoTIFF", "PolSARpro"])
def test_running_out_of_room_at_any_point_is_an_output_error(folder, tmp_path):
    planes = pack(outer(scattering(shape=(520, 20))[:2]))

    def write(path):
        with FieldWriter(path, (520, 20), Schema.matrix("C2", 2), folder=folder) as writer:
            writer.write(Window(0, 0, 520, 20), planes)

    write(tmp_path / "whole")
    size = (tmp_path / ("whole/C11.bin" if folder else "whole")).stat().st_size
    for room in (0, 100, 1000, size // 2, size - 5000, size - 300, size - 1):
        with files_limited_to(room), pytest.raises(OutputError, match="disk has room"):
            write(tmp_path / str(room))


@pytest.mark.parametrize("folder", [False, True], ids=["GeoTIFF", "PolSARpro"])
def test_errors_are_ours_and_gdal_prints_nothing(folder, tmp_path, capfd):
    with pytest.raises(OutputError, match="nowhere"):
        FieldWriter(tmp_path / "nowhere/out", SHAPE, Schema.matrix("C2", 2), folder=folder)
    (tmp_path / "a.tif").write_text("text")
    with pytest.raises(InputError, match="not recognized"):
        read(tmp_path / "a.tif")
    assert capfd.readouterr() == ("", "")


def test_threads_share_a_product_and_gdal_caches_no_more_than_the_budget(tmp_path, monkeypatch):
    monkeypatch.setattr(gdal_access, "CACHE_BUDGET", 1 << 19)
    values = speckle(shape=(1024, 1024))
    product = read(write_raster(tmp_path / "a.tif", values, ["intensity"], options=["TILED=YES", "COMPRESS=LZW"]))
    limit, before = gdal.GetCacheMax(), gdal.GetCacheUsed()
    windows = tiles(product.shape, 100)
    with ThreadPoolExecutor(4) as pool:
        for window, planes in zip(windows, pool.map(product.read, windows)):
            np.testing.assert_array_equal(planes[0], values[window.slices])
    assert gdal.GetCacheUsed() - before <= 1 << 19
    assert gdal.GetCacheMax() == limit
