"""Which bands of a BEAM-DIMAP product a filtered field becomes, in SNAP's names and units."""

from __future__ import annotations

import re
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from ...fields.interferogram import lacks_passes
from ...fields.polarimetry import STACK
from ...views.interferometry import coherence
from ..decode.interferograms import stored_interferogram
from ..formats.interferograms import AMPLITUDE, PHASE, pair_in, role_in
from ..names import DATE, scale_in
from ..product import Product
from ..scales import DbScaling, from_linear
from ..storage.bands import Band, parts

UNITS = {"intensity": "intensity", "amplitude": "amplitude", "db": "intensity_db"}


class NewBand(NamedTuple):
    """A band that is computed from the planes, or by an `expression` if SNAP computes it.

    It is described like the input's band `source`. An empty `unit` means that it holds the same quantity.
    """

    name: str
    source: str
    unit: str
    values: Callable[[np.ndarray], np.ndarray] | None
    expression: str = ""


class Plan(NamedTuple):
    """The `new` bands, and the names of the stored ones that are `copied`. All other stored bands are left out."""

    new: list[NewBand]
    copied: list[str]


def plan_bands(product: Product, stored: list[Band]) -> Plan:
    """Plan the bands for a field like that of `product`, which is read from the `stored` bands."""
    decoder, schema = product.decoder, product.schema
    if lacks_passes(product.interferogram):
        new = _interferogram(stored_interferogram(decoder), stored)
        return Plan(new, [band.name for band in stored if band.name not in {one.name for one in new}])
    if schema.basis is None:
        new = _intensities(product)
    elif decoder.terms and decoder.mix is None:
        new = _in_place(product)
    elif schema.basis == STACK:
        new = _passes(product)
    else:
        source, units = parts(decoder.bands[0])[0].name, {"real": "real", "imag": "imaginary"}
        new = [
            NewBand(name, source, units.get(name[-4:], "intensity"), partial(_plane, plane))
            for plane, name in enumerate(schema.band_names)
        ]
    if product.interferogram:
        new += _derived(next(band for band in decoder.bands if band.is_complex), stored)
    passing = {band.file for band in product.pass_through.values()}
    taken = {band.name for band in new}
    return Plan(new, [band.name for band in stored if band.file in passing and band.name not in taken])


def _plane(plane: int, planes: np.ndarray, sign: int = 1) -> np.ndarray:
    return sign * planes[plane]


def _power(plane: int, scale: str, scaling: DbScaling, planes: np.ndarray) -> np.ndarray:
    return from_linear(planes[plane], scale, scaling)


def _intensities(product: Product) -> list[NewBand]:
    schema, new = product.schema, []
    for plane, (term, name, scale) in enumerate(zip(product.decoder.terms, schema.channels, schema.scales)):
        band = product.decoder.bands[term.band]
        if band.is_complex:
            name = f"{'Amplitude' if scale == 'amplitude' else 'Intensity'}_{band.name}".rstrip("_")
        changed = scale != term.part or schema.db_scalings[plane] != term.scaling
        name += "_db" * (changed and scale == "db" and scale_in(name) != "db")
        values = partial(_power, plane, scale, schema.db_scalings[plane])
        new.append(NewBand(name, parts(band)[0].name, UNITS[scale] * changed, values))
    return new


def _in_place(product: Product) -> list[NewBand]:
    """Each plane of a matrix goes back into the band that it came from."""
    new = []
    for plane, term in enumerate(product.decoder.terms):
        name = parts(product.decoder.bands[term.band])[-("imag" in term.part)].name
        values = partial(_plane, plane, sign=-1 if term.part == "-imag" else 1)
        new.append(
            NewBand(name, name, "", partial(_power, plane, term.part, term.scaling) if term.is_power else values)
        )
    return new


def _passes(product: Product) -> list[NewBand]:
    """The intensity of each pass, and the first pass's interferogram and coherence with each other one."""
    bands, layout, (first, *others) = product.decoder.bands, product.layout, product.schema.passes
    sources = [parts(band)[0].name for band in bands]
    new = [
        NewBand(f"Intensity_{band.name}", source, "intensity", partial(_plane, plane))
        for band, source, plane in zip(bands, sources, layout.diagonal)
    ]
    for i, j in (pair for other in others for pair in zip(first, other)):
        date = "".join(DATE.findall(bands[j].name)[-1:])
        unique = sum(date in band.name for band in bands) == len(first)
        tag = f"{re.sub('_(mst|ref)', '', bands[i].name)}_{date if unique else bands[j].name}"
        real, imaginary, plane = f"i_ifg_{tag}", f"q_ifg_{tag}", layout.index(i, j)
        new += [
            NewBand(real, sources[i], "real", partial(_plane, plane)),
            NewBand(imaginary, sources[i], "imaginary", partial(_plane, plane + 1)),
            NewBand(f"Phase_ifg_{tag}", sources[i], "phase", None, f"atan2({imaginary},{real})"),
            NewBand(f"coh_{tag}", sources[i], "coherence", partial(_coherence, (i, j))),
        ]
    return new


def _coherence(pair: tuple[int, int], planes: np.ndarray) -> np.ndarray:
    return np.asarray(coherence(planes, [pair])[0])


def _interferogram(main: Band, stored: list[Band]) -> list[NewBand]:
    """Its I and Q, and what was stored of them. The coherence stays as it is, as after SNAP's own phase filter."""
    names = [band.name for band in parts(main)] if main.is_complex else []
    new = [NewBand(name, name, "", partial(_plane, plane)) for plane, name in enumerate(names, 1)]
    return new + _derived(main, stored)


def _derived(main: Band, stored: list[Band]) -> list[NewBand]:
    """The stored phase and intensity of the interferogram `main`, computed anew."""
    new, words = [], set(pair_in(main.name)) - {"db"}
    for band in stored:
        role, is_main = role_in(band.name), band.file == main.file and not main.is_complex
        if not (is_main or ("ifg" in band.name.lower() and set(pair_in(band.name)) - {"db"} == words)):
            continue
        if is_main or role == PHASE:
            unit = "phase" * band.unit.lower().startswith("deg")
            new.append(NewBand(band.name, band.name, unit, lambda planes: np.arctan2(planes[2], planes[1])))
        elif role == AMPLITUDE:
            scale = scale_in(band.unit) or scale_in(band.name)
            new.append(NewBand(band.name, band.name, "", partial(_squared_modulus, scale)))
    return new


def _squared_modulus(scale: str, planes: np.ndarray) -> np.ndarray:
    return from_linear(planes[1] ** 2 + planes[2] ** 2, scale)
