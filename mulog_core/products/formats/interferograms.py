"""The files of an interferogram, as ISCE, ROI_PAC, GAMMA and HyP3 name them, or as loose GeoTIFFs are named."""

from __future__ import annotations

import re
from typing import NamedTuple

from ...errors import InputError
from ..names import polarisation_in, words
from ..storage import paths
from ..storage.bands import Band, Contents, merged, stated_looks
from ..storage.grid import Grid
from ..storage.stores import RawStore
from . import gamma, missions

INTERFEROGRAM, PHASE, UNWRAPPED, COHERENCE, AMPLITUDE = "interferogram", "phase", "unwrapped", "coherence", "amplitude"
UNWRAPPED_REASON = (
    "an unwrapped phase, which is not filtered: its noise is no longer that of the radar, and a filter would spread "
    "the errors of the unwrapping. Filter the wrapped phase or the complex interferogram, and unwrap the result"
)

# In order of precedence. Of one pair's interferograms, that with the most phase removed comes first.
_EXTENSIONS = {
    "diff": INTERFEROGRAM, "flat": INTERFEROGRAM, "flt": INTERFEROGRAM, "int": INTERFEROGRAM, "unw": UNWRAPPED,
    "cor": COHERENCE, "cc": COHERENCE, "coh": COHERENCE, "amp": AMPLITUDE,
}  # fmt: skip
_WORDS = {
    UNWRAPPED: words("(?:unw|unwrapped)(?:[_-]?phase)?"),
    COHERENCE: words("coh", "coherence", "corr?", "correlation", "cc"),
    AMPLITUDE: words("ampl?", "amplitude", "intensity"),
    PHASE: words("(?:wrapped[_-]?|diff_)?pha(?:se)?(?![0-9])", "wrapped"),
    INTERFEROGRAM: words("ifg", "interferogram", "igram"),
}
_NAME = re.compile(rf"(.*?)(?:\.({'|'.join(_EXTENSIONS)}))?((?:\.geo|\.full)*)(\.tiff?|\.img)?(?:\.vrt)?", re.DOTALL)
_PART = re.compile(r"(?:i|q|real|imag)_|.*_(?:real|imag)$")
_FILTERED = re.compile(r"^filt_|^phsig$")
_HYP3 = re.compile(r"s1[a-z]{2}_\d{8}t\d{6}_\d{8}t\d{6}_\w+_int\d+_g_\w+_amp\.tif")
_DOCUMENTS = (".txt", ".xml", ".png", ".kmz", ".off", "par")
_GAMMA_HEADERS = (".off", ".off_par", ".off.par", ".diff_par", ".diff.par")
_GAMMA_SIZES = (("interferogram_azimuth_lines", "interferogram_width"), ("az_samp_1", "range_samp_1"))


class Layer(NamedTuple):
    """A file by its name: its role, the words that it shares with its pair's other files, and suffixes such as .geo."""

    path: str
    role: str
    pair: str
    geometry: str
    filtered: bool
    rank: int


def role_in(name: str) -> str:
    """The role that a word in the name of a band or a file gives it, or nothing."""
    return next((role for role, pattern in _WORDS.items() if pattern.search(name)), "")


def pair_in(name: str) -> list[str]:
    """The other words of such a name, in lower case."""
    for pattern in _WORDS.values():
        name = pattern.sub("_", name)
    return re.findall(r"[^\W_]+", name.lower())


def layer_of(path: str) -> Layer | None:
    """Parse a file's name; None unless it is that of one of an interferogram's rasters."""
    match = _NAME.fullmatch(paths.name(path).lower())
    if match is None or not (match[2] or match[4]):
        return None
    stem, extension = match[1], match[2]
    role = _EXTENSIONS[extension] if extension else role_in(stem)
    rank = list(_EXTENSIONS).index(extension) if extension else len(_EXTENSIONS) + (role == PHASE)
    pair = "_".join(pair_in(stem.removeprefix("filt_")))
    return Layer(path, role, pair, match[3], bool(_FILTERED.search(stem)), rank) if role else None


def is_power(path: str) -> bool:
    """Whether a file that is named as an amplitude holds power, as that of HyP3's GAMMA products does."""
    return bool(_HYP3.fullmatch(paths.name(path).lower()))


def find(path: str, kind: str, alone: bool) -> Contents | None:
    """Read the interferogram that the file `path` belongs to, or that the folder holds; None if there is none.

    Only a path given `alone` brings the other files.
    """
    picked, is_folder = layer_of(path), paths.is_folder(path)
    if kind not in ("auto", "interferometric") or not (picked or is_folder or path.lower().endswith(_DOCUMENTS)):
        return None
    if picked and not alone:
        return _read_gamma(picked)
    if picked and picked.role in (AMPLITUDE, UNWRAPPED) and kind == "auto":  # its amplitude may be what is wanted
        return None
    picked_pair = picked and picked.pair
    listing = paths.listing(path if is_folder else paths.parent(path))
    layers = _layers_in(listing)
    if is_folder and kind == "auto" and any(polarisation_in(name) for name in _other_images(listing)):
        return None
    wanted = [layer for layer in layers if layer.role in (INTERFEROGRAM, PHASE)]
    if picked and picked.role in (INTERFEROGRAM, PHASE):
        wanted = [picked]
    elif picked:
        wanted = [layer for layer in wanted if _closeness(layer, picked) is not None]
        wanted = [layer for layer in wanted if layer.pair == picked_pair] or wanted
    elif not is_folder:
        wanted = [layer for layer in wanted if layer.pair and paths.name(path).lower().startswith(_start(layer))]
    wanted = [layer for layer in wanted if not _PART.match(paths.stem(layer.path).lower())]
    if picked and picked.role == UNWRAPPED:
        raise _unwrapped(picked, wanted)
    unwrapped = [layer for layer in layers if layer.role == UNWRAPPED and (is_folder or layer.pair == picked_pair)]
    if unwrapped and not wanted and (kind != "auto" or (is_folder and len(layers) > 1)):
        raise _unwrapped(unwrapped[0], [])
    return _read_best(path, wanted, picked, layers) if wanted else None


