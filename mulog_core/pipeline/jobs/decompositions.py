"""The decompositions: which products each takes, and which bands it gives."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from ...errors import InputError
from ...feedback import Feedback
from ...fields.polarimetry import STACK, change_basis, transform
from ...fields.source import spread_samples
from ...fields.windows import Window
from ...products import Product
from ...products.names import DATE, polarisation_in
from ...products.storage.paths import some
from ...views import vegetation
from ...views.decomposition import DUAL_POL_ZONES, ZONES, decompose, zones
from ...views.ramps import Category
from ...views.scattering_powers import freeman_durden, yamaguchi
from .pauli import cross_polar_first

_CO_POLAR, _CROSS_POLAR = ("HH", "VV"), ("HV", "VH")
_MECHANISMS = ("surface", "double bounce", "volume", "helix")
_SAMPLE_VALUES = 100_000


class Decomposition(NamedTuple):
    """A decomposition of one product: `compute` turns its planes into `bands`, each a name and a quantity.

    `role` is that of the output. A map of classes has `categories`. `notes` are for the log.
    """

    role: str
    bands: Sequence[tuple[str, str]]
    compute: Callable[[np.ndarray], np.ndarray]
    categories: Sequence[Category] = ()
    notes: Sequence[str] = ()


def for_alpha(planes: np.ndarray, basis: str, channels: Sequence[str]) -> np.ndarray:
    """The matrix from whose first channel alpha is measured: HH + VV or, without both, the co-polar channel."""
    if basis != "C2" or set(channels) == set(_CO_POLAR):
        return change_basis(planes, basis, "T2" if len(channels) == 2 else "T3")
    return transform(planes, np.eye(2)[::-1]) if cross_polar_first(channels) else planes


def _matrix_basis(product: Product) -> str:
    if product.basis in (None, STACK):
        holds = "intensities" if product.basis is None else "a stack of passes, of one polarisation or more"
        raise InputError(
            f"{product.name} holds {holds}. This decomposition needs a dual- or quad-pol matrix, or complex "
            "polarimetric channels. A co- and a cross-polarised intensity are enough for the methods dprvi and rvi."
        )
    return str(product.basis)


def _h_a_alpha(product: Product) -> Decomposition:
    bands = [("span", "intensity"), ("entropy", "fraction"), ("anisotropy", "fraction"), ("alpha", "angle")]
    basis = _matrix_basis(product)
    return Decomposition("decomposition", bands, lambda planes: decompose(for_alpha(planes, basis, product.channels)))


def _zones(product: Product) -> Decomposition:
    parameters, is_dual = _h_a_alpha(product).compute, product.layout.size == 2
    notes = ["The zones' limits were drawn for quad-pol data. With two channels, they do not name a mechanism."]
    return Decomposition(
        "classes",
        [("zone", "plain")],
        lambda planes: zones(*parameters(planes)[1::2])[None],
        DUAL_POL_ZONES if is_dual else ZONES,
        notes * is_dual,
    )


def _powers(model: Callable[[np.ndarray], np.ndarray], count: int, product: Product) -> Decomposition:
    if product.basis not in (None, STACK) and product.layout.size == 2:
        raise InputError(
            f"{product.name} holds only {' and '.join(product.channels)}, and this decomposition needs a quad-pol "
            "matrix. For dual-pol data, choose the method h-a-alpha, dprvi or rvi."
        )
    basis, bands = _matrix_basis(product), [(name, "intensity") for name in (*_MECHANISMS[:count], "span")]
    return Decomposition("powers", bands, lambda planes: model(change_basis(planes, basis, "T3")))


class _Powers(NamedTuple):
    """The planes that hold the co- and the cross-polarised powers of the date `name`."""

    name: str
    co: list[int]
    cross: list[int]

    def of(self, planes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return planes[self.co].mean(axis=0), planes[self.cross].mean(axis=0)


def _polarised_powers(product: Product) -> tuple[list[_Powers], list[str]]:
    """The powers of each date of a C2 matrix or of intensities, and notes on how they were chosen."""
    names, planes = product.channels, product.layout.diagonal
    kinds = [polarisation_in(name) for name in names]
    if len(names) == 2 and not any(kinds) and product.basis in (None, "C2"):
        samples = spread_samples(product, Window.whole(product.shape), _SAMPLE_VALUES, Feedback())
        votes = sum(np.nansum(np.sign(one.planes[planes[1]] - one.planes[planes[0]])) for one in samples)
        co, cross = (1, 0) if votes > 0 else (0, 1)
        note = f"The channels name no polarisation. The darker one, {names[cross]}, is taken for the cross-polarised."
        return [_Powers("", [planes[co]], [planes[cross]])], [note]
    dates: dict[str, _Powers] = {}
    for number, (name, kind) in enumerate(zip(names, kinds)):
        stated = DATE.search(name)
        key = stated[0] if stated else str(kinds[: number + 1].count(kind))
        if kind in (*_CO_POLAR, *_CROSS_POLAR):
            date = dates.setdefault(key, _Powers(key, [], []))
            (date.co if kind in _CO_POLAR else date.cross).append(planes[number])
    if product.basis not in (None, "C2") or not dates or not all(one.co and one.cross for one in dates.values()):
        raise InputError(
            f"{product.name} holds {some(list(names))}. A vegetation index needs a co- and a cross-polarised channel "
            "of each date, such as VV and VH. Give both, with the polarisation in the name of each band or file."
        )
    return list(dates.values()), []


def _is_quad_pol(product: Product) -> bool:
    return product.basis not in (None, STACK) and product.layout.size > 2


def _index(
    name: str,
    quantity: str,
    index: Callable[[np.ndarray, np.ndarray], np.ndarray],
    dates: Sequence[_Powers],
    notes: Sequence[str],
) -> Decomposition:
    bands = [(f"{name} {date.name}" if len(dates) > 1 else name, quantity) for date in dates]
    return Decomposition("index", bands, lambda planes: np.array([index(*one.of(planes)) for one in dates]), (), notes)


def _dprvi(product: Product) -> Decomposition:
    dates, notes = ([], []) if _is_quad_pol(product) else _polarised_powers(product)
    if not dates or any(len(date.co) > 1 for date in dates):
        raise InputError(f"{product.name} is quad-pol, and DpRVI is defined for two channels. Choose the method rvi.")
    if product.basis is not None:
        return Decomposition("index", [("DpRVI", "fraction")], lambda planes: vegetation.dprvi(planes)[None])
    note = "Intensities have no phase between them, so the index is DpRVIc, which takes them to be uncorrelated."
    return _index("DpRVIc", "fraction", vegetation.dprvi_of_powers, dates, [*notes, note])


def _rvi(product: Product) -> Decomposition:
    if not _is_quad_pol(product):
        return _index("RVI", "plain", vegetation.rvi, *_polarised_powers(product))

    def compute(planes: np.ndarray) -> np.ndarray:
        hh, twice_hv, vv = change_basis(planes, str(product.basis), "C3")[[0, 5, 8]]
        return vegetation.rvi(hh + vv, twice_hv)[None]

    return Decomposition("index", [("RVI", "plain")], compute)


class DecompositionMethod(NamedTuple):
    """A method's label, and the function that fits it to a product or refuses that."""

    label: str
    of: Callable[[Product], Decomposition]


# Saved models store positions in this table: append only.
DECOMPOSITIONS = {
    "h-a-alpha": DecompositionMethod("H/A/alpha (Cloude and Pottier)", _h_a_alpha),
    "freeman-durden": DecompositionMethod("Freeman-Durden, three powers", partial(_powers, freeman_durden, 3)),
    "yamaguchi": DecompositionMethod("Yamaguchi, four powers with rotation", partial(_powers, yamaguchi, 4)),
    "h-alpha-zones": DecompositionMethod("H/alpha zones", _zones),
    "dprvi": DecompositionMethod("Dual-pol radar vegetation index (DpRVI)", _dprvi),
    "rvi": DecompositionMethod("Radar vegetation index (RVI)", _rvi),
}
