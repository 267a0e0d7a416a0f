"""From products of any number of dates to one product for each date."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import datetime

from ...errors import InputError
from ...fields.hermitian.packing import Layout
from ...fields.limits import MAX_BANDS
from ...products.assemble import assemble
from ...products.identify.choice import ReadOptions
from ...products.names import POLARISATION, by_polarisation, is_element, join_named_parts
from ...products.product import Product
from ...products.scales import SCALE_NAMES
from ...products.storage import paths
from ...products.storage.bands import Band, Contents, merged
from .dates import time_of_band, time_of_file
from .geometry import Geometry, geometry_of

MOST_UNNAMED_CHANNELS = 2  # more bands with no polarisation, in a file with no date, are taken for dates


@dataclass(frozen=True, eq=False)
class Acquisition:
    """One date of a series, with all its polarisations. `name` is what messages call it.

    `stack` is the file of a date that is only filtered with the other dates in that file.
    """

    name: str
    product: Product
    time: datetime | None
    geometry: Geometry
    stack: str = ""


def acquisitions_of(found: Sequence[Contents], choices: ReadOptions, warnings: list[str]) -> list[Acquisition]:
    """The dates that `found` hold, in the order of time; if they state none, in the order given."""
    stacks = [contents for contents in found if len(set(filter(None, map(time_of_band, contents.bands)))) > 1]
    singles = _by_date([contents for contents in found if not any(contents is stack for stack in stacks)], not stacks)
    if len(singles) == 1 and not stacks:
        contents = singles[0][0]
        if any(is_element(band.name) for band in contents.bands):
            return [_whole(contents, None, choices)]
        return _undated_bands(assemble(contents.bands[0].file, contents, replace(choices, kind="intensity")))
    dates = [_whole(*single, choices) for single in singles]
    if not stacks and all(map(_is_undated_stack, dates)):
        warnings.append(
            f"{paths.some([paths.name(date.name) for date in dates])}: the bands have no date and no polarisation, so "
            "each file is taken for a stack of dates, and filtered apart. If a file is one date, put that in its name."
        )
        return [replace(date, stack=stack.product.name) for stack in dates for date in _undated_bands(stack.product)]
    dates = _on_one_scale(dates, singles, choices, warnings)
    while stacks:
        alike = [stack for stack in stacks if stack.bands[0].grid.matches(stacks[0].bands[0].grid)]
        dates += _dated_bands(merged(alike), choices, warnings)
        stacks = [stack for stack in stacks if not any(stack is other for other in alike)]
    undated = [date.name for date in dates if date.time is None]
    if undated and len(undated) < len(dates):
        raise InputError(
            f"{paths.some(undated)}: no date was found in the name or the metadata, though the other inputs have one. "
            "Put it in the name as YYYYMMDD, or leave this input out."
        )
    return sorted(dates, key=lambda date: date.time or datetime.min)


def _is_undated_stack(date: Acquisition) -> bool:
    product = date.product
    is_named = product.basis or any(band.polarisation for band in product.decoder.bands)
    return date.time is None and not is_named and product.layout.size > MOST_UNNAMED_CHANNELS


def _by_date(found: Sequence[Contents], are_all: bool) -> list[tuple[Contents, datetime | None]]:
    """Group the products by date, joining the files of each date's polarisations or matrix elements."""
    times = [next(filter(None, map(time_of_band, one.bands)), None) or time_of_file(one.bands[0]) for one in found]
    if are_all and len(set(times)) == 1:  # the date of their folder, or the start of a stack
        times = [None] * len(found)
    dates: dict[object, list[list[Contents]]] = {}
    for contents, time in zip(found, times):
        first, channels = contents.bands[0], {band.polarisation for band in contents.bands} - {""}
        geometry = geometry_of([first], time)
        others = dates.setdefault(time or POLARISATION.sub("", first.file), [])
        for parts in others:
            bands = [band for part in parts for band in part.bands]
            is_new = not channels & {band.polarisation for band in bands}
            if is_new and first.grid.matches(bands[0].grid) and geometry.agrees(geometry_of(bands, time)):
                parts.append(contents)
                break
        else:
            others.append([contents])
    return [
        (_joined(parts), key if isinstance(key, datetime) else None)
        for key, several in dates.items()
        for parts in several
    ]


def _joined(parts: list[Contents]) -> Contents:
    contents = merged(parts)
    return contents if len(parts) == 1 else replace(contents, bands=by_polarisation(contents.bands))


def _whole(contents: Contents, time: datetime | None, choices: ReadOptions, name: str = "") -> Acquisition:
    name = name or contents.bands[0].file
    product = assemble(name, replace(contents, notes=list(contents.notes), warnings=list(contents.warnings)), choices)
    if product.passes > 1:
        raise InputError(
            f"{name} holds several passes with their phases, and a series keeps no phase between dates. Despeckle it "
            "as interferometric, or set the kind to intensity."
        )
    return Acquisition(name, product, time, geometry_of(product.decoder.bands, time))


