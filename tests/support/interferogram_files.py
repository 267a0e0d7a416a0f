"""Simulated interferograms, and the files that processors deliver them in. They use none of our code."""

from typing import NamedTuple

import numpy as np
from scipy import ndimage

from job_files import TRANSFORM, circular_normal
from mission_files import write_dimap
from product_files import write_raster

HYP3 = "S1AA_20200101T120000_20200113T120000_VVP012_INT80_G_ueF_1A2B"
PAIR = "IW1_VV_01Jan2020_13Jan2020"


class Pair(NamedTuple):
    values: np.ndarray
    first: np.ndarray
    second: np.ndarray

    @property
    def phase(self):
        return np.angle(self.values)

    def coherence(self, window=5):
        real, imaginary, first, second = (
            ndimage.uniform_filter(part, window) for part in (self.values.real, self.values.imag, *self[1:])
        )
        return np.hypot(real, imaginary) / np.sqrt(first * second)


def ramp(shape=(64, 80), period=14):
    rows, columns = np.indices(shape)
    return 2 * np.pi * (0.8 * columns + 0.6 * rows) / period


def simulate(phase, coherence=0.5, looks=4, power=1.0, seed=0):
    first, noise = circular_normal((2, looks, *phase.shape), seed) * np.sqrt(power)
    second = (coherence * first + np.sqrt(1 - coherence**2) * noise) * np.exp(-1j * phase)
    powers = ((abs(one) ** 2).mean(axis=0).astype("f4") for one in (first, second))
    return Pair((first * second.conj()).mean(axis=0).astype("c8"), *powers)


def phase_error(found, truth):
    return float(np.sqrt(np.nanmean(np.angle(np.exp(1j * (found - truth))) ** 2)))


def write_isce(path, bands, vrt=False):
    bands = np.asarray(bands).reshape(-1, *np.shape(bands)[-2:])
    write_raster(path, bands, driver="ISCE", options=["SCHEME=BIL"])
    if vrt:
        count, rows, columns = bands.shape
        size, kind = bands.itemsize, "CFloat32" if np.iscomplexobj(bands) else "Float32"
        raw = "".join(
            f'<VRTRasterBand dataType="{kind}" band="{n + 1}" subClass="VRTRawRasterBand">'
            f'<SourceFilename relativeToVRT="1">{path.name}</SourceFilename><ImageOffset>{n * columns * size}'
            f"</ImageOffset><PixelOffset>{size}</PixelOffset><LineOffset>{count * columns * size}</LineOffset>"
            "</VRTRasterBand>"
            for n in range(count)
        )
        text = f'<VRTDataset rasterXSize="{columns}" rasterYSize="{rows}">{raw}</VRTDataset>'
        path.with_name(f"{path.name}.vrt").write_text(text)
    return path


def write_gamma(folder, pair):
    rows, columns = pair.values.shape
    folder.mkdir(exist_ok=True)
    (folder / "20200101_20200113.off").write_text(
        f"Gamma Interferometric SAR Processor (ISP)\ninterferogram_azimuth_lines: {rows}\n"
        f"interferogram_width: {columns}\ninterferogram_range_looks: 4\ninterferogram_azimuth_looks: 1\n"
    )
    pair.values.astype(">c8").tofile(folder / "20200101_20200113.diff")
    pair.coherence().astype(">f4").tofile(folder / "20200101_20200113.cc")


def write_hyp3(folder, pair, wrapped=True):
    layers = {"corr": pair.coherence(), "amp": pair.first, "unw_phase": 9 * pair.phase, "dem": pair.second}
    for name, values in {**layers, **({"wrapped_phase": pair.phase} if wrapped else {})}.items():
        write_raster(folder / f"{HYP3}_{name}.tif", values, transform=TRANSFORM, nodata=0)
    (folder / f"{HYP3}.txt").write_text("Range looks: 20\n")


def snap_bands(pair, tag=PAIR):
    return {f"i_ifg_{tag}": pair.values.real, f"q_ifg_{tag}": pair.values.imag, f"coh_{tag}": pair.coherence()}


def write_snap(folder, bands, **options):
    units = {"coh": "coherence", "Phase": "phase", "Unw": "abs_phase", "elevation": "meters"}
    details = {name: {"PHYSICAL_UNIT": units[word]} for name in bands if (word := name.partition("_")[0]) in units}
    return write_dimap(folder, bands, details=details, **options)
