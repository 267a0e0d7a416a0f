"""The preview's thread. It serves only the latest request.

It is no QgsTask: those queue behind long runs and map drawing, and each would flash up in the status bar.
"""

from __future__ import annotations

import traceback
from concurrent.futures import ThreadPoolExecutor
from typing import Any, NamedTuple

import numpy as np
from qgis.core import Qgis, QgsMessageLog
from qgis.PyQt.QtCore import QObject, pyqtSignal
from qgis.PyQt.QtGui import QImage

from ...algorithms.common.texts import tr
from ...mulog_core import Cancelled, MulogError, read
from ...mulog_core.fields.windows import Window
from ...mulog_core.filters.settings import Settings
from ...mulog_core.preview import ScenePreview
from ...mulog_core.products.storage.remote.waiting import cancellable, end_idle_threads
from ...mulog_core.runtime.progress import Watcher


class Input(NamedTuple):
    """The arguments of `read`."""

    paths: list[str]
    options: dict[str, Any]


class Request(NamedTuple):
    """What to show. With no `window`, the input is only opened and measured."""

    input: Input
    settings: Settings
    window: Window | None
    picture: int
    with_ratio: bool


class Images(NamedTuple):
    """A `Frame` that is ready to be drawn, with the warnings on its scene."""

    window: Window
    before: QImage
    after: QImage
    ratio: QImage | None
    looks: float
    is_whole: bool
    warnings: tuple[str, ...]


class Worker(QObject):
    """Each signal carries the request that it answers."""

    measured = pyqtSignal(object, object)  # with the `ScenePreview`
    drawn = pyqtSignal(object, object)  # with `Images`
    failed = pyqtSignal(object, str)

    def __init__(self) -> None:
        super().__init__()
        self._thread = ThreadPoolExecutor(1, "mulog-preview")
        self._latest: Request | None = None
        self._scene: ScenePreview | None = None
        self._opened: Input | None = None

    def submit(self, request: Request) -> None:
        """Serve `request`, and give up any earlier one."""
        self._latest = request
        self._thread.submit(self._serve, request)

    def pause(self) -> None:
        """Give up any request."""
        self._latest = None

    def release(self) -> None:
        """Give up any request, and let go of the files and of the memory."""
        self.pause()
        self._thread.submit(self._close)

    def shut_down(self) -> None:
        """Wait for the thread to end."""
        self.release()
        self._thread.shutdown()
        end_idle_threads()

    def _serve(self, request: Request) -> None:
        if request is not self._latest:
            return
        try:
            self._draw(request, self._measured(request))
        except Cancelled:
            return
        except MulogError as error:
            self.failed.emit(request, str(error))
        except MemoryError:
            self._close()
            self.failed.emit(request, tr("Out of memory. Zoom in, or close other programs."))
        except Exception as error:  # noqa: BLE001  (the thread would swallow it)
            QgsMessageLog.logMessage(traceback.format_exc(), "MuLoG", Qgis.MessageLevel.Critical)
            self.failed.emit(request, tr("The preview failed: {error}. See the log.").format(error=repr(error)))

    def _measured(self, request: Request) -> ScenePreview:
        def is_stale() -> bool:  # a pan must not start the estimate again
            latest = self._latest
            return latest is None or (latest.input, latest.settings.noise_floor) != wanted

        wanted, watcher = (request.input, request.settings.noise_floor), Watcher(is_stale)
        with cancellable(watcher.check_cancelled):
            if self._scene is None or self._opened != request.input or self._scene.product.versions.changed():
                self._close()
                product = read(request.input.paths, **request.input.options)
                try:
                    self._scene, self._opened = ScenePreview(product), request.input
                finally:
                    product.close()
            self._scene.measure(request.settings, watcher)
        self.measured.emit(request, self._scene)
        return self._scene

    def _draw(self, request: Request, scene: ScenePreview) -> None:
        window = request.window
        if window is None or window.clipped(scene.product.shape) != window or request.picture >= len(scene.pictures):
            return  # it was meant for a file that has since been replaced; `measured` brings a new request
        watcher = Watcher(lambda: request is not self._latest)
        with cancellable(watcher.check_cancelled):
            for frame in scene.frames(window, request.settings, watcher, request.picture, request.with_ratio):
                ratio = None if frame.ratio is None else _image(frame.ratio)
                facts = frame.looks, frame.is_whole, frame.warnings
                self.drawn.emit(request, Images(window, _image(frame.before), _image(frame.after), ratio, *facts))

    def _close(self) -> None:
        if self._scene is not None:
            self._scene.product.close()
        self._scene = self._opened = None


def _image(rgba: np.ndarray) -> QImage:
    """A copy, in the format that Qt draws fastest."""
    data, (rows, columns) = rgba.tobytes(), rgba.shape[:2]
    image = QImage(data, columns, rows, 4 * columns, QImage.Format.Format_RGBA8888)
    return image.convertToFormat(QImage.Format.Format_ARGB32_Premultiplied)
