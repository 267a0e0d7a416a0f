"""The commands and their flags. Pairs of numbers are columns first, as in GDAL's tools."""

from __future__ import annotations

import sys
from argparse import ArgumentParser, Namespace
from collections.abc import Callable
from typing import Any, NoReturn

from ..feedback import Feedback
from ..filters.candidates import USUAL_DENOISERS
from ..filters.denoisers import labels
from ..filters.registry import METHODS, PRESETS
from ..filters.settings import Settings
from ..filters.steps.strength import MAX_STRENGTH
from ..geodata.dem import DEM_HEIGHTS
from ..pipeline import jobs
from ..pipeline.jobs.decompositions import DECOMPOSITIONS
from ..pipeline.mapping.passes import MAP_CALIBRATIONS
from ..products import BASES, KINDS, SCALES
from ..products.identify.choice import CALIBRATIONS
from ..products.scales import OUTPUT_SCALES
from ..simulate.delivery import NEGATIVES, RESAMPLINGS, Delivery
from ..simulate.scenes import SCENES
from ..version import VERSION
from . import commands

_SIGNED_FLAGS = ("--nodata", "--db-factor", "--db-offset")


class _Parser(ArgumentParser):
    def parse_known_args(self, args: Any = None, namespace: Any = None) -> Any:
        """Join each signed number to its flag: argparse takes -3.4e+38 and -inf for flags."""
        words: list[str] = []
        for word in sys.argv[1:] if args is None else args:
            if words and words[-1] in _SIGNED_FLAGS and not word.startswith("--"):
                words[-1] += f"={word}"
            else:
                words.append(word)
        return super().parse_known_args(words, namespace)

    def error(self, message: str) -> NoReturn:
        self.exit(2, f"mulog-sar: error: {message}. See {self.prog} --help.\n")


def build_parser() -> ArgumentParser:
    """Build the parser of `mulog-sar`. The parsed arguments hold their command's function as `run`."""
    parser = _Parser(prog="mulog-sar", description="Remove speckle from SAR images with MuLoG.", allow_abbrev=False)
    parser.add_argument("--version", action="version", version=f"mulog-sar {VERSION}")
    subparsers = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)

    def command(run: Callable[[Namespace, Feedback], None], summary: str, inputs: str | None = "+") -> ArgumentParser:
        # Without abbreviations, a new flag can never break a script.
        one = subparsers.add_parser(run.__name__, help=summary, description=summary, allow_abbrev=False)
        one.set_defaults(run=run)
        one.add_argument("-q", "--quiet", action="store_true", help="log only warnings and errors")
        if inputs:
            _add_reading(one, inputs)
        return one

    _despeckle(command(commands.despeckle, "Filter intensities, a polarimetric matrix or a stack of passes."))
    _series(command(commands.series, "Filter the dates of a time series together, and keep what changes."))
    _prepare(command(commands.prepare, "Calibrate, despeckle and terrain-correct Sentinel-1 products.", inputs=None))
    _add_json(command(commands.info, "Say what a product holds."))
    _looks(command(commands.looks, "Estimate the looks, correlation, oversampling and noise floor."))
    _covariance(command(commands.covariance, "Build the matrix, multilook it, change its basis or its format."))
    _pauli(command(commands.pauli, "Make the Pauli composite, or a false-colour one of other products."))
    _decompose(command(commands.decompose, "Compute H/A/alpha, scattering powers or a vegetation index."))
    _simulate(command(commands.simulate, "Put speckle on a truth or on a built-in scene.", inputs="*"))
    _quality(command(commands.quality, "Judge a result against its input, in numbers and as a web page."))
    _compare(command(commands.compare, "Run several denoisers or methods, and map where they disagree."))
    _profile(command(commands.profile, "Give the mean backscatter of fields or points on each date."))
    return parser


def _add_reading(parser: ArgumentParser, count: str) -> None:
    parser.add_argument(
        "inputs", nargs=count, metavar="INPUT", help="a product's folder or any of its files; several on one grid"
    )
    add = parser.add_argument_group("reading the input").add_argument
    add("--kind", choices=KINDS, default="auto", help="intensity takes the powers of any product")
    add("--scale", choices=SCALES, default="auto", help="how the real radar bands are stored")
    add("--basis", choices=("auto", *BASES), default="auto", help="that of an unnamed matrix; others are converted")
    add("--nodata", type=float, metavar="VALUE", help="a value that marks no data; nan keeps every zero")
    add("--bands", metavar="LIST", help="those to filter, such as 1-2,5 or VV,VH or '*_VV'; the others pass through")
    add("--db-factor", type=float, metavar="F", help="for scaled dB: dB = F * value + offset")
    add("--db-offset", type=float, metavar="DB", help="for stretched dB: the dB that a value of 0 stands for")
    backscatter = "turn a mission's digital numbers into this backscatter (default: none)"
    add("--calibration", choices=CALIBRATIONS, default="none", help=backscatter)


