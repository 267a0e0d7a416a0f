"""When an image was acquired, from its metadata or its names. Times are UTC; a bare day is at midnight."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping
from contextlib import suppress
from datetime import datetime, timedelta

from ...products.formats.times import TIME_KEY
from ...products.storage import paths
from ...products.storage.bands import Band

FOLDERS_UP = 3  # as in 20210301/polarimetry/C2/C11.bin

_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_TIME = re.compile(
    r"(?<!\d)(?:(?P<year>(?:19|20)\d\d)(?P<mark>[-_./:]?)(?P<month>\d\d)(?P=mark)(?P<day>\d\d)"
    rf"|(?P<day2>\d\d)[-_ ]?(?P<name>{'|'.join(_MONTHS)})[-_ ]?(?P<year2>(?:19|20)\d\d))"
    r"(?:(?:T|[_ ](?=\d\d:)|(?=\d{6}(?!\d)))"
    r"(?P<hour>[01]\d|2[0-3])[-:_]?(?P<minute>[0-5]\d)(?:[-:_]?(?P<second>[0-5]\d))?"
    r"|(?!\d))",
    re.IGNORECASE,
)
# In the order of trust. A bare "date" or "time" may as well be that of processing, so a name goes before it.
_ACQUIRED = re.compile(
    r"zero.?doppler.?start|(acquisition|sensing)(?!.*(stop|end))|time.?(coverage.?)?start|start.?time"
)
_DATED = re.compile(r"(date|time|datetime)")


def time_in(text: str) -> datetime | None:
    """The first valid date in `text`, with its time of day if one follows. Any later one is that of processing."""
    for match in _TIME.finditer(text):
        month = _MONTHS.index(match["name"].lower()) + 1 if match["name"] else int(match["month"])
        hour, minute, second = (int(match[part] or 0) for part in ("hour", "minute", "second"))
        with suppress(ValueError):
            year, day = int(match["year"] or match["year2"]), int(match["day"] or match["day2"])
            return datetime(year, month, day, hour, minute, second)
    return None


def before_time(text: str) -> str:
    """`text` up to its first date."""
    return _TIME.split(text, maxsplit=1)[0]


def has_time_of_day(time: datetime) -> bool:
    """Whether more than the day is known."""
    return time.time() != datetime.min.time()


def time_of_band(band: Band) -> datetime | None:
    """The time that a band states for itself, as those of a stack or a cube do."""
    stated = time_in(band.metadata.get(TIME_KEY, "")) or next(_stated(band.metadata, _ACQUIRED), None)
    return stated or time_in(band.name) or next(_stated(band.metadata, _DATED), None)


def time_of_file(band: Band) -> datetime | None:
    """The time that the metadata of a band's file states, or else its name, or else that of a folder it lies in."""
    items, names, path = band.acquisition, [], band.file
    for _ in range(FOLDERS_UP + 1):
        names.append(paths.name(path))
        path = paths.parent(path)
    times = [time_in(items.get(TIME_KEY, "")), *_stated(items, _ACQUIRED), time_in(names[0]), *_stated(items, _DATED)]
    return next(filter(None, [*times, *map(time_in, names[1:])]), None)


def _stated(items: Mapping[str, str], keys: re.Pattern[str]) -> Iterator[datetime]:
    for key, text in sorted(items.items()):
        if keys.fullmatch(key.lower()) if keys is _DATED else keys.search(key.lower()):
            if re.fullmatch(r"\d{12,13}", text):  # Earth Engine counts milliseconds
                yield datetime(1970, 1, 1) + timedelta(seconds=int(text) // 1000)
            elif time := time_in(text):
                yield time
