"""From a path that the user gave to the files of the product that it belongs to."""

from __future__ import annotations

import os
import re
from dataclasses import replace

from ..errors import InputError
from .formats import find_product, gamma, interferograms, missions, unlisted
from .formats.file_names import element_siblings, polarisation_siblings
from .identify.values import are_quadratures
from .names import DATE, by_polarisation, go_together, polarisation_in, words
from .storage import archives, paths
from .storage.bands import Contents, merged, sample
from .storage.remote import addresses
from .storage.remote.files import drop_bytes
from .storage.remote.reading import opens
from .storage.remote.requests import Failed
from .storage.versions import Versions

_SIDE_EXTENSIONS = (".aux.xml", ".hdr", ".ovr", ".msk", ".qml", ".xml", ".rsc", *gamma.HEADER_EXTENSIONS)
_IMAGE_EXTENSIONS = (".tif", ".tiff", ".vrt", ".img", ".bin", ".dat", ".nc", ".nitf", ".ntf", *gamma.IMAGE_EXTENSIONS)
_HEADER_EXTENSIONS = (".dim", ".ann", ".h5", ".hdf5", ".zip", ".tar", ".tar.gz", ".tgz")
_PREVIEW = words("qlk", "quick[-_]?look", "preview", "thumb(?:nail)?s?", "browse")
_MOST_FILES = 200


@opens
def open_contents(path: str, kind: str, alone: bool) -> Contents:
    """Read the bands of the product that `path` belongs to. Only a path given `alone` brings its siblings."""
    archives.check_around(path)
    is_unlisted = unlisted.is_unlisted(path)
    if is_unlisted and (alone or not path.lower().endswith((".tif", ".tiff"))):
        unlisted.find_siblings(path)
    try:
        contents = _contents(path, kind, alone)
    except InputError as error:
        if not is_unlisted or archives.is_archive(path):
            raise
        raise InputError(
            f"{error} Its folder is not listed by the server, so other files of the product may have been missed. "
            "If it has any, download it."
        ) from None
    if "Zarr" in contents.format and addresses.file_in(path):  # GDAL takes a header that it cannot fetch for absent
        drop_bytes(addresses.file_in(path))
        if _facts(contents) != _facts(_contents(path, kind, alone)):
            raise Failed("its answers differ")
    contents.versions = Versions.of(contents.files)
    if is_unlisted and alone:
        unlisted.tell_if_alone(path, contents)
    return contents


def _facts(contents: Contents) -> str:
    return repr([(one.name, one.grid, one.unit, one.nodata, one.gain, one.offset) for one in contents.bands])


def _contents(path: str, kind: str, alone: bool) -> Contents:
    if archives.is_archive(path):
        path = _top_folder(archives.open_archive(path))
    path = _main_file(path)
    contents = find_product(path, only_picked=kind == "intensity" or not alone)
    if contents is not None:
        return contents
    if contents := interferograms.find(path, kind, alone):
        return contents
    if paths.is_folder(path):
        return _open_folder(path, "auto" if kind == "intensity" else kind)
    family = missions.family(path)
    if family and (alone or path not in family):
        return missions.read_together(family)
    contents = missions.read_image(path)
    siblings = _siblings(path) if alone and not contents.metadata else [path]
    if len(siblings) > 1:
        if kind != "intensity" and _is_part_of_a_matrix(contents, path):
            return missions.read_together(siblings)
        others = ", ".join(paths.name(file) for file in siblings if file != path)
        contents.notes.append(f"Only this file is read. To filter it jointly with {others}, give them too.")
    return contents


def _siblings(path: str) -> list[str]:
    """The files named like `path` but for the matrix element or the polarisation, itself included."""
    elements = element_siblings(path)
    return elements.files if elements.word else polarisation_siblings(path).files


def _is_part_of_a_matrix(contents: Contents, path: str) -> bool:
    bands = contents.bands
    if len(bands) == 2 and not any(band.is_complex for band in bands):
        return are_quadratures(*sample(bands))
    return len(bands) == 1 and (bands[0].is_complex or bool(element_siblings(path).word))


def _top_folder(path: str) -> str:
    """Descend through folders without images, as long as there is only one subfolder, or only one with images."""
    while paths.is_folder(path) and not find_product(path, only_picked=False):
        listing = paths.listing(path)
        folders = [inner for inner in listing.values() if paths.is_folder(inner)]
        if len(folders) > 1:
            folders = [inner for inner in folders[:_MOST_FILES] if _images_below(inner)]
        if len(folders) != 1 or images_in(listing):
            break
        path = folders[0]
    return path


def _main_file(path: str) -> str:
    """The image for a side file such as its header; the VRT for a raw file that only a VRT describes."""
    name = paths.name(path).lower()
    side = next((extension for extension in _SIDE_EXTENSIONS if name.endswith(extension)), None)
    if side is None:
        has_header = name.endswith((".tif", ".tiff", ".bin", ".img")) or paths.exists(f"{path}.hdr")
        return f"{path}.vrt" if not has_header and paths.exists(f"{path}.vrt") else path
    listing, stem = paths.listing(paths.parent(path)), name.removesuffix(side)
    shares_stem = side in (".hdr", ".qml", ".par")
    candidates = [stem, *(stem + extension for extension in _IMAGE_EXTENSIONS if shares_stem)]
    return next((listing[name] for name in candidates if name in listing and not paths.is_folder(listing[name])), path)


