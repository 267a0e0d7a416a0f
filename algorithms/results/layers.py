"""Results as styled layers, named after their input, in a group for each scene."""

from __future__ import annotations

import itertools
import os
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import NamedTuple

from qgis.core import (
    QgsDataProvider,
    QgsLayerTreeGroup,
    QgsLayerTreeLayer,
    QgsMapLayer,
    QgsMapLayerStyle,
    QgsProcessingContext,
    QgsProcessingFeedback,
    QgsProcessingLayerPostProcessorInterface,
    QgsProcessingUtils,
    QgsProject,
    QgsRasterLayer,
)
from qgis.PyQt import sip
from qgis.PyQt.QtXml import QDomDocument

from ...mulog_core.pipeline.jobs import Written
from ..common.events import EVENTS
from ..common.scenes import SCENE_KEY, Scene, group_of
from ..common.stored import SERIES_KEY
from ..common.texts import tr
from ..form.inputs import path_of
from ..form.preselection import COPY_KEY, INPUT_KEY
from .styles import styles_of

_TOP_TO_BOTTOM = (
    "changes",
    "classes",
    "layover_shadow",
    "fading",
    "phase",
    "coherence",
    "powers",
    "index",
    "composite",
    "decomposition",
    "disagreement",
    "field",
    "local_incidence",
    "log_channels",
    "equivalent_looks",
    "looks_map",
    "floor_map",
    "table",
)
_TYPED_COLUMNS = "|option:AUTODETECT_TYPE=YES|option:QUOTED_FIELDS_AS_STRING=YES"  # of a CSV file
_SHOWN_KEY = "mulog/shown"  # a property of a layer: the bands that its styles were made for
_FADING_KEY = "mulog/fading"  # set on a coherence that is drawn to fade a phase

_runs = itertools.count()
_ranks: dict[str, tuple[int, int, int]] = {}  # by layer id
_alive: list[_LayerPostProcessor] = []  # Processing owns them, but their Python half must be kept too


class LayerRequest(NamedTuple):
    """How to load an output. Unless QGIS takes the file's name, it is named `label`, `with_scene` in brackets."""

    project: QgsProject | None
    output: str
    label: str
    with_scene: bool = True
    prefers_file_name: bool = True
    is_copy: bool = False  # of the input
    fading: Written | None = None  # for a phase: the layer that goes over it


class Group:
    """The layers of one run on `source`. They go above those of earlier runs, with the most informative on top."""

    def __init__(self, scene: Scene, source: str = "", series: str = "") -> None:
        self._scene, self._source, self._series = scene, source, series
        self._run, self._awaited = next(_runs), set[Path]()
        # A fading comes last, and an old one goes first: QGIS would take it for the coherence, which has its file.
        self._last_step: Callable[[], None] | None = None

    def load_on_completion(self, context: QgsProcessingContext, written: Written, request: LayerRequest) -> None:
        """Have QGIS load an output when the run ends, then style it and move it into the group."""
        self._awaited.add(written.path)
        if request.fading is not None:
            EVENTS.on_main_thread(
                partial(_remove_fading, request.project or QgsProject.instance(), request.fading.path)
            )
        is_table = written.role == "table"
        hint = QgsProcessingUtils.LayerHint.Vector if is_table else QgsProcessingUtils.LayerHint.Raster
        source = str(written.path) + _TYPED_COLUMNS * is_table
        details = QgsProcessingContext.LayerDetails(request.label, request.project, request.output, hint)
        details.forceName = not request.prefers_file_name
        _alive[:] = [one for one in _alive if not sip.isdeleted(one)]
        _alive.append(_LayerPostProcessor(self, written, request, len(context.layersToLoadOnCompletion())))
        context.addLayerToLoadOnCompletion(source, details)
        context.layerToLoadOnCompletionDetails(source).setPostProcessor(_alive[-1])

    def add_layer(self, layer: QgsMapLayer, written: Written, request: LayerRequest, order: int) -> None:
        """Name and style a layer of the request's project, and move it into the scene's group."""
        if written.bands:
            _apply_styles(layer, written)
        project = request.project or QgsProject.instance()
        old, group = project.layerTreeRoot().findLayer(layer.id()), group_of(self._scene, project)
        if request.with_scene and layer.name() == request.label:
            layer.setName(f"{request.label} ({group.name()})")
        layer.setCustomProperty(INPUT_KEY, self._source)
        layer.setCustomProperty(SERIES_KEY, self._series)
        layer.setCustomProperty(COPY_KEY, "yes" * request.is_copy)
        rank = _ranks[layer.id()] = -self._run, _TOP_TO_BOTTOM.index(written.role), order
        node = QgsLayerTreeLayer(layer)
        node.setExpanded(False)
        group.insertChildNode(_place(group, rank), node)
        if old is not None:
            parent = old.parent()
            parent.removeChildNode(old)
            if parent.customProperty(SCENE_KEY) and not parent.children():  # its file now holds another scene
                parent.parent().removeChildNode(parent)
        self._awaited.discard(written.path)
        if request.fading is not None:
            self._last_step = partial(self._add_fading, layer, request.fading, request, order)
        if self._last_step is not None and not self._awaited:
            step, self._last_step = self._last_step, None
            step()
        EVENTS.loaded.emit()

    def _add_fading(self, phase: QgsMapLayer, fading: Written, request: LayerRequest, order: int) -> None:
        """Grey out a phase where its coherence is low. It follows the phase to the style of another pair."""
        project, label = request.project or QgsProject.instance(), tr("Low coherence")
        layer = project.addMapLayer(QgsRasterLayer(str(fading.path), label), False)
        if layer is not None:
            layer.setCustomProperty(_FADING_KEY, "yes")
            self.add_layer(layer, fading, LayerRequest(project, request.output, label), order)
            phase.styleManager().currentStyleChanged.connect(partial(_choose_style, layer))


