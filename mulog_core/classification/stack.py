"""What is classified: the matrices or the intensities of one or more dates, on one grid."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from ..errors import InputError
from ..fields.hermitian.packing import Layout
from ..fields.polarimetry import transform
from ..fields.source import Derived, read_around
from ..fields.windows import Window, overlap
from ..filters.baselines.boxcar import boxcar
from ..products import Product, read
from ..series.reading import Dates, Inputs, read_dates
from ..series.reading.tracks import on_one_grid


def read_stack_input(inputs: Inputs, **settings: Any) -> Product | Dates:
    """Open a matrix product, or else any number of dates. `settings` are those of `read`."""
    with suppress(InputError):  # what is wrong with it is found again below
        product = read(inputs, **settings)
        if product.basis is not None:
            return product
        product.close()
    return read_dates(inputs, **settings)


@dataclass(frozen=True, eq=False)
class Stack:
    """The `products` of some dates, at their `windows` on the grid of `frame`, which is otherwise the first date.

    Its planes are those of each date in turn, averaged over `boxcar_size`. The passes of an interferometric product
    count as dates: the phase between them follows the terrain, and not its cover.
    """

    frame: Product
    products: Sequence[Product]
    windows: Sequence[Window]
    boxcar_size: int

    @classmethod
    def of(cls, given: Product | Dates, boxcar_size: int = 1) -> Stack:
        if isinstance(given, Product):
            return cls(given, [given], [Window.whole(given.shape)], boxcar_size)
        track = on_one_grid(given.dates)
        products = [date.product for date in track.dates]
        return cls(replace(products[0], grid=track.grid), products, track.windows, boxcar_size)

    @cached_property
    def sizes(self) -> list[int]:
        """The size of each matrix in its planes. An intensity is a matrix of size 1."""
        return [
            size
            for product in self.products
            for size in ([*map(len, product.schema.passes)] if product.basis else [1] * product.layout.size)
        ]

    @cached_property
    def source(self) -> Derived:
        """Its planes, to read by window."""
        layout = Layout.intensities(sum(size**2 for size in self.sizes))
        stored = Derived(self.frame.name, self.frame.shape, layout, self._read)

        def averaged(window: Window) -> np.ndarray:
            planes, inner = read_around(stored, window, self.boxcar_size // 2)
            return inner.of(boxcar(planes, self.boxcar_size))

        return replace(stored, read=averaged) if self.boxcar_size > 1 else stored

    def _read(self, window: Window) -> np.ndarray:
        dates: list[np.ndarray] = []
        for product, place in zip(self.products, self.windows):
            planes = np.full((product.layout.planes, *window.shape), np.nan, np.float32)
            if shared := overlap(window, place):
                shared.in_first.of(planes)[:] = product.read(shared.in_second)
            passes = [np.eye(product.layout.size)[channels] for channels in product.schema.passes]
            dates += [transform(planes, rows) for rows in passes] if len(passes) > 1 else [planes]
        return np.concatenate(dates)
