"""What a field holds, and how our outputs record it."""

from __future__ import annotations

import json
from dataclasses import dataclass

from ..errors import InputError
from ..hermitian.packing import Layout
from ..polarimetry import BASES, STACK, default_channels, element_names, size_of
from .scales import SCALES

# Saved models store positions in this list: append only.
KINDS = ("auto", "intensity", "polarimetric", "interferometric")
FORMAT_VERSION = 1
PREFIX = "MULOG_"
VERSION_KEY = "MULOG_FORMAT_VERSION"


@dataclass(frozen=True)
class Schema:
    """Intensities have a scale for each channel and no basis; matrices have a basis and no scales."""

    kind: str
    channels: tuple[str, ...]
    basis: str | None = None
    scales: tuple[str, ...] = ()

    @classmethod
    def intensities(cls, names: tuple[str, ...]) -> Schema:
        return cls("intensity", names, None, ("intensity",) * len(names))

    @classmethod
    def matrix(cls, basis: str, size: int, channels: tuple[str, ...] = ()) -> Schema:
        kind = "interferometric" if basis in (STACK, "C6", "T6") else "polarimetric"
        return cls(kind, channels if len(channels) == size else default_channels(basis, size), basis)

    @property
    def layout(self) -> Layout:
        return Layout(len(self.channels), self.basis is not None)

    @property
    def band_names(self) -> list[str]:
        return list(self.channels) if self.basis is None else element_names(self.basis, len(self.channels))

    def metadata(self) -> dict[str, str]:
        items = {VERSION_KEY: str(FORMAT_VERSION), "MULOG_KIND": self.kind}
        items["MULOG_CHANNELS"] = json.dumps(self.channels, ensure_ascii=False)
        if self.basis is not None:
            items["MULOG_BASIS"] = self.basis
        else:
            items["MULOG_SCALE"] = self.scales[0] if len(set(self.scales)) == 1 else ",".join(self.scales)
        return items


def check_version(metadata: dict[str, str], name: str) -> None:
    version = metadata.get(VERSION_KEY, str(FORMAT_VERSION))
    if version != str(FORMAT_VERSION):
        raise InputError(
            f"{name} was written in format version {version[:20]}, and this release of MuLoG reads version "
            f"{FORMAT_VERSION}. Update MuLoG."
        )


def stored_schema(metadata: dict[str, str]) -> Schema | None:
    """What an earlier run recorded, if it is whole. The file's bands may have been picked over since."""
    try:
        kind, channels = metadata["MULOG_KIND"], json.loads(metadata["MULOG_CHANNELS"])
    except (KeyError, ValueError, RecursionError):
        return None
    if kind not in KINDS[1:] or not isinstance(channels, list) or not all(isinstance(c, str) for c in channels):
        return None
    if kind != "intensity":
        basis = metadata.get("MULOG_BASIS", "")
        fits = basis == STACK or (basis in BASES and size_of(basis) == len(channels))
        return Schema(kind, tuple(channels), basis) if fits else None
    scales = metadata.get("MULOG_SCALE", "").split(",")
    scales = scales * len(channels) if len(scales) == 1 else scales
    return Schema(kind, tuple(channels), None, tuple(scales)) if set(scales) <= set(SCALES[1:]) else None
