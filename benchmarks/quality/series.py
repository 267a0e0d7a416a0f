"""The error of a time series, beside filtering each date alone and Quegan's filter, and its time and memory."""

from __future__ import annotations

from datetime import date, timedelta
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from scipy.ndimage import uniform_filter

from mulog_core import despeckle
from mulog_core.simulate.speckle import simulate

from ..common.cases import Case
from ..common.harness import Run
from ..common.programs import measured_command, our_command, write_repeated
from ..common.tables import Findings, Table
from .seasons import FLOOD_DATES, SHIPS, WATER, Seasons, log_error, seasons


def series(run: Run) -> Findings:
    """The errors on arrays, and the cost from files to files."""
    return Findings([_errors(run), _costs(run)])


def quegan(dates: np.ndarray, window: int = 7) -> np.ndarray:
    """Each date's local mean, times the mean over the dates of their ratios to theirs (Quegan and Yu, 2001)."""
    means = uniform_filter(dates, (window, window, 1))
    return means * (dates / means).mean(axis=-1, keepdims=True)


def _errors(run: Run) -> Table:
    features = {"Error in the flood": ".3f", "Change of a ship (dB)": "+.1f", "Ghost of a ship (dB)": ".1f"}
    table = Table({"Speckle": "", "Filter": "", "Error": ".3f", **features})
    for looks, correlation in ((1, 0.0), (5, 0.5))[: run.side(2, 1)]:
        scene = seasons(looks, correlation, side=run.side(256, 64))
        results = {
            "Date by date": np.dstack([despeckle(one) for one in np.moveaxis(scene.noisy, -1, 0)]),
            "Quegan": quegan(scene.noisy),
            "As a series": despeckle(scene.noisy),
        }
        rows = {label: _figures(result, scene) for label, result in results.items()}
        table.add_group(f"L = {looks}, ρ = {correlation:g}", rows)
    return table


def _figures(result: np.ndarray, scene: Seasons) -> tuple[float, float, float, float]:
    ships, ghosts = [], []
    for number, place in SHIPS.items():
        levels = result[place].mean(axis=(0, 1))
        ships.append(10 * np.log10(levels[number] / scene.noisy[place][..., number].mean()))
        ghosts.append(np.abs(10 * np.log10(np.delete(levels, number) / WATER)).max())
    flood = log_error(result[scene.flooded][:, FLOOD_DATES], WATER)
    return log_error(result, scene.truth), flood, float(max(ships, key=abs)), float(max(ghosts))


def _costs(run: Run) -> Table:
    columns = {"µs per pixel and date": ".3f", "Times date by date": ".2f", "Peak memory (GB)": ".2f"}
    table = Table({"Dates": "d", "Pixels": "", "Seconds": ".1f", **columns})
    with TemporaryDirectory(dir=run.folder) as folder:
        rates = []
        for count, side in ((1, 32), (2, 32)) if run.quick else ((1, 4096), (12, 1200), (200, 600)):
            files = write_dates(Path(folder, str(count)), count, side)
            command = ("series", files[0].parent) if count > 1 else ("despeckle", *files)
            output = Path(folder, f"result{count}" + ".tif" * (count == 1))
            seconds, peak = measured_command(our_command(*command, "-o", output, "--scale", "intensity"))
            rates.append(seconds / count / side**2 * 1e6)
            table.add(count, f"{side}²", seconds, rates[-1], rates[-1] / rates[0], peak / 1e9)
    return table


def write_dates(folder: Path, count: int, side: int) -> list[Path]:
    """A new folder with a GeoTIFF of five looks for each date."""
    folder.mkdir()
    files = [folder / f"scene_{date(2020, 1, 1) + timedelta(6 * number):%Y%m%d}.tif" for number in range(count)]
    for number, file in enumerate(files):
        write_repeated(file, simulate(Case(1, min(side, 1000)).truth, 5, seed=number), side)
    return files
