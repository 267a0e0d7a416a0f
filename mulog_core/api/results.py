"""What the functions on products return.

Each function runs the job of its command. Unless an output is named, the job writes to a temporary folder, so a result
of any size takes little memory. The folder is deleted when nothing reads from it any more.
"""

from __future__ import annotations

import html
import os
import re
import shutil
import tempfile
import weakref
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import InputError
from ..fields.windows import Window
from ..pipeline.jobs import Job, Result, Written
from ..pipeline.jobs.base import PathName, ProductJob
from ..products import Georeferencing, Product, read
from ..products.formats.raster import read_raster
from ..products.storage import paths
from ..products.storage.bands import Band
from ..products.storage.stores import Store
from ..series.reading.dates import time_of_file
from .options import Paths, ReportOptions, job_fields
from .reporting import reporting

_MOST_STEM = 100


class View:
    """Bands that were derived from a product, such as a composite, a decomposition or a map of changes.

    `view["entropy"]` reads one band, and `view.array()` or `numpy.asarray(view)` all of them. `write` stores it.
    `metadata` has the `MULOG_*` items that record how it was made. In a map of classes, `classes` names each value.
    """

    def __init__(self, bands: Sequence[Band], metadata: Mapping[str, str]) -> None:
        self._bands = bands
        self.metadata: dict[str, str] = dict(metadata)
        self.classes: dict[int, str] = {}
        self.band_names: list[str] = [band.name for band in bands]
        self.shape: tuple[int, int] = bands[0].grid.shape
        self.georeferencing: Georeferencing = bands[0].grid.georeferencing

    def __getitem__(self, name: str) -> np.ndarray:
        """The band of this name as `(rows, columns)`, with NaN for no data."""
        if name not in self.band_names:
            raise KeyError(f"There is no band {name!r}. Choose one of: {', '.join(self.band_names)}.")
        return self._read(self._bands[self.band_names.index(name)])

    def array(self) -> np.ndarray:
        """`(rows, columns, bands)`, or `(rows, columns)` for one band. A composite is bytes of RGBA, for `imshow`."""
        planes = [self._read(band) for band in self._bands]
        if self.metadata.get("MULOG_VIEW") == "composite":
            alpha = planes[3:] or [255 * ~np.isnan(planes[0])]  # the reader of a file makes it a mask
            return np.nan_to_num(np.dstack([*planes[:3], *alpha])).astype(np.uint8)
        return planes[0] if len(planes) == 1 else np.dstack(planes)

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> np.ndarray:
        return np.asarray(self.array(), dtype)

    def _read(self, band: Band) -> np.ndarray:
        return band.read_plain(Window.whole(self.shape), np.dtype(band.store.dtype).type)

    def close(self) -> None:
        """Let go of the file. A later read opens it again."""
        for band in self._bands:
            band.close()

    def __repr__(self) -> str:
        return f"<View of {paths.some(self.band_names)}: {self.shape[0]} rows, {self.shape[1]} columns>"


@dataclass(frozen=True)
class SeriesResult:
    """The despeckled `dates` of a series.

    Dates from different orbits are filtered in separate sets, which follow each other in `dates`. `means` and
    `changes` have an item for each set, if they were asked for. `stacks` do so in place of `dates`, with `stack=True`.
    """

    dates: tuple[Product, ...]
    means: tuple[Product, ...] = ()
    changes: tuple[View, ...] = ()
    stacks: tuple[View, ...] = ()

    @property
    def times(self) -> list[datetime | None]:
        """The time of each date in UTC, or None where it is unknown."""
        return [time_of_file(product.decoder.bands[0]) for product in self.dates]


class _TemporaryFolder:
    def __init__(self) -> None:
        self.path = Path(tempfile.mkdtemp(prefix="mulog-"))
        weakref.finalize(self, _remove, self.path, os.getpid())


def _remove(path: Path, process: int) -> None:
    if os.getpid() == process:  # a forked process leaves its parent's results alone
        shutil.rmtree(path, ignore_errors=True)


def _release(store: Store, folder: _TemporaryFolder | None) -> None:
    """Close the file of a band that is no longer used. Until then, being an argument here keeps the `folder`."""
    store.close()


