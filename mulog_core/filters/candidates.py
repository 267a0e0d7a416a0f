"""Which filters a comparison runs, from the denoisers and the methods that the user named."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

from ..errors import InputError
from .denoisers import LEARNED, labels, resolve
from .registry import METHOD_TABLE, METHODS
from .settings import Settings

USUAL_DENOISERS = "bm3d", "tv", "ddid", LEARNED


def has_networks(settings: Settings) -> bool:
    """Whether the method can use the denoiser `LEARNED`."""
    return METHOD_TABLE[settings.method].learned is not None


def candidates(denoisers: Sequence[str] | None, methods: Sequence[str], settings: Settings) -> dict[str, Settings]:
    """The settings of each filter, by the name of its result.

    A method that takes a denoiser runs with each of `denoisers`; if none of `methods` does, that of `settings` runs
    with them. With no `denoisers`, the usual ones are compared, or else `methods` alone, at their default. A method
    may also be named among the `denoisers`.
    """
    if not settings.uses("denoiser"):
        raise InputError(
            f"The method {settings.method} uses no denoiser. To compare it with others, name it among the methods."
        )
    named = [name for name in denoisers or () if name in METHODS and name not in labels()]
    chosen = [replace(settings, method=method, denoiser=Settings.denoiser) for method in (*methods, *named)]
    names = [name if name == LEARNED else resolve(name).name for name in denoisers or () if name not in named]
    if denoisers is None and not chosen:
        names = list(USUAL_DENOISERS)
    if names and not any(one.uses("denoiser") for one in chosen):
        chosen.insert(0, settings)
    several = sum(one.uses("denoiser") for one in chosen) > 1
    found = []
    for one in chosen:
        own = [name for name in names if one.uses("denoiser") and (name != LEARNED or has_networks(one))]
        found += [(f"{one.method}-{name}" if several else name, replace(one, denoiser=name)) for name in own]
        if not own:
            found.append((one.method, one))
    if len(dict(found)) < max(2, len(found)):
        listed = ", ".join(name for name, _ in found) or "none"
        raise InputError(f"Choose two or more different denoisers or methods, not: {listed}.")
    return dict(found)
