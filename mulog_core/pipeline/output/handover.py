"""Outputs for other programs: a BEAM-DIMAP product for SNAP, and the basis of a PolSARpro folder."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

from ...errors import InputError, OutputError
from ...feedback import Feedback
from ...fields.polarimetry import BASES, size_of
from ...fields.windows import Window
from ...products import Product
from ...products.formats.envi import has_map_info
from ...products.storage.grid import Grid
from ...products.storage.paths import some
from ...products.writers.base import Writer
from ...products.writers.dimap import DimapLayout, DimapWriter
from .checks import is_dimap, real_path
from .outputs import Output, product_output

OUTPUT_BASES = ("auto", *BASES)  # saved models store positions in this list: append only
_BASIS_WORD = re.compile(rf"(?<![A-Za-z0-9])(?:{'|'.join(BASES)}|S2)(?![A-Za-z0-9])")


@dataclass(frozen=True)
class DimapOutput(Output):
    """A product for SNAP. `lost` are the input's virtual bands that it cannot keep."""

    lost: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        """It is no GeoTIFF."""


def main_output(
    path: Path, product: Product, area: Window, *, steps: tuple[int, int] = (1, 1), folder: bool = False
) -> Output:
    """As `product_output`, but a name that ends in .dim gives a BEAM-DIMAP product."""
    if folder or not is_dimap(path):
        return product_output(path, product, area, steps=steps, folder=folder)
    if tuple(steps) != (1, 1):
        raise InputError(f"Cannot multilook into {path}, whose metadata would no longer fit. End the name with .tif.")
    layout, like = DimapLayout(path, product, area), product_output(path.with_suffix(".tif"), product, area)

    def make_writer(target: Path, metadata: Mapping[str, str]) -> Writer:
        return DimapWriter(target, layout, metadata)

    size = layout.bytes_per_pixel
    return DimapOutput(path, like.role, like.shape, size, like.shown, make_writer, lost=tuple(layout.lost))


def in_output_basis(product: Product, basis: str | None, folder: Path | None = None) -> Product:
    """The product in `basis`. On auto it keeps its own, unless it goes to a `folder` that is named after another."""
    if basis not in (None, *OUTPUT_BASES):
        raise InputError(f"Unknown output basis {basis!r}. Choose one of: {', '.join(OUTPUT_BASES)}.")
    chosen = product.in_basis(basis) if basis in BASES else product
    named = real_path(folder).name.upper() if folder and chosen.basis else ""
    if not _BASIS_WORD.fullmatch(named) or named == _held(chosen):
        return chosen
    remedy = f"Name the folder {_held(chosen)}"
    if basis in BASES or named not in BASES or size_of(named) == 2 < chosen.layout.size:
        remedy += f", or set the output basis to {named}" * (named in BASES)
        raise OutputError(f"{folder} is named {named}, but would hold another matrix, {_held(chosen)}. {remedy}.")
    try:
        return chosen.in_basis(named)
    except InputError as error:
        raise OutputError(f"{folder} is named {named}, but cannot hold that basis. {error} {remedy}.") from None


def describe_handover(output: Output, given: Product, written: Product, area: Window, feedback: Feedback) -> None:
    """Tell what a user of SNAP or PolSARpro must know of `output`, which holds the `given` product as `written`."""
    if written.basis != given.basis:
        feedback.info(f"{output.path.name} holds the matrix in the basis {written.basis}.")
    for line in written.warnings[len(given.warnings) :]:
        feedback.warn(line)
    if isinstance(output, DimapOutput) and output.lost:
        feedback.info(f"Virtual bands that are left out with the bands that they refer to: {some(list(output.lost))}.")
    if not output.folder:
        return
    if (named := _BASIS_WORD.findall(output.path.name)) and _held(written) not in named and named != ["S2"]:
        feedback.warn(f"{output.path} holds {_held(written)}, although its name says {named[0]}. Set the output basis.")
    place = written.georeferencing.shifted(area)
    if (place or place.rpc) and not has_map_info(Grid(area.shape, place)):
        feedback.info(
            f"{output.path.name} is placed by tie points or RPCs, which QGIS reads and SNAP does not. To go on in "
            "SNAP, save the input as BEAM-DIMAP there, and end the output's name with .dim."
        )


def _held(product: Product) -> str:
    """The basis that the names of its elements spell, such as T3."""
    return f"{product.band_names[0][0]}{product.layout.size}"
