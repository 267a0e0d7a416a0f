"""Closes the layers of files that a run is about to replace, which Windows does not allow while they are open."""

from __future__ import annotations

import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path

from qgis.core import QgsDataProvider, QgsMapLayer, QgsProject, QgsProviderRegistry

from ..algorithms.common.events import EVENTS


@contextmanager
def layers_closed(files: list[Path]) -> Iterator[None]:
    """The project's layers let go of `files` for the length of the block, and keep their styles and their places."""
    sources: dict[str, str] = {}  # by layer id
    EVENTS.on_main_thread(partial(_close, files, sources))
    try:
        yield
    finally:
        EVENTS.on_main_thread(partial(_reopen, sources))


def _close(files: list[Path], sources: dict[str, str]) -> None:
    for layer in QgsProject.instance().mapLayers().values():
        if layer.providerType() in ("gdal", "ogr") and _shows(layer, files):
            sources[layer.id()] = layer.source()
            layer.reload()  # it closes the connections that a table keeps for later use
            _set_source(layer, "")


def _reopen(sources: dict[str, str]) -> None:
    for layer_id, source in sources.items():
        if (layer := QgsProject.instance().mapLayer(layer_id)) is not None:
            _set_source(layer, source)
            layer.triggerRepaint()


def _shows(layer: QgsMapLayer, files: list[Path]) -> bool:
    path = QgsProviderRegistry.instance().decodeUri(layer.providerType(), layer.source()).get("path") or ""
    with suppress(OSError, ValueError):  # a source need not be a file
        status = Path(path).stat()
        return any(os.path.samestat(status, file.stat()) for file in files)
    return False


def _set_source(layer: QgsMapLayer, source: str) -> None:
    layer.setDataSource(source, layer.name(), layer.providerType(), QgsDataProvider.ProviderOptions())
