"""The base class of the jobs: it checks, logs, builds the outputs in a staging folder and publishes them."""

from __future__ import annotations

import os
import threading
import time
from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Union

from ...errors import InputError, OutputError
from ...feedback import Feedback
from ...fields.source import Source
from ...fields.windows import Window
from ...products import Product, ServerError
from ...products.schema import CALIBRATION_KEY
from ...products.storage.paths import readable
from ...products.storage.remote.addresses import file_in, shown
from ...products.storage.remote.waiting import cancellable, end_idle_threads
from ...products.storage.versions import Versions
from ...quality.page import PAGE_BYTES
from ...runtime.parallel import thread_count, workers
from ...runtime.progress import Stage, duration
from ...series.reading import Dates, Series
from ...tiling.region import Region
from ...tiling.resume import fingerprint
from ...version import VERSION
from ..output.checks import check_paths, check_space
from ..output.outputs import Output, Sink, Written
from ..output.staging import leftover_bytes, saved_tiles, staged, staged_path

PathName = Union[str, "os.PathLike[str]"]
WINDOW_KEY = "MULOG_WINDOW"
_CHECK_SECONDS, _CHECK_SHARE = 2.0, 0.02  # inputs are checked no more often than this, for no more of the time


@dataclass(frozen=True)
class Result:
    """What a job wrote and measured.

    `written` is keyed by the job's field that named each file; `numbers` holds what it measured.
    """

    written: dict[str, Written] = field(default_factory=dict)
    numbers: dict[str, float] = field(default_factory=dict)
    stretch: str = ""  # of the composite, if one was made


class _Watching(Stage):
    """Feedback that checks the inputs now and then, so that a long run stops soon after one of them changes."""

    def __init__(self, whole: Feedback, versions: Versions) -> None:
        super().__init__(whole, 0, 1)
        self._versions, self._due, self._lock = versions, time.monotonic() + _CHECK_SECONDS, threading.Lock()

    def progress(self, fraction: float) -> None:
        super().progress(fraction)
        if (started := time.monotonic()) > self._due and self._lock.acquire(blocking=False):
            try:
                with suppress(ServerError):  # the reads find out for themselves whether it stays away
                    self._versions.check(retries=0)
            finally:
                self._due = time.monotonic() + max(_CHECK_SECONDS, (time.monotonic() - started) / _CHECK_SHARE)
                self._lock.release()


