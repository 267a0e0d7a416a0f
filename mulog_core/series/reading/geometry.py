"""The viewing geometry of a date. Only dates from the same orbit show the same slopes, shadows and layover."""

from __future__ import annotations

import re
from collections.abc import Sequence
from datetime import datetime
from typing import NamedTuple

from ...products.names import words
from ...products.storage import paths
from ...products.storage.bands import Band
from .dates import has_time_of_day

# A repeat pass comes within seconds of the same time of day, and the next track of Sentinel-1 after 8 minutes.
SAME_PASS_MINUTES = 4
SAME_ANGLE_DEGREES = 1.5
ORBITS_IN_CYCLE = 175
FIRST_ORBITS = {"A": 73, "B": 27, "C": 172}  # the absolute orbit in which each Sentinel-1 satellite flew track 1

_SENTINEL_1 = re.compile(r"(?<![a-z0-9])S1[A-D](?![a-z0-9])", re.IGNORECASE)
_ABSOLUTE_ORBIT = re.compile(r"S1([ABC])[-_].*?\d{8}T\d{6}[-_]\d{8}T\d{6}[-_](\d{6})[-_]", re.IGNORECASE)
_TRACK = re.compile(
    r"(?<![a-z0-9])(?:T(?=\d{3}[-_]\d{6}[-_]IW)|(?:track|path|ron)[-_]?)(\d{1,3})(?![a-z0-9])", re.IGNORECASE
)
_TRACK_KEY = re.compile(r"track(.?number)?|rel(ative)?.?orbit(.?number)?(.?start)?|sat.relative.orbit", re.IGNORECASE)
_DIRECTIONS = {
    "ascending": words("ascending", "asc", r"(?<=_)A(?=_\d{8}T)"),
    "descending": words("descending", "desc?", "dsc", r"(?<=_)D(?=_\d{8}T)"),
}


class Geometry(NamedTuple):
    """What is known of an acquisition's orbit. `minute` is that of the day, and `angle` the incidence in degrees."""

    direction: str | None = None
    track: int | None = None
    minute: float | None = None
    angle: float | None = None

    def agrees(self, other: Geometry) -> bool:
        """Whether the two agree in everything that is known of both."""
        if self.direction and other.direction and self.direction != other.direction:
            return False
        if self.track is not None and other.track is not None:
            return self.track == other.track
        if self.angle is not None and other.angle is not None and abs(self.angle - other.angle) > SAME_ANGLE_DEGREES:
            return False
        if self.minute is None or other.minute is None:
            return True
        return abs((self.minute - other.minute + 720) % 1440 - 720) <= SAME_PASS_MINUTES

    def __str__(self) -> str:
        minute = None if self.track is not None else self.minute
        parts = (
            self.direction,
            self.track is not None and f"track {self.track}",
            minute is not None and f"at {int(minute) // 60:02}:{int(minute) % 60:02} UTC",
            self.angle is not None and f"incidence {self.angle:.0f}°",
        )
        return ", ".join(part for part in parts if part)


def geometry_of(bands: Sequence[Band], time: datetime | None) -> Geometry:
    """Read the viewing geometry from the metadata and the names of one date's `bands`."""
    band = bands[0]
    items, names = {**band.acquisition, **band.metadata}, _names(band)
    texts = [text for key, text in items.items() if re.search("pass|direction|orbit.?state", key, re.IGNORECASE)]
    found = ([way for way, pattern in _DIRECTIONS.items() if pattern.search(text)] for text in (*texts, *names))
    direction = next((ways[0] for ways in found if len(ways) == 1), None)
    tracks = [
        int(text) for key, text in items.items() if _TRACK_KEY.fullmatch(key) and re.fullmatch("[0-9]{1,5}", text)
    ]
    for name in names:
        if match := _ABSOLUTE_ORBIT.search(name):
            tracks.append((int(match[2]) - FIRST_ORBITS[match[1].upper()]) % ORBITS_IN_CYCLE + 1)
        tracks += map(int, _TRACK.findall(name))
    minute = time.hour * 60 + time.minute + time.second / 60 if time and has_time_of_day(time) else None
    return Geometry(direction, next(iter(tracks), None), minute)


def is_sentinel_1(band: Band) -> bool:
    """Whether the names say Sentinel-1, whose orbit repeats, unlike that of an aircraft or some small satellites."""
    return any(map(_SENTINEL_1.search, _names(band)))


def _names(band: Band) -> list[str]:
    return [band.name, paths.name(band.file), paths.name(paths.parent(band.file))]
