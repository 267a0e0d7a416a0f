"""A PolSARpro folder: a raw file and an ENVI header per element, config.txt, and the mask of valid pixels."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np

from ...fields.polarimetry import element_names
from ..formats.envi import header_text
from ..formats.polsarpro import MASK, polar_type
from ..storage.grid import Grid
from .raw import RawWriter


class PolsarproWriter(RawWriter):
    """Writes the matrix's planes into the folder `path`, which is made if need be."""

    def __init__(
        self, path: Path, grid: Grid, basis: str, channels: Sequence[str], metadata: Mapping[str, str]
    ) -> None:
        shape = grid.shape
        super().__init__(path, shape, "<f4")
        case = "bistatic" if basis in ("C4", "T4") else "monostatic"
        config = {"Nrow": shape[0], "Ncol": shape[1], "PolarCase": case, "PolarType": polar_type(basis, channels)}
        with self._reporting():
            path.mkdir(exist_ok=True)
            text = "---------\n".join(f"{key}\n{value}\n" for key, value in config.items())
            (path / "config.txt").write_bytes(text.encode())
            for name in [*element_names(basis, len(channels)), MASK]:
                (path / f"{name}.bin.hdr").write_bytes(header_text(name, grid, metadata).encode())
                self._add(path / f"{name}.bin")

    def _bands(self, planes: np.ndarray) -> list[np.ndarray]:
        return [*planes, np.isfinite(planes[0])]
