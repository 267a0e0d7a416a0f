"""Interferograms as they are delivered: MuLoG beside Goldstein's filter at its best setting for each scene."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import product
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft, ndimage

from mulog_core.feedback import Feedback
from mulog_core.fields.windows import Window
from mulog_core.pipeline.jobs import Despeckle
from mulog_core.products import GeoTiffWriter, open_raster, read

from ..common.harness import Run
from ..common.tables import Findings, Table

PAGE = "interferograms.md"
EXPONENTS, PATCHES, SMOOTHINGS = (0.5, 0.75, 1.0, 1.5, 2.0, 3.0), (8, 16, 32, 64), (1, 3)


class Scene(NamedTuple):
    """A true phase in radians, with the coherence and the looks of its interferogram."""

    name: str
    phase: np.ndarray
    coherence: float
    looks: int


def goldstein(values: np.ndarray, exponent: float, patch: int = 32, smoothing: int = 3) -> np.ndarray:
    """The filter of R. M. Goldstein and C. L. Werner, Geophysical Research Letters 25(21), 1998.

    The spectrum of each patch is weighted by its own smoothed modulus to the `exponent`. Patches overlap by three
    quarters, and are added with triangular weights.
    """
    step, triangle = patch // 4, 1 - np.abs(np.arange(patch) - (patch - 1) / 2) / (patch / 2)
    padded = np.pad(values, patch)
    result = np.zeros_like(padded)
    for row, patches in enumerate(sliding_window_view(padded, (patch, patch))[::step, ::step]):
        spectra = fft.fft2(patches)
        response = np.abs(ndimage.uniform_filter(np.abs(spectra), (1, smoothing, smoothing), mode="wrap"))
        response /= response.max(axis=(1, 2), keepdims=True) + 1e-30
        for column, part in enumerate(fft.ifft2(spectra * response**exponent) * np.outer(triangle, triangle)):
            result[Window(row * step, column * step, patch, patch).slices] += part
    return result[patch:-patch, patch:-patch]


def best_goldstein(values: np.ndarray, truth: np.ndarray) -> tuple[np.ndarray, tuple[float, int, int]]:
    """The phase from the setting that comes nearest to the `truth`, and that setting."""
    results = ((np.angle(goldstein(values, *one)), one) for one in product(EXPONENTS, PATCHES, SMOOTHINGS))
    return min(results, key=lambda result: phase_error(result[0], truth))


def phase_error(phase: np.ndarray, truth: np.ndarray) -> float:
    """The RMS of the wrapped difference."""
    return float(np.sqrt(np.mean(_wrapped(phase - truth) ** 2)))


def residues(phase: np.ndarray) -> int:
    """The squares of four pixels around which the wrapped steps do not add up to zero."""
    down, across = _wrapped(np.diff(phase, axis=0)), _wrapped(np.diff(phase, axis=1))
    return int(np.count_nonzero(np.abs(np.diff(down, axis=1) - np.diff(across, axis=0)) > np.pi))


def _wrapped(angles: np.ndarray) -> np.ndarray:
    return (angles + np.pi) % (2 * np.pi) - np.pi


def _scenes(side: int) -> Iterator[Scene]:
    random, (rows, columns) = np.random.default_rng(7), np.indices((side, side))

    def relief(width: float) -> np.ndarray:
        heights = ndimage.gaussian_filter(random.normal(size=(side, side)), width)
        return heights / np.hypot(*np.gradient(heights)).mean()  # one radian per pixel on average

    bowl = 0.1 * side * np.exp(-20 * ((rows / side - 0.5) ** 2 + (columns / side - 0.5) ** 2))
    yield Scene("A fringe in 14 pixels, straight", 2 * np.pi * columns / 14, 0.5, 4)
    yield Scene("A fringe in 14 pixels, over hills", 2 * np.pi / 14 * relief(12), 0.5, 4)
    yield Scene("A fringe in 6 pixels, over hills", 2 * np.pi / 6 * relief(12), 0.6, 4)
    yield Scene("A subsidence bowl", bowl, 0.5, 4)
    yield Scene("Steps of 2 rad", 2.0 * ((columns // 50 + rows // 70) % 3) + 0.05 * columns, 0.6, 4)
    yield Scene("Rough terrain", 0.3 * relief(12) + 0.2 * relief(3), 0.5, 20)
    yield Scene("Low coherence", 0.2 * relief(12), 0.25, 4)
    yield Scene("A single look", 0.3 * relief(12), 0.6, 1)


def _delivered(scene: Scene) -> tuple[np.ndarray, np.ndarray]:
    """The interferogram, and its coherence in windows of 5×5 pixels."""
    first, noise = np.random.default_rng(11).normal(size=(2, scene.looks, *scene.phase.shape, 2)) @ [1, 1j]
    second = (scene.coherence * first + np.sqrt(1 - scene.coherence**2) * noise) * np.exp(-1j * scene.phase)
    values = (first * second.conj()).mean(axis=0)
    parts = values.real, values.imag, *((np.abs(one) ** 2).mean(axis=0) for one in (first, second))
    real, imaginary, *powers = (ndimage.uniform_filter(part, 5) for part in parts)
    return values, np.hypot(real, imaginary) / np.sqrt(powers[0] * powers[1])


def _ours(bands: dict[str, np.ndarray]) -> list[np.ndarray]:
    """The phase and the coherence that the job gives for a file of these bands, with its defaults."""
    planes = np.array(list(bands.values()), np.float32)
    whole = Window(0, 0, *planes.shape[1:])
    with TemporaryDirectory() as folder:
        source, output, phase, coherence = (Path(folder, f"{name}.tif") for name in "abcd")
        with GeoTiffWriter(source, whole.shape, list(bands)) as writer:
            writer.write(whole, planes)
        Despeckle(read(source), output, phase=phase, coherence=coherence).run(Feedback())
        return [open_raster(path).read(whole)[0] for path in (phase, coherence)]


def interferograms(run: Run) -> Findings:
    """The error of the phase, its residues, and the mean coherence."""
    errors = Table(
        {"Scene": "", "Coherence": ".2f", "Looks": "d", "Input (rad)": ".2f", "Goldstein (rad)": ".3f"}
        | {"Its α, patch": "", "MuLoG (rad)": ".3f", "From the phase alone (rad)": ".3f"}
    )
    others = Table(
        {"Scene": "", "Residues: input": "d", "Goldstein": "d", "MuLoG": "d", "Coherence: true": ".2f"}
        | {"Delivered": ".2f", "Result": ".2f", "From the phase alone": ".2f"}
    )
    for scene in list(_scenes(run.side(256)))[: run.side(8, 1)]:
        values, delivered = _delivered(scene)
        noisy, (rival, (exponent, patch, _)) = np.angle(values), best_goldstein(values, scene.phase)
        phase, coherence = _ours({"i_ifg": values.real, "q_ifg": values.imag, "coh": delivered})
        lone_phase, lone_coherence = _ours({"Phase_ifg": noisy})
        before, theirs, *ours = (phase_error(one, scene.phase) for one in (noisy, rival, phase, lone_phase))
        errors.add(scene.name, scene.coherence, scene.looks, before, theirs, f"{exponent:g}, {patch}", *ours)
        means = (float(one.mean()) for one in (delivered, coherence, lone_coherence))
        others.add(scene.name, *map(residues, (noisy, rival, phase)), scene.coherence, *means)
    return Findings([errors, others], page=PAGE)
