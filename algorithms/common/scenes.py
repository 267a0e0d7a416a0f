"""Which scene an input shows, what to call it, and its group of layers."""

from __future__ import annotations

import itertools
import os
import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from qgis.core import QgsLayerTreeGroup, QgsMapLayer, QgsProcessingUtils, QgsProject

from ...mulog_core.products import Product
from ...mulog_core.products.names import POLARISATION, words
from ...mulog_core.products.storage.remote import addresses
from .texts import tr

SCENE_KEY = "mulog/scene"  # a property of a group, which is saved with the project

_PART_OF_A_PRODUCT = re.compile(r"config|manifest|product|[CTS]\d\d(_real|_imag)?|[HV]{4}(_real|_imag)?", re.IGNORECASE)
_COMMON_FOLDER = re.compile(r"[CTS][2-6]|measurement|imagedata", re.IGNORECASE)
_BESIDE_A_POLARISATION = words("(sigma|gamma|beta)0?", "amplitude", "intensity", "db", "[iq]", "imagery", "image")
_ENDING = re.compile(r"\.(data|safe|zarr|tar)$", re.IGNORECASE)


class Scene(NamedTuple):
    """A scene's display `title`, and a `key` that distinguishes scenes of the same title: its first file."""

    title: str
    key: str


_of_temporary_results: dict[Path, Scene] = {}  # their names are meaningless, so remember their scene


def is_temporary(path: Path) -> bool:
    """Whether this is a temporary path that QGIS generated."""
    return path.is_relative_to(QgsProcessingUtils.tempFolder())


def remember(result: Path, scene: Scene) -> None:
    """Note the scene of a result, if it is a temporary one."""
    if is_temporary(result):
        _of_temporary_results[result] = scene


def scene_of(product: Product, layer: QgsMapLayer | None, project: QgsProject | None) -> Scene:
    """The scene of an input. `layer` is the one of `project` that it was chosen by, if any."""
    first = addresses.shown(product.files[0]) if product.files else product.name
    if known := _of_temporary_results.get(Path(first)):
        return known
    if layer is None or project is None:
        return Scene(title_of(product), os.path.realpath(first))
    node = project.layerTreeRoot().findLayer(layer.id())
    if node is not None and product.metadata and (key := node.parent().customProperty(SCENE_KEY)):
        return Scene(node.parent().name(), key)
    is_own_name = layer.name() not in (Path(layer.source()).stem, Path(layer.source()).name)
    if addresses.file_in(first):  # QGIS names a layer after any end of its URL, which may be a signature
        is_own_name = layer.name() not in layer.source() and "?" not in layer.name()
    return Scene(
        layer.name() if is_own_name and not _is_common(layer.name()) else title_of(product), os.path.realpath(first)
    )


def title_of(product: Product) -> str:
    """“farm” for farm.dim, “farm T3” for farm/T3/T11.bin, and “farm VV” for farm/VV.tif."""
    path = Path(product.name)
    if not path.exists() and product.files:  # a subdataset, or several files
        path = Path(addresses.shown(product.files[0]))
    names = [path.name if path.is_dir() else path.stem]
    if not path.is_dir() and _PART_OF_A_PRODUCT.fullmatch(path.name.split(".")[0]):
        path = path.parent
        names = [path.name]
    while _is_common(names[0]) and path.parent.name:
        path = path.parent
        names.insert(0, path.name)
    return " ".join(_ENDING.sub("", name) for name in names)


def _is_common(name: str) -> bool:
    """Whether the files or folders of many scenes have this name."""
    if POLARISATION.search(name):
        return not _BESIDE_A_POLARISATION.sub("", POLARISATION.sub("", name)).strip("_-. ")
    return bool(_PART_OF_A_PRODUCT.fullmatch(name) or _COMMON_FOLDER.fullmatch(name))


def group_of(scene: Scene, project: QgsProject) -> QgsLayerTreeGroup:
    """The scene's group of layers. A new one goes on top, under a name that no other group has."""
    groups = list(_groups_in(project.layerTreeRoot()))
    for group in groups:
        if group.customProperty(SCENE_KEY) == scene.key:
            return group
    taken = {group.name(): group.customProperty(SCENE_KEY) or "" for group in groups}
    shared = {*Path(taken.get(scene.title, "")).parts, *scene.title.split()}
    folders = [] if is_temporary(Path(scene.key)) else Path(scene.key).parts[-2:0:-1]
    names = itertools.chain(
        [scene.title],
        (tr("{scene} in {folder}").format(scene=scene.title, folder=one) for one in folders if one not in shared),
        (f"{scene.title} {number}" for number in itertools.count(2)),
    )
    group = project.layerTreeRoot().insertGroup(0, next(name for name in names if name not in taken))
    group.setCustomProperty(SCENE_KEY, scene.key)
    return group


def _groups_in(parent: QgsLayerTreeGroup) -> Iterator[QgsLayerTreeGroup]:
    for group in parent.findGroups():
        yield group
        yield from _groups_in(group)
