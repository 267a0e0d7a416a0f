"""3×3 convolutions as float32 matrix products.

Along a row, a pixel and its two neighbours already lie side by side in memory, so nothing is copied for the product.
Across rows, Winograd's F(6, 3) (Lavin and Gray, CVPR 2016) makes six rows from eight products instead of 18.
"""

from __future__ import annotations

import numpy as np

from ....runtime.parallel import each, spans
from .scratch import scratch

ROWS = 6  # made at once, from ROWS + 2
STRIP_VALUES = 100_000  # of the result: with its two transforms, a strip stays in the cache
STRIPS_PER_TASK = 3

_POINTS = np.array([0, 1, -1, 0.5, -0.5, 2, -2])  # at which the polynomials are evaluated, besides infinity
_AT_ONE = 1  # the product at the point 1 adds to all six rows alike, so it can bring the bias


def _evaluation(terms: int) -> np.ndarray:
    return np.vstack([np.vander(_POINTS, terms, increasing=True), np.eye(terms)[-1]])


_FROM_SPECTRA = _evaluation(ROWS).T.astype(np.float32, order="C")


class Activations:
    """An image of `rows`×`columns` cells with `channels` values each, in a frame of zeros that convolutions read.

    It lasts until this thread makes the next one for the same `purpose`.
    """

    def __init__(self, rows: int, columns: int, channels: int, purpose: str) -> None:
        self.rows, self.columns, self.channels = rows, columns, channels
        # One spare row takes the last cell that a convolution writes. Cells are multiplied in threes.
        self.framed = scratch(purpose, (-(-rows // ROWS) * ROWS + 3, (columns + 4) // 3 * 3, channels))
        self.cells = self.framed[1 : rows + 1, 1 : columns + 1]

    def clear_frame(self) -> None:
        self.framed[0] = self.framed[self.rows + 1 :] = 0
        self.framed[:, 0] = self.framed[:, self.columns + 1 :] = 0


class Convolution:
    """max(0, kernel ∗ image + bias), for a `kernel` of the shape (outputs, inputs, 3, 3) with as many of each."""

    def __init__(self, kernel: np.ndarray, bias: np.ndarray) -> None:
        spectra = np.einsum("pr,oirc->pcio", _evaluation(3), kernel)
        self._kernel = spectra.reshape(ROWS + 2, 1, -1, len(kernel)).astype(np.float32, order="C")
        # Not at import, where the linear algebra library would hang if memory is short.
        self._to_spectra = np.linalg.inv(_evaluation(ROWS + 2)).T.astype(np.float32, order="C")
        self._bias = bias.astype(np.float32)

    def __call__(self, source: Activations, target: Activations) -> None:
        source.clear_frame()
        channels, width = source.channels, source.framed.shape[1]
        line, groups = width * channels, -(-source.rows // ROWS)
        windows = _view(source.framed, (groups, ROWS + 2, line), (ROWS * line, line, 1))
        results = target.framed.reshape(-1)[line + channels :][: groups * ROWS * line].reshape(groups, ROWS, line)
        most = min(max(STRIP_VALUES // (ROWS * line), 1), groups)
        bias, zeros = np.tile(self._bias, width), np.zeros(line, np.float32)

        def run(task: slice) -> None:
            # Two cells past the end of a strip are read; what they give falls on the frame.
            spectra, products = scratch("spectra", (2, ROWS + 2, most * line + 2 * channels))
            spectra[:, min(most, task.stop - task.start) * line :] = 0
            steps = spectra.shape[1], channels, 3 * channels, 1
            triples = _view(spectra, (ROWS + 2, 3, most * width // 3, 3 * channels), steps)
            sums = _view(products, (ROWS + 2, 3, most * width // 3, channels), steps)
            spectra, products = (
                _view(part, (most, ROWS + 2, line), (line, steps[0], 1)) for part in (spectra, products)
            )
            for start in range(task.start, task.stop, most):
                count = min(most, task.stop - start)
                result, thirds = results[start : start + count], count * width // 3
                np.matmul(self._to_spectra, windows[start : start + count], out=spectra[:count])
                np.matmul(triples[:, :, :thirds], self._kernel, out=sums[:, :, :thirds])
                products[:count, _AT_ONE] += bias
                np.matmul(_FROM_SPECTRA, products[:count], out=result)
                np.maximum(result, zeros, out=result)  # with an array, numpy is several times faster than with 0

        each(run, spans(groups, most * STRIPS_PER_TASK))


def _view(values: np.ndarray, shape: tuple[int, ...], steps: tuple[int, ...]) -> np.ndarray:
    return np.ndarray(shape, values.dtype, values, 0, [step * values.itemsize for step in steps])
