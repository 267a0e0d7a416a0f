"""Everything that is decided once for a scene, so that all its tiles are filtered alike."""

from __future__ import annotations

from dataclasses import dataclass

from ..denoisers.registry import Denoiser
from ..hermitian.packing import Layout
from ..speckle.model import MAX_LOOKS, MIN_LOOKS, Speckle
from .channels import Channels
from .settings import Settings

HALO = 32  # from 16 pixels on, a tile's error against the truth is that of the whole image


def assumed_speckle(settings: Settings, measured: Speckle) -> Speckle:
    """The estimate, overruled by what the user said."""
    looks = measured.looks if settings.looks is None else min(max(float(settings.looks), MIN_LOOKS), MAX_LOOKS)
    return Speckle(looks) if settings.assume_white else measured.with_looks(looks)


@dataclass(frozen=True)
class Calibration:
    settings: Settings
    denoiser: Denoiser
    speckle: Speckle  # as measured
    channels: Channels
    growth: tuple[bool, ...] | None = None  # ADMM's β updates; a scene of one tile decides them as it runs

    @property
    def layout(self) -> Layout:
        return self.channels.layout

    @property
    def assumed(self) -> Speckle:
        return assumed_speckle(self.settings, self.speckle)

    @property
    def looks(self) -> float:
        """The looks that the filter uses."""
        return self.assumed.looks

    @property
    def halo(self) -> int:
        return max(HALO, self.settings.boxcar_size // 2 if self.settings.method == "boxcar" else 0)

    def metadata(self) -> dict[str, str]:
        """The settings and the estimates, as they are stored with a result."""
        settings, (rows, columns) = self.settings, self.speckle.correlation
        filtering = {
            "MULOG_DENOISER": self.denoiser.name,
            "MULOG_PRESET": settings.preset,
            "MULOG_ASSUME_WHITE": "yes" if settings.assume_white else "no",
        }
        return {
            "MULOG_METHOD": settings.method,
            **({"MULOG_BOXCAR_SIZE": str(settings.boxcar_size)} if settings.method == "boxcar" else filtering),
            "MULOG_LOOKS": f"{self.looks:.4g}",
            "MULOG_ESTIMATED_LOOKS": f"{self.speckle.looks:.4g}",
            "MULOG_ROW_CORRELATION": f"{rows:.3f}",
            "MULOG_COLUMN_CORRELATION": f"{columns:.3f}",
        }
