"""Small scenes with a known truth, and a run of the job on them. The boxcar stands in for the filter."""

from typing import NamedTuple

import numpy as np
from scipy import ndimage

from job_files import Recorder, info_of
from mulog_core.fields.windows import Window
from mulog_core.filters.settings import Settings
from mulog_core.pipeline import jobs
from mulog_core.products import open_raster, read

SIDE = 128
BOXCAR = Settings(method="boxcar", boxcar_size=3)


def power(seed, level=-11, looks=5, texture=0, side=SIDE):
    """Parcels under speckle that correlates between neighbours, as in a GRD."""
    rng = np.random.default_rng(seed)
    decibels = np.kron(rng.normal(level, 2.5, (side // 32 + 1,) * 2), np.ones((32, 32)))[:side, :side]
    fields = ndimage.gaussian_filter(rng.normal(size=(2 * looks, side, side)), (0, 0.7, 0.7), mode="wrap") ** 2
    return (
        10 ** ((decibels + texture * relief(seed + 99, -3.5, 3.5, 1.2, side)) / 10) * fields.mean(0) / fields.mean()
    ).astype("f4")


def db(values):
    return 10 * np.log10(values)


def relief(seed, low, high, smoothness=3, side=SIDE):
    field = ndimage.gaussian_filter(np.random.default_rng(seed).normal(size=(side, side)), smoothness)
    return (low + (high - low) * (field - field.min()) / np.ptp(field)).astype("f4")


def single_look(seed, side=SIDE):
    return (np.random.default_rng(seed).normal(size=(side, side, 2)) @ [1, 1j] / np.sqrt(2)).astype("c8")


class Run(NamedTuple):
    product: object
    path: object
    bands: np.ndarray
    names: list
    feedback: Recorder

    @property
    def warned(self):
        """Only about how the product was read; the filter has warnings of its own."""
        assert set(self.product.warnings) <= set(self.feedback.warnings)
        return " ".join(self.product.warnings)


def despeckled(path, output, job=None, **reading):
    product, feedback = read(path, **reading), Recorder()
    jobs.Despeckle(product, output, BOXCAR, **job or {}).run(feedback)
    raster = open_raster(output)
    bands = np.array([band.read_plain(Window.whole(raster.shape), np.float64) for band in raster.bands])
    return Run(product, output, bands, [band.name for band in raster.bands], feedback)


def assert_filtered(result, linear, rtol=1e-4):
    """`result`, in linear power, is the 3×3 mean of `linear`: so it was filtered as a power, on the right scale."""
    expected = ndimage.uniform_filter(np.asarray(linear, float), 3)
    np.testing.assert_allclose(result[1:-1, 1:-1], expected[1:-1, 1:-1], rtol=rtol)


def band_items(path):
    return [band.get("metadata", {}).get("", {}) for band in info_of(path)["bands"]]
