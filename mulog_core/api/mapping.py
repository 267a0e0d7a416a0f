"""`prepare`: from Sentinel-1 downloads to maps."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from ..geodata.dem import read_dem
from ..pipeline import jobs
from ..pipeline.jobs.base import PathName
from ..pipeline.jobs.prepare import NAME_IN_FOLDER
from ..pipeline.mapping.passes import read_downloads
from ..products.identify.choice import BandChoice, ReadOptions
from .options import FilterOptions, Paths, as_list, settings_from, split_off
from .results import JobRun, SeriesResult

if TYPE_CHECKING:
    from typing_extensions import Unpack


class PrepareOptions(FilterOptions, total=False):
    """The keywords of `prepare`, which are the flags of its command."""

    output: PathName | None
    aoi: PathName | None
    calibration: str
    kind: str
    bands: BandChoice
    crs: str | None
    pixel_size: float | None
    series: bool
    local_incidence: PathName | None
    layover_shadow: PathName | None
    resume: bool


def prepare(
    downloads: Paths, dem: Paths | None = None, *, dem_heights: str = "auto", **options: Unpack[PrepareOptions]
) -> SeriesResult:
    """Calibrate, despeckle and terrain-correct Sentinel-1 products, as ``mulog-sar prepare`` does.

    Parameters
    ----------
    downloads
        A GRD or an SLC as downloaded, several slices or dates, or their folder.
    dem, dem_heights
        One raster of heights or several tiles, and whether those are over the "geoid" or the "ellipsoid".
    **options
        The settings of `despeckle`, and the command's other flags, such as `aoi`, `crs`, `pixel_size`, `calibration`
        and `series`. `output` names the file or the folder to write in place of a temporary one.

    Returns
    -------
    SeriesResult
        Its `dates` has one map for each date.
    """
    given = dict[str, Any](options)
    heights = None if dem is None else read_dem(as_list(dem), dem_heights)
    products = read_downloads(as_list(downloads), has_dem=dem is not None, **split_off(ReadOptions, given))
    settings, run = settings_from(given), JobRun(given)
    written = run(jobs.Prepare, products, run.named or run.temporary(NAME_IN_FOLDER), settings, heights).written
    return SeriesResult(tuple(run.product(one) for key, one in written.items() if key.partition(":")[0] == "output"))
