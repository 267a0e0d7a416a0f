"""The flags that several commands share."""

from __future__ import annotations

from argparse import ArgumentParser
from collections.abc import Callable
from typing import Any

from ..filters.denoisers import labels
from ..filters.registry import LEE_RULES, METHODS, PRESETS
from ..filters.settings import Settings
from ..filters.steps.strength import MAX_STRENGTH
from ..products import BASES, KINDS, SCALES
from ..products.identify.choice import CALIBRATIONS
from ..products.scales import OUTPUT_SCALES


def add_reading(parser: ArgumentParser, count: str) -> None:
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


def add_output(parser: ArgumentParser, holds: str, window: bool = True) -> None:
    parser.add_argument("-o", "--output", required=True, help=f"GeoTIFF for {holds}")
    if window:
        add_window(parser)


def add_window(parser: ArgumentParser, counted: str = "counted from 0") -> None:
    names = ("COLUMN", "ROW", "COLUMNS", "ROWS")
    parser.add_argument("--window", nargs=4, type=int, metavar=names, help=f"only these pixels, {counted}")


def add_aoi(parser: ArgumentParser) -> None:
    parser.add_argument("--aoi", metavar="VECTOR", help="polygons in any coordinate system; the rest is no data")


def add_folder(parser: ArgumentParser) -> None:
    parser.add_argument("--polsarpro", action="store_true", help="write OUTPUT as a PolSARpro folder")


def add_json(parser: ArgumentParser) -> None:
    parser.add_argument("--json", action="store_true", help="print JSON")


def add_looks(parser: Any) -> None:
    parser.add_argument("--looks", type=float, metavar="L", help="the input's looks (default: estimated)")


def add_noise_floor(parser: Any) -> None:
    parser.add_argument(
        "--noise-floor",
        nargs="+",
        default=["auto"],
        metavar="DB",
        help="the thermal noise that was subtracted: auto (default), off, or dB for all bands or for each",
    )


def add_filtering(parser: ArgumentParser) -> Callable[..., object]:
    group = parser.add_argument_group("filtering")
    add_looks(group)
    add_noise_floor(group)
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
    rule = "follow the papers, or SNAP where it differs (default: %(default)s)"
    add("--lee-rule", choices=LEE_RULES, default=Settings.lee_rule, help=rule)


def add_denoiser_and_strength(add: Callable[..., object]) -> None:
    denoisers = "; ".join(f"{name}: {label}" for name, label in labels().items()).replace("%", "%%")
    add("--denoiser", default=Settings.denoiser, metavar="NAME", help=f"default: %(default)s. {denoisers}")
    strength = f"from 0 to {MAX_STRENGTH}: below 1 keeps texture and speckle, above 1 is smoother (default: 1)"
    add("--strength", type=float, default=Settings.strength, metavar="S", help=strength)


def add_output_scale(parser: ArgumentParser) -> None:
    meaning = "how intensities and the reflectivity are stored (default: as the input)"
    parser.add_argument("--output-scale", choices=OUTPUT_SCALES, default=OUTPUT_SCALES[0], help=meaning)


def add_long_runs(parser: ArgumentParser) -> None:
    add = parser.add_argument_group("long runs").add_argument
    add("--scheduler", metavar="ADDRESS", help="run the tiles on this Dask cluster")
    add("--no-resume", action="store_true", help="neither keep finished tiles nor use those of a stopped run")
