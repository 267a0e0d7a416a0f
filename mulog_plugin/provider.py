"""The entry in the Processing toolbox."""

from __future__ import annotations

from functools import cached_property
from typing import Any

import qgis.core
from qgis.core import QgsProcessingProvider
from qgis.PyQt import sip
from qgis.PyQt.QtGui import QIcon

from ..algorithms.common.texts import icon, icon_path, tr

# GDAL's driver and the extension; no driver writes SNAP's format. The first is the default.
_RASTER_FORMATS = ("GTiff", "tif"), ("GTiff", "tiff"), ("", "dim")


class MulogProvider(QgsProcessingProvider):
    """The Processing provider. With a `problem`, it has no algorithms and shows the problem instead."""

    def __init__(self, problem: str) -> None:
        super().__init__()
        self._problem = problem

    def id(self) -> str:
        return "mulog"

    def name(self) -> str:
        return "MuLoG"

    def longName(self) -> str:
        return tr("MuLoG SAR despeckling")

    def icon(self) -> QIcon:
        return icon("mulog")

    def svgIconPath(self) -> str:
        return icon_path("mulog")

    def warningMessage(self) -> str:
        return self._problem

    def supportedOutputRasterLayerExtensions(self) -> list[str]:
        return [extension for _, extension in _RASTER_FORMATS]

    def defaultRasterFileExtension(self) -> str:
        return _RASTER_FORMATS[0][1]

    def supportedOutputRasterLayerFormatAndExtensions(self) -> list[Any]:
        """QGIS 4 calls this and the next method in place of the two above. It takes tuples, or its own pairs."""
        pair = getattr(qgis.core, "QgsProcessingFormatExtensionPair", None)
        return [pair(*one) if pair else one for one in _RASTER_FORMATS]

    def defaultRasterFileFormat(self) -> str:
        return _RASTER_FORMATS[0][0]

    def supportsNonFileBasedOutput(self) -> bool:
        return False

    def loadAlgorithms(self) -> None:
        if self._problem:
            return
        from ..algorithms.catalogue import ALGORITHMS  # imports scipy

        for algorithm in ALGORITHMS:
            self.addAlgorithm(algorithm(self._lasting_twin))

    @cached_property
    def _lasting_twin(self) -> MulogProvider:
        """A provider that is never deleted. QGIS deletes this one on unloading, and crashes if a dialog uses it."""
        twin = MulogProvider("")
        sip.transferto(twin, twin)  # owned by itself, it is never collected
        return twin