def _on_one_scale(
    dates: list[Acquisition], sources: list[tuple[Contents, datetime | None]], choices: ReadOptions, warnings: list[str]
) -> list[Acquisition]:
    """Read a date on the scale of most other dates, if its own values do not decide between amplitude and intensity."""
    linear = Counter(date.product.scale for date in dates if date.product.basis is None and date.product.scale != "db")
    if len(linear) < 2:
        return dates
    usual, settled = linear.most_common(1)[0][0], []
    for date, source in zip(dates, sources):
        guessed = any("does not state its scale" in role.reason for role in date.product.band_roles)
        if guessed and date.product.scale in linear.keys() - {usual}:
            read_as = f"{date.name} does not state its scale, and is read as"
            if date.product.warnings:
                warnings.append(f"{read_as} {SCALE_NAMES[usual]} like most dates. If that is wrong, convert it.")
                date.product.close()
                date = _whole(*source, replace(choices, scale=usual))
            else:
                warnings.append(f"{read_as} {SCALE_NAMES[date.product.scale]}, unlike most dates. Check that.")
        settled.append(date)
    return settled


def _dated_bands(contents: Contents, choices: ReadOptions, warnings: list[str]) -> list[Acquisition]:
    """Split a stack or a cube into dates. A band with no date, such as a height, is added to each."""
    name, bands = contents.bands[0].file, join_named_parts(contents.bands)
    times = sorted(set(filter(None, map(time_of_band, bands))))
    if len(bands) > MAX_BANDS or any(band.is_complex or is_element(band.name) for band in bands):
        parts = ([band for band in bands if time_of_band(band) in (time, None)] for time in times)
        return [
            _whole(replace(contents, bands=part, metadata={}), time, choices, f"{name}, {time:%Y-%m-%d}")
            for part, time in zip(parts, times)
        ]
    product = assemble(name, contents, choices)  # roles and scales are detected more reliably on all bands
    planes: dict[datetime | None, list[int]] = {}
    for plane, term in enumerate(product.decoder.terms):
        planes.setdefault(time_of_band(product.decoder.bands[term.band]), []).append(plane)
    if undated := [product.channels[plane] for plane in planes.pop(None, [])]:
        warnings.append(f"In {name}, no date was found for {paths.some(undated)}, which is left out.")
    dates = []
    for time, own in planes.items():
        others = [band for band in product.pass_through.values() if time_of_band(band) in (time, None)]
        part = _part(product, own, others)
        dates.append(Acquisition(f"{name}, {time:%Y-%m-%d}", part, time, geometry_of(part.decoder.bands, time)))
    return dates


def _undated_bands(product: Product) -> list[Acquisition]:
    """Split undated bands into dates: the first band of each file or polarisation is the first date, and so on."""
    seen: Counter[tuple[str, str]] = Counter()
    planes: dict[int, list[int]] = {}
    for plane, term in enumerate(product.decoder.terms):
        band = product.decoder.bands[term.band]
        seen[band.file, band.polarisation] += 1
        planes.setdefault(seen[band.file, band.polarisation], []).append(plane)
    others = list(product.pass_through.values())
    return [
        Acquisition(f"{product.name}, date {number}", _part(product, own, others), None, Geometry())
        for number, own in planes.items()
    ]


def _part(product: Product, planes: list[int], others: list[Band]) -> Product:
    """Some `planes` of a product of intensities, followed by the bands `others`, which pass through."""
    terms, schema = [product.decoder.terms[plane] for plane in planes], product.schema
    decoder = replace(
        product.decoder,
        bands=tuple(product.decoder.bands[term.band] for term in terms),
        terms=tuple(term._replace(band=number) for number, term in enumerate(terms)),
        layout=Layout.intensities(len(terms)),
    )
    kept = {
        field: tuple(values[plane] for plane in planes)
        for field in ("channels", "scales", "scalings")
        if (values := getattr(schema, field))
    }
    schema = replace(schema, **kept)  # type: ignore[arg-type]
    return replace(product, schema=schema, decoder=decoder, pass_through=dict(enumerate(others, len(planes))))


def channels_of(product: Product) -> list[str]:
    """Names that match a date's bands with those of other dates: their polarisations, or else their positions."""
    polarisations = [product.decoder.bands[term.band].polarisation for term in product.decoder.terms]
    if all(polarisations) and len(set(polarisations)) == len(polarisations):
        return polarisations
    return ["power"] if len(polarisations) == 1 else [f"band {n + 1}" for n in range(len(polarisations))]
