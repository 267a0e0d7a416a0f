"""The choices of denoiser: our Gaussian ones, those of optional packages, the networks, and the users' own."""

from __future__ import annotations

from dataclasses import dataclass
from importlib import import_module
from importlib.util import find_spec

from ..errors import DenoiserError, InputError, UnknownDenoiserError
from .gaussian import optional
from .gaussian.bm3d import bm3d
from .gaussian.ddid import ddid
from .gaussian.denoiser import Denoiser, DenoiserFunction
from .gaussian.tv import tv

LEARNED = "learned"  # no Gaussian denoiser: this choice selects the networks in place of ADMM


@dataclass(frozen=True)
class _BuiltIn:
    label: str
    function: DenoiserFunction
    modules: tuple[str, ...] = ()  # what it needs beyond numpy and scipy
    remedy: str = ""
    prior: str = "white"


_BUILT_IN = {
    "bm3d": _BuiltIn("BM3D", bm3d, prior="bm3d"),
    "tv": _BuiltIn("Total variation", tv, prior="tv"),
    "ddid": _BuiltIn("DDID", ddid),
    "nlmeans": _BuiltIn(
        "Non-local means (scikit-image)",
        optional.nlmeans,
        ("skimage.restoration",),
        "Install scikit-image: python -m pip install scikit-image",
    ),
    "wavelet": _BuiltIn(
        "Wavelets (scikit-image)",
        optional.wavelet,
        ("skimage.restoration", "pywt"),
        "Install scikit-image and PyWavelets: python -m pip install scikit-image PyWavelets",
    ),
    "bm3d-pypi": _BuiltIn(
        "BM3D (PyPI bm3d, non-commercial licence)",
        optional.bm3d_pypi,
        ("bm3d",),
        "Its licence allows non-commercial use only; the built-in 'bm3d' has no such limit. "
        "To install it: python -m pip install bm3d",
    ),
}
_LABELS = {**{name: entry.label for name, entry in _BUILT_IN.items()}, LEARNED: "Learned"}
BUILT_IN_NAMES = tuple(_LABELS)  # saved models store positions in this list: append only

_registered: dict[str, DenoiserFunction] = {}


def labels() -> dict[str, str]:
    """Every name with its label: built-in ones, installed or not, then users' own."""
    return {**_LABELS, **{name: name for name in _registered}}


def is_installed(name: str) -> bool:
    """Whether the packages that a denoiser needs are there. None is imported, so a broken one counts."""
    modules = _BUILT_IN[name].modules if name in _BUILT_IN else ()
    return all(find_spec(module.partition(".")[0]) for module in modules)


def register_denoiser(name: str, function: DenoiserFunction) -> None:
    """Offer `function(image, sigma) -> image` under `name`, in `despeckle` and in the QGIS dialogs.

    It gets 2-D float32 images of any size, offset and range, with white Gaussian noise of standard
    deviation `sigma`, which is about 1. Registering a name again replaces its function.
    """
    if not isinstance(name, str) or not name or name != name.strip() or not name.isprintable():
        raise InputError(f"A denoiser's name must be printable text with no blank at either end, not {name!r}.")
    if name in _LABELS:
        raise InputError(f"{name!r} is a built-in denoiser. Register yours under another name.")
    if not callable(function):
        raise InputError(f"The denoiser {name!r} must be a function f(image, sigma), not {type(function).__name__}.")
    _registered[name] = function


def unregister_denoiser(name: str) -> None:
    """Take back a registered denoiser, as a plugin should when it unloads. Other names are ignored."""
    _registered.pop(name, None)


def resolve(denoiser: str | DenoiserFunction) -> Denoiser:
    """The Gaussian denoiser with this name, or this callable, ready to run."""
    if isinstance(denoiser, Denoiser):
        return denoiser
    if callable(denoiser):
        return Denoiser(getattr(denoiser, "__name__", type(denoiser).__name__), denoiser)
    if not isinstance(denoiser, str) or denoiser not in {**_BUILT_IN, **_registered}:
        raise UnknownDenoiserError(
            f"Unknown denoiser {denoiser!r}. Choose one of {', '.join(labels())}, "
            "or add your own with register_denoiser(name, function)."
        )
    if denoiser in _registered:
        return Denoiser(denoiser, _registered[denoiser])
    entry = _BUILT_IN[denoiser]
    for module in entry.modules:
        try:
            import_module(module)
        except Exception as error:  # a binary built for another numpy fails in many ways
            raise DenoiserError(f"The denoiser {denoiser!r} cannot be loaded ({error}). {entry.remedy}") from error
    return Denoiser(denoiser, entry.function, thread_safe=not entry.modules, prior=entry.prior)
