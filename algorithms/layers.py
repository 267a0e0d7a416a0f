"""Results as styled layers, in a group named after their input."""

from __future__ import annotations

import itertools

from qgis.core import (
    QgsLayerTreeGroup,
    QgsLayerTreeLayer,
    QgsMapLayer,
    QgsMapLayerStyle,
    QgsProcessingContext,
    QgsProcessingFeedback,
    QgsProcessingLayerPostProcessorInterface,
    QgsProcessingUtils,
    QgsProject,
)
from qgis.PyQt import sip
from qgis.PyQt.QtXml import QDomDocument

from ..mulog_core.pipeline.jobs import Written
from .styles import styles_of

_TOP_TO_BOTTOM = (
    "phase",
    "coherence",
    "composite",
    "decomposition",
    "disagreement",
    "field",
    "changes",
    "log_channels",
    "looks_map",
    "floor_map",
)

_runs = itertools.count()
_ranks: dict[str, tuple[int, int, int]] = {}  # by layer id
_alive: list[_LayerPostProcessor] = []  # Processing owns them, but their Python half must be kept too


class Group:
    """The layer group of one run. Its layers go above those of earlier runs, with the most telling on top."""

    def __init__(self, title: str) -> None:
        self._title = title
        self._run = next(_runs)

    def load_on_completion(
        self, context: QgsProcessingContext, written: Written, asked: QgsProcessingContext.LayerDetails, name: str
    ) -> None:
        """Have QGIS load an output when the run ends, then style it and move it into the group."""
        hint = QgsProcessingUtils.LayerHint.Raster
        details = QgsProcessingContext.LayerDetails(name, asked.project, asked.outputName, hint)
        _alive[:] = [one for one in _alive if not sip.isdeleted(one)]
        _alive.append(_LayerPostProcessor(self, written, asked.project, len(context.layersToLoadOnCompletion())))
        context.addLayerToLoadOnCompletion(str(written.path), details)
        context.layerToLoadOnCompletionDetails(str(written.path)).setPostProcessor(_alive[-1])

    def add_layer(self, layer: QgsMapLayer, written: Written, project: QgsProject, order: int) -> None:
        """Style a layer of the project, and move it into the group."""
        _apply_styles(layer, styles_of(written))
        root = project.layerTreeRoot()
        old = root.findLayer(layer.id())
        group = root.findGroup(self._title) or root.insertGroup(0, self._title)
        rank = _ranks[layer.id()] = -self._run, _TOP_TO_BOTTOM.index(written.role), order
        node = QgsLayerTreeLayer(layer)
        node.setExpanded(False)
        group.insertChildNode(_place(group, rank), node)
        if old is not None:
            old.parent().removeChildNode(old)


def _place(group: QgsLayerTreeGroup, rank: tuple[int, int, int]) -> int:
    """Just below the last layer that ranks higher. QGIS loads the results of a run or a model in any order."""
    names = [node.layerId() if isinstance(node, QgsLayerTreeLayer) else "" for node in group.children()]
    return max((index + 1 for index, name in enumerate(names) if _ranks.get(name, rank) < rank), default=0)


class _LayerPostProcessor(QgsProcessingLayerPostProcessorInterface):
    def __init__(self, group: Group, written: Written, project: QgsProject | None, order: int) -> None:
        super().__init__()
        self._group, self._written, self._project, self._order = group, written, project, order

    def postProcessLayer(
        self, layer: QgsMapLayer, context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> None:
        self._group.add_layer(layer, self._written, self._project or context.project(), self._order)


def _apply_styles(layer: QgsMapLayer, styles: dict[str, str]) -> None:
    """The other bands' styles go under Styles in the layer's menu."""
    (first, default), *others = styles.items()
    document = QDomDocument()
    document.setContent(default)
    layer.importNamedStyle(document)
    if others:
        manager = layer.styleManager()
        manager.renameStyle(manager.currentStyle(), first)
        for name, style in others:
            manager.addStyle(name, QgsMapLayerStyle(style))
    layer.triggerRepaint()
