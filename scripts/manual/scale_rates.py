"""Count how often the scale of a band that does not state it is detected, and how often the log warns.

It runs on simulated scenes and, if MULOG_SAMPLES names a folder of real products, on every image in it. The model
was fitted on neither.
"""

from __future__ import annotations

import argparse
import os
import tempfile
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
CALIBRATED = ("rs2_t3", "polsartools", "s1_c2_snap", "nisar/winnipeg.h5", "s1_grd_db", "opera_series")


class Image(NamedTuple):
    """A linear power. If it is calibrated, `name` is VV for a co-polarised one and VH for a cross-polarised one."""

    power: np.ndarray
    name: str = ""


class Form(NamedTuple):
    """A way to store a power. A `named` form takes only calibrated images."""

    scale: str
    store: Callable[[np.ndarray], np.ndarray]
    factor: float = 1
    named: bool = False


def _amplitude(power: np.ndarray) -> np.ndarray:
    return np.sqrt(np.maximum(power, 0))


def _decibels(power: np.ndarray) -> np.ndarray:
    return 10 * np.log10(np.where(power > 0, power, np.nan))


def _stretched(power: np.ndarray) -> np.ndarray:
    """35 dB over a byte, from 18 dB below the median."""
    decibels = _decibels(power)
    return np.rint(1 + 254 * np.clip((decibels - np.nanmedian(decibels) + 18) / 35, 0, 1))


FORMS = {
    "intensity named VV or VH": Form("intensity", lambda power: power, named=True),
    "amplitude named VV or VH": Form("amplitude", _amplitude, named=True),
    "intensity": Form("intensity", lambda power: power),
    "amplitude": Form("amplitude", _amplitude),
    "whole amplitude": Form("amplitude", lambda power: np.rint(150 * _amplitude(power / np.nanmedian(np.abs(power))))),
    "dB": Form("db", _decibels),
    "dB × 100": Form("db", lambda power: np.rint(100 * _decibels(power)), 0.01),
    "dB over 1 to 255": Form("db", _stretched, 35 / 254),
}


def simulated(count: int, seed: int = 0) -> Iterator[Image]:
    """Powers of parcels, with any looks, texture, size and level; some resampled, or less their thermal noise."""
    rng = np.random.default_rng(seed)
    for _ in range(count):
        side, zoom = rng.choice([32, 64, 128, 256]), rng.choice([1, 1, 1, 2, 3])
        looks, width = rng.choice([1, 2, 3, 5, 10, 20]), rng.choice([0, 0.6, 0.8])
        level = rng.uniform(-24, -6)
        parcels = np.kron(rng.normal(level, 3, (side // 32,) * 2), np.ones((32, 32)))
        texture = ndimage.gaussian_filter(rng.normal(size=parcels.shape), rng.choice([0, 1.2, 3]))
        truth = 10 ** ((parcels + rng.choice([0, 0, 1, 2, 3, 4, 6]) * texture / texture.std()) / 10)
        fields = ndimage.gaussian_filter(rng.normal(size=(2 * looks, side, side)), (0, width, width), mode="wrap")
        noise = np.median(truth) * rng.choice([0, 0, 0, 0.3, 1])
        power = (truth + noise) * (fields**2).mean(axis=0) / (fields**2).mean() - noise
        power = np.maximum(power, rng.choice([-np.inf, 0, 1e-5]))
        power = ndimage.zoom(power, zoom, order=rng.choice([0, 1]))[:256, :256]
        gain = 10.0 ** rng.choice([0, 0, 0, 5, -3])
        yield Image(power * gain, "" if gain != 1 else "VV" if level > -15 else "VH")


def real(folder: Path) -> Iterator[Image]:
    """The power of each band of the samples."""
    for pattern, scale in SAMPLES.items():
        for path in sorted(folder.glob(pattern)):
            product = read([path], kind="auto" if scale == "auto" else "intensity", scale=scale)
            planes = product.read(Window.whole(product.shape))[product.layout.diagonal]
            is_calibrated = path.relative_to(folder).as_posix().startswith(CALIBRATED)
            for channel, power in zip(product.channels, planes):
                is_cross = channel in ("HV", "VH") or (channel == "channel 2" and "dual_pol" in path.parts)
                if channel in path.name or not product.format.startswith("OPERA"):  # each file brings its partner
                    yield Image(power, ("VH" if is_cross else "VV") * is_calibrated)


def outcome(image: Image, form: Form, path: Path) -> str:
    """One of `OUTCOMES`, for an image stored alone in this form. A factor is right within a quarter."""
    rows, columns = image.power.shape
    with GeoTiffWriter(path, (rows, columns), [image.name * form.named]) as writer:
        writer.write(Window(0, 0, rows, columns), form.store(image.power)[None])
    try:
        product = read(path)
    except InputError:
        return "refused"
    product.close()
    if product.doubt:
        return "refused"
    right = product.scale == form.scale and 0.75 < product.schema.db_scalings[0].factor / form.factor < 1.25
    return OUTCOMES[2 - right] if product.warnings else OUTCOMES[0 if right else -1]


def rates(images: Iterable[Image]) -> dict[str, Counter[str]]:
    """For each form, how many of the images had each outcome."""
    counts: dict[str, Counter[str]] = {name: Counter() for name in FORMS}
    with tempfile.TemporaryDirectory() as folder:
        for image in images:
            for name, form in FORMS.items():
                if image.name or not form.named:
                    counts[name][outcome(image, form, Path(folder) / "image.tif")] += 1
    return counts


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--scenes", type=int, default=300)
    parser.add_argument("--seed", type=int, default=0)
    arguments, samples = parser.parse_args(), os.environ.get("MULOG_SAMPLES")
    sets = {"simulated": simulated(arguments.scenes, arguments.seed), "real": real(Path(samples)) if samples else []}
    print(f"| Images | Stored as | {' | '.join(OUTCOMES)} |\n|{'---|' * (2 + len(OUTCOMES))}")
    for label, images in sets.items():
        for name, counts in rates(images).items():
            if total := sum(counts.values()):
                print(f"| {total} {label} | {name} | {' | '.join(str(counts[one]) for one in OUTCOMES)} |")


if __name__ == "__main__":
    main()
