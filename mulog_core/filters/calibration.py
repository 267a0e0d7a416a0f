"""Everything that is decided once for a scene, so that all its tiles are filtered alike."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from ..fields.hermitian.packing import Layout
from ..noise.model import NoiseModel
from .denoisers import Denoiser
from .interface import Baseline, Core, LocalFilter
from .settings import METHOD_TABLE, Settings

HALO = 32  # from 16 pixels on, a tile's error against the truth is that of the whole image
OVERSAMPLED_HALO = 24  # in pixels of the reduced grid
EXPANSION_HALO = 4  # of the same, which the way back to the input's grid reads


def assumed_model(settings: Settings, measured: NoiseModel) -> NoiseModel:
    """The estimate, overruled by the looks and the whiteness that the user stated."""
    model = measured.as_white() if settings.assume_white and settings.uses("assume_white") else measured
    return model if settings.looks is None else model.with_looks(float(settings.looks))


@dataclass(frozen=True, eq=False)
class Calibration:
    """A scene's settings, noise and fitted filter.

    Attributes
    ----------
    measured, model
        The noise as it was estimated, and as the filter takes it.
    findings
        What the estimate found, in words, by metadata key.
    levels
        A typical value of each power, which stands in where a band has no data.
    core, local
        The filter is one of these: a core works at the data's own resolution, and a local one on the input's pixels.
    weights
        The checksum of the networks' weights, if the core uses them.
    with_looks
        Whether a filtered tile ends with planes of equivalent looks: one for each band, or one for a matrix.
    """

    settings: Settings
    denoiser: Denoiser
    measured: NoiseModel
    model: NoiseModel
    findings: dict[str, str]
    levels: np.ndarray
    core: Core | None
    weights: str = ""
    local: LocalFilter | None = None
    with_looks: bool = False

    @property
    def layout(self) -> Layout:
        return self.model.layout

    @property
    def looks(self) -> float:
        """The typical looks of the input's pixels, as the filter takes them."""
        return self.model.looks

    @property
    def baseline(self) -> Baseline | None:
        """The core, if it is a published filter that sees to its own gaps."""
        return self.core if self.settings.method != "mulog" and isinstance(self.core, Baseline) else None

    @property
    def steps(self) -> tuple[float, float]:
        """Rows and columns of the input for one that the core filters."""
        return (1, 1) if self.core is None else self.model.oversampling.steps

    @property
    def halo(self) -> int:
        """The margin that a tile needs, in pixels of the input."""
        if self.local is not None:
            return max(HALO, self.local.halo)
        reduced = OVERSAMPLED_HALO
        if self.baseline is not None:
            reduced = self.baseline.halo + EXPANSION_HALO * self.model.oversampling.found
        return max(HALO, math.ceil(reduced * max(self.steps)))

    @property
    def planes(self) -> int:
        """Those of a filtered tile."""
        return self.layout.planes + self.with_looks * len(self.model.bands)

    def split(self, planes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """A filtered tile as its field and its equivalent looks. A tile with no data comes without the latter."""
        field, looks = planes[: self.layout.planes], planes[self.layout.planes :]
        if len(planes) < self.planes:
            looks = np.full((self.planes - len(field), *field.shape[1:]), np.nan, np.float32)
        return field, looks

    def metadata(self) -> dict[str, str]:
        """The settings that the method uses, and the estimates, as they are stored with a result."""
        settings, (rows, columns) = self.settings, self.measured.correlation
        texts = {"denoiser": self.denoiser.name, "assume_white": "yes" if settings.assume_white else "no"}
        options = {name: texts.get(name, getattr(settings, name)) for name in METHOD_TABLE[settings.method].options}
        return {
            "MULOG_METHOD": settings.method,
            **{f"MULOG_{name.upper()}": str(value) for name, value in options.items()},
            **({"MULOG_WEIGHTS": self.weights} if self.weights else {}),
            "MULOG_STRENGTH": f"{float(settings.strength):g}",
            "MULOG_LOOKS": f"{self.looks:.4g}",
            "MULOG_ESTIMATED_LOOKS": f"{self.measured.looks:.4g}",
            "MULOG_ROW_CORRELATION": f"{rows:.3f}",
            "MULOG_COLUMN_CORRELATION": f"{columns:.3f}",
            **{f"MULOG_{key}": phrase for key, phrase in self.findings.items()},
        }
