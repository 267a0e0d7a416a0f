"""SNAP's BEAM-DIMAP: `X.dim`, and one ENVI file per band in `X.data`."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ...errors import InputError
from ...fields.windows import Window
from ..names import POLARISATIONS, in_vector_order, polarisation_in
from ..storage import paths
from ..storage.bands import Band, Contents, stated_looks
from ..storage.grid import Gcp, Georeferencing, Grid, checked_crs, crs_from_epsg, thinned
from ..storage.stores import RawStore
from .envi import Header, read_header
from .integrity import check_raw
from .xml_tree import Node, parse_xml

FORMAT = "SNAP BEAM-DIMAP"
MAX_DIMAP_BYTES = 256 << 20
_MAX_TIE_POINTS = 16 << 20
_ACQUISITION = ("first_line_time", "last_line_time", "mission", "pass", "rel_orbit", "abs_orbit")
_BULKY = ("original_product_metadata", "slave_metadata", "secondary_metadata", "processing_graph")


def find(path: str) -> Contents | None:
    """Read the product that `path` is the header of, or lies in the data folder of; None for any other path."""
    if path.lower().endswith(".dim"):
        return read(path)
    if path.lower().endswith((".tif", ".tiff", ".vrt")):  # SNAP did not put it there
        return None
    for folder in (path, paths.parent(path), paths.parent(paths.parent(path))):
        if folder.lower().endswith(".data"):
            header = paths.listing(paths.parent(folder)).get(f"{paths.stem(folder).lower()}.dim")
            if header:
                return read(header)
    return None


def parse_dimap(text: str, name: str) -> Node:
    """Parse SNAP's XML, without its bulky parts. `name` is for messages."""
    root = parse_xml(text, name, lambda node: node.attributes.get("name", "").lower() in _BULKY)
    if root.tag != "dimap_document" or not root.first("Spectral_Band_Info").children:
        raise InputError(f"{name} is not a SNAP product with bands. Pick the .dim file that SNAP wrote.")
    return root


def _is_true(node: Node, tag: str) -> bool:
    return (node.get(tag) or "").lower() == "true"


def stored_bands(root: Node) -> list[Node]:
    """The descriptions of the bands that have pixels, as opposed to an expression."""
    return [info for info in root.all("Spectral_Band_Info") if not _is_true(info, "VIRTUAL_BAND")]


def labelled(band: Band, info: Node, header: str) -> Band:
    """`band` with the name, unit, scaling and no-data value of its description."""
    name = info.get("BAND_NAME") or ""
    gain = paths.number(info.get("SCALING_FACTOR") or "1", "SCALING_FACTOR", header)
    offset = paths.number(info.get("SCALING_OFFSET") or "0", "SCALING_OFFSET", header)
    nodata = band.nodata
    if _is_true(info, "NO_DATA_VALUE_USED"):
        nodata = (paths.number(info.get("NO_DATA_VALUE"), "NO_DATA_VALUE", header),)
    band = replace(band, name=name, unit=info.get("PHYSICAL_UNIT") or "", polarisation=polarisation_in(name))
    return replace(band, gain=gain, offset=offset, log10=_is_true(info, "LOG10_SCALED"), nodata=nodata)


def add_acquisition(contents: Contents, root: Node) -> None:
    """Add the looks, the times and the polarisations in SNAP's abstracted metadata."""
    abstract = (node for node in root.all("MDElem") if node.attributes.get("name", "").lower() == "abstracted_metadata")
    items = {node.attributes.get("name", "").lower(): node.text for node in next(abstract, Node("", {})).children}
    contents.looks = stated_looks(items.get("range_looks"), items.get("azimuth_looks"))
    dated = {key.upper(): text for key in _ACQUISITION if (text := items.get(key, "-")) not in ("-", "")}
    contents.bands = [replace(band, acquisition={**band.acquisition, **dated}) for band in contents.bands]
    polarisations = {items.get(f"mds{n}_tx_rx_polar", "").upper() for n in range(1, 5)} & set(POLARISATIONS)
    if len(polarisations) == 2:
        contents.channels = tuple(in_vector_order(polarisations))


