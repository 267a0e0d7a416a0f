"""One quad-pol scene, written in every format that can hold it, reads back as the same C3."""

import shutil

import numpy as np
import pytest
from osgeo import gdal

import mission_files as missions
from mulog_core.fields.hermitian.packing import unpack
from mulog_core.fields.windows import Window
from mulog_core.products import read
from product_files import s2_planes, write_polsarpro, write_raster
from quadpol import QUAD, SHAPE, assert_same_matrices, cross_products, elements, matrix_of, outer, scattering

S2 = scattering()
C3 = matrix_of("C3")
PLANES = elements(C3)
TRIANGLE = [(0, 0), (0, 1), (0, 2), (1, 1), (1, 2), (2, 2)]
DIAGONAL_FIRST = sorted(TRIANGLE, key=lambda ij: ij[0] != ij[1])


def folder_of(basis, **options):
    return lambda d: write_polsarpro(d, elements(matrix_of(basis), basis[0]), **options)


def triangle(matrix, order):
    return np.array([matrix[..., i, j] for i, j in order], np.complex64)


def one_file_each(folder, planes, pattern="{}.tif"):
    return [write_raster(folder / pattern.format(name), values) for name, values in planes.items()][1]


def labelled_by_driver(folder):
    def label(dataset):
        for number, (i, j) in enumerate(DIAGONAL_FIRST, 1):
            dataset.GetRasterBand(number).SetMetadataItem("POLARIMETRIC_INTERP", f"Covariance_{i + 1}{j + 1}")

    return write_raster(folder / "ceos.tif", triangle(C3, DIAGONAL_FIRST), edit=label)


def scaled_integers(folder):
    def scale(dataset):
        for number in range(1, 9):
            dataset.GetRasterBand(number).SetScale(0.5)
            dataset.GetRasterBand(number).SetOffset(-10000)

    parts = missions.quadratures(S2, QUAD)
    return write_raster(
        folder / "a.tif", (2 * (np.array(list(parts.values())) + 10000)).astype("u2"), parts, edit=scale
    )


def translated(name, **options):
    def write(folder):
        source = write_raster(folder / "source/a.tif", list(PLANES.values()), PLANES)
        gdal.Translate(str(folder / name), str(source), **options)
        return folder / name

    return write


def netcdf(folder):
    dataset = gdal.GetDriverByName("netCDF").CreateMultiDimensional(str(folder / "a.nc"))
    root = dataset.GetRootGroup()
    dimensions = [root.CreateDimension(name, None, None, side) for name, side in zip("yx", SHAPE)]
    for name, values in PLANES.items():
        root.CreateMDArray(name, dimensions, gdal.ExtendedDataType.Create(gdal.GDT_Float32)).Write(values.tobytes())
    return folder / "a.nc"


def zipped(write, inner=""):
    def write_zip(folder):
        write(folder / "plain" / "product")
        archive = shutil.make_archive(folder / "download", "zip", folder / "plain")
        return f"/vsizip/{archive}/product/{inner}" if inner else archive

    return write_zip


def gcov(folder, terms):
    return missions.write_nisar(folder / "gcov.h5", "GCOV", terms)


def reversed_names():
    return {name[2:] + name[:2]: values.conj() for name, values in cross_products().items()}


def unsymmetrised():
    matrix = outer(S2).astype("c8")
    return {
        QUAD[i] + QUAD[j]: matrix[..., i, j].real if i == j else matrix[..., i, j] for i, j in zip(*np.triu_indices(4))
    }


