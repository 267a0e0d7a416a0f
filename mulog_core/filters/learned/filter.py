"""The learned filter on one tile of intensities, bands or matrices."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from ...fields.bounds import clipped
from ...fields.hermitian.linear import congruence, independent_channels, mix
from ...fields.hermitian.packing import Layout, amplitude_products, pack, span
from ...fields.neighbourhoods import DARKEST, tent
from ...fields.windows import Window, mirrored, whole_cells
from ...noise.tile_noise import TileNoise
from ...runtime.parallel import each_divisible
from ..interface import Filter, Progress, Scene
from ..steps.gaps import fill_gaps
from .bands import FEWEST_FOR_REGIONS, Bands, band_by_ratio, guided_band
from .factorisation import Moments, choose_partners, plan_steps
from .intensity import LOOKS_RANGE, MAX_LOG, NO_FLOOR, Intensity, filter_band, without_ripples
from .matrices import decorrelate, limit_powers, recompose, remove_cell_pattern, total_power
from .networks.architecture import STRIDE
from .networks.problem import Solver
from .networks.solver import NumpySolver
from .networks.weights import checksum
from .regression import LEAST_RESIDUAL, Structure, regress

PARTNER_WINDOWS = 8
CLEAN_GUIDE_LOOKS = 200  # a guide of more needs no weighing
CONTRAST_ERROR = 0.18  # of the local contrast in the logarithm
EXACT_UP_TO = 16  # looks: with fewer, that error is lost in the speckle


class Effort(NamedTuple):
    """What a preset spends."""

    network: str  # for a single intensity, or for the power that several have in common
    guided: bool  # whether each band then gets the network that weighs this guide, or only its ratio is filtered
    views: int  # the mean is taken over the tile turned and flipped in so many ways


EFFORTS = {
    "fast": Effort("light", False, 1),
    "default": Effort("first", True, 1),
    "best": Effort("first", True, 4),
}


@dataclass(frozen=True, eq=False)
class LearnedFilter(Filter):
    """Runs the networks.

    Attributes
    ----------
    levels
        A typical value of each power.
    weights
        The checksum of the networks' weights.
    partners
        For matrices: the earlier channel that each one is first regressed on.
    """

    effort: Effort
    levels: np.ndarray
    weights: str
    partners: tuple[int, ...] = ()

    @classmethod
    def fitted(cls, scene: Scene, preset: str) -> LearnedFilter:
        """For matrices, the samples of the `scene` decide the partners."""
        effort, layout, looks = EFFORTS[preset], scene.model.layout, [band.speckle.looks for band in scene.model.bands]
        if len(looks) >= FEWEST_FOR_REGIONS and sum(looks) > CLEAN_GUIDE_LOOKS:
            effort = effort._replace(guided=False)
        plain = cls(effort, scene.levels, checksum())
        if not layout.cross_terms:
            return plain
        windows = (fill_gaps(planes, layout, scene.levels) for planes in scene.reduced_samples(PARTNER_WINDOWS))
        return replace(
            plain, partners=choose_partners([Moments.from_planes(part / plain._units()) for part in windows])
        )

    @property
    def facts(self) -> dict[str, str]:
        return {"weights": self.weights}

    def __call__(
        self, planes: np.ndarray, layout: Layout, noise: TileNoise, origin: tuple[int, int], progress: Progress
    ) -> np.ndarray:
        effort, tile = self.effort, Window(0, 0, *planes.shape[1:])
        frame = whole_cells(origin, tile.shape, STRIDE)
        framed = partial(mirrored, tile=tile, frame=frame)
        units = self._units() if layout.cross_terms else self.levels.astype(np.float32)[:, None, None]
        data, looks = framed(planes / units), framed(noise.looks)
        solve = NumpySolver(effort.views, self._problems(layout), progress)
        if layout.cross_terms:
            result = _filter_matrices(data, looks[0], noise.correlation[0], self.partners, effort, solve)
        else:
            bands = [Intensity(*parts) for parts in zip(data, looks, framed(noise.floor / units))]
            missing = None if noise.missing is None else framed(noise.missing)
            result = _filter_intensities(bands, noise, missing, effort, solve)
        if looks.max() > EXACT_UP_TO and (layout.cross_terms or layout.size < FEWEST_FOR_REGIONS):
            result += (data - result) * _input_share(result, layout, looks)
        result *= units
        return tile.relative_to(frame).of(result)

    def _units(self) -> np.ndarray:
        """√(levelᵢ·levelⱼ) for each plane of a matrix."""
        layout = Layout.matrix(len(self.levels))
        units = np.zeros((layout.planes, 1, 1))
        units[layout.diagonal, 0, 0] = self.levels
        return amplitude_products(units, layout).astype(np.float32)

    def _problems(self, layout: Layout) -> int:
        """How many times a tile calls a network."""
        regressions = sum(map(len, plan_steps(self.partners)))
        return 1 + layout.size * (layout.size > 1) + layout.cross_terms * (1 + regressions)


def _input_share(result: np.ndarray, layout: Layout, looks: np.ndarray) -> np.ndarray:
    """How much of the input to mix back, where the networks' own error would exceed that of its speckle.

    That error grows with the local contrast. Beyond the looks of their training, they also expect too much speckle.
    """
    logs = np.log(np.maximum(span(result, layout)[None] if layout.cross_terms else result, DARKEST))
    excess = np.square(tent(np.square(logs - tent(logs, 1, 2)), 1, 2) * (CONTRAST_ERROR**2 * looks))
    return np.maximum(excess / (1 + excess), 1 - LOOKS_RANGE[1] / looks)


def _filter_intensities(
    bands: list[Intensity], noise: TileNoise, missing: np.ndarray | None, effort: Effort, solve: Solver
) -> np.ndarray:
    """A band that has no data in this tile is left as it is."""
    kept = [index for index in range(len(bands)) if missing is None or not missing[index].all()]
    some, correlation = [bands[index] for index in kept], noise.correlation[kept]
    if len(kept) == 1:
        powers = _powers(filter_band(some[0], correlation[0], solve, effort.network))[None]
    else:
        group = Bands(some, correlation, True, None if missing is None else missing[kept])
        powers = _filter_bands(group, noise.between_bands[np.ix_(kept, kept)], effort, solve)
    if len(kept) == len(bands):
        return powers
    return np.array([powers[kept.index(index)] if index in kept else band.power for index, band in enumerate(bands)])


def _filter_bands(group: Bands, between: np.ndarray, effort: Effort, solve: Solver) -> np.ndarray:
    common = told = group.common(between)
    if effort.guided:  # fainter detail than these looks show would pass into bands that lack it
        told = common._replace(looks=np.minimum(common.looks, CLEAN_GUIDE_LOOKS))
    guides = group.guides(common, filter_band(told, group.correlation.mean(axis=0), solve, effort.network))
    group.fall_back(guides, solve, effort.network)
    powers = np.empty((len(guides), *common.power.shape), np.float32)

    def run(index: int) -> None:
        band, guide, correlation = group.bands[index], guides[index], group.correlation[index]
        if effort.guided:
            logs = guided_band(band, guide, correlation, solve)
        else:
            logs = band_by_ratio(band, guide, correlation, solve, effort.network)
        powers[index] = _powers(logs)

    each_divisible(run, range(len(guides)))
    return powers


def _filter_matrices(
    planes: np.ndarray,
    looks: np.ndarray,
    correlation: np.ndarray,
    partners: Sequence[int],
    effort: Effort,
    solve: Solver,
) -> np.ndarray:
    kept, sums = independent_channels(planes.reshape(len(planes), -1))
    if len(kept) < len(sums):  # the networks would take what is left of the others, which is rounding, for signal
        result, among, layout = np.zeros_like(planes), np.isin(range(len(sums)), kept), Layout.matrix(len(sums))
        own = pack(np.outer(among, among) * (1 + 1j)) > 0
        partners = [kept.index(partners[row]) if partners[row] in kept else 0 for row in kept]
        result[own] = _filter_matrices(planes[own], looks, correlation, partners, effort, solve)
        result[np.compress(~among, layout.diagonal)] = LEAST_RESIDUAL * span(result, layout) + DARKEST
        return mix(congruence(np.eye(len(sums)) + sums), result)
    guide = total_power(planes, looks, correlation, solve, "light")  # it only weighs pixels, and no larger one gains
    level = np.exp(guide)
    moments = Moments.from_planes(planes / level)
    steps = decorrelate(moments, partners, partial(regress, Structure.of(guide, looks), correlation, solve))
    residuals = [Intensity(power * level, looks, NO_FLOOR) for power in moments.powers]
    del moments
    group = Bands(residuals, np.tile(correlation, (len(residuals), 1)), acquired=False)
    result = recompose(_filter_bands(group, np.eye(len(residuals)), effort, solve), steps)
    remove_cell_pattern(result, planes, looks)
    limit_powers(result, planes)
    return result


def _powers(logs: np.ndarray) -> np.ndarray:
    logs = without_ripples(logs)
    return np.exp(clipped(logs, -MAX_LOG, MAX_LOG, out=logs), out=logs)
