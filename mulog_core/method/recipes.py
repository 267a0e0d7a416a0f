"""The constants behind each preset. They depend on the looks, D and the correlation, and never on the scene."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple


class Stage(NamedTuple):
    """What BM3D does in one round of ADMM. A Wiener stage alone takes the last round's result as its pilot."""

    hard: bool
    wiener: bool
    step: int  # pixels between reference patches
    group: int  # patches in a group


def _hard(step: int, group: int) -> Stage:
    return Stage(True, False, step, group)


def _wiener(step: int, group: int) -> Stage:
    return Stage(False, True, step, group)


def _both(step: int, group: int) -> Stage:
    return Stage(True, True, step, group)


@dataclass(frozen=True)
class Recipe:
    stages: tuple[Stage, ...]
    radius: int = 8  # of the search, beyond a block of references
    likelihood_steps: int = 2
    beta: float = 1.6
    beta_looks: float = 2.4
    last_beta: float = 2.0
    first_dual: float = 1.3
    relax: float = 1.0
    sigma: float = 0.9
    sigma_looks: float = 0.03
    first_threshold: float = 3.3
    threshold: float = 2.7
    wiener: float = 0.5
    flat_boost: float = 1.84
    flat_energy: float = 0.5
    common: float = 1.2
    common_area: float = 0.3
    boost_area: float = 0.0
    sigma_area: float = 0.0
    beta_area: float = 0.0
    penalty: float = 1.0
    chroma: float = 1.0
    guides: int = 3
    own: int = 1


RECIPES = {
    "default": Recipe((_hard(8, 8), _wiener(8, 8), _hard(8, 16), _wiener(8, 16), _hard(8, 16), _wiener(5, 16))),
    "fast": Recipe((_hard(8, 4), _hard(8, 8), _wiener(7, 8)), radius=4, likelihood_steps=1),
    "best": Recipe((_hard(6, 16), _wiener(6, 16), *[_hard(5, 32), _wiener(5, 32)] * 2, _hard(4, 32), _wiener(3, 32))),
}
