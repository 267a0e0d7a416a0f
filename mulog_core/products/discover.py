"""From a path that the user gave to the files of the product that it belongs to."""

from __future__ import annotations

from ..errors import InputError
from .formats import find_product, missions
from .identify.values import are_quadratures
from .names import CROSS_TERM, is_element
from .storage import paths
from .storage.bands import Contents
from .storage.sampling import sample

_SIDE_EXTENSIONS = (".aux.xml", ".hdr", ".ovr", ".msk", ".qml", ".xml")
_IMAGE_EXTENSIONS = (".tif", ".tiff", ".vrt", ".img", ".bin", ".dat", ".nc")
_HEADER_EXTENSIONS = (".dim", ".ann", ".h5", ".zip")


def open_contents(path: str, kind: str, alone: bool) -> Contents:
    """The product that `path` belongs to. Unless it is `alone`, other polarisations' files are not looked for."""
    if path.lower().endswith(".zip") and not paths.is_virtual(path) and not paths.is_folder(path):
        path = _top_of_archive(path)
    path = _main_file(path)
    contents = find_product(path, only_picked=kind == "intensity" or not alone)
    if contents is not None:
        return contents
    if paths.is_folder(path):
        return open_contents(_only_product(path), "auto" if kind == "intensity" else kind, alone=True)
    family = missions.family(path)
    if family and (alone or path not in family):
        return missions.read_together(family)
    contents = missions.read_image(path)
    siblings = missions.siblings(path) if alone and not contents.metadata else [path]
    if len(siblings) > 1:
        if kind != "intensity" and _is_part_of_a_matrix(contents, siblings):
            return missions.read_together(siblings)
        others = ", ".join(paths.name(file) for file in siblings if file != path)
        contents.notes.append(f"Only this file is read. To filter it jointly with {others}, give them too.")
    return contents


def _is_part_of_a_matrix(contents: Contents, siblings: list[str]) -> bool:
    bands = contents.bands
    if len(bands) == 2 and not any(band.is_complex for band in bands):
        return are_quadratures(*sample(bands))
    if len(bands) == 1 and is_element(bands[0].name):  # without cross terms, site_T11 is one of a series
        return any(CROSS_TERM.search(paths.stem(file)) for file in siblings)
    return len(bands) == 1 and bands[0].is_complex


def _top_of_archive(path: str) -> str:
    folder = f"/vsizip/{path}"
    entries = list(paths.listing(folder).values())
    if not entries:
        raise InputError(f"{path} is empty, or is not a whole zip archive. Download it again.")
    while len(entries) == 1 and paths.is_folder(entries[0]):
        folder = entries[0]
        entries = list(paths.listing(folder).values())
    return folder


def _main_file(path: str) -> str:
    """The image for a side file such as its header; the VRT for a raw file that only a VRT describes."""
    name = paths.name(path).lower()
    side = next((extension for extension in _SIDE_EXTENSIONS if name.endswith(extension)), None)
    if side is None:
        has_header = name.endswith((".tif", ".tiff", ".bin", ".img")) or paths.exists(f"{path}.hdr")
        return f"{path}.vrt" if not has_header and paths.exists(f"{path}.vrt") else path
    listing, stem = paths.listing(paths.parent(path)), name.removesuffix(side)
    candidates = [stem, *(stem + extension for extension in _IMAGE_EXTENSIONS if side in (".hdr", ".qml"))]
    return next((listing[name] for name in candidates if name in listing and not paths.is_folder(listing[name])), path)


def _only_product(folder: str) -> str:
    """A file of the one product that lies directly in a folder."""
    listing = paths.listing(folder)
    files = [file for name, file in listing.items() if name.endswith(_IMAGE_EXTENSIONS + _HEADER_EXTENSIONS)]
    files = [
        file
        for file in files
        if not paths.is_folder(file) and not (paths.is_virtual(file) and file.lower().endswith(".zip"))
    ]
    products = sorted({min(missions.family(file) or missions.siblings(file)) for file in files[:200]})
    if len(products) == 1:
        return products[0]
    found = [paths.name(file) for file in products] + _folders_below(listing, depth=2)
    advice = "Pick one of them, or give several files together" if found else "Pick the product's own folder or file"
    found = found or [paths.name(file) for file in listing.values()] or ["nothing"]
    raise InputError(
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
