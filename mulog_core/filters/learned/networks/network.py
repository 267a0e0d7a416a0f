"""A network in numpy."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence

import numpy as np

from ....runtime.parallel import each, spans
from .architecture import Architecture
from .convolution import Activations, Convolution
from .problem import REACH, GatedSum, Problem

STRIP_PIXELS = 130_000  # in which a problem is stated
BLOCK_PIXELS = 50_000  # of a matrix product: with fewer, threads spend their time waiting for Python's lock


class Network:
    """One of `ARCHITECTURES` with its trained `arrays`, set up for speckle of one `correlation`."""

    def __init__(self, architecture: Architecture, arrays: Mapping[str, np.ndarray], correlation: np.ndarray) -> None:
        self._architecture = architecture
        self._matrices: dict[str, tuple[np.ndarray, np.ndarray]] = {}
        self._convolutions: dict[str, Convolution] = {}

        def linear(name: str, values: np.ndarray) -> np.ndarray:
            return (arrays[f"{name}.weight"] * values).sum(axis=1) + arrays[f"{name}.bias"]

        conditions = np.maximum(linear("conditions", 2 * correlation), 0)
        for name, (side, _, outputs) in architecture.layers.items():
            gain, shift = linear(f"modulations.{name}", conditions).reshape(2, -1)
            kernel = arrays[f"layers.{name}.weight"] * (1 + gain)[:, None, None, None]
            bias = (arrays[f"layers.{name}.bias"] * (1 + gain) + shift).astype(np.float32)
            if side == 1:
                self._matrices[name] = kernel[:, :, 0, 0].T.astype(np.float32, order="C"), bias
            else:
                kernel[:, :, 1, 1] += np.eye(outputs)
                self._convolutions[name] = Convolution(kernel, bias)

    def solve(self, state: Callable[..., Problem], images: Sequence[np.ndarray]) -> list[np.ndarray]:
        """The estimates for the problem `state(*images)`. The first image's sides are multiples of the stride."""
        cell, (rows, columns) = self._architecture.cell, images[0].shape
        values = Activations(rows // cell, columns // cell, self._architecture.levels[0].channels, "level 0")
        strips = spans(values.rows, max(min(STRIP_PIXELS // columns, rows // 2), 4 * REACH) // cell)

        def begin(strip: slice) -> list[GatedSum]:
            top = max(strip.start * cell - REACH, 0)
            problem = state(*(image[top : strip.stop * cell + REACH] if len(image) > 1 else image for image in images))
            lines, shape = slice(strip.start * cell - top, strip.stop * cell - top), problem.features[0].shape

            def inner(parts: Sequence[np.ndarray]) -> list[np.ndarray]:
                return [(part if part.shape == shape else np.broadcast_to(part, shape))[lines] for part in parts]

            self._stem(inner(problem.features), inner(problem.maps), values.cells[strip])
            return [GatedSum(inner([base])[0], inner(terms)) for base, terms in problem.sums]

        sums = each(begin, strips)
        final = self._level(0, values)
        estimates = [np.empty((rows, columns), base.dtype) for base, _ in sums[0]]

        def finish(item: tuple[slice, list[GatedSum]]) -> None:
            strip, own = item
            self._head(final.cells[strip], own, [image[strip.start * cell : strip.stop * cell] for image in estimates])

        each(finish, zip(strips, sums))
        return estimates

    def _stem(self, features: list[np.ndarray], maps: list[np.ndarray], cells: np.ndarray) -> None:
        cell, (matrix, bias) = self._architecture.cell, self._matrices["stem"]
        matrix = np.vstack([matrix, bias])
        for part in _row_blocks(cells, cell):
            count, lines = part.stop - part.start, slice(part.start * cell, part.stop * cell)
            inputs = np.empty((count, len(matrix), cells.shape[1]), np.float32)
            for index, feature in enumerate(features):
                places = inputs[:, index * cell**2 : (index + 1) * cell**2].reshape(count, cell, cell, -1)
                places[:] = feature[lines].reshape(count, cell, -1, cell).swapaxes(2, 3)
            for index, image in enumerate(maps, len(features) * cell**2):
                inputs[:, index] = image[lines][cell // 2 :: cell, cell // 2 :: cell]
            inputs[:, -1] = 1  # which brings the bias
            np.matmul(inputs.swapaxes(1, 2), matrix, out=cells[part])

    def _head(self, cells: np.ndarray, sums: list[GatedSum], estimates: list[np.ndarray]) -> None:
        cell, (matrix, bias) = self._architecture.cell, self._matrices["head"]
        bias = np.tile(bias, (cells.shape[1], 1))
        for part in _row_blocks(cells, cell):
            lines, products = slice(part.start * cell, part.stop * cell), cells[part] @ matrix
            products += bias
            runs = _runs(products, cell).reshape(len(products), cells.shape[1], -1, cell)
            gates = iter(np.ascontiguousarray(runs.transpose(2, 0, 3, 1)).view(np.float32))
            for (base, terms), estimate in zip(sums, estimates):
                result = estimate[lines]
                result[:] = base[lines]
                for term in terms:
                    result += next(gates).reshape(result.shape) * term[lines]

    def _level(self, depth: int, values: Activations) -> Activations:
        level = self._architecture.levels[depth]
        spare = Activations(values.rows, values.columns, values.channels, f"spare {depth}")
        for index in range(level.before + level.after):
            if index == level.before:
                self._add_coarser(depth + 1, values)
            self._convolutions[f"conv{depth}_{index}"](values, spare)
            values, spare = spare, values
        return values

    def _add_coarser(self, depth: int, fine: Activations) -> None:
        """Run the level `depth` on `fine` at half its resolution, and add what it finds to `fine`."""
        coarse = Activations(
            fine.rows // 2, fine.columns // 2, self._architecture.levels[depth].channels, f"level {depth}"
        )
        # Each coarse cell lies over a pair of cells in each of two rows.
        pairs = fine.cells.reshape(coarse.rows, 2, coarse.columns, -1)
        (down, down_bias), (up, up_bias) = (self._matrices[f"{way}{depth}"] for way in ("down", "up"))
        down, up = down.reshape(2, -1, coarse.channels), np.array(np.split(up, 2, axis=1))
        down_bias = np.tile(down_bias, (coarse.columns, 1))
        up_bias = np.tile(up_bias.reshape(2, 1, -1), (coarse.columns, 1))
        zeros, parts = np.zeros_like(down_bias), _row_blocks(coarse.cells, 2**depth * self._architecture.cell)

        def descend(part: slice) -> None:
            halves = pairs[part] @ down
            sums = halves[:, 0]
            sums += halves[:, 1]
            sums += down_bias
            np.maximum(sums, zeros, out=coarse.cells[part])

        each(descend, parts)
        found = self._level(depth, coarse)

        def ascend(part: slice) -> None:
            sums = found.cells[part, None] @ up
            sums += up_bias
            pairs[part] += sums

        each(ascend, parts)


def _row_blocks(cells: np.ndarray, side: int) -> list[slice]:
    """Of `cells` that are `side` pixels wide."""
    return spans(len(cells), max(BLOCK_PIXELS // (cells.shape[1] * side**2), 1))


def _runs(values: np.ndarray, length: int) -> np.ndarray:
    """Each `length` float32 values along the last axis as one, which numpy then moves in one step."""
    return np.ascontiguousarray(values).view({2: np.complex64, 4: np.complex128}[length])
