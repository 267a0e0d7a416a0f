"""The commands and their flags. Pairs of numbers are columns first, as in GDAL's tools."""

from __future__ import annotations

import sys
from argparse import ArgumentParser, Namespace
from collections.abc import Callable
from typing import Any, NoReturn

from ..feedback import Feedback
from ..filters.candidates import USUAL_DENOISERS
from ..filters.registry import METHODS
from ..filters.settings import Settings
from ..geodata.dem import DEM_HEIGHTS
from ..pipeline import jobs
from ..pipeline.jobs.decompositions import DECOMPOSITIONS
from ..pipeline.mapping.passes import MAP_CALIBRATIONS
from ..pipeline.output.handover import OUTPUT_BASES
from ..products import BASES, KINDS
from ..products.scales import OUTPUT_SCALES
from ..simulate.delivery import NEGATIVES, RESAMPLINGS, Delivery
from ..simulate.scenes import SCENES
from ..version import VERSION
from . import commands, flags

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
            flags.add_reading(one, inputs)
        return one

    _despeckle(
        command(commands.despeckle, "Filter intensities, a polarimetric matrix, a stack of passes or an interferogram.")
    )
    _series(command(commands.series, "Filter the dates of a time series together, and keep what changes."))
    _prepare(command(commands.prepare, "Calibrate, despeckle and terrain-correct Sentinel-1 products.", inputs=None))
    flags.add_json(command(commands.info, "Say what a product holds."))
    _looks(command(commands.looks, "Estimate the looks, correlation, oversampling and noise floor."))
    _covariance(command(commands.covariance, "Build the matrix, multilook it, change its basis or its format."))
    _pauli(command(commands.pauli, "Make the Pauli composite, or a false-colour one of other products."))
    _decompose(command(commands.decompose, "Compute H/A/alpha, scattering powers or a vegetation index."))
    _simulate(command(commands.simulate, "Put speckle on a truth or on a built-in scene.", inputs="*"))
    _quality(command(commands.quality, "Judge a result against its input, in numbers and as a web page."))
    _compare(command(commands.compare, "Run several denoisers or methods, and map where they disagree."))
    _classify(command(commands.classify, "Make a map of classes from a matrix, bands or dates."))
    _profile(command(commands.profile, "Give the mean backscatter of fields or points on each date."))
    return parser


def _looks(parser: ArgumentParser) -> None:
    flags.add_json(parser)
    flags.add_noise_floor(parser)
    parser.add_argument("--looks-map", metavar="TIF", help="write the looks of each pixel")
    parser.add_argument("--floor-map", metavar="TIF", help="write the noise floor of each pixel, in dB")


def _despeckle(parser: ArgumentParser) -> None:
    flags.add_output(parser, "the result; or NAME.dim, for an input from SNAP")
    flags.add_aoi(parser)
    flags.add_folder(parser)
    flags.add_output_scale(parser)
    basis = "that of the matrix (default: the input's, or the one that a PolSARpro folder is named after)"
    parser.add_argument("--output-basis", choices=OUTPUT_BASES, default=jobs.Despeckle.output_basis, help=basis)
    flags.add_denoiser_and_strength(flags.add_filtering(parser))
    add = parser.add_argument_group("more outputs").add_argument
    add("--pauli", metavar="TIF", help="the colour composite")
    add("--reflectivity", metavar="TIF", help="the total power, averaged over the passes")
    add("--log-channels", metavar="TIF", help="the input's decorrelated log channels, as the denoiser gets them")
    add("--equivalent-looks", metavar="TIF", help="with --method nlsar: the looks that each pixel of the result has")
    add = parser.add_argument_group("interferometry").add_argument
    add("--phase", metavar="TIF", help="for pair i-j, the phase of pass i minus that of pass j, in radians")
    add("--coherence", metavar="TIF", help="from 0 to 1")
    add(
        "--min-coherence",
        type=float,
        default=0.0,
        metavar="C",
        help="leave the phase empty where the coherence is lower",
    )
    add("--pairs", default="first", help="first (with each other pass; default), consecutive, all, or 1-2,2-4")
    add("--reference-phase", metavar="RASTER", help="removed, then put back: one band for each of 1-2, 1-3, ...")
    flags.add_long_runs(parser)