def _choose_style(layer: QgsMapLayer, name: str) -> None:
    if not sip.isdeleted(layer):  # the user may have removed it
        layer.styleManager().setCurrentStyle(name)


def _remove_fading(project: QgsProject, path: Path) -> None:
    layers = project.mapLayers().values()
    project.removeMapLayers(
        [one.id() for one in layers if one.customProperty(_FADING_KEY) and one.source() == str(path)]
    )


def date_label(written: Written, label: str) -> str:
    """The `label` in a dated file's name, as a layer shows it."""
    return written.period[0].strftime("%Y-%m-%d %H:%M" if "T" in label else "%Y-%m-%d") if written.period else label


def refresh_layers(project: QgsProject, results: list[Written]) -> None:
    """Open again each layer whose file was replaced. QGIS keeps the old file open, and would go on drawing that."""
    by_path = {os.path.realpath(written.path): written for written in results}
    for layer in project.mapLayers().values():
        if layer.providerType() == "ogr" and os.path.realpath(layer.source().partition("|")[0]) in by_path:
            layer.reload()
        if not isinstance(layer, QgsRasterLayer) or layer.providerType() != "gdal":
            continue
        path = os.path.realpath(path_of(layer))
        if path in by_path or str(Path(path).parent) in by_path:  # an element in a PolSARpro folder
            layer.setDataSource(layer.source(), layer.name(), "gdal", QgsDataProvider.ProviderOptions())
            shown, written = layer.customProperty(_SHOWN_KEY), by_path.get(path)
            is_fading = layer.customProperty(_FADING_KEY)
            if shown and not is_fading and written is not None and written.bands and shown != _shown(written):
                _apply_styles(layer, written)
            layer.triggerRepaint()


def _place(group: QgsLayerTreeGroup, rank: tuple[int, int, int]) -> int:
    """The index just below the last layer that ranks higher. QGIS loads the results of a run in any order."""
    names = [node.layerId() if isinstance(node, QgsLayerTreeLayer) else "" for node in group.children()]
    return max((index + 1 for index, name in enumerate(names) if _ranks.get(name, rank) < rank), default=0)


class _LayerPostProcessor(QgsProcessingLayerPostProcessorInterface):
    def __init__(self, group: Group, written: Written, request: LayerRequest, order: int) -> None:
        super().__init__()
        self._group, self._written, self._request, self._order = group, written, request, order

    def postProcessLayer(
        self, layer: QgsMapLayer, context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> None:
        request = self._request._replace(project=self._request.project or context.project())
        self._group.add_layer(layer, self._written, request, self._order)


def _shown(written: Written) -> str:
    return repr([(band.band, band.name, band.quantity, *band.categories) for band in written.bands])


def _apply_styles(layer: QgsMapLayer, written: Written) -> None:
    """The first style is drawn, and the others go under Styles in the layer's menu."""
    (first, default), *others = styles_of(written).items()
    manager = layer.styleManager()
    if layer.customProperty(_SHOWN_KEY):  # those of an earlier run
        manager.reset()
    document = QDomDocument()
    document.setContent(default)
    layer.importNamedStyle(document)
    if others:
        manager.renameStyle(manager.currentStyle(), first)
        for name, style in others:
            manager.addStyle(name, QgsMapLayerStyle(style))
    layer.setCustomProperty(_SHOWN_KEY, _shown(written))
    layer.triggerRepaint()
