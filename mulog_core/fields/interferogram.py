"""Interferograms as they are delivered: a phase, and perhaps a modulus and a coherence, but not the passes.

Such a source reads as 2×2 matrices with the delivered phase and coherence. Their two powers are equal, and are no
samples of speckle unless the amplitude is "passes".
"""

from __future__ import annotations

from typing import NamedTuple

UNKNOWN_COHERENCE = 1e-3  # stands for a coherence that is missing or zero, since the power is the modulus over it


class Interferogram(NamedTuple):
    """What came with the phase.

    `amplitude` is "modulus" for the interferogram's own, "power" for a backscatter image, "passes" for the intensities
    of both passes, or "none". Without a coherence, that of the matrices is 1.
    """

    amplitude: str
    has_coherence: bool
    stated_looks: float | None = None

    def __str__(self) -> str:
        if self.amplitude == "passes":
            return "an interferogram with the intensities of its passes"
        held = {"modulus": "a complex interferogram", "power": "a wrapped phase and an amplitude"}
        return f"{held.get(self.amplitude, 'a wrapped phase')}, with{'' if self.has_coherence else 'out'} its coherence"


def interferogram_of(source: object) -> Interferogram | None:
    """What a source says of itself if it is an interferogram; None for any other."""
    return getattr(source, "interferogram", None)


def lacks_passes(form: Interferogram | None) -> bool:
    """Whether `form` is that of an interferogram whose powers were not measured."""
    return form is not None and form.amplitude != "passes"
