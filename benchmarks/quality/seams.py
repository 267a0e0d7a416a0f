"""A scene filtered tile by tile, against the same scene filtered as one tile."""

from __future__ import annotations

import numpy as np
from scipy import ndimage

from mulog_core.feedback import Feedback
from mulog_core.fields.arrays import ArraySource
from mulog_core.fields.windows import Window
from mulog_core.filters.settings import Settings
from mulog_core.tiling.engine import Engine
from mulog_core.tiling.threads import run_tiles
from mulog_core.tiling.tiles import Tile, filter_tile, plan_tiles

from ..common.cases import Case
from ..common.harness import Run
from ..common.pictures import decibels, panels, save, show_power
from ..common.tables import Findings, Table

_SEAM_REACH = 4  # pixels on either side


def seams(run: Run) -> Findings:
    errors = {f"Error, {where}, {how} (dB)": ".3f" for where in ("seams", "elsewhere") for how in ("tiled", "whole")}
    table = Table(
        {"Scene": "", "Tiles": "d", **errors, "Difference, seams (dB)": ".3f", "Difference, elsewhere (dB)": ".3f"}
    )
    findings = Findings([table])
    figure, axes = panels(1, 3, 3.7, 11)
    side = run.side(1280, 128)
    for panel, case in zip(axes[0, 1:], (Case(1, side), Case(1, side, 4, 0.5))):
        tiled, whole, tiles = _both_ways(case)
        seam = _seam_mask(tiles, tiled.shape)
        along, elsewhere = ([_rms(image / case.truth, where) for image in (tiled, whole)] for where in (seam, ~seam))
        table.add(str(case), len(tiles), *along, *elsewhere, _rms(tiled / whole, seam), _rms(tiled / whole, ~seam))
        picture = panel.imshow(decibels(tiled / whole), cmap="RdBu_r", vmin=-0.1, vmax=0.1)
        panel.set(title=f"Tiled over whole, {case}", xticks=[], yticks=[])
        panel.title.set_size(10)
    middle = (slice(max(side // 2 - 128, 0), side // 2 + 128),) * 2
    show_power(axes[0, 0], "Where the tiles meet", tiled[middle], case.truth)
    figure.colorbar(picture, label="dB")
    findings.pictures["A tiled result and its difference from the untiled one"] = save(figure, run.picture("seams"))
    return findings


def _both_ways(case: Case) -> tuple[np.ndarray, np.ndarray, list[Tile]]:
    source, feedback = ArraySource(case.noisy), Feedback()
    calibration = Engine().calibrate(source, Settings(case.looks), feedback)
    half = case.side // 2  # planned in halves, so that even a small scene has a seam
    tiles = [
        tile for top in (0, half) for tile in plan_tiles(source.shape, calibration, Window(top, 0, half, case.side))
    ]
    tiled = np.empty_like(case.noisy)
    for tile, planes in run_tiles(source, calibration, tiles, feedback):
        source.store(planes, tiled[tile.inner.slices])
    scene = Window.whole(source.shape)
    whole = filter_tile(source.read(scene), Tile(scene, scene), calibration, feedback, None)
    source.store(whole, untiled := np.empty_like(tiled))
    return tiled, untiled, tiles


def _seam_mask(tiles: list[Tile], shape: tuple[int, ...]) -> np.ndarray:
    owners = np.empty(shape, int)
    for number, tile in enumerate(tiles):
        owners[tile.inner.slices] = number
    return ndimage.morphological_gradient(owners, 2 * _SEAM_REACH + 1) > 0


def _rms(ratio: np.ndarray, where: np.ndarray) -> float:
    return float(np.sqrt(np.mean(decibels(ratio[where].astype(float)) ** 2)))
