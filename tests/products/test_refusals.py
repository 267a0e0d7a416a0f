"""Bad input gets an error that names the file, the cause and the remedy, when it is opened."""

import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from osgeo import gdal

import mission_files as missions
from mulog_core.errors import InputError
from mulog_core.fields.windows import Window
from mulog_core.products import read
from product_files import GCPS, TRANSFORM, s2_planes, write_envi, write_polsarpro, write_raster
from quadpol import QUAD, elements, matrix_of, scattering, speckle

PLANES = elements(matrix_of("C3"))


def cut(path, keep=0.6):
    path.write_bytes(path.read_bytes()[: int(keep * path.stat().st_size)])


@pytest.mark.parametrize("lost", PLANES)
def test_a_missing_element_is_named_with_those_found(lost, tmp_path):
    kept = {name: values for name, values in PLANES.items() if name != lost}
    for path in (write_polsarpro(tmp_path / "C3", kept), write_raster(tmp_path / "a.tif", list(kept.values()), kept)):
        with pytest.raises(InputError, match=rf"{path.name}.*Found: {', '.join(kept)}\. Missing: {lost}\."):
            read(path)


@pytest.mark.parametrize(
    ("write", "lost", "message"),
    [
        (lambda d: write_polsarpro(d, s2_planes()), "s21.bin", "Found: s11, s12, s22. Missing: s21"),
        (lambda d: missions.write_uavsar(d, "mlc"), "*HVVV*", "Found: HHHH.*Missing: HVVV"),
        (lambda d: missions.write_dimap(d, PLANES), "*/C22.img", "C22.img is missing"),
        (lambda d: missions.write_dimap(d, PLANES), "*/C22.hdr", "C22.hdr is missing"),
        (lambda d: write_polsarpro(d, PLANES, header=None), "config.txt", "no ENVI header, and no config.txt"),
        (
            lambda d: min(write_raster(d / f"a_{n}.tif", z) for n, z in zip(QUAD, scattering())),
            "a_VV.tif",
            "Missing: VV",
        ),
    ],
)
def test_a_missing_file_is_named(write, lost, message, tmp_path):
    path = write(tmp_path)
    next(tmp_path.glob(lost)).unlink()
    with pytest.raises(InputError, match=message):
        read(path)


def test_the_parent_folder_lists_the_products_below_it(tmp_path):
    write_polsarpro(tmp_path / "C3", PLANES)
    write_polsarpro(tmp_path / "date" / "S2", s2_planes())
    with pytest.raises(InputError, match=r"Found: C3/, date/S2/\. Missing: matrix elements"):
        read(tmp_path)


def test_a_folder_with_two_matrices_is_refused_but_either_can_be_picked(tmp_path):
    write_polsarpro(tmp_path, {**PLANES, **elements(matrix_of("T3"), "T")})
    with pytest.raises(InputError, match="C11 and T11"):
        read(tmp_path)
    assert (read(tmp_path / "C22.bin").basis, read(tmp_path / "T22.bin").basis) == ("C3", "T3")


@pytest.mark.parametrize("content", [b"", b"hello", b"II*\0" + bytes(40)])
@pytest.mark.parametrize(
    "name", ["a.tif", "a.zip", "a.dim", "a.ann", "a.h5", "a.vrt", "C11.bin", "config.txt", "manifest.safe", "a.hdr"]
)
def test_a_file_that_is_not_what_its_name_says_is_refused(name, content, tmp_path):
    (tmp_path / name).write_bytes(content)
    with pytest.raises(InputError, match=name):
        read(tmp_path / name)


@pytest.mark.parametrize(
    ("path", "message"),
    [("nowhere.tif", "does not exist"), ("", "does not exist"), ([], "No input"), ("/vsizip/no.zip/a.tif", "no.zip")],
)
def test_no_input_is_refused(path, message):
    with pytest.raises(InputError, match=message):
        read(path)


@pytest.mark.parametrize("setting", [{"kind": "optical"}, {"scale": "dB "}, {"basis": "C5"}, {"nodata": "zero"}])
def test_an_unknown_setting_is_refused(setting, tmp_path):
    with pytest.raises(InputError, match=str(*setting.values())):
        read(tmp_path, **setting)