def images_in(listing: dict[str, str]) -> list[str]:
    """The files of a folder that may be a product or one of its images. A VRT stands for its raw file."""
    files = [
        file
        for name, file in listing.items()
        if name.endswith(_IMAGE_EXTENSIONS + _HEADER_EXTENSIONS) or {f"{name}.hdr", f"{name}.par"} & listing.keys()
        if f"{name}.vrt" not in listing or name.endswith((".tif", ".tiff"))
        if not (paths.is_virtual(file) and name.endswith(archives.EXTENSIONS))
    ]
    files = [file for file in files if not paths.is_folder(file)]
    return [file for file in files if not _PREVIEW.search(paths.name(file))] or files


def _images_below(folder: str, depth: int = 2) -> list[str]:
    """The images in a folder and its subfolders, except previews."""
    listing = {} if _PREVIEW.fullmatch(paths.name(folder)) else paths.listing(folder)
    folders = [inner for inner in list(listing.values())[:_MOST_FILES] if depth and paths.is_folder(inner)]
    return images_in(listing) + [file for inner in folders for file in _images_below(inner, depth - 1)]


def _one_per_polarisation(folder: str) -> Contents | None:
    """Read an archive's images if it has one for each polarisation, however else their names or folders differ."""
    found: dict[str, str] = {}
    for file in _images_below(folder):
        name = re.sub("(?<=[a-z])(?=[HV]{2})", "_", paths.stem(file))  # as in imageHH
        polarisation = polarisation_in(name) or polarisation_in(paths.parent(file)[len(folder) :])
        if polarisation and found.setdefault(polarisation, file) != file:
            return None
    days = {tuple(date.partition("T")[0] for date in DATE.findall(paths.name(file).upper())) for file in found.values()}
    if len(found) < 2 or not go_together(found) or len(days) > 1:
        return None
    several = [missions.read_image(file) for file in found.values()]
    for contents, polarisation in zip(several, found):
        contents.bands = [replace(band, polarisation=band.polarisation or polarisation) for band in contents.bands]
    contents = merged(several)
    contents.bands = by_polarisation(contents.bands)
    contents.notes.append(f"Files: {', '.join(file[len(folder) + 1 :] for file in found.values())}")
    return contents


def _open_folder(folder: str, kind: str) -> Contents:
    """The one product that lies directly in a folder, with all its polarisations."""
    listing = paths.listing(folder)
    images = images_in(listing)
    products = sorted({tuple(sorted(missions.family(file) or _siblings(file))) for file in images[:_MOST_FILES]})
    named = [files for files in products if polarisation_siblings(files[0]).word]
    named = [files for files in named if len(files) > 1 or len(named) == 1]
    is_download = paths.is_virtual(folder) or len(named[0] if named else ()) > 1
    if len(products) != 1 and not (len(named) == 1 and is_download and len(images) <= _MOST_FILES):
        if paths.is_virtual(folder) and (polarisations := _one_per_polarisation(folder)):
            return polarisations
        raise _not_one_product(folder, listing, [files[0] for files in products])
    files = list(products[0] if len(products) == 1 else named[0])
    contents = _contents(files[0], kind, alone=True)
    if len(files) > 1 and not set(files) <= {*contents.files, *(band.file for band in contents.bands)}:
        contents = missions.read_together(files)
    if left := [paths.name(file) for other in products if list(other) != files for file in other]:
        contents.notes.append(f"Not read, since they are not this image's polarisations: {paths.some(left)}.")
    return contents


def _not_one_product(folder: str, listing: dict[str, str], products: list[str]) -> InputError:
    if not paths.is_virtual(folder) and not os.access(folder, os.R_OK | os.X_OK):
        return InputError(f"Cannot list the folder {folder}. Check that you may read it.")
    found = [paths.name(file) for file in products] + _folders_below(listing, depth=2)
    advice = "Pick one of them, or give several files together" if found else "Pick the product's own folder or file"
    if found and paths.is_virtual(folder):
        advice += f", such as {products[0]}" if products else ", after unpacking the archive"
    found = found or [paths.name(file) for file in listing.values()] or ["nothing"]
    return InputError(
        f"{folder} is not one product. Found: {paths.some(found)}. Missing: matrix elements (C11, T11 or s11 and "
        f"their siblings), a manifest or a single image. {advice}."
    )


def _folders_below(listing: dict[str, str], depth: int) -> list[str]:
    """The subfolders that hold images, for an error message."""
    found = []
    for folder in [path for path in list(listing.values())[:100] if paths.is_folder(path)]:
        inner = paths.listing(folder)
        if any(name.endswith((*_IMAGE_EXTENSIONS, *_HEADER_EXTENSIONS, ".safe")) for name in inner):
            found.append(f"{paths.name(folder)}/")
        elif depth > 1:
            found += [f"{paths.name(folder)}/{name}" for name in _folders_below(inner, depth - 1)]
    return found