@dataclass(frozen=True)
class Origin:
    """The file that a job wrote a result to, and the BEAM-DIMAP product that it took, if it took one."""

    path: Path
    product: Product | None


ORIGINS: weakref.WeakKeyDictionary[Product | View, Origin] = weakref.WeakKeyDictionary()
_INPUTS: weakref.WeakKeyDictionary[Band, tuple[str, ...]] = weakref.WeakKeyDictionary()


def inputs_of(result: Product | View) -> tuple[str, ...]:
    """The files that a result was made from, through all the steps before it."""
    return _INPUTS.get((result.decoder.bands if isinstance(result, Product) else result._bands)[0], ())


class JobRun:
    """One call of a public function: where its job writes, how it reports, and how its files are opened as results.

    It takes `output`, `feedback` and `progress` out of `options`. The rest are for the job.
    """

    def __init__(self, options: dict[str, Any]) -> None:
        self.reporting: ReportOptions = {
            "feedback": options.pop("feedback", None),
            "progress": options.pop("progress", False),
        }
        self.named: PathName | None = options.pop("output", None)
        self._inputs: tuple[str, ...] = ()
        self._options = options
        self._product: Product | None = None
        self._folder: _TemporaryFolder | None = None

    def temporary(self, name: str = "") -> Path:
        """A path in the temporary folder."""
        self._folder = self._folder or _TemporaryFolder()
        return self._folder.path / name

    def output(self, source: Product | str, suffix: str) -> PathName:
        """The output that the user named, or else a temporary GeoTIFF that is named after `source`."""
        if self.named is not None:
            return self.named
        stem = paths.stem(source.name) if isinstance(source, Product) else source
        return self.temporary(re.sub("[^A-Za-z0-9_-]+", "_", f"{stem[:_MOST_STEM]}_{suffix}") + ".tif")

    def __call__(self, job_type: type[Job], *arguments: Any, **fields: Any) -> Result:
        """Build the job from these arguments and the options, and run it."""
        job = job_type(*arguments, **fields, **job_fields(self._options))
        self._product = job.product if isinstance(job, ProductJob) and job.product.dimap_header else None
        earlier = map(inputs_of, job._products())
        self._inputs = tuple(dict.fromkeys([*job._input_files(), *(file for files in earlier for file in files)]))
        with reporting(**self.reporting) as feedback:
            return job.run(feedback)

    def product(self, written: Written) -> Product:
        """Open an output that is a field."""
        product = read(written.path)
        product.close()
        self._keep(product, written, product.decoder.bands)
        return product

    def view(self, written: Written) -> View:
        """Open any other output."""
        contents = read_raster(paths.absolute(written.path))
        view = View(contents.bands, contents.metadata)
        view.classes = _class_names(Path(f"{written.path}.aux.xml"))
        view.close()
        self._keep(view, written, contents.bands)
        return view

    def _keep(self, result: Product | View, written: Written, bands: Iterable[Band]) -> None:
        ORIGINS[result] = Origin(written.path, self._product)
        for band in bands:  # a product in another basis shares them
            _INPUTS[band] = self._inputs
            weakref.finalize(band, _release, band.store, self._folder)


def _class_names(sidecar: Path) -> dict[int, str]:
    """GDAL lists a name for each value from 0, and leaves it empty for a value that is no class."""
    text = sidecar.read_text("utf-8", "replace") if sidecar.exists() else ""
    names = re.findall(r"<Category(?: ?/>|>(.*?)</Category>)", text, re.DOTALL)
    return {value: html.unescape(name) for value, name in enumerate(names) if name}


def paths_of(dates: SeriesResult | Paths) -> Paths:
    """The files of the despeckled dates of a series, or else the paths that were given."""
    return [product.name for product in dates.dates] if isinstance(dates, SeriesResult) else dates


def as_product(data: Product | PathName | Sequence[PathName]) -> Product:
    """`data` itself, or the product at that path."""
    if isinstance(data, np.ndarray):
        raise InputError("This function takes a product or its path, not an array. Open the file with `read`.")
    return data if isinstance(data, Product) else read(data)
