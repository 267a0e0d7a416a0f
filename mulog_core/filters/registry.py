"""One record for each method: how it is fitted, how it runs on a tile, and what it can use."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..noise.floor.included import IncludedFloor
from .baselines.boxcar import Boxcar
from .baselines.homomorphic import Homomorphic
from .baselines.lee_sigma import LeeSigma
from .baselines.nlsar.filter import NlSar
from .baselines.refined_lee import RefinedLee
from .baselines.wistv import WisTv
from .denoisers import LEARNED, resolve
from .gaussian.denoiser import Denoiser, DenoiserFunction
from .interface import Filter, Progress, Scene
from .learned.filter import LearnedFilter
from .learned.networks.weights import checksum
from .mulog.filter import Mulog, channels_of
from .tile import TileInput, as_published, on_input_grid, with_corrections

PRESETS = ("default", "fast", "best")  # saved models store positions in this list: append only
LEE_RULES = ("published", "snap")  # likewise


class Method(NamedTuple):
    """A speckle filter as the user chooses it.

    Attributes
    ----------
    options
        The fields of `Settings` that it uses, besides those that all methods use.
    fit, run
        `fit` takes a `Scene` and the `options` as keywords. `run` is one of the functions of `tile.py`.
    load_denoiser
        Raises if the chosen denoiser cannot be used.
    learned
        The record that takes this one's place if the denoiser `LEARNED` is chosen.
    quick_channels
        With up to so many channels, it fills a screen in about a second.
    """

    label: str
    reference: str
    options: tuple[str, ...]
    fit: Callable[..., Filter]
    run: Callable[[Filter, TileInput, Progress], np.ndarray]
    load_denoiser: Callable[[str | DenoiserFunction], object] = lambda _: None
    learned: Method | None = None
    takes_matrices: bool = True
    joins_dates: bool = False
    counts_looks: bool = False
    quick_channels: float = 0


def _fit_admm(scene: Scene, denoiser: str | DenoiserFunction, preset: str, **_: object) -> Filter:
    return Mulog(resolve(denoiser), preset, scene.model.speckle, channels_of(scene), scene.levels)


def _gaussian(denoiser: str | DenoiserFunction) -> Denoiser:
    return resolve("bm3d" if denoiser == LEARNED else denoiser)


def _fit_homomorphic(scene: Scene, denoiser: str | DenoiserFunction, preset: str, **_: object) -> Filter:
    if denoiser == LEARNED:
        scene.feedback.info("The homomorphic method needs a denoiser for Gaussian noise, so it uses BM3D.")
    if preset != PRESETS[0]:
        scene.feedback.info("The homomorphic method denoises once, and gives the same result with every preset.")
    return Homomorphic(_gaussian(denoiser), scene.model.speckle, scene.levels)


def _fit_wistv(scene: Scene, **_: object) -> Filter:
    scene.feedback.warn(
        "WisTV is there to compare with. It darkens textured areas and flattens bright targets, by many dB in "
        "places. To measure backscatter, use MuLoG."
    )
    return WisTv.fitted(scene.model, scene.levels)


def _lee_looks(scene: Scene, label: str) -> tuple[float, ...]:
    model = scene.model
    is_subtracted = any(floor and not isinstance(floor, IncludedFloor) for floor in model.floors)
    limits = {
        "The product is oversampled, so more speckle remains; a larger window removes more.": model.oversampling.found,
        "Dark areas near the subtracted noise floor stay noisy.": is_subtracted,
        "The looks vary, so areas with fewer keep more speckle.": model.looks_vary,
    }
    if found := [limit for limit, applies in limits.items() if applies]:
        scene.feedback.warn(
            f"As published, {label} takes the pixels as they are, with one number of looks for each band. "
            + " ".join(found)
        )
    return tuple(band.input_looks for band in model.bands)


def _fit_refined_lee(scene: Scene, lee_window: int, lee_rule: str) -> Filter:
    if lee_rule == "snap":
        if not scene.model.layout.cross_terms:
            scene.feedback.info("By SNAP's rule, Refined Lee measures the speckle in each window, and uses no looks.")
            return RefinedLee(None, int(lee_window))
        scene.feedback.info("For matrices SNAP takes the speckle from the looks too, so the Lee rule changes nothing.")
    return RefinedLee(_lee_looks(scene, "Refined Lee"), int(lee_window))


def _fit_lee_sigma(scene: Scene, lee_window: int, lee_sigma: float, lee_target_window: int, lee_rule: str) -> Filter:
    samples, looks = [planes for _, planes in scene.samples], _lee_looks(scene, "Lee sigma")
    sizes = int(lee_window), float(lee_sigma), int(lee_target_window)
    return LeeSigma.fitted(samples, scene.model.layout, looks, *sizes, as_snap=lee_rule == "snap")


_PAPER = "C.-A. Deledalle, L. Denis, S. Tabti and F. Tupin, IEEE Transactions on Image Processing 26(9), 2017."
_DENOISING = "denoiser", "preset", "assume_white"
_ADMM = Method(
    "MuLoG", _PAPER, (*_DENOISING, "keep_spectral_window"), _fit_admm, with_corrections, resolve, joins_dates=True
)
_NETWORKS = _ADMM._replace(
    fit=lambda scene, preset, **_: LearnedFilter.fitted(scene, preset),
    load_denoiser=lambda _: checksum(),
    quick_channels=1,
)
# Saved models store positions in this table: append only.
METHOD_TABLE = {
    "mulog": _ADMM._replace(learned=_NETWORKS),
    "homomorphic": Method(
        "Homomorphic",
        f"Equation 7 of {_PAPER}",
        _DENOISING,
        _fit_homomorphic,
        as_published,
        _gaussian,
        takes_matrices=False,
    ),
    "boxcar": Method(
        "Boxcar",
        "",
        ("boxcar_size",),
        lambda _, boxcar_size: Boxcar(boxcar_size),
        on_input_grid,
        quick_channels=math.inf,
    ),
    "nlsar": Method(
        "NL-SAR",
        "C.-A. Deledalle, L. Denis, F. Tupin, A. Reigber and M. Jäger, IEEE TGRS 53(4), 2015.",
        ("assume_white",),
        lambda scene, **_: NlSar.fitted(scene.model, scene.levels),
        as_published,
        counts_looks=True,
    ),
    "wistv": Method("WisTV", f"Section III-B of {_PAPER}", ("assume_white",), _fit_wistv, as_published),
    "refined-lee": Method(
        "Refined Lee",
        "J.-S. Lee, M. R. Grunes and G. De Grandi, IEEE TGRS 37(5), 1999.",
        ("lee_window", "lee_rule"),
        _fit_refined_lee,
        on_input_grid,
        quick_channels=math.inf,
    ),
    "lee-sigma": Method(
        "Lee sigma",
        "J.-S. Lee, J.-H. Wen, T. L. Ainsworth, K.-S. Chen and A. J. Chen, IEEE TGRS 47(1), 2009.",
        ("lee_window", "lee_sigma", "lee_target_window", "lee_rule"),
        _fit_lee_sigma,
        on_input_grid,
        quick_channels=math.inf,
    ),
}
METHODS = tuple(METHOD_TABLE)
OPTIONS = tuple(dict.fromkeys(option for method in METHOD_TABLE.values() for option in method.options))
