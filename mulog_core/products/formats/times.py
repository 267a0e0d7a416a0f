"""The times of a cube's layers, and the metadata that dates an acquisition."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import replace
from datetime import datetime, timedelta

from ..storage.bands import Band

TIME_KEY = "TIME"

_SINCE = re.compile(
    r"\s*([a-z]+?)s?\s+since\s+(\d{1,4})-(\d\d?)-(\d\d?)(?:[ T]+(\d\d?)(?::(\d\d?)(?::(\d\d?(?:\.\d*)?))?)?)?"
    r"\s*(?:Z|UTC|([+-])(\d\d?):?(\d\d)?)?\s*",
    re.IGNORECASE,
)
_SECONDS = {"day": 86400, "hour": 3600, "minute": 60, "second": 1, "millisecond": 1e-3, "microsecond": 1e-6}
_SECONDS.update({"nanosecond": 1e-9, "d": 86400, "h": 3600, "hr": 3600, "min": 60, "sec": 1, "s": 1})
_CALENDARS = ("", "standard", "gregorian", "proleptic_gregorian")
_ACQUISITION = re.compile(
    r"(?<![a-z])(acquisition|sensing|date|time|orbit|pass|track|mission|platform|satellite|sensor|burst|copyright|licen[cs]e)",
    re.IGNORECASE,
)
_OF_THE_LAYOUT = re.compile(r"NETCDF_DIM_|MULOG_|.*#(?!units|calendar)(?<!NC_GLOBAL#)")


def time_of(value: float, units: str, calendar: str = "") -> datetime | None:
    """The UTC time of a coordinate in the CF conventions' `units`, such as "days since 2021-03-01"."""
    match = _SINCE.fullmatch(units)
    if match is None or match[1].lower() not in _SECONDS or calendar.lower() not in _CALENDARS:
        return None
    hours, minutes, seconds, zone_hours, zone_minutes = (float(match[n] or 0) for n in (5, 6, 7, 9, 10))
    zone = (zone_hours * 3600 + zone_minutes * 60) * (-1 if match[8] == "-" else 1)
    try:
        start = datetime(int(match[2]), int(match[3]), int(match[4]))
        if start.year < 1583 and calendar.lower() != "proleptic_gregorian":  # the standard calendar was Julian then
            return None
        elapsed = value * _SECONDS[match[1].lower()] + hours * 3600 + minutes * 60 + seconds - zone
        return start + timedelta(seconds=round(elapsed))
    except (ValueError, OverflowError):
        return None


def at_coordinate(band: Band, dimension: str, value: float, units: str, calendar: str = "") -> Band:
    """The band of a cube, named and tagged with its time, or else with its coordinate."""
    time = time_of(value, units, calendar)
    if time is None:
        label, items = f"{dimension} {value:.12g}", {}
    else:
        label, items = time.isoformat().removesuffix("T00:00:00"), {TIME_KEY: f"{time.isoformat()}Z"}
    return replace(band, name=f"{band.name} {label}".strip(), metadata={**band.metadata, **items})


def acquisition_items(items: Mapping[str, str]) -> dict[str, str]:
    """Select the metadata that say when and by what sensor a file was acquired, which filtering does not change."""
    kept = {key: text for key, text in items.items() if _ACQUISITION.search(key) and not _OF_THE_LAYOUT.match(key)}
    return {key.removeprefix("NC_GLOBAL#"): text for key, text in kept.items() if len(text) < 1000}
