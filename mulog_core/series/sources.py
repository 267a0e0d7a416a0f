"""The dates of a series as sources on one grid, and the fields that are made from them."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence

import numpy as np

from ..fields.hermitian.packing import Layout
from ..fields.source import Derived, Source
from ..fields.windows import Window, overlap


def placed(source: Source, place: Window, shape: tuple[int, int]) -> Derived:
    """`source` at `place` on a grid of `shape`, with no data round it."""

    def padded(read: Callable[[Window], np.ndarray | None], window: Window, planes: int) -> np.ndarray:
        shared = overlap(window, place)
        values = read(shared.in_second) if shared else None
        if values is not None and values.shape[-2:] == window.shape:
            return values
        whole = np.full((planes, *window.shape), np.nan, np.float32)
        if shared and values is not None:
            shared.in_first.of(whole)[:] = values
        return whole

    def looks(window: Window) -> np.ndarray:
        return padded(source.relative_looks, window, 1).reshape(window.shape)

    def read(window: Window) -> np.ndarray:
        return padded(source.read, window, source.layout.planes)

    if source.relative_looks(Window(0, 0, 1, 1)) is None:
        return Derived.like(source, shape=shape, read=read, relative_looks=Derived.relative_looks)
    return Derived.like(source, shape=shape, read=read, relative_looks=looks)


def as_bands(name: str, sources: Sequence[Source], channels: Sequence[str] = ()) -> Derived:
    """The powers of all `sources`, as bands of intensities. Their layers of looks are averaged."""

    def read(window: Window) -> np.ndarray:
        planes = np.empty((sum(source.layout.size for source in sources), *window.shape), np.float32)
        start = 0
        for source in sources:
            planes[start : start + source.layout.size] = source.read(window)[source.layout.diagonal]
            start += source.layout.size
        return planes

    def looks(window: Window) -> np.ndarray | None:
        layers = (layer for source in sources if (layer := source.relative_looks(window)) is not None)
        return mean_of(layers)

    layout = Layout.intensities(sum(source.layout.size for source in sources))
    return Derived(name, sources[0].shape, layout, read, looks, tuple(channels))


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
