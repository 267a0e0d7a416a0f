"""Fields that are read by window."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, Protocol

import numpy as np

from ..feedback import Feedback
from .hermitian.packing import Layout
from .interferogram import Interferogram, interferogram_of
from .windows import Window, cut, spread_order


class Sample(NamedTuple):
    """A window of a scene, and its `(planes, rows, columns)` values."""

    window: Window
    planes: np.ndarray


class LookupTable(Protocol):
    """A quantity that is known at every pixel of a scene. It must survive pickling."""

    def at(self, rows: np.ndarray, columns: np.ndarray, /) -> np.ndarray:
        """New float32 `(rows, columns)` at these ascending positions. The first pixel is centred on 0."""


def centres(window: Window) -> tuple[np.ndarray, np.ndarray]:
    """The rows and the columns of `window`, as a table takes them."""
    rows, columns = (np.arange(part.start, part.stop, dtype=float) for part in window.slices)
    return rows, columns


@dataclass(frozen=True, eq=False)
class _Shifted:
    table: LookupTable
    row: int
    column: int

    def at(self, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
        return self.table.at(rows + self.row, columns + self.column)


def shifted_tables(tables: Iterable[LookupTable | None], row: int, column: int) -> tuple[LookupTable | None, ...]:
    """The tables for a grid whose first pixel lies at `row` and `column` of theirs."""
    return tuple(table and _Shifted(table, row, column) for table in tables)


class Source(Protocol):
    """A field too large to hold: a product on disk, an array, or one that is computed from those."""

    @property
    def name(self) -> str:
        """What error messages call it."""

    @property
    def shape(self) -> tuple[int, int]: ...

    @property
    def layout(self) -> Layout: ...

    @property
    def channels(self) -> tuple[str, ...]:
        """A name for each power, or none."""

    @property
    def unit(self) -> float:
        """The power, in the user's units, that is 1 in the planes."""

    @property
    def single_look(self) -> bool:
        """Whether its pixels were formed from complex samples, which have one look."""

    @property
    def read_complex(self) -> Callable[[Window], np.ndarray] | None:
        """Reads those samples, if it has them, as new complex64 `(channels, rows, columns)` with NaN for no data."""

    @property
    def thermal_noise(self) -> tuple[LookupTable | None, ...]:
        """For each power, the noise that it is known to include, in the planes' units. Empty if none is known."""

    def read(self, window: Window, /) -> np.ndarray:
        """New float32 planes of `window`, NaN where there is no data. Any thread may call it."""

    def relative_looks(self, window: Window, /) -> np.ndarray | None:
        """The float32 `(rows, columns)` layer of looks that a product carries, or None if it has none."""


@dataclass(frozen=True, eq=False)
class Derived:
    """A `Source` whose planes a function gives."""

    name: str
    shape: tuple[int, int]
    layout: Layout
    read: Callable[[Window], np.ndarray]
    relative_looks: Callable[[Window], np.ndarray | None] = lambda _: None
    channels: tuple[str, ...] = ()
    unit: float = 1.0
    single_look: bool = False
    read_complex: Callable[[Window], np.ndarray] | None = None
    thermal_noise: tuple[LookupTable | None, ...] = ()
    interferogram: Interferogram | None = None
    scale_in_doubt: bool = False

    @classmethod
    def like(cls, source: Source, **changes: Any) -> Derived:
        """A source that is `source` in all but the `changes`. It has complex samples only if they give them.

        Changes that move, scale or mix the powers must also give the `thermal_noise`.
        """
        kept = source.name, source.shape, source.layout, source.read, source.relative_looks, source.channels
        same = cls(*kept, source.unit, source.single_look, None, source.thermal_noise, interferogram_of(source))
        return replace(same, **{"scale_in_doubt": is_scale_in_doubt(source), **changes})


def is_scale_in_doubt(source: Source) -> bool:
    """Whether the user was warned that the source's values may have been read on the wrong scale."""
    return bool(getattr(source, "scale_in_doubt", False))


def read_around(source: Source, window: Window, margin: int) -> tuple[np.ndarray, Window]:
    """The planes of `window` with a margin, and the place of `window` in them."""
    outer = window.grown(margin).clipped(source.shape)
    return source.read(outer), window.relative_to(outer)


def spread_samples(source: Source, area: Window, values: int, feedback: Feedback) -> Iterator[Sample]:
    """Squares that hold data, spread over `area`, with about `values` values in all; a small area whole."""
    pixels = values // source.layout.planes
    side = max(area.shape) if area.rows * area.columns <= pixels else 128 if pixels >= 2**18 else 32
    squares = cut(area, (side, side))
    for window in map(squares.__getitem__, spread_order(len(squares))):
        feedback.check_cancelled()
        planes = source.read(window)
        if not np.isnan(planes).all():
            yield Sample(window, planes)
            pixels -= side**2
            if pixels <= 0:
                return


def mean_of(images: Iterable[np.ndarray]) -> np.ndarray | None:
    """The mean of those `images` that have data at each pixel; None if there are no images."""
    total = count = None
    for image in images:
        known = ~np.isnan(image)
        if total is None or count is None:
            total, count = np.zeros((2, *image.shape), np.float32)
        np.add(total, image, out=total, where=known)
        count += known
    return None if total is None or count is None else total / np.where(count, count, np.float32(np.nan))