TRUNCATED = {
    "element": (lambda d: write_polsarpro(d, PLANES), "C23_imag.bin"),
    "element with no header": (lambda d: write_polsarpro(d, PLANES, None), "C11.bin"),
    "DIMAP": (lambda d: missions.write_dimap(d, PLANES), "*/C33.img"),
    "UAVSAR": (lambda d: missions.write_uavsar(d, "grd"), "*HHVV*"),
    "GeoTIFF": (lambda d: write_raster(d / "a.tif", speckle()), "a.tif"),
    "compressed GeoTIFF": (lambda d: write_raster(d / "a.tif", speckle(), options=["COMPRESS=LZW"]), "a.tif"),
    "ENVI": (lambda d: write_raster(d / "a.dat", [speckle()] * 2, driver="ENVI"), "a.dat"),
}


@pytest.mark.parametrize("name", TRUNCATED)
def test_a_truncated_file_is_refused(name, tmp_path):
    write, pattern = TRUNCATED[name]
    path = write(tmp_path)
    cut(victim := next(tmp_path.glob(pattern)))
    with pytest.raises(InputError, match=f"{victim.name} is truncated"):
        read(path)


@pytest.mark.parametrize("damage", [cut, Path.unlink])
def test_a_vrt_whose_source_is_damaged_is_refused(damage, tmp_path):
    source = write_raster(tmp_path / "a.tif", speckle(), ["Intensity"])
    gdal.Translate(str(tmp_path / "a.vrt"), str(source))
    damage(source)
    with pytest.raises(InputError, match=r"a\.tif"):
        read(tmp_path / "a.vrt")


def test_the_files_of_a_vrt_include_those_of_the_vrts_it_is_made_of(tmp_path):
    source = write_raster(tmp_path / "a.tif", speckle(), transform=TRANSFORM)
    gdal.BuildVRT(str(tmp_path / "b.vrt"), [str(source)])
    gdal.BuildVRT(str(tmp_path / "c.vrt"), [str(tmp_path / "b.vrt")])
    assert {Path(file).name for file in read(tmp_path / "c.vrt").files} == {"a.tif", "b.vrt", "c.vrt"}


def test_a_file_cut_after_opening_is_an_error_and_not_zeros(tmp_path):
    product = read(write_polsarpro(tmp_path, PLANES))
    cut(tmp_path / "C22.bin")
    with pytest.raises(InputError, match=r"C22\.bin is truncated"):
        product.array()


@pytest.mark.parametrize("rows", ["900000", "40", "1e30", "-48", "nan"])
def test_a_header_with_the_wrong_size_is_refused(rows, tmp_path):
    config = write_polsarpro(tmp_path, PLANES, header=None) / "config.txt"
    config.write_text(config.read_text().replace("48", rows))
    with pytest.raises(InputError, match=r"config\.txt"):
        read(tmp_path)


def test_a_raster_beyond_the_limits_is_refused(tmp_path):
    (tmp_path / "a.vrt").write_text(
        '<VRTDataset rasterXSize="2000000000" rasterYSize="9"><VRTRasterBand/></VRTDataset>'
    )
    with pytest.raises(InputError, match="limit"):
        read(tmp_path / "a.vrt")
    with pytest.raises(InputError, match="2100 bands"):
        read(write_raster(tmp_path / "a.tif", np.ones((2100, 2, 2), "f4")))


@pytest.mark.parametrize(("stored", "stated"), [(">", "0"), ("<", "1")])
def test_a_header_with_the_wrong_byte_order_is_refused(stored, stated, tmp_path):
    for header in write_polsarpro(tmp_path, PLANES, order=stored).glob("*.hdr"):
        header.write_text(header.read_text()[:-2] + stated)
    with pytest.raises(InputError, match=f"byte order = {1 - int(stated)}"):
        read(tmp_path)


@pytest.mark.parametrize(
    ("other", "named"),
    [
        ({"transform": TRANSFORM, "bands": speckle()[1:]}, "191 rows"),
        ({"transform": (500005, *TRANSFORM[1:])}, "500005"),
        ({"transform": (*TRANSFORM[:5], -10.1)}, "-10.1"),
        ({"transform": TRANSFORM, "epsg": 32632}, "zone 32N"),
        ({"gcps": GCPS}, "4 ground control points"),
    ],
)
def test_files_on_different_grids_are_refused_with_both_named(other, named, tmp_path):
    paths = [
        write_raster(tmp_path / "a.tif", speckle(), transform=TRANSFORM),
        write_raster(tmp_path / "b.tif", **{"bands": speckle(), **other}),
    ]
    with pytest.raises(InputError, match=rf"a\.tif: 192 columns by 192 rows, origin \(500000.*b\.tif: .*{named}"):
        read(paths)


