"""Inputs for the jobs, and their outputs as GDAL itself sees them."""

import numpy as np
from osgeo import gdal, osr

from mulog_core.feedback import Feedback
from mulog_core.fields.hermitian.packing import pack
from mulog_core.fields.polarimetry import element_names
from mulog_core.products import read

TRANSFORM = (500000.0, 10.0, 0.0, 4000000.0, 0.0, -10.0)

gdal.DontUseExceptions()  # from GDAL 3.7 on, not choosing gives a warning


def write_bands(path, bands, names=(), gcps=()):
    bands = np.asarray(bands).reshape(-1, *np.shape(bands)[-2:])
    code, dtype = (gdal.GDT_CFloat32, np.complex64) if np.iscomplexobj(bands) else (gdal.GDT_Float32, np.float32)
    dataset = gdal.GetDriverByName("GTiff").Create(str(path), bands.shape[2], bands.shape[1], len(bands), code)
    crs = osr.SpatialReference()
    crs.ImportFromEPSG(32631)
    if gcps:
        dataset.SetGCPs([gdal.GCP(x, y, 0, column, row) for column, row, x, y in gcps], crs.ExportToWkt())
    else:
        dataset.SetGeoTransform(TRANSFORM)
        dataset.SetProjection(crs.ExportToWkt())
    dataset.WriteRaster(0, 0, bands.shape[2], bands.shape[1], bands.astype(dtype).tobytes())
    for number, name in enumerate(names, 1):
        dataset.GetRasterBand(number).SetDescription(name)
    return path


def intensity_product(path, shape=(48, 64), looks=4, seed=0, **options):
    image = np.random.default_rng(seed).gamma(looks, 1 / looks, shape)
    return read(write_bands(path, image, **options), scale="intensity")


def matrix_product(path, matrices, basis):
    return read(write_bands(path, pack(matrices), element_names(basis)))


def circular_normal(shape, seed=0):
    return np.random.default_rng(seed).normal(size=(*shape, 2)) @ [1, 1j] / np.sqrt(2)


def pair_product(path, phase, coherence, seed=0):
    """Two single-look passes whose interferogram, first times conjugate of second, has this phase."""
    first, noise = circular_normal((2, *np.shape(phase)), seed)
    second = (coherence * first + np.sqrt(1 - coherence**2) * noise) * np.exp(-1j * phase)
    return read(write_bands(path, [first, second]), kind="interferometric")


def bands_of(path):
    dataset = gdal.Open(str(path))
    dtype = np.uint8 if dataset.GetRasterBand(1).DataType == gdal.GDT_Byte else np.float32
    return np.frombuffer(dataset.ReadRaster(), dtype).reshape(-1, dataset.RasterYSize, dataset.RasterXSize)


def info_of(path):
    return gdal.Info(str(path), format="json")


def names_in(folder):
    return sorted(path.name for path in folder.iterdir())


class Recorder(Feedback):
    """Keeps what it is told, and cancels once `cancel_when` holds."""

    def __init__(self, cancel_when=lambda recorder: False):
        self.lines, self.warnings, self.fractions, self._cancel_when = [], [], [0.0], cancel_when

    def info(self, message):
        self.lines.append(message)

    def warn(self, message):
        self.warnings.append(message)

    def progress(self, fraction):
        self.fractions.append(fraction)

    def is_cancelled(self):
        return self._cancel_when(self)

    @property
    def log(self):
        return "\n".join(self.lines)
