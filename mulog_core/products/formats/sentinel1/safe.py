"""A whole SAFE folder: the polarisations of a GRD or of a stripmap SLC, or the joined bursts of an IW or EW SLC."""

from __future__ import annotations

from dataclasses import replace

from ....errors import InputError
from ...names import by_polarisation
from ...storage import paths
from ...storage.bands import Band, Contents
from ...storage.grid import Grid
from ...storage.radiometry import Refusal
from ..annotation_values import damaged, seconds
from ..raster import read_raster
from .bursts import JoinedImage, join
from .files import Safe
from .image import placed_by
from .measurement import Measurement

_BURST_MODES = "IW", "EW"


def read_safe(manifest: str) -> Contents | None:
    """Read the product of a manifest; None if its folder holds no image of Sentinel-1."""
    safe = Safe(paths.parent(manifest))
    contents, images = Contents("", [], [], single_look=True), []
    for file, name in safe.images.items():
        raster = read_raster(file)
        if not raster.metadata:  # else it is one of our outputs, saved under an image's name
            images.append(Measurement(safe, name, raster.bands[0]))
            contents.files += [*raster.files, *images[-1].annotation.files.values()]
            contents.warnings += raster.warnings
    if not images:
        return None
    contents.files.append(manifest)
    is_complex = images[0].stored.is_complex
    contents.format = f"Sentinel-1 {'SLC' if is_complex else 'GRD'} (SAFE)"
    has_bursts = is_complex and images[0].name.swath.startswith(_BURST_MODES)
    contents.bands = by_polarisation(_joined_or_first(images, contents) if has_bursts else _first(images, contents))
    if absent := safe.absent_images():
        contents.warnings.append(f"{manifest} lists {paths.some(absent)}, which is missing and is left out.")
    return contents


def _first(images: list[Measurement], contents: Contents) -> list[Band]:
    """The polarisations of the first swath, as they are stored."""
    first: dict[str, Measurement] = {}
    for image in images:
        if image.name.swath == images[0].name.swath:
            first.setdefault(image.name.polarisation, image)
    if len(first) < len(images):
        contents.notes.append("The first swath is read. For another, pick its file in the measurement folder.")
    contents.notes.append(f"Files: {', '.join(paths.name(image.stored.file) for image in first.values())}")
    return [image.band() for image in first.values()]


def _joined_or_first(images: list[Measurement], contents: Contents) -> list[Band]:
    """Without its annotation, a swath can still be filtered as it is stored, but neither calibrated nor placed."""
    try:
        return _joined(images, contents)
    except InputError as error:
        contents.warnings.append(f"The bursts are not joined. {error}")
        refusal = Refusal(str(error))
        return [replace(band, calibrator=refusal, radar_grid=refusal) for band in _first(images, contents)]


def _joined(images: list[Measurement], contents: Contents) -> list[Band]:
    swaths: dict[str, Measurement] = {}
    polarisations: dict[str, dict[str, Measurement]] = {}
    for image in images:
        _check_bursts(image, swaths.setdefault(image.name.swath, image))
        polarisations.setdefault(image.name.polarisation, {})[image.name.swath] = image
    radar_grid, pieces = join([image.annotation for image in swaths.values()])
    grid, bands = Grid(radar_grid.shape, placed_by(radar_grid.tie_points)), []
    for own in polarisations.values():
        store, band = JoinedImage(own, pieces), next(iter(own.values())).band()
        bands.append(replace(band, store=store, grid=grid, calibrator=store.radiometry, radar_grid=lambda: radar_grid))
    count = sum(len(image.annotation.bursts) for image in swaths.values())
    contents.notes.append(f"{count} burst(s) of {', '.join(swaths)} are joined into one image.")
    return bands


def _check_bursts(image: Measurement, leader: Measurement) -> None:
    """The polarisations of a swath are cut alike, so that a matrix is formed from samples of one burst."""
    own, other = image.annotation, leader.annotation
    if not own.bursts:
        raise damaged(own.files["product"], "it lists no bursts")
    is_alike = own.shape == other.shape and len(own.bursts) == len(other.bursts)
    delays = (abs(seconds(one.time, first.time)) for one, first in zip(own.bursts, other.bursts))
    if not is_alike or max(delays) > other.stored_grid.row_interval / 2:
        raise damaged(own.files["product"], f"its bursts are not those of {leader.name.polarisation}")