def test_scenes_of_one_size_with_different_gcps_are_refused(tmp_path):
    moved = [(column, row, x + 0.01, y) for column, row, x, y in GCPS]
    with pytest.raises(InputError, match="different grids"):
        read([write_raster(tmp_path / f"{n}.tif", speckle(), gcps=gcps) for n, gcps in enumerate((GCPS, moved))])


def test_elements_of_different_sizes_are_refused(tmp_path):
    write_polsarpro(tmp_path, PLANES)
    write_envi(tmp_path / "C22.bin", PLANES["C22"][1:], tmp_path / "C22.bin.hdr")
    with pytest.raises(InputError, match=r"48 rows.*C22\.bin: .*47 rows"):
        read(tmp_path)


def with_palette(path):
    """The table comes first, since newer GDALs refuse it after the pixels."""
    dataset, table = gdal.GetDriverByName("GTiff").Create(str(path), *BYTES.shape[::-1]), gdal.ColorTable()
    table.CreateColorRamp(0, (0, 0, 0), 255, (255, 0, 0))
    dataset.GetRasterBand(1).SetColorTable(table)
    dataset.WriteRaster(0, 0, *BYTES.shape[::-1], BYTES.tobytes())
    return path


BYTES = (255 * np.minimum(speckle(), 1)).astype("u1")
COLOURS = np.array([BYTES, BYTES // 2, BYTES // 3])
MISTAKES = {
    "photograph": lambda d: write_raster(d / "a.tif", COLOURS),
    "photograph with alpha": lambda d: write_raster(d / "a.tif", [*COLOURS, BYTES]),
    "16-bit colour": lambda d: write_raster(d / "a.tif", COLOURS.astype("u2"), options=["PHOTOMETRIC=RGB"]),
    "classes": lambda d: with_palette(d / "a.tif"),
    "Sentinel-2": lambda d: write_raster(d / "a.tif", [speckle()] * 4, ["B2", "B3", "B4", "B8"]),
    "H/A/alpha": lambda d: write_raster(d / "a.tif", [speckle()] * 3, ["Entropy", "Anisotropy", "Alpha"]),
    "Freeman in SNAP": lambda d: missions.write_dimap(
        d, {f"Freeman_{n}": speckle() for n in ("dbl_r", "vol_g", "surf_b")}
    ),
    "polsartools result": lambda d: write_raster(d / "anisotropy_fp.tif", speckle()),
    "coherence": lambda d: write_raster(d / "a.tif", speckle(), ["coh_VV"]),
}


@pytest.mark.parametrize("name", MISTAKES)
def test_an_optical_or_decomposed_image_is_refused_unless_a_scale_is_given(name, tmp_path):
    path = MISTAKES[name](tmp_path)
    for kind in ("auto", "intensity", "polarimetric"):
        with pytest.raises(InputError, match=r"does not look like a radar measurement.*set the scale"):
            read(path, kind=kind)
    assert read(path, scale="intensity").kind == "intensity"


@pytest.mark.parametrize("count", [1, 2, 4, 9])
def test_intensities_are_not_taken_for_a_matrix(count, tmp_path):
    for stored in (lambda power: power, lambda power: power - 0.005, lambda power: 10 * np.log10(10 * power)):
        path = write_raster(tmp_path / "a.tif", [stored(speckle(seed=seed)) for seed in range(count)])
        assert (read(path).kind, read(path).layout.size) == ("intensity", count)
        with pytest.raises(InputError, match=r"no phase.*despeckle it as intensity"):
            read(path, kind="polarimetric")


def test_a_window_outside_the_product_is_refused(tmp_path):
    with pytest.raises(InputError, match="not inside"):
        read(write_polsarpro(tmp_path, PLANES)).read(Window(40, 0, 9, 9))


def test_without_gdal_the_package_imports_and_reading_says_how_to_get_it():
    code = "import sys; sys.modules['osgeo'] = None; import mulog_core.products as p; print(p.SCALES); p.read('a.tif')"
    run = subprocess.run(
        [sys.executable, "-c", code], capture_output=True, text=True, cwd=Path(__file__).parents[2], check=False
    )
    assert "amplitude" in run.stdout
    assert "MulogError: Reading and writing files needs GDAL" in run.stderr