def _series(parser: ArgumentParser) -> None:
    parser.add_argument("-o", "--output", required=True, metavar="FOLDER", help="gets a GeoTIFF for each date")
    flags.add_window(parser, "counted from 0 on the grid that covers all dates")
    flags.add_aoi(parser)
    flags.add_output_scale(parser)
    flags.add_denoiser_and_strength(flags.add_filtering(parser))
    add = parser.add_argument_group("more outputs").add_argument
    add("--stack", action="store_true", help="write one GeoTIFF of all dates instead")
    add("--mean", action="store_true", help="also write the despeckled temporal mean")
    add("--changes", action="store_true", help="also write the number of changes, and the date and size of the largest")
    rate = "the share of unchanged pixels that show a change (default: %(default)s)"
    add("--false-alarm-rate", type=float, default=jobs.DespeckleSeries.false_alarm_rate, metavar="P", help=rate)
    least = "leave changes smaller than this out of the map; 3 suits real land (default: %(default)g)"
    add("--min-change", type=float, default=jobs.DespeckleSeries.min_change, metavar="DB", help=least)
    flags.add_long_runs(parser)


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
    flags.add_aoi(parser)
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
    flags.add_denoiser_and_strength(flags.add_filtering(parser))
    add = parser.add_argument_group("more outputs").add_argument
    add("--local-incidence", metavar="TIF", help="the angle between the terrain's normal and the sensor, in degrees")
    add("--layover-shadow", metavar="TIF", help="1 for shadow, 2 for layover, 3 for both, and else 0")
    flags.add_long_runs(parser)


def _covariance(parser: ArgumentParser) -> None:
    flags.add_output(parser, "the matrix")
    flags.add_folder(parser)
    add = parser.add_argument
    add("--to", choices=BASES, help="the basis to write (default: the input's)")
    add("--multilook", nargs=2, type=int, default=(1, 1), metavar=("COLUMNS", "ROWS"), help="pixels averaged into one")


def _pauli(parser: ArgumentParser) -> None:
    flags.add_output(parser, "red, green, blue and alpha")
    add = parser.add_mutually_exclusive_group().add_argument
    add("--stretch", nargs="+", metavar="DB", help="low and high, once or for each colour (default: measured)")
    add("--stretch-from", metavar="PRODUCT", help="use the stretch of this product, so that the two compare fairly")


def _decompose(parser: ArgumentParser) -> None:
    flags.add_output(parser, "the result")
    labels = "; ".join(f"{name}: {method.label}" for name, method in DECOMPOSITIONS.items())
    parser.add_argument(
        "--method",
        choices=list(DECOMPOSITIONS),
        default=jobs.Decompose.method,
        metavar="NAME",
        help=f"default: %(default)s. {labels}",
    )
    parser.add_argument("--boxcar-size", type=int, default=1, metavar="N", help="average N by N pixels first")


def _classify(parser: ArgumentParser) -> None:
    flags.add_output(parser, "the paletted map")
    flags.add_json(parser)
    add = parser.add_argument
    add("--training", metavar="FILE", help="polygons or points with their classes, or a raster of labels")
    add("--class-field", metavar="NAME", help="default: a field with a name such as class, label or crop")
    add("--classes", type=int, metavar="N", help="without training (default: 8)")
    add("--subclasses", type=int, metavar="N", help="centres for each class (default: chosen by cross-validation)")
    add("--boxcar-size", type=int, default=1, metavar="N", help="average N by N pixels first")
    add("--report", metavar="HTML", help="the map, its legend and the confusion matrix")


def _simulate(parser: ArgumentParser) -> None:
    flags.add_output(parser, "the speckled scene", window=False)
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
    flags.add_looks(parser)
    flags.add_json(parser)


def _compare(parser: ArgumentParser) -> None:
    flags.add_output(parser, "the log-domain mean; each result goes beside it, as OUTPUT_NAME.tif")
    parser.add_argument("--disagreement", required=True, metavar="TIF", help="the results' spread, in dB")
    parser.add_argument("--report", metavar="HTML", help="crops side by side, with ratio images, looks, bias and time")
    add = flags.add_filtering(parser)
    denoisers = f"default: {' '.join(USUAL_DENOISERS)}; with --methods, only {Settings.denoiser}"
    add("--denoisers", nargs="+", metavar="NAME", help=denoisers)
    methods = f"compared with each other, and with any --denoisers: {' '.join(METHODS)}"
    add("--methods", nargs="+", choices=METHODS, default=(), metavar="NAME", help=methods)
