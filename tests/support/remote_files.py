"""Fixtures for tests of remote inputs, and the scenes that they serve."""

import numpy as np
import pytest
from osgeo import gdal

from mulog_core.filters.settings import Settings
from product_files import TRANSFORM, write_raster
from web_server import served

SECRET = "MADE/UP"  # with a slash, as real signatures have
SIGNED = f"?se=2030-01-01&sig={SECRET}TOKEN"
BOXCAR = Settings(4, method="boxcar", boxcar_size=3, assume_white=True, noise_floor="off")
WIDE = 32, 5000  # several tiles, and few pixels


def speckle(seed=0, shape=(64, 64), level=0.1):
    return np.random.default_rng(seed).gamma(4, level / 4, shape).astype("f4")


def write_tiled(path, values, names=("Sigma0_VV",), block=256):
    options = "TILED=YES", f"BLOCKXSIZE={block}", f"BLOCKYSIZE={min(block, len(values) // 16 * 16)}"
    return write_raster(path, values, names, transform=TRANSFORM, options=options)


@pytest.fixture
def gdal_options():
    """Sets options as a user would, for the length of the test."""
    changed = {}

    def set_options(**options):
        for key, value in options.items():
            changed.setdefault(key, gdal.GetConfigOption(key))
            gdal.SetConfigOption(key, value)

    yield set_options
    for key, value in changed.items():
        gdal.SetConfigOption(key, value)


@pytest.fixture
def www(tmp_path):
    (tmp_path / "www").mkdir()
    return tmp_path / "www"


@pytest.fixture
def server(www, gdal_options):
    """Serves `www`, and lists no folders. Pauses between tries are short."""
    gdal_options(GDAL_HTTP_RETRY_DELAY="0.001")
    with served(www) as running:
        yield running