class Job(ABC):
    """One tool, with its inputs, outputs and settings as fields."""

    # A job that offers these settings has them as fields.
    threads: int | None = None
    report: PathName | None = None

    def check(self) -> None:
        """Raise the `MulogError` that `run` would raise before any long work. It is quick and writes nothing."""
        thread_count(self.threads)
        outputs = self._outputs().values()
        files, folders = ([output.path for output in outputs if output.folder == kind] for kind in (False, True))
        check_paths([*files, *self._reports()], folders, self._input_files())
        check_space({path: size - leftover_bytes(path) for path, size in self._sizes().items()})

    def run(self, feedback: Feedback | None = None) -> Result:
        """Outputs take their names only if all goes well. Raises `Cancelled` if `feedback` says so."""
        feedback, started = feedback or Feedback(), time.monotonic()
        try:
            with cancellable(feedback.check_cancelled):
                self._log_inputs(feedback)
                self.check()
                self._warn_of_uncalibrated_db(feedback)
                with workers(thread_count(self.threads), feedback.check_cancelled):
                    result = self._run_on_one_version(feedback)
        finally:
            for product in self._products():
                product.close()
            end_idle_threads()
        feedback.progress(1.0)
        for written in result.written.values():
            feedback.info(f"Wrote {written.path}")
        feedback.info(f"Done in {duration(time.monotonic() - started)}.")
        return result

    def _run_on_one_version(self, feedback: Feedback) -> Result:
        versions = self._versions()
        versions.check()
        try:
            result = self._run(_Watching(feedback, versions))
        except InputError:
            with suppress(ServerError):  # a file that is being rewritten looks damaged
                versions.check(retries=0)
            raise
        if not result.written:
            versions.check()
        return result

    @abstractmethod
    def _products(self) -> Sequence[Product]: ...

    @abstractmethod
    def _outputs(self) -> dict[str, Output]:
        """The rasters to write. Raises on settings that cannot be used."""

    @abstractmethod
    def _run(self, feedback: Feedback) -> Result: ...

    def _log_inputs(self, feedback: Feedback) -> None:
        for product in self._products():
            self._log_input(product, feedback)

    @staticmethod
    def _log_input(read: Product | Dates | Series, feedback: Feedback) -> None:
        for line in read.describe():
            feedback.info(line)
        for line in read.warnings:
            feedback.warn(line)

    def _warn_of_uncalibrated_db(self, feedback: Feedback) -> None:
        warning = next((product.uncalibrated for product in self._products() if product.uncalibrated), "")
        if warning and any(plane.quantity == "db" for one in self._outputs().values() for plane in one.shown.values()):
            feedback.warn(warning)

    def _input_files(self) -> list[str]:
        return [file for product in self._products() for file in product.files]

    def _versions(self) -> Versions:
        """The files whose pixels the job reads, as they were when they were opened."""
        return Versions.joined(product.versions for product in self._products())

    def _fingerprint(self) -> str:
        """Changes with any input file, and with any option that the inputs were read with, but with no signature."""
        readings = [(list(map(shown, product.describe())), product.options) for product in self._products()]
        local = sorted({file for file in self._input_files() if not file_in(file)})
        return fingerprint(local, self._versions().key, readings)

    @contextmanager
    def _publishing(self, outputs: Iterable[Path], feedback: Feedback) -> Iterator[None]:
        """As `staged`, but nothing is published if an input has changed in the meantime."""
        outputs = list(outputs)
        try:
            with staged(outputs, feedback.info):
                yield
                self._versions().check()
        except ServerError as error:
            if kept := next(filter(Path.exists, map(saved_tiles, outputs)), None):
                raise ServerError(f"{error} It will go on from the finished tiles in {kept.parent}.") from None
            raise

    def _reports(self) -> list[Path]:
        return [] if self.report is None else [Path(self.report)]

    def _sizes(self) -> dict[Path, int]:
        rasters = {output.path: output.size for output in self._outputs().values()}
        return {**rasters, **dict.fromkeys(self._reports(), PAGE_BYTES)}

    @contextmanager
    def _writing(
        self, metadata: Mapping[str, str], feedback: Feedback, own: Mapping[str, Mapping[str, str]] | None = None
    ) -> Iterator[dict[str, Sink]]:
        """A sink for each output, all published when the block ends. `own` adds to the metadata of some."""
        outputs = self._outputs()
        try:
            with self._publishing((output.path for output in outputs.values()), feedback), ExitStack() as stack:
                sinks = {}
                for key, output in outputs.items():
                    items = {"MULOG_SOFTWARE": f"mulog-sar {VERSION}", **metadata, **(own or {}).get(key, {})}
                    writer = stack.enter_context(output.make_writer(staged_path(output.path), items))
                    sinks[key] = Sink(output, writer, feedback)
                yield sinks
                if not any(sink.has_data for sink in sinks.values()):
                    raise no_valid_pixel(self._products()[0])
                stack.close()
                feedback.check_cancelled()
        except OutputError as error:
            message = str(error)
            for output in outputs.values():
                message = message.replace(str(staged_path(output.path)), str(output.path))
            raise OutputError(message) from error


class ProductJob(Job):
    """A job on one `product`, or on a `window` of it."""

    product: Product
    window: Window | None = None

    def _products(self) -> list[Product]:
        return [self.product]

    @property
    def _area(self) -> Window:
        return check_window(self.product, self.window)

    @property
    def _neighbourhood(self) -> Region | None:
        """For a window of a remote product, the part around it, from which alone the noise is then estimated."""
        is_remote = self.window is not None and self.product.versions.are_remote
        return Region.around_window(self._area, self.product.shape) if is_remote else None


def check_is_radar(product: Product) -> None:
    """Refuse to despeckle a product in which no band can be radar with speckle."""
    if product.doubt:
        raise InputError(product.doubt)


def no_valid_pixel(product: Product) -> InputError:
    """The error for an area with nothing in it."""
    return InputError(
        f"{product.name} has no valid pixel in the area asked for. Check the window and the no-data value."
    )


def written_by(sinks: Mapping[str, Sink]) -> dict[str, Written]:
    """What each of the finished outputs holds, by its key."""
    return {key: sink.written() for key, sink in sinks.items()}


def origin(product: Product, area: Window) -> dict[str, str]:
    """Metadata that says what an output was made from. The window is column, row, columns, rows."""
    return {
        **product.acquisition,
        **({CALIBRATION_KEY: product.schema.calibration} if product.schema.calibration else {}),
        "MULOG_INPUT": readable(Path(product.name).name),
        WINDOW_KEY: f"{area.column},{area.row},{area.columns},{area.rows}",
    }


def check_window(source: Source, window: Window | None) -> Window:
    """The part of `window` that lies in the image; all of the image for None."""
    if window is None:
        return Window.whole(source.shape)
    inside = window.clipped(source.shape)
    if 0 in inside.shape:
        rows, columns = source.shape
        raise InputError(
            f"{source.name}: the window of {window.columns} columns by {window.rows} rows at column {window.column}, "
            f"row {window.row} holds no pixel. Choose one within the image's {columns} columns and {rows} rows."
        )
    return inside