def _add_output(parser: ArgumentParser, holds: str, window: bool = True) -> None:
    parser.add_argument("-o", "--output", required=True, help=f"GeoTIFF for {holds}")
    if window:
        _add_window(parser)


def _add_window(parser: ArgumentParser, counted: str = "counted from 0") -> None:
    names = ("COLUMN", "ROW", "COLUMNS", "ROWS")
    parser.add_argument("--window", nargs=4, type=int, metavar=names, help=f"only these pixels, {counted}")


def _add_aoi(parser: ArgumentParser) -> None:
    parser.add_argument("--aoi", metavar="VECTOR", help="polygons in any coordinate system; the rest is no data")


def _add_folder(parser: ArgumentParser) -> None:
    parser.add_argument("--polsarpro", action="store_true", help="write OUTPUT as a PolSARpro folder")


def _add_json(parser: ArgumentParser) -> None:
    parser.add_argument("--json", action="store_true", help="print JSON")


def _add_looks(parser: Any) -> None:
    parser.add_argument("--looks", type=float, metavar="L", help="the input's looks (default: estimated)")


def _add_noise_floor(parser: Any) -> None:
    parser.add_argument(
        "--noise-floor",
        nargs="+",
        default=["auto"],
        metavar="DB",
        help="the thermal noise that was subtracted: auto (default), off, or dB for all bands or for each",
    )


def _looks(parser: ArgumentParser) -> None:
    _add_json(parser)
    _add_noise_floor(parser)
    parser.add_argument("--looks-map", metavar="TIF", help="write the looks of each pixel")
    parser.add_argument("--floor-map", metavar="TIF", help="write the noise floor of each pixel, in dB")


def _add_filtering(parser: ArgumentParser) -> Callable[..., object]:
    group = parser.add_argument_group("filtering")
    _add_looks(group)
    _add_noise_floor(group)
    add = group.add_argument
    add("--preset", choices=PRESETS, default=Settings.preset, help="fast loses a little detail; best takes longer")
    add("--method", choices=METHODS, default=Settings.method, help="all but mulog are baselines")
    add("--assume-white", action="store_true", help="ignore the correlation of the speckle, as the paper does")
    add("--keep-spectral-window", action="store_true", help="do not undo the spectral window of complex samples")
    add("--threads", type=int, metavar="N", help="default: one for each core")
    _add_windows(parser.add_argument_group("the boxcar and the Lee filters").add_argument)
    return add


def _add_windows(add: Callable[..., object]) -> None:
    add("--boxcar-size", type=int, default=Settings.boxcar_size, metavar="N", help="odd (default: %(default)s)")
    add("--lee-window", type=int, default=Settings.lee_window, metavar="N", help="odd (default: %(default)s)")
    share = "lee-sigma: the share of the speckle that its range holds (default: %(default)s)"
    add("--lee-sigma", type=float, default=Settings.lee_sigma, metavar="SHARE", help=share)
    side = "lee-sigma: where it seeks targets, 3 or 5 (default: %(default)s)"
    add("--lee-target-window", type=int, default=Settings.lee_target_window, metavar="N", help=side)


def _despeckle(parser: ArgumentParser) -> None:
    _add_output(parser, "the result")
    _add_aoi(parser)
    _add_folder(parser)
    _add_output_scale(parser)
    _add_denoiser_and_strength(_add_filtering(parser))
    add = parser.add_argument_group("more outputs").add_argument
    add("--pauli", metavar="TIF", help="the colour composite")
    add("--reflectivity", metavar="TIF", help="the total power, averaged over the passes")
    add("--log-channels", metavar="TIF", help="the input's decorrelated log channels, as the denoiser gets them")
    add("--equivalent-looks", metavar="TIF", help="with --method nlsar: the looks that each pixel of the result has")
    add = parser.add_argument_group("interferometry").add_argument
    add("--phase", metavar="TIF", help="for pair i-j, the phase of pass i minus that of pass j, in radians")
    add("--coherence", metavar="TIF", help="from 0 to 1")
    add("--pairs", default="first", help="first (with each other pass; default), consecutive, all, or 1-2,2-4")
    add("--reference-phase", metavar="RASTER", help="removed, then put back: one band for each of 1-2, 1-3, ...")
    _add_long_runs(parser)


