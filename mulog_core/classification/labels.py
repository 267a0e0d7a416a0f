"""The known classes of some pixels, from points and polygons or from a raster of labels."""

from __future__ import annotations

import os
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ..errors import InputError
from ..feedback import Feedback
from ..fields.windows import Window, blocks, overlap
from ..geodata.features import Features, read_features
from ..geometry.polygons import Polygons
from ..products import Product, Raster, open_raster
from ..products.storage import paths
from ..products.storage.gdal_access import Dataset, bindings
from ..products.storage.remote.reading import opens
from ..products.writers.geotiff import LARGEST_CLASS
from ..views.ramps import Category
from .colours import distinct_colours

CLASS_FIELDS = ("class", "class_name", "classname", "label", "crop", "landcover", "class_id", "category", "name")
MOST_CLASSES = 254
NONE = -1

_NO_CLASS = re.compile(
    r"(un(classified|labell?ed|known|defined)|no[ _]?(data|class|label|ne)|background)", re.IGNORECASE
)


class Labels(NamedTuple):
    """The `categories` of the layer `name`, and the function that reads a window of the product's grid.

    `read` gives two images: the number of each pixel's category, and of its polygon. Both are `NONE` without one.
    """

    name: str
    categories: Sequence[Category]
    read: Callable[[Window], tuple[np.ndarray, np.ndarray]]


def read_training(path: str | os.PathLike[str], field: str | None, product: Product) -> Features | Raster:
    """Open points and polygons with their class in `field`, or a raster of labels on the product's grid."""
    if re.search(r"\.(tiff?)(\?|$)", os.fspath(path), re.IGNORECASE):
        raster = open_raster(path)
    else:
        try:
            return read_features(path, field, CLASS_FIELDS, required=True)
        except InputError as error:
            try:
                raster = open_raster(path)
            except InputError:
                raise error from None
    if len(raster.bands) > 1:
        raise InputError(f"{raster.name} has {len(raster.bands)} bands. Give labels as one band of class numbers.")
    if not product.grid.matches(grid := raster.bands[0].grid):
        raise InputError(
            f"The labels are not on the image's grid. {raster.name}: {grid}. {product.name}: {product.grid}. "
            "Resample them to it by nearest neighbour, or give them as polygons."
        )
    return raster


def labels_of(training: Features | Raster, product: Product, feedback: Feedback) -> Labels:
    """The labels that `training` gives to the pixels of `product`."""
    return (
        _of_features(training, product, feedback) if isinstance(training, Features) else _of_raster(training, feedback)
    )


def _alphabetical(text: str) -> tuple[str, str]:
    """A key that puts Plot 2 before plot 10."""
    return re.sub("[0-9]+", lambda number: number[0].zfill(20), text.casefold()), text


def feature_categories(features: Features) -> list[Category]:
    """A class for each text. Whole numbers keep their value; names are numbered from 1 in alphabetical order."""
    texts = sorted({feature.text.strip() for feature in features.items} - {""}, key=_alphabetical)
    _check_count(
        len(texts), f"The field {features.field!r} of {features.name}", "Choose the field that names the class"
    )
    if all(re.fullmatch("0|[1-9][0-9]{0,4}", text) and int(text) <= LARGEST_CLASS for text in texts):
        return [*map(Category, sorted(map(int, texts)), sorted(texts, key=int), distinct_colours(len(texts)))]
    return [*map(Category, range(1, len(texts) + 1), texts, distinct_colours(len(texts)))]


def _check_count(count: int, what: str, remedy: str) -> None:
    if not 2 <= count <= MOST_CLASSES:
        found = f"more than {MOST_CLASSES}" if count > MOST_CLASSES else count
        raise InputError(f"{what} gives {found} class(es), and from 2 to {MOST_CLASSES} are needed. {remedy}.")


@dataclass(frozen=True, eq=False)
class _Shape:
    """A polygon with its holes, or the points of a feature."""

    category: int
    polygon: int
    window: Window
    holds: Callable[[Window], np.ndarray]