def read(path: str) -> Contents:
    """Read the product whose header is at `path`."""
    root = parse_dimap(paths.read_text(path, MAX_DIMAP_BYTES), path)
    size = root.first("Raster_Dimensions")
    rows, columns = (paths.whole_number(size.get(tag), tag, path) for tag in ("NROWS", "NCOLS"))
    contents = Contents(FORMAT, [], [path])
    references = _references(root, "Data_File", "BAND_INDEX", "DATA_FILE_PATH")
    place = _map_geometry(root, path) or _tie_points(root, path, contents)
    for info in stored_bands(root):
        if info.get("BAND_INDEX") not in references:
            raise InputError(f"{path} names no file for the band {info.get('BAND_NAME')}. Save the product again.")
        store, header = _open(references[info.get("BAND_INDEX")], path, contents)
        if store.shape != (rows, columns):
            raise InputError(
                f"{header.path} has {Grid(store.shape)}, but {path} has {Grid((rows, columns))}. Resample the bands to "
                "one size in SNAP, or save the product again."
            )
        place = place or header.georeferencing()
        contents.metadata.update(header.metadata())
        contents.bands.append(labelled(Band("", store.path, store, Grid(store.shape, place)), info, path))
    if not contents.bands:
        raise InputError(f"{path} has only virtual bands. Convert them to real bands in SNAP, and save the product.")
    add_acquisition(contents, root)
    return contents


def _references(root: Node, tag: str, index: str, link: str) -> dict[str | None, str]:
    return {node.get(index): node.first(link).attributes.get("href", "") for node in root.all(tag)}


def _open(reference: str, path: str, contents: Contents) -> tuple[RawStore, Header]:
    folder, stem = paths.parent(path), reference.strip().removesuffix(paths.extension(reference.strip()))
    header_path, image = (paths.inside(folder, stem + extension, path) for extension in (".hdr", ".img"))
    if not paths.exists(header_path):  # both may have been renamed, with the old name left inside
        renamed = "/".join([f"{paths.stem(path)}.data", *stem.replace("\\", "/").split("/")[1:]])
        if paths.exists(paths.inside(folder, f"{renamed}.hdr", path)):
            header_path, image = (paths.inside(folder, renamed + extension, path) for extension in (".hdr", ".img"))
    header = read_header(header_path)
    contents.files += [header_path, image]
    store = header.store(image)
    contents.warnings += check_raw(store, header_path)
    return store, header


def _map_geometry(root: Node, path: str) -> Georeferencing:
    text, wkt = root.first("Geoposition").get("IMAGE_TO_MODEL_TRANSFORM"), root.get("WKT")
    if not text or not wkt:
        return Georeferencing()
    numbers = [paths.number(part, "IMAGE_TO_MODEL_TRANSFORM", path) for part in text.split(",")]
    if len(numbers) != 6:
        raise InputError(f"{path} gives {len(numbers)} numbers for IMAGE_TO_MODEL_TRANSFORM, not 6. Save it again.")
    a, c, b, d, x, y = numbers
    return Georeferencing.from_transform((x, a, b, y, c, d), checked_crs(wkt))


def _tie_points(root: Node, path: str, contents: Contents) -> Georeferencing:
    references = _references(root, "Tie_Point_Grid_File", "TIE_POINT_GRID_INDEX", "TIE_POINT_GRID_FILE_PATH")
    infos = {(info.get("TIE_POINT_GRID_NAME") or "").lower(): info for info in root.all("Tie_Point_Grid_Info")}
    if not {"latitude", "longitude"} <= infos.keys():
        return Georeferencing()
    grids: list[np.ndarray] = []
    for name in ("longitude", "latitude"):
        default = f"{paths.stem(path)}.data/tie_point_grids/{name}.hdr"
        store, _ = _open(references.get(infos[name].get("TIE_POINT_GRID_INDEX"), default), path, contents)
        if store.shape[0] * store.shape[1] > _MAX_TIE_POINTS or (grids and store.shape != grids[0].shape):
            raise InputError(f"{store.path} is not a grid of tie points like its sibling. Save the product again.")
        grids.append(store.read(Window.whole(store.shape)))
    tags = ("OFFSET_X", "OFFSET_Y", "STEP_X", "STEP_Y")
    left, top, across, down = (paths.number(infos["latitude"].get(tag), tag, path) for tag in tags)
    gcps = (Gcp(left + j * across, top + i * down, grids[0][i, j], grids[1][i, j]) for i, j in thinned(grids[0].shape))
    return Georeferencing.from_gcps(gcps, crs_from_epsg(4326))