def _series(parser: ArgumentParser) -> None:
    parser.add_argument("-o", "--output", required=True, metavar="FOLDER", help="gets a GeoTIFF for each date")
    _add_window(parser, "counted from 0 on the grid that covers all dates")
    _add_aoi(parser)
    _add_output_scale(parser)
    _add_denoiser_and_strength(_add_filtering(parser))
    add = parser.add_argument_group("more outputs").add_argument
    add("--stack", action="store_true", help="write one GeoTIFF of all dates instead")
    add("--mean", action="store_true", help="also write the despeckled temporal mean")
    add("--changes", action="store_true", help="also write the number of changes, and the date and size of the largest")
    rate = "the share of unchanged pixels that show a change (default: %(default)s)"
    add("--false-alarm-rate", type=float, default=jobs.DespeckleSeries.false_alarm_rate, metavar="P", help=rate)
    least = "leave changes smaller than this out of the map; 3 suits real land (default: %(default)g)"
    add("--min-change", type=float, default=jobs.DespeckleSeries.min_change, metavar="DB", help=least)
    _add_long_runs(parser)


def _profile(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("-o", "--output", required=True, metavar="CSV", help="gets a row for each area, date and band")
    add("--areas", required=True, metavar="VECTOR", help="points or polygons, in any coordinate system")
    add("--name-field", metavar="NAME", help="default: name, label, title or id, or else the feature's number")
    add("--chart", metavar="FILE", help="a page (.html) or a picture (.svg); default: a page beside the table")


def _prepare(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "inputs",
        nargs="+",
        metavar="INPUT",
        help="a GRD or SLC as downloaded; several slices or dates, or their folder",
    )
    add("-o", "--output", required=True, help="GeoTIFF; several dates go to OUTPUT_YYYYMMDD.tif, or into a folder")
    _add_aoi(parser)
    add("--output-scale", choices=OUTPUT_SCALES, default=jobs.Prepare.output_scale, help="default: %(default)s")
    add("--series", action="store_true", help="filter the dates together, on the map")
    add = parser.add_argument_group("reading the input").add_argument
    add("--calibration", choices=MAP_CALIBRATIONS, default="auto", help="default: gamma0-flat with a DEM, else sigma0")
    add(
        "--kind", choices=KINDS[:3], default="intensity", help="polarimetric gives an SLC's matrix (default: intensity)"
    )
    add("--bands", metavar="LIST", help="the polarisations to keep, such as VV (default: all)")
    add = parser.add_argument_group("the map").add_argument
    add(
        "--dem",
        nargs="+",
        action="extend",
        metavar="RASTER",
        help="heights: one raster or several tiles, in any system",
    )
    add(
        "--dem-heights",
        choices=DEM_HEIGHTS,
        default="auto",
        help="auto: over the geoid, unless the file says otherwise",
    )
    add("--crs", help="such as EPSG:3035 (default: the area's UTM zone)")
    add("--pixel-size", type=float, metavar="SIZE", help="in the unit of the system (default: 10 m for IW products)")
    _add_denoiser_and_strength(_add_filtering(parser))
    add = parser.add_argument_group("more outputs").add_argument
    add("--local-incidence", metavar="TIF", help="the angle between the terrain's normal and the sensor, in degrees")
    add("--layover-shadow", metavar="TIF", help="1 for shadow, 2 for layover, 3 for both, and else 0")
    _add_long_runs(parser)


def _add_denoiser_and_strength(add: Callable[..., object]) -> None:
    denoisers = "; ".join(f"{name}: {label}" for name, label in labels().items()).replace("%", "%%")
    add("--denoiser", default=Settings.denoiser, metavar="NAME", help=f"default: %(default)s. {denoisers}")
    strength = f"from 0 to {MAX_STRENGTH}: below 1 keeps texture and speckle, above 1 is smoother (default: 1)"
    add("--strength", type=float, default=Settings.strength, metavar="S", help=strength)


def _add_output_scale(parser: ArgumentParser) -> None:
    meaning = "how intensities and the reflectivity are stored (default: as the input)"
    parser.add_argument("--output-scale", choices=OUTPUT_SCALES, default=OUTPUT_SCALES[0], help=meaning)


def _add_long_runs(parser: ArgumentParser) -> None:
    add = parser.add_argument_group("long runs").add_argument
    add("--scheduler", metavar="ADDRESS", help="run the tiles on this Dask cluster")
    add("--no-resume", action="store_true", help="neither keep finished tiles nor use those of a stopped run")


def _covariance(parser: ArgumentParser) -> None:
    _add_output(parser, "the matrix")
    _add_folder(parser)
    add = parser.add_argument
    add("--to", choices=BASES, help="the basis to write (default: the input's)")
    add("--multilook", nargs=2, type=int, default=(1, 1), metavar=("COLUMNS", "ROWS"), help="pixels averaged into one")


def _pauli(parser: ArgumentParser) -> None:
    _add_output(parser, "red, green, blue and alpha")
    add = parser.add_mutually_exclusive_group().add_argument
    add("--stretch", nargs="+", metavar="DB", help="low and high, once or for each colour (default: measured)")
    add("--stretch-from", metavar="PRODUCT", help="use the stretch of this product, so that the two compare fairly")


def _decompose(parser: ArgumentParser) -> None:
    _add_output(parser, "the result")
    labels = "; ".join(f"{name}: {method.label}" for name, method in DECOMPOSITIONS.items())
    parser.add_argument(
        "--method",
        choices=DECOMPOSITIONS,
        default=jobs.Decompose.method,
        metavar="NAME",
        help=f"default: %(default)s. {labels}",
    )
    parser.add_argument("--boxcar-size", type=int, default=1, metavar="N", help="average N by N pixels first")


def _simulate(parser: ArgumentParser) -> None:
    _add_output(parser, "the speckled scene", window=False)
    add = parser.add_argument
    add("--scene", choices=SCENES, help="a built-in truth, instead of INPUT")
    add(
        "--size", nargs="+", type=int, metavar="N", help="of a built-in scene: side, or columns and rows (default: 512)"
    )
    add("--looks", type=float, default=1.0, metavar="L", help="default: 1")
    add("--correlation", nargs="+", type=float, default=[0.0], metavar="R", help="of neighbours, or across and down")
    add("--seed", type=int, default=0, help="the same seed gives the same speckle")
    add("--save-truth", metavar="TIF", help="also write the truth, for the quality command")
    add = parser.add_argument_group("as a provider delivers it").add_argument
    add("--zoom", nargs="+", type=float, default=[1.0], metavar="Z", help="pixels per sensor pixel, or across and down")
    add("--angle", type=float, default=0.0, metavar="DEGREES", help="by which the sensor's grid is turned")
    add("--resampling", choices=RESAMPLINGS, default=Delivery.resampling, help="default: %(default)s")
    add("--resample-in-db", action="store_true", help="interpolate decibels instead of power")
    add("--noise-floor", type=float, metavar="DB", help="thermal noise: speckled with the signal, then subtracted")
    add("--negatives", choices=NEGATIVES, default=Delivery.negatives, help="what becomes of the negatives it leaves")
    add("--second-looks", type=float, metavar="L", help="the looks of the right half, as in a mosaic of two swaths")


def _quality(parser: ArgumentParser) -> None:
    parser.add_argument("result", metavar="RESULT", help="what a filter made of INPUT")
    parser.add_argument("-o", "--output", metavar="HTML", help="the report")
    parser.add_argument("--truth", metavar="PRODUCT", help="adds PSNR, SSIM and the geodesic error")
    _add_looks(parser)
    _add_json(parser)


def _compare(parser: ArgumentParser) -> None:
    _add_output(parser, "the log-domain mean; each result goes beside it, as OUTPUT_NAME.tif")
    parser.add_argument("--disagreement", required=True, metavar="TIF", help="the results' spread, in dB")
    parser.add_argument("--report", metavar="HTML", help="crops side by side, with ratio images, looks, bias and time")
    add = _add_filtering(parser)
    denoisers = f"default: {' '.join(USUAL_DENOISERS)}; with --methods, only {Settings.denoiser}"
    add("--denoisers", nargs="+", metavar="NAME", help=denoisers)
    methods = f"compared with each other, and with any --denoisers: {' '.join(METHODS)}"
    add("--methods", nargs="+", choices=METHODS, default=(), metavar="NAME", help=methods)