def _of_features(features: Features, product: Product, feedback: Feedback) -> Labels:
    categories, shapes = feature_categories(features), list[_Shape]()
    numbers = {category.label: number for number, category in enumerate(categories)}
    if blank := [feature.name for feature in features.items if not feature.text.strip()]:
        feedback.warn(f"These features of {features.name} have no class, and are left out: {paths.some(blank)}.")
    for footprint in features.on(product, feedback):
        if (category := numbers.get(footprint.feature.text.strip())) is not None:
            if len(footprint.pixels):
                shapes.append(_Shape(category, NONE, footprint.window, footprint.holds))
            for polygon in _each_polygon(footprint.polygons):
                shapes.append(_Shape(category, len(shapes), polygon.window, polygon.holds))
    corners = np.array([shape.window for shape in shapes]).reshape(-1, 2, 2).cumsum(axis=1)

    def read(window: Window) -> tuple[np.ndarray, np.ndarray]:
        (found, polygons), disputed = np.full((2, *window.shape), NONE, np.int32), np.zeros(window.shape, bool)
        near = ((corners[:, 0] < np.add(window[:2], window.shape)) & (corners[:, 1] > window[:2])).all(axis=1)
        for shape in map(shapes.__getitem__, np.flatnonzero(near)):
            if shared := overlap(window, shape.window):
                part = shared.in_first
                inside, earlier = shape.holds(window.under(part)), part.of(found)
                part.of(disputed)[inside & (earlier != NONE) & (earlier != shape.category)] = True
                earlier[inside], part.of(polygons)[inside] = shape.category, shape.polygon
        return np.where(disputed, NONE, found), polygons

    return Labels(features.name, categories, read)


def _each_polygon(polygons: Polygons) -> list[Polygons]:
    starts = [number for number, ring in enumerate(polygons.rings) if not ring.is_hole]
    return [Polygons(polygons.rings[start:end]) for start, end in zip(starts, [*starts[1:], len(polygons.rings)])]


def _of_raster(raster: Raster, feedback: Feedback) -> Labels:
    """No data and negative values have no class. Nor has 0, unless others mark that or only one class would be left."""
    found, has_gaps = set[float](), False
    for block in blocks(raster.shape, 1, feedback):
        values = raster.read(block)[0]
        has_gaps = has_gaps or not (values >= 0).all()
        found.update(np.unique(values[values >= 0])[: MOST_CLASSES + 2].tolist())
        if odd := [value for value in found if not value.is_integer() or value > LARGEST_CLASS]:
            raise InputError(f"{raster.name} holds {odd[0]:g}. Give labels as whole numbers up to {LARGEST_CLASS}.")
    names, colours = _legend(raster.bands[0].file)
    if 0 in found:
        named = names.get(0, "")
        is_class = not _NO_CLASS.fullmatch(named) if named else has_gaps or len(found) == 2
        remedy = "declare it as no data" if is_class else "declare another value as no data, and use that"
        feedback.info(f"In {raster.name}, 0 is taken for {'a' if is_class else 'no'} class. If it is not, {remedy}.")
        if not is_class:
            found.remove(0)
    _check_count(len(found), raster.name, "Give a raster of class numbers")
    known = np.array(sorted(found), int)
    categories = [
        Category(value, names.get(value) or str(value), colours.get(value, colour))
        for value, colour in zip(known.tolist(), distinct_colours(len(known)))
    ]

    def read(window: Window) -> tuple[np.ndarray, np.ndarray]:
        values = raster.read(window)[0]
        numbers = np.searchsorted(known, values).clip(max=len(known) - 1)
        return np.where(known[numbers] == values, numbers, NONE), np.full(window.shape, NONE, np.int32)

    return Labels(raster.name, categories, read)


@opens
def _legend(name: str) -> tuple[dict[int, str], dict[int, str]]:
    """The names and the colours that a raster gives to its values."""
    dataset = Dataset(name)
    with dataset.opened() as handle:
        band = handle.GetRasterBand(1)
        items = (band.GetMetadata() or {}).items()
        names = {int(match[1]): text for key, text in items if (match := re.fullmatch("CLASS_([0-9]+)", key))}
        names.update(_table_names(band.GetDefaultRAT()))
        names.update({value: text for value, text in enumerate(band.GetCategoryNames() or ()) if text})
        table = band.GetColorTable()
        entries = map(table.GetColorEntry, range(table.GetCount())) if table else ()
        colours = {value: f"#{bytes(entry[:3]).hex()}" for value, entry in enumerate(entries)}
    dataset.close()
    return {value: paths.readable(text) for value, text in names.items()}, colours


def _table_names(table: Any) -> dict[int, str]:
    """The names in a raster attribute table."""
    if table is None:
        return {}
    gdal, columns = bindings().gdal, range(table.GetColumnCount())
    texts = [column for column in columns if table.GetTypeOfCol(column) == gdal.GFT_String]
    values, named = table.GetColOfUsage(gdal.GFU_MinMax), table.GetColOfUsage(gdal.GFU_Name)
    return {
        row if values < 0 else table.GetValueAsInt(row, values): table.GetValueAsString(
            row, named if named >= 0 else texts[0]
        )
        for row in range(table.GetRowCount() if texts else 0)
    }
