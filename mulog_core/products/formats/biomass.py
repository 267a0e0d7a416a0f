"""ESA BIOMASS level 1: a GeoTIFF of moduli and, but for detected products, one of phases."""

from __future__ import annotations

import re
from dataclasses import replace

from ...errors import InputError
from ..names import POLARISATION, QUAD
from ..storage import paths
from ..storage.bands import Band, Contents, complex_band
from ..storage.gdal_access import Dataset
from .raster import read_raster

_NODATA = -9999.0
_MODULUS = re.compile(r"(bio_.*)_abs(\.tiff?)")


def find(path: str) -> Contents | None:
    """Read the product that `path` is the folder or a file of; None for any other path."""
    name, is_folder = paths.name(path).lower(), paths.is_folder(path)
    if not is_folder and not name.startswith("bio_"):
        return None
    folder = path if is_folder else paths.parent(path)
    if paths.name(folder).lower() in ("annotation", "preview"):
        folder = paths.parent(folder)
    listing = paths.listing(folder)
    listing = paths.listing(listing["measurement"]) if "measurement" in listing else listing
    found = [match for other in listing if (match := _MODULUS.fullmatch(other))]
    if not is_folder and name.endswith((".tif", ".tiff", ".vrt")):  # another raster saved there is not the product
        found = [match for match in found if paths.stem(name) in (match[1], f"{match[1]}_abs", f"{match[1]}_phase")]
    if len(found) != 1:
        return None
    return _read(listing[found[0][0]], listing.get(f"{found[0][1]}_phase{found[0][2]}"))


def _bands(path: str, contents: Contents) -> list[Band]:
    raster = read_raster(path)
    contents.files += raster.files
    with Dataset(path).opened() as handle:
        sequence = handle.GetMetadataItem("PolarisationsSequence") or ""
    labelled = [band.polarisation for band in raster.bands]
    names = labelled if all(labelled) else [name.upper() for name in POLARISATION.findall(sequence)] or list(QUAD)
    if len(raster.bands) == 3 and names in (list(QUAD), ["HH", "VV"]):  # a stack's cross-polarisations are combined
        names = ["HH", "HV", "VV"]
    if len(names) != len(raster.bands):
        raise InputError(f"{path} has {len(raster.bands)} bands for {', '.join(names)}. Download the product again.")
    return [
        replace(band, name=name, polarisation=name, unit="amplitude", nodata=(*band.nodata, _NODATA))
        for band, name in zip(raster.bands, names)
    ]


def _read(modulus: str, phase: str | None) -> Contents:
    contents = Contents("ESA BIOMASS level 1", [], [], single_look=True)
    contents.bands = _bands(modulus, contents)
    if phase is not None:
        phases = {band.name: band for band in _bands(phase, contents)}
        if phases.keys() != {band.name for band in contents.bands}:
            raise InputError(f"{modulus} and {phase} have different polarisations. Download the product again.")
        contents.bands = [complex_band(band.name, band, phases[band.name], polar=True) for band in contents.bands]
    elif "_dgm_" not in paths.name(modulus).lower():
        contents.warnings.append(f"{modulus} has no *_phase.tiff beside it, so only its amplitudes are read.")
    return contents
