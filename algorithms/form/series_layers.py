"""The despeckled series among a project's layers, and the dates that they were made from."""

from __future__ import annotations

import json
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

import qgis.utils
from qgis.core import QgsProject, QgsRasterLayer

from ...mulog_core.pipeline.output.series import PERIOD_KEY
from ..common.scenes import SCENE_KEY
from ..common.stored import SERIES_KEY, is_raster_file, stored_items
from .dialog import is_for_a_dialog
from .inputs import ProductsParameter, path_of
from .preselection import NOTHING, preselected


class SeriesLayers(NamedTuple):
    """The files of a series `after` filtering, and the arguments of `read_dates` for it `before`, if known."""

    title: str
    layer_ids: tuple[str, ...]
    after: tuple[str, ...]
    before: dict[str, Any]


def series_in(project: QgsProject) -> list[SeriesLayers]:
    """The series in the order of the layer tree. Dates belong together if they share a folder and their inputs."""
    nodes = [node for node in project.layerTreeRoot().findLayers() if is_raster_file(node.layer())]
    members: dict[tuple[Path, str], list[Any]] = {}
    for node in (node for node in nodes if _is_despeckled_date(node.layer())):
        key = Path(path_of(node.layer())).parent, node.layer().customProperty(SERIES_KEY) or ""
        members.setdefault(key, []).append(node)
    found, others = [], [node.layer() for node in nodes]
    for (folder, inputs), own in members.items():
        layers, group = [node.layer() for node in own], own[0].parent()
        title = group.name() if group.customProperty(SCENE_KEY) else folder.name
        files, before = tuple(dict.fromkeys(map(path_of, layers))), _parsed(inputs) or _open_inputs(layers, others)
        found.append(SeriesLayers(title, tuple(layer.id() for layer in layers), files, before))
    return found


def dates_parameter(description: str) -> ProductsParameter:
    """The parameter INPUT. A dialog starts with the nearest despeckled layer, or with all dates of its series."""
    parameter = ProductsParameter("INPUT", description)
    if is_for_a_dialog():
        project = QgsProject.instance()
        if (start := preselected("despeckled", qgis.utils.iface.activeLayer(), project)) != NOTHING:
            dates = next((one.layer_ids for one in series_in(project) if start in one.layer_ids), [start])
            parameter.setGuiDefaultValueOverride(list(dates))
    return parameter


def _is_despeckled_date(layer: QgsRasterLayer) -> bool:
    """Whether it holds one date of a series, or their stack. Their mean states no input, like the stack."""
    items = stored_items(layer)
    is_date = PERIOD_KEY in items or {"MULOG_DATES", "MULOG_INPUT"} <= items.keys()
    return "MULOG_METHOD" in items and (is_date or ("MULOG_DATES" in items and path_of(layer).endswith("_stack.tif")))


def _parsed(text: str) -> dict[str, Any]:
    with suppress(ValueError):
        if isinstance(arguments := json.loads(text), dict):
            return arguments
    return {}


def _open_inputs(results: list[QgsRasterLayer], layers: list[QgsRasterLayer]) -> dict[str, Any]:
    """For results that were opened from disk: the layers that lie beside the inputs that they name."""
    names = {stored_items(layer).get("MULOG_INPUT") for layer in results}
    speckled = [path_of(layer) for layer in layers if not stored_items(layer)]
    folders = {Path(file).parent for file in speckled if Path(file).name in names}
    inputs = [file for file in dict.fromkeys(speckled) if Path(file).parent in folders]
    return {"inputs": inputs} if inputs else {}