def _start(layer: Layer) -> str:
    """A file's name up to the word or the extension that gives its role."""
    name = paths.name(layer.path).lower().partition(".")[0]
    return _WORDS[layer.role].split(name)[0].rstrip("_-") or name


def _layers_in(listing: dict[str, str]) -> list[Layer]:
    """A VRT stands for its raw file."""
    files = (file for name, file in listing.items() if f"{name}.vrt" not in listing or name.endswith((".tif", ".tiff")))
    return [layer for layer in map(layer_of, files) if layer and not paths.is_folder(layer.path)]


def _other_images(listing: dict[str, str]) -> list[str]:
    return [
        name for name in listing if name.endswith((".tif", ".tiff", *gamma.IMAGE_EXTENSIONS)) and not layer_of(name)
    ]


def _closeness(interferogram: Layer, other: Layer) -> tuple[bool, bool] | None:
    """Lower for a file that is more surely of this interferogram; None for one that is not."""
    if other.geometry != interferogram.geometry or other.filtered > interferogram.filtered:
        return None  # the coherence of a filtered phase is inflated
    if other.pair not in (interferogram.pair, "", "phsig") or (
        other.pair == "" and re.search(r"\d", interferogram.pair)
    ):
        return None
    return other.filtered, other.pair != interferogram.pair


def _unwrapped(layer: Layer, wrapped: list[Layer]) -> InputError:
    remedy = f"Pick {paths.name(wrapped[0].path)}" if wrapped else "HyP3 delivers the wrapped phase only on request"
    return InputError(f"{layer.path} is {UNWRAPPED_REASON}. {remedy}.")


def _read_best(path: str, wanted: list[Layer], picked: Layer | None, layers: list[Layer]) -> Contents | None:
    """Read the unfiltered, geocoded one of the `wanted` interferograms if there is a choice, with its other files."""
    ordered = sorted(wanted, key=lambda layer: (layer.filtered, layer.geometry != ".geo", layer.rank))
    found = next(((layer, one) for layer in ordered if not (one := _read(layer)).metadata), None)
    if found is None:
        return None
    main, contents = found
    others = [layer for layer in ordered if layer.pair != main.pair]
    if others and not all(_read(layer).metadata for layer in others[:20]):
        names = paths.some([paths.name(layer.path) for layer in (main, *others)])
        raise InputError(f"{path} goes with several interferograms: {names}. Pick one of them.")
    several = [contents]
    for role in (COHERENCE, AMPLITUDE):
        needed = role == COHERENCE or not any(band.is_complex for band in contents.bands)
        if picked and picked.role == role:
            if (companion := _read(picked)).metadata:
                return None
            several.append(companion)
        elif needed and not any(role_in(band.name) == role for band in contents.bands):
            several += _companion(main, [layer for layer in layers if layer.role == role], contents)
    if len(several) == 1 and main.role == PHASE and main.path == path:  # as any other file, with its siblings
        return None
    contents = merged(several)
    contents.looks = several[0].looks
    if len(several) > 1 or main.path != path:
        contents.notes.append(f"Files: {', '.join(paths.name(one.bands[0].file) for one in several)}")
    return contents


def _companion(main: Layer, layers: list[Layer], contents: Contents) -> list[Contents]:
    """The closest of `layers` that is on the interferogram's grid and is not one of our outputs, if any."""
    close = [(closeness, layer) for layer in layers if (closeness := _closeness(main, layer)) is not None]
    for _, layer in sorted(close):
        other = _read(layer)
        if other.metadata or any(band.is_complex for band in other.bands):
            continue
        if other.bands[0].grid.matches(contents.bands[0].grid):
            return [other]
        contents.notes.append(f"{paths.name(layer.path)} is on another grid, and is not used.")
    return []


def _read(layer: Layer) -> Contents:
    return _read_gamma(layer) or missions.read_image(layer.path)


def _read_gamma(layer: Layer) -> Contents | None:
    """Read a big-endian raster whose size is in the offset or DIFF parameter file of its pair; None without one."""
    name = paths.name(layer.path).lower()
    if name.endswith((".tif", ".tiff", ".vrt", ".img")):
        return None
    listing = paths.listing(paths.parent(layer.path))
    if {f"{name}.xml", f"{name}.hdr", f"{name}.rsc"} & listing.keys():
        return None
    stems = f"{name}.", f"{name.partition('.')[0]}."
    headers = [file for other, file in listing.items() if other.endswith(_GAMMA_HEADERS) and other.startswith(stems)]
    if not headers and f"{name}.par" in listing:
        headers = [listing[f"{name}.par"]]
    dtype, sized = ">c8" if layer.role == INTERFEROGRAM else ">f4", []
    for header in headers:
        items = {key: values[0] for key, values in gamma.parse_parameters(paths.read_text(header)).items() if values}
        for keys in (keys for keys in _GAMMA_SIZES if keys[0] in items):
            rows, columns = (paths.whole_number(items.get(key), key, header) for key in keys)
            sized.append((RawStore(layer.path, dtype, (rows, columns)), header, items))
    if not sized:
        return None
    store, header, items = min(sized, key=lambda found: found[0].size != paths.size(layer.path))
    store.check_size(header)
    looks = stated_looks(items.get("interferogram_range_looks"), items.get("interferogram_azimuth_looks"))
    return Contents("GAMMA", [Band("", layer.path, store, Grid(store.shape))], [layer.path, header], looks)
