"""One simulated quad-pol scene, and plain writers for rasters and PolSARpro folders. They use none of our code."""

import numpy as np
from osgeo import gdal, osr

SHAPE = (48, 56)
QUAD = ("HH", "HV", "VH", "VV")
TRANSFORM = (500000.0, 10.0, 0.0, 4800000.0, 0.0, -10.0)
GCPS = [(0, 0, 3.0, 45.0), (56, 0, 3.1, 45.01), (0, 48, 3.01, 44.9), (56, 48, 3.11, 44.91)]
PAULI = np.array([[1, 0, 1], [1, 0, -1], [0, np.sqrt(2), 0]]) / np.sqrt(2)
_TYPES = {
    "u1": "Byte",
    "u2": "UInt16",
    "i2": "Int16",
    "i4": "Int32",
    "f4": "Float32",
    "f8": "Float64",
    "c8": "CFloat32",
}


def scattering(seed=0, shape=SHAPE):
    """HH, HV, VH and VV, correlated, as whole numbers so that integer formats hold them exactly."""
    rng = np.random.default_rng(seed)
    white = rng.normal(size=(4, *shape)) + 1j * rng.normal(size=(4, *shape))
    mixing = np.array([[900, 0, 0, 0], [90j, 300, 0, 0], [90j, 280, 100, 0], [400 + 300j, 50, 0, 600]])
    return np.round(np.einsum("ij,jrc->irc", mixing, white)).astype(np.complex64)


def outer(vector):
    vector = np.asarray(vector, np.complex128)
    return np.einsum("irc,jrc->rcij", vector, vector.conj())


def vector_of(basis, channels):
    hh, hv, vh, vv = np.asarray(channels, np.complex128)
    pauli = np.array([hh + vv, hh - vv, hv + vh, 1j * (hv - vh)]) / np.sqrt(2)
    vectors = {"C2": [hh, vv], "C3": [hh, (hv + vh) / np.sqrt(2), vv], "C4": [hh, hv, vh, vv]}
    return np.array(vectors[basis]) if basis in vectors else pauli[: int(basis[1])]


def matrix_of(basis, seed=0):
    if basis == "T6":
        return outer([*vector_of("T3", scattering(seed)), *vector_of("T3", scattering(seed + 1))])
    return outer(vector_of(basis, scattering(seed)))


def elements(matrix, letter="C"):
    """Real float32 planes by PolSARpro's names."""
    planes = {}
    for i, j in zip(*np.triu_indices(matrix.shape[-1])):
        name, value = f"{letter}{i + 1}{j + 1}", matrix[..., i, j]
        planes.update({name: value.real} if i == j else {f"{name}_real": value.real, f"{name}_imag": value.imag})
    return {name: plane.astype(np.float32) for name, plane in planes.items()}


def cross_products(channels=None):
    """HHHH, HHHV, ... with HV symmetrised and no √2."""
    hh, hv, vh, vv = np.asarray(scattering() if channels is None else channels, np.complex128)
    matrix, names = outer([hh, (hv + vh) / 2, vv]), ("HH", "HV", "VV")
    return {
        names[i] + names[j]: matrix[..., i, j].real.astype("f4") if i == j else matrix[..., i, j].astype("c8")
        for i, j in zip(*np.triu_indices(3))
    }


def speckle(looks=4, shape=(192, 192), seed=0):
    """Intensity of fields that differ by up to 12 dB."""
    rng = np.random.default_rng(seed)
    fields = np.kron(10 ** rng.uniform(-1.7, -0.5, (shape[0] // 40 + 1, shape[1] // 40 + 1)), np.ones((40, 40)))
    return (fields[: shape[0], : shape[1]] * rng.gamma(looks, 1 / looks, shape)).astype(np.float32)


def assert_same_matrices(actual, expected):
    """To float32 precision, relative to each pixel's total power."""
    assert actual.shape == expected.shape
    error = np.abs(actual - expected).max(axis=(2, 3)) / np.trace(expected, axis1=2, axis2=3).real
    assert error.max() < 1e-6


def wkt(code):
    reference = osr.SpatialReference()
    reference.ImportFromEPSG(code)
    return reference.ExportToWkt()


def write_raster(
    path,
    bands,
    names=(),
    *,
    transform=None,
    epsg=32631,
    gcps=None,
    nodata=None,
    data_type=None,
    driver="GTiff",
    options=(),
    edit=None,
):
    """`edit` is called with the open dataset."""
    bands = np.asarray(bands)
    bands = bands[None] if bands.ndim == 2 else bands
    code = gdal.GetDataTypeByName(_TYPES[bands.dtype.str[1:]])
    path.parent.mkdir(parents=True, exist_ok=True)
    stored = gdal.GetDataTypeByName(data_type) if data_type else code
    rows, columns = bands.shape[1:]
    dataset = gdal.GetDriverByName(driver).Create(str(path), columns, rows, len(bands), stored, list(options))
    for number, values in enumerate(bands):
        band = dataset.GetRasterBand(number + 1)
        if nodata is not None:
            band.SetNoDataValue(nodata)
        band.WriteRaster(0, 0, columns, rows, values.tobytes(), buf_type=code)
        if names:
            band.SetDescription(list(names)[number])
    if transform:
        dataset.SetGeoTransform(transform)
        dataset.SetProjection(wkt(epsg))
    if gcps:
        dataset.SetGCPs([gdal.GCP(x, y, 0, column, row) for column, row, x, y in gcps], wkt(4326))
    if edit:
        edit(dataset)
    return path


def write_envi(path, values, header_path, order="<", extra="", offset=0):
    code = {"u1": 1, "i2": 2, "f4": 4, "f8": 5, "c8": 6, "u2": 12}[values.dtype.str[1:]]
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(bytes(offset) + values.astype(values.dtype.newbyteorder(order)).tobytes())
    if header_path:
        header_path.write_text(
            f"ENVI\ndescription = {{\nimported}}\nsamples = {values.shape[1]}\nlines   = {values.shape[0]}\nbands = 1\n"
            f"header offset = {offset}\ndata type = {code}\ninterleave = bsq\nbyte order = {int(order == '>')}\n{extra}"
        )


def write_polsarpro(folder, planes, header=".bin.hdr", order="<", case="monostatic", offset=0):
    for name, values in planes.items():
        write_envi(folder / f"{name}.bin", values, header and folder / f"{name}{header}", order, offset=offset)
    config = {"Nrow": values.shape[0], "Ncol": values.shape[1], "PolarCase": case, "PolarType": "full"}
    (folder / "config.txt").write_text("\n---------\n".join(f"{key}\n{value}" for key, value in config.items()))
    return folder


def s2_planes(seed=0):
    return dict(zip(("s11", "s12", "s21", "s22"), scattering(seed)))
