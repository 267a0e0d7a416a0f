"""The shape of each network. Training builds it in torch, and inference in numpy."""

from __future__ import annotations

from typing import NamedTuple


class Level(NamedTuple):
    """One resolution of a U-Net: its channels, and its 3×3 convolutions before and after the coarser levels."""

    channels: int
    before: int
    after: int


class Architecture(NamedTuple):
    """A U-Net on square cells of pixels. Each level has half the resolution of the one before.

    It reads `features` images pixel by pixel and `maps` images once a cell, and gives `gates` images.
    """

    cell: int
    features: int
    maps: int
    gates: int
    levels: tuple[Level, ...]

    @property
    def layers(self) -> dict[str, tuple[int, int, int]]:
        """Each layer's kernel side, input channels and output channels, by name."""
        first, area = self.levels[0].channels, self.cell**2
        layers = {"stem": (1, self.features * area + self.maps, first), "head": (1, first, self.gates * area)}
        for depth, level in enumerate(self.levels):
            for index in range(level.before + level.after):
                layers[f"conv{depth}_{index}"] = 3, level.channels, level.channels
            if depth:
                finer = self.levels[depth - 1].channels
                layers[f"down{depth}"] = 1, 4 * finer, level.channels
                layers[f"up{depth}"] = 1, level.channels, 4 * finer
        return layers

    @property
    def multiplications(self) -> float:
        """Per pixel, were each convolution computed directly."""
        total = 0.0
        for name, (side, inputs, outputs) in self.layers.items():
            depth = next((int(letter) for letter in name if letter.isdigit()), 0)
            total += side**2 * inputs * outputs / (self.cell * 2**depth) ** 2
        return total


ARCHITECTURES = {
    "light": Architecture(4, 4, 2, 4, (Level(32, 1, 1), Level(40, 2, 0))),
    "first": Architecture(2, 4, 2, 4, (Level(16, 1, 1), Level(48, 1, 2), Level(64, 2, 0))),
    "second": Architecture(2, 7, 5, 8, (Level(16, 1, 1), Level(48, 1, 2), Level(64, 2, 0))),
    "cross": Architecture(2, 24, 2, 24, (Level(48, 1, 2), Level(64, 2, 0))),
}
STRIDE = 16  # of the grid on which tiles are cut: a multiple of every network's stride, and of every other cell