FORMATS = {
    **{f"PolSARpro {basis}": folder_of(basis) for basis in ("C3", "T3", "C4", "T4", "T6")},
    "PolSARpro S2": lambda d: write_polsarpro(d, s2_planes()),
    "PolSARpro bistatic S2": lambda d: write_polsarpro(d, s2_planes(), case="bistatic"),
    "PolSARpro short header names": folder_of("T3", header=".hdr"),
    "PolSARpro header offset": folder_of("T3", offset=128),
    "PolSARpro no headers": folder_of("C3", header=None),
    "PolSARpro big-endian": folder_of("C3", order=">"),
    "PolSARpro big-endian, no headers": folder_of("C3", header=None, order=">"),
    "PolSARpro S2 big-endian, no headers": lambda d: write_polsarpro(d, s2_planes(), None, ">"),
    "GAMMA": lambda d: [missions.write_gamma(d / f"a_{name}.slc", z) for name, z in zip(QUAD, S2)].pop(),
    "COSMO-SkyMed": lambda d: missions.write_cosmo(d / "a.h5", dict(zip(QUAD, S2))),
    "Zarr": lambda d: missions.write_zarr(d / "a.zarr", {n: (["y", "x"], v, {}) for n, v in PLANES.items()}),
    "polsartools tif": lambda d: one_file_each(d, PLANES),
    "polsartools S2 tif": lambda d: one_file_each(d, s2_planes()),
    "elements with a prefix": lambda d: one_file_each(d, PLANES, "subset_{}_utm.tif"),
    "cross products, a file each": lambda d: one_file_each(d, cross_products(), "site_{}.tif"),
    "DIMAP C3": lambda d: missions.write_dimap(d, PLANES),
    "DIMAP T3": lambda d: missions.write_dimap(d, elements(matrix_of("T3"), "T")),
    "DIMAP i and q": lambda d: missions.write_dimap(d, missions.quadratures(S2, QUAD)),
    "SNAP GeoTIFF": lambda d: missions.write_snap_tiff(d / "a.tif", elements(matrix_of("T3"), "T"), order=">"),
    "SNAP BigTIFF": lambda d: missions.write_snap_tiff(d / "a.tif", missions.quadratures(S2, QUAD), big=True),
    "named bands, shuffled": lambda d: write_raster(d / "a.tif", list(PLANES.values())[::-1], list(PLANES)[::-1]),
    "unnamed bands": lambda d: write_raster(d / "a.tif", list(PLANES.values())),
    "unnamed bands, diagonal first": lambda d: write_raster(d / "a.tif", [PLANES[n] for n in sorted(PLANES, key=len)]),
    "unnamed T3, by the file's name": lambda d: write_raster(d / "a_T3.tif", list(elements(matrix_of("T3")).values())),
    "Orfeo triangle": lambda d: write_raster(d / "a.tif", triangle(C3, TRIANGLE)),
    "Orfeo 4x4 triangle": lambda d: write_raster(d / "a.tif", triangle(outer(S2), zip(*np.triu_indices(4)))),
    "unnamed CEOS order": lambda d: write_raster(d / "a.tif", triangle(C3, DIAGONAL_FIRST)),
    "labelled by the driver": labelled_by_driver,
    "complex bands": lambda d: write_raster(d / "a.tif", S2[::-1], QUAD[::-1], data_type="CInt16"),
    "unnamed complex bands": lambda d: write_raster(d / "a.tif", S2),
    "three complex bands": lambda d: write_raster(d / "a.tif", [S2[0], (S2[1] + S2[2]) / 2, S2[3]], ["HH", "HV", "VV"]),
    "complex files": lambda d: one_file_each(d, dict(zip(QUAD, S2)), "scene-{}.tif"),
    "I and Q files": lambda d: one_file_each(d, {n: [z.real, z.imag] for n, z in zip(QUAD, S2)}, "{}_slc.tif"),
    "unnamed I and Q bands": lambda d: write_raster(d / "a.tif", list(missions.quadratures(S2, QUAD).values())),
    "scale and offset": scaled_integers,
    "VRT": translated("a.vrt"),
    "ENVI, interleaved": translated("a.dat", format="ENVI", creationOptions=["INTERLEAVE=BIP"]),
    "netCDF variables": netcdf,
    "zip": zipped(folder_of("T3")),
    "inside a zip": zipped(lambda d: missions.write_dimap(d, PLANES), "scene.dim"),
    "RADARSAT-2": lambda d: missions.write_radarsat2(d, S2),
    "TerraSAR-X": lambda d: missions.write_terrasar(d, S2),
    "NISAR RSLC": lambda d: missions.write_nisar(d / "a.h5", "RSLC", dict(zip(QUAD, S2))),
    "NISAR GSLC": lambda d: missions.write_nisar(d / "a.h5", "GSLC", dict(zip(QUAD, S2))),
    "NISAR GCOV": lambda d: gcov(d, cross_products()),
    "NISAR GCOV, reversed names": lambda d: gcov(d, reversed_names()),
    "NISAR GCOV, not symmetrised": lambda d: gcov(d, unsymmetrised()),
    "UAVSAR MLC": lambda d: missions.write_uavsar(d, "mlc"),
    "UAVSAR GRD, big-endian": lambda d: missions.write_uavsar(d, "grd", ">"),
    "BIOMASS": lambda d: missions.write_biomass(d, S2),
    "BIOMASS, another order": lambda d: missions.write_biomass(d, S2, ("VV", "HH", "VH", "HV")),
}


def snapshot(folder):
    return {path: (path.stat().st_size, path.stat().st_mtime_ns) for path in folder.rglob("*")}


@pytest.mark.parametrize("name", FORMATS)
def test_reads_back_as_the_same_c3_and_changes_no_file(name, tmp_path):
    folder = tmp_path / "données du 北海道"
    folder.mkdir()
    path = FORMATS[name](folder)
    before = snapshot(folder)
    product = read(path).in_basis("C3")
    assert_same_matrices(product.array(), C3)
    window = Window(7, 9, 20, 31)
    assert_same_matrices(unpack(product.read(window)), C3[window.slices])
    assert product.files
    assert set(product.files) <= set(map(str, before))
    assert bool(product.warnings) == (name.startswith(("unnamed", "Orfeo")))
    product.close()
    assert snapshot(folder) == before


@pytest.mark.parametrize(
    "name",
    [
        "PolSARpro T3",
        "PolSARpro short header names",
        "PolSARpro no headers",
        "polsartools tif",
        "elements with a prefix",
        "DIMAP C3",
        "complex files",
        "I and Q files",
        "RADARSAT-2",
        "TerraSAR-X",
        "UAVSAR MLC",
        "UAVSAR GRD, big-endian",
        "BIOMASS",
    ],
)
def test_any_file_or_folder_of_a_product_opens_all_of_it(name, tmp_path):
    FORMATS[name](tmp_path)
    entries = list(tmp_path.rglob("*"))
    top = [] if name in ("TerraSAR-X", "BIOMASS") else [tmp_path]
    for path in entries[:2] + entries[2::2] + top:
        assert_same_matrices(read(path).in_basis("C3").array(), C3)
    assert_same_matrices(read([path for path in entries if path.suffix != ".hdr"]).in_basis("C3").array(), C3)


@pytest.mark.parametrize(
    "name", ["PolSARpro C3", "PolSARpro S2", "DIMAP i and q", "Orfeo triangle", "UAVSAR MLC", "BIOMASS"]
)
def test_any_product_gives_its_powers_as_intensity(name, tmp_path):
    product = read(FORMATS[name](tmp_path), kind="intensity")
    assert (product.kind, product.basis, product.scale) == ("intensity", None, "intensity")
    assert not product.layout.cross_terms
    np.testing.assert_allclose(product.array()[..., [0, -1]], np.moveaxis(np.abs(S2[[0, 3]]) ** 2, 0, -1), rtol=1e-5)
