"""Identify which band holds which element of a matrix, from the names or the values."""

from __future__ import annotations

from dataclasses import dataclass
from math import isqrt

import numpy as np

from ...errors import InputError
from ...fields.hermitian.packing import Layout
from ...fields.polarimetry import STACK, Element, element_names
from ..names import cross_product, element_of, in_vector_order
from ..scales import mask_markers
from ..storage.bands import Band
from ..storage.paths import some
from .values import coherences, is_power

Slots = dict[tuple[int, int, str], tuple[int, str]]  # (row, column, "", "real" or "imag") -> band number, part

_MOST_EXCESS = 0.25  # the share of pixels whose squared coherence may exceed 2, as after noise removal
_PARTS_DIFFER = 5  # the most by which a cross term's real and imaginary parts differ in their noise


@dataclass(frozen=True)
class Elements:
    """The bands that hold the elements of one `size` × `size` matrix, and which is which.

    `letter` is C or T, or empty if nothing says. Only plain products like HHHV have `polarisations`.
    """

    bands: list[Band]
    slots: Slots
    size: int
    letter: str = ""
    polarisations: tuple[str, ...] = ()

    def positions(self) -> list[tuple[int, int, str]]:
        """Row, column and part of each plane of the matrix, in order."""
        pairs = [(i, j) for i in range(self.size) for j in range(i, self.size)]
        return [(i, j, part) for i, j in pairs for part in ([""] if i == j else ["real", "imag"])]

    @property
    def has_cross_terms(self) -> bool:
        return any(i != j for i, j, _ in self.slots)

    @property
    def others(self) -> list[Band]:
        """The bands that are not elements of the matrix."""
        used = {number for number, _ in self.slots.values()}
        return [band for number, band in enumerate(self.bands) if number not in used]

    def names(self) -> list[str]:
        """The name of each plane."""
        if self.polarisations:
            return [self.polarisations[i] + self.polarisations[j] for i, j, _ in self.positions()]
        return [(self.letter or "C") + name[1:] for name in element_names(STACK, self.size)]

    def check_complete(self, name: str) -> None:
        """Refuse the product `name` if an element is missing."""
        planes = list(zip(self.names(), self.positions()))
        if missing := dict.fromkeys(plane for plane, key in planes if key not in self.slots):
            found = dict.fromkeys(plane for plane, key in planes if key in self.slots)
            raise InputError(
                f"{name} is not a whole {self.size}×{self.size} matrix. Found: {', '.join(found)}. "
                f"Missing: {', '.join(missing)}. Restore what is missing, or export the product again."
            )

    def diagonal(self) -> list[tuple[str, Band]]:
        """The name and the band of each power that is there."""
        slots = [(name, self.slots.get(key)) for name, key in zip(self.names(), self.positions()) if key[0] == key[1]]
        return [(name, self.bands[slot[0]]) for name, slot in slots if slot]

    def fits(self, samples: list[np.ndarray]) -> bool:
        """Whether the values could be covariances: powers on the diagonal, and no cross term far above them."""
        powers = [mask_markers(samples[self.slots[i, i, ""][0]], "intensity") for i in range(self.size)]
        if not all(is_power(power) for power in powers):
            return False
        for i, j in Layout.matrix(self.size).pairs:
            real, imaginary = (samples[self.slots[i, j, part][0]] for part in ("real", "imag"))
            ratios = coherences(
                powers[i].real, powers[j].real, real if real is imaginary else np.hypot(real, imaginary)
            )
            if len(ratios) and np.mean(ratios > 2) > _MOST_EXCESS:
                return False
        return True


def _place(slots: Slots, i: int, j: int, part: str, number: int, band: Band) -> bool:
    """Assign a band to its element. False if the slot is taken, or a real band stands for a whole cross term."""
    imaginary = "imag" if i < j else "-imag"
    i, j = min(i, j), max(i, j)
    if i == j:
        new = {"": "intensity"}
    elif band.is_complex:
        new = {"real": "real", "imag": imaginary}
    else:
        new = {part: imaginary if part == "imag" else part} if part else {}
    if not new or any((i, j, key) in slots for key in new):
        return False
    slots.update({(i, j, key): (number, source) for key, source in new.items()})
    return True


def named_elements(bands: list[Band], name: str) -> Elements | None:
    """The matrix that names like C12_real, Covariance_12 or HHHV describe, if there are such names."""
    elements = {number: element for number, band in enumerate(bands) if (element := element_of(band.name))}
    if not any(element.part or bands[number].is_complex for number, element in elements.items()):
        elements = {n: element for n, element in elements.items() if element.row == element.column}  # T12 is a track
    products = {number: product for number, band in enumerate(bands) if (product := cross_product(band.name))}
    polarisations: list[str] = []
    if not elements and any(first == second for first, second, _ in products.values()):
        polarisations = in_vector_order({word for product in products.values() for word in product[:2]})
        index = polarisations.index
        elements = {number: Element("C", index(a), index(b), part) for number, (a, b, part) in products.items()}
    if not elements:
        return None
    slots: Slots = {}
    placed = [_place(slots, i, j, part, number, bands[number]) for number, (_, i, j, part) in elements.items()]
    letters = {element.letter for element in elements.values()}
    if not all(placed) or len(letters) > 1:
        if all(i == j for _, i, j, _ in elements.values()):
            return None
        raise InputError(
            f"{name} does not hold one matrix: it has {some([bands[number].name for number in elements])}. Give one "
            "matrix at a time, or choose its bands. Matrices of separate passes have lost the phase between the "
            "passes: for interferometry, give the complex channels."
        )
    size = 1 + max(j for _, j, _ in slots)
    return Elements(bands, slots, size, letters.pop(), tuple(polarisations))


def unnamed_elements(bands: list[Band], samples: list[np.ndarray]) -> Elements | None:
    """The matrix whose upper triangle the bands hold, row by row or diagonal first, if their values fit one."""
    if all(band.is_complex for band in bands):
        size = isqrt(2 * len(bands))
        parts, count = [""], size * (size + 1) // 2
    else:
        size = isqrt(len(bands))
        parts, count = ["real", "imag"], size**2
    if size < 2 or count != len(bands) or len({band.is_complex for band in bands}) > 1:
        return None
    by_row = [(i, j, part) for i in range(size) for j in range(i, size) for part in ([""] if i == j else parts)]
    for order in (by_row, sorted(by_row, key=lambda key: key[0] != key[1])):
        slots: Slots = {}
        for number, (i, j, part) in enumerate(order):
            _place(slots, i, j, part, number, bands[number])
        elements = Elements(bands, slots, size)
        signed = any(not is_power(samples[number]) for number, (i, j, _) in enumerate(order) if i != j)
        if signed and _parts_agree(slots, samples) and elements.fits(samples):
            return elements
    return None


def _parts_agree(slots: Slots, samples: list[np.ndarray]) -> bool:
    """Whether each cross term's real and imaginary parts fluctuate about as much, as unrelated bands would not."""
    for i, j, _ in (key for key in slots if key[2] == "real"):
        parts = (samples[slots[i, j, part][0]] for part in ("real", "imag"))
        real, imaginary = (np.abs(np.nan_to_num(np.diff(values))).sum(dtype=np.float64) for values in parts)
        if imaginary and not real / _PARTS_DIFFER < imaginary < _PARTS_DIFFER * real:
            return False
    return True
