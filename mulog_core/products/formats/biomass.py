"""ESA BIOMASS level 1: a GeoTIFF of moduli and, but for detected products, one of phases."""

from __future__ import annotations

import re
from dataclasses import replace

from ...errors import InputError
from .. import paths
from ..bands import Band, Contents, complex_band
from ..gdal_access import Dataset
from ..labels import POLARISATION, QUAD
from .raster import read_raster

_NODATA = -9999.0


def find(path: str) -> Contents | None:
    """The product that `path` is the folder of, or lies in."""
    folders = [path] if paths.is_folder(path) else []
    folder = path
    for _ in range(3):
        folder = paths.parent(folder)
        if paths.name(path).lower().startswith("bio_") or paths.name(path).lower() in ("measurement", "annotation"):
            folders.append(folder)
    for folder in folders:
        listing = paths.listing(folder)
        listing = paths.listing(listing["measurement"]) if "measurement" in listing else listing
        moduli = [name for name in listing if re.fullmatch(r"bio_.*_abs\.tiff?", name)]
        own = [name for name in moduli if paths.stem(path).lower().startswith(name.rpartition("_abs")[0])]
        inside = "measurement" in (name.lower() for name in map(paths.name, map(paths.parent, listing.values())))
        if len(own) == 1 or (len(moduli) == 1 and (folder == path or (inside and not _is_image(path)))):
            modulus = (own or moduli)[0]
            return _read(listing[modulus], listing.get("_phase".join(modulus.rsplit("_abs", 1))))
    return None


def _is_image(path: str) -> bool:
    return path.lower().endswith((".tif", ".tiff"))


def _bands(path: str, contents: Contents) -> list[Band]:
    raster = read_raster(path)
    contents.files += raster.files
    with Dataset(path).opened() as handle:
        sequence = handle.GetMetadataItem("PolarisationsSequence") or ""
    names = [name.upper() for name in POLARISATION.findall(sequence)] or list(QUAD)
    if len(names) != len(raster.bands):
        raise InputError(f"{path} has {len(raster.bands)} bands for {', '.join(names)}. Download the product again.")
    return [
        replace(band, name=name, polarisation=name, unit="amplitude", nodata=(*band.nodata, _NODATA))
        for band, name in zip(raster.bands, names)
    ]


def _read(modulus: str, phase: str | None) -> Contents:
    contents = Contents("ESA BIOMASS level 1", [], [])
    contents.bands = _bands(modulus, contents)
    if phase is not None:
        phases = {band.name: band for band in _bands(phase, contents)}
        if phases.keys() != {band.name for band in contents.bands}:
            raise InputError(f"{modulus} and {phase} have different polarisations. Download the product again.")
        contents.bands = [complex_band(band.name, band, phases[band.name], polar=True) for band in contents.bands]
    elif "_dgm_" not in paths.name(modulus).lower():
        contents.warnings.append(f"{modulus} has no *_phase.tiff beside it, so only its amplitudes are read.")
    return contents
