"""The entry in the Processing toolbox."""

from __future__ import annotations

from functools import cached_property

from qgis.core import QgsProcessingProvider
from qgis.PyQt import sip
from qgis.PyQt.QtGui import QIcon

from ..algorithms.common.texts import icon, icon_path, tr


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
        return ["tif", "tiff"]

    def defaultRasterFileExtension(self) -> str:
        return "tif"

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
