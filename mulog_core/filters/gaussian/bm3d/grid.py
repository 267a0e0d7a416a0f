"""The positions of the reference patches, and their division among threads."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ....runtime.parallel import spans

PATCH = 8
BLOCK = 4  # reference patches along one side of a block, which shares one search region
CELL_BLOCKS = 8  # blocks along one side of a cell, which is one item of work


@dataclass(frozen=True)
class Cell:
    """A rectangle of blocks, and the part of the padded image that their searches cover."""

    blocks: tuple[int, int]
    area: tuple[slice, slice]


@dataclass(frozen=True)
class PatchGrid:
    """References every `step` pixels, the first one `lead` pixels before the image's corner."""

    shape: tuple[int, ...]
    step: int
    radius: int
    lead: tuple[int, int]

    @classmethod
    def aligned(cls, shape: tuple[int, ...], step: int, radius: int, origin: tuple[int, int], shift: int) -> PatchGrid:
        """The grid of a tile whose corner is at `origin`, so that all tiles of a scene share their references."""
        period = BLOCK * step
        return cls(shape, step, radius, ((origin[0] + shift) % period, (origin[1] + shift) % period))

    @property
    def pitch(self) -> int:
        return BLOCK * self.step

    @property
    def region(self) -> int:
        """The number of candidate positions along one side of a block's search region."""
        return (BLOCK - 1) * self.step + 2 * self.radius + 1

    @property
    def references(self) -> np.ndarray:
        """Where a block's references lie in its region, along either axis."""
        return self.radius + self.step * np.arange(BLOCK)

    @property
    def blocks(self) -> list[int]:
        references = [max(0, -(-(side + lead - PATCH) // self.step)) + 1 for side, lead in zip(self.shape, self.lead)]
        return [-(-count // BLOCK) for count in references]

    @property
    def image(self) -> tuple[slice, slice]:
        """Where the image lies once padded."""
        top, left = (lead + self.radius for lead in self.lead)
        return slice(top, top + self.shape[0]), slice(left, left + self.shape[1])

    def extent(self, blocks: int) -> int:
        return (blocks - 1) * self.pitch + self.region + PATCH - 1

    def pad(self, images: np.ndarray) -> np.ndarray:
        widths = [(part.start, self.extent(blocks) - part.stop) for part, blocks in zip(self.image, self.blocks)]
        return np.pad(images, [(0, 0), *widths], mode="symmetric")

    def cells(self) -> list[Cell]:
        def axis(blocks: int) -> list[tuple[int, slice]]:
            parts = [(part.stop - part.start, part.start * self.pitch) for part in spans(blocks, CELL_BLOCKS)]
            return [(count, slice(start, start + self.extent(count))) for count, start in parts]

        down, across = map(axis, self.blocks)
        return [Cell((high, wide), (rows, columns)) for high, rows in down for wide, columns in across]
