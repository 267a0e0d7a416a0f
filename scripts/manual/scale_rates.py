"""Count how often the scale of an unlabelled band is told rightly, with a warning, or silently wrong.

It runs on simulated scenes and, if MULOG_SAMPLES names a folder of real products, on every image in it.
"""

from __future__ import annotations

import argparse
import os
import tempfile
import time
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from mulog_core import InputError, read
from mulog_core.fields.windows import Window
from mulog_core.products import GeoTiffWriter

OUTCOMES = ("right", "right, warned", "wrong, warned", "refused", "silently wrong")
# The samples whose scale is known, and what it is. Complex images and matrices state their own.
SAMPLES = {
    "rs2_t3/T11.bin": "auto",
    "rs2_quadpol_slc/*HH.tif": "auto",
    "polsartools/*/[CT]*/config.txt": "auto",
    "s1_c2_snap/slc.dim": "auto",
    "insar_pair/*.tif": "intensity",
    "nisar/*.h5": "auto",
    "nisar/*.vrt": "auto",
    "s1_slc/*.tiff": "auto",
    "tsx_slc/*.tif": "auto",
    "s1_grd_amplitude/*.tiff": "amplitude",
    "s1_1look/*.tif": "amplitude",
    "s1_grd_db/*.tif": "db",
    "s1_grd_gcps/*.tif": "amplitude",
    "opera_series/*.tif": "intensity",
}


class Form(NamedTuple):
    scale: str
    store: Callable[[np.ndarray], np.ndarray]
    factor: float = 1


def _amplitude(power: np.ndarray) -> np.ndarray:
    return np.sqrt(np.maximum(power, 0))


def _decibels(power: np.ndarray) -> np.ndarray:
    return 10 * np.log10(np.where(power > 0, power, np.nan))


def _stretched(power: np.ndarray) -> np.ndarray:
    """35 dB over a byte, from 18 dB below the median."""
    decibels = _decibels(power)
    return np.rint(1 + 254 * np.clip((decibels - np.nanmedian(decibels) + 18) / 35, 0, 1))


FORMS = {
    "intensity": Form("intensity", lambda power: power),
    "amplitude": Form("amplitude", _amplitude),
    "whole amplitude": Form("amplitude", lambda power: np.rint(150 * _amplitude(power / np.nanmedian(np.abs(power))))),
    "dB": Form("db", _decibels),
    "dB × 100": Form("db", lambda power: np.rint(100 * _decibels(power)), 0.01),
    "dB over 1 to 255": Form("db", _stretched, 35 / 254),
}


def simulated(count: int, seed: int = 0) -> Iterator[np.ndarray]:
    """Powers of parcels, with any looks, texture, size and level; some resampled, or less their thermal noise."""
    rng = np.random.default_rng(seed)
    for _ in range(count):
        side, zoom = rng.choice([32, 64, 128, 256]), rng.choice([1, 1, 1, 2, 3])
        looks, width = rng.choice([1, 2, 3, 5, 10, 20]), rng.choice([0, 0.6, 0.8])
        parcels = np.kron(rng.normal(rng.uniform(-24, -6), 3, (side // 32,) * 2), np.ones((32, 32)))
        texture = ndimage.gaussian_filter(rng.normal(size=parcels.shape), rng.choice([0, 1.2, 3]))
        truth = 10 ** ((parcels + rng.choice([0, 0, 1, 2, 3, 4, 6]) * texture / texture.std()) / 10)
        fields = ndimage.gaussian_filter(rng.normal(size=(2 * looks, side, side)), (0, width, width), mode="wrap")
        noise = np.median(truth) * rng.choice([0, 0, 0, 0.3, 1])
        power = (truth + noise) * (fields**2).mean(axis=0) / (fields**2).mean() - noise
        power = np.maximum(power, rng.choice([-np.inf, 0, 1e-5]))
        power = ndimage.zoom(power, zoom, order=rng.choice([0, 1]))[:256, :256]
        yield power * 10.0 ** rng.choice([0, 0, 0, 5, -3])


def real(folder: Path) -> Iterator[np.ndarray]:
    """The power of each band of the samples."""
    for pattern, scale in SAMPLES.items():
        for path in sorted(folder.glob(pattern)):
            product = read([path], kind="auto" if scale == "auto" else "intensity", scale=scale)
            planes = product.read(Window.whole(product.shape))[product.layout.diagonal]
            if product.format.startswith("OPERA"):  # each file brings the other polarisation with it
                planes = planes[[name in path.name for name in product.channels]]
            yield from planes


def outcome(power: np.ndarray, form: Form, path: Path) -> str:
    """One of `OUTCOMES`, for `power` stored in this form with no name. A factor is right within a quarter."""
    rows, columns = power.shape
    with GeoTiffWriter(path, (rows, columns), [""]) as writer:
        writer.write(Window(0, 0, rows, columns), form.store(power)[None])
    try:
        product = read(path)
    except InputError:
        return "refused"
    product.close()
    if product.doubt:
        return "refused"
    right = product.scale == form.scale and 0.75 < product.schema.db_scalings[0].factor / form.factor < 1.25
    return OUTCOMES[2 - right] if product.warnings else OUTCOMES[0 if right else -1]


def rates(powers: Iterable[np.ndarray]) -> dict[str, Counter[str]]:
    """For each form, how many of the images had each outcome."""
    counts: dict[str, Counter[str]] = {name: Counter() for name in FORMS}
    with tempfile.TemporaryDirectory() as folder:
        for power in powers:
            for name, form in FORMS.items():
                counts[name][outcome(power, form, Path(folder) / "image.tif")] += 1
    return counts


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--scenes", type=int, default=500)
    parser.add_argument("--seed", type=int, default=0)
    arguments, samples = parser.parse_args(), os.environ.get("MULOG_SAMPLES")
    sets = {"simulated": simulated(arguments.scenes, arguments.seed), "real": real(Path(samples)) if samples else []}
    print(f"| Images | Stored as | {' | '.join(OUTCOMES)} |\n|{'---|' * (2 + len(OUTCOMES))}")
    for label, powers in sets.items():
        for name, counts in rates(powers).items():
            if total := sum(counts.values()):
                print(f"| {total} {label} | {name} | {' | '.join(str(counts[one]) for one in OUTCOMES)} |")
    print(f"\n{time.process_time():.0f} s of CPU time.")


if __name__ == "__main__":
    main()
