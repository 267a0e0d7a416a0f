"""Arrays through the jobs that derive a view from a product. No file is written, so GDAL is not needed."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from ..errors import InputError
from ..feedback import Feedback
from ..fields.arrays import ArraySource
from ..fields.polarimetry import BASES, STACK, size_of
from ..fields.windows import Window
from ..pipeline.jobs import Job, Result
from ..pipeline.output.outputs import Sink
from ..products import Product, Schema
from ..products.decode.decoder import Decoder, Term
from ..products.storage.bands import Band
from ..products.writers.base import Writer
from .cubes.cube import LayerStore, channel
from .results import JobRun, View


def bands_in_memory(names: Sequence[str], planes: np.ndarray) -> list[Band]:
    """Bands of these names that read the `(bands, rows, columns)`."""
    bands = (channel(name, planes.dtype, (planes.shape[1], planes.shape[2])) for name in names)
    return [
        replace(band, store=LayerStore(band.store.dtype, partial(Window.of, images=plane)))
        for band, plane in zip(bands, planes)
    ]


def product_of(array: np.ndarray, basis: str | None, channels: Sequence[str]) -> Product:
    """An array of linear power as a product. Matrices are in `basis`, and `channels` may name its powers."""
    source = ArraySource(array)
    layout, size = source.layout, source.layout.size
    if isinstance(channels, str) or len(channels) not in (0, size):
        raise InputError(f"The array has {size} channel(s). Give a list with a name for each, not {channels!r}.")
    if layout.cross_terms:
        bases = [*(one for one in BASES if size_of(one) == size), STACK]
        if basis not in bases:
            raise InputError(f"The array holds {size}×{size} matrices. Give their basis, one of: {', '.join(bases)}.")
        schema = Schema.matrix(str(basis), size, tuple(channels))
    else:
        schema = Schema.intensities(tuple(channels or (f"band {number + 1}" for number in range(size))))
    bands = bands_in_memory(schema.band_names, source.read_unscaled(Window.whole(source.shape)))
    terms = tuple(Term(plane, "intensity" if plane in layout.diagonal else "real") for plane in range(layout.planes))
    decoder = Decoder(tuple(bands), terms, layout, guess_fill=False)
    return Product(source.name, "array", (), bands[0].grid, schema, decoder, None, {}, {}, (), ())


class _ArrayWriter(Writer):
    def __init__(self, planes: np.ndarray) -> None:
        self.planes = planes

    def write(self, window: Window, planes: np.ndarray) -> None:
        window.of(self.planes)[:] = planes

    def close(self) -> None:
        """There is no file to complete."""

    def abandon(self) -> None:
        """There is no file to let go of."""


def unsaved_view(run: JobRun, job_type: type[Job], product: Product, **fields: Any) -> View:
    """The one output of a job, kept in memory."""
    views = []

    class Unsaved(job_type):  # type: ignore[valid-type, misc]
        def check(self) -> None:
            self._outputs()

        def _run(self, feedback: Feedback) -> Result:
            return replace(super()._run(feedback), written={})

        @contextmanager
        def _writing(self, metadata: Mapping[str, str], feedback: Feedback) -> Iterator[dict[str, Sink]]:
            output = self._outputs()["output"]
            planes = np.full((len(output.shown), *output.shape), np.nan, np.float32)
            yield {"output": Sink(output, _ArrayWriter(planes), feedback)}
            bands = bands_in_memory([band.name for band in output.shown.values()], planes)
            views.append(View(bands, {**metadata, "MULOG_VIEW": output.role}))

    run(Unsaved, product, "unsaved.tif", **fields)
    return views[0]
