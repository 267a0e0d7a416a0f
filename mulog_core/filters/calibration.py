"""Everything that is decided once for a scene, so that all its tiles are filtered alike."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from ..feedback import Feedback
from ..fields.hermitian.packing import Layout
from ..fields.source import Sample, Source
from ..noise.measure import Measurement
from ..noise.model import NoiseModel
from ..noise.spectrum.scene import FlatSpectrum
from ..noise.summary import DIFFERENT_FROM
from .interface import Filter, Progress, Scene
from .settings import Settings
from .steps import smooth_phase
from .steps.gaps import typical_powers
from .steps.interferogram import filter_interferogram
from .steps.strength import Strength
from .tile import TileInput, on_input_grid, with_corrections

HALO = 32  # from 16 pixels on, a tile's error against the truth is that of the whole image
EXPANSION_HALO = 4  # pixels of the reduced grid that the way back to the input's grid reads
LEVEL_PIXELS = 4096


def scene_to_fit(name: str, measurement: Measurement, settings: Settings, feedback: Feedback) -> Scene:
    """The measured scene, with the looks and the whiteness that the user stated in place of the estimates."""
    model = measured = measurement.model
    if measurement.flat:
        model = measurement.flat.model(model)
    if settings.assume_white and settings.uses("assume_white"):
        model = model.as_white()
    if settings.looks is None:
        form = model.interferogram and model.interferogram.form
        if form and not (form.has_coherence or form.stated_looks):
            feedback.warn(
                f"{name} is an interferogram without its coherence, so the coherence of the result rests on the "
                f"{model.looks:.3g} looks that its phase seems to have. Give its coherence too, or set the looks."
            )
        model = model.with_caution()
        if model.looks > DIFFERENT_FROM * measured.looks:
            feedback.info(
                f"No part of the image is free of texture, so the looks may be too few. Filtering gently, as for "
                f"{model.looks:.3g} looks. A second polarisation or date would tell texture from speckle."
            )
    else:
        model = model.with_looks(float(settings.looks))
        if not 0.5 < settings.looks / measured.looks < 2:
            feedback.warn(
                f"Filtering with the {settings.looks:g} looks given, although {name} seems to have "
                f"{measured.looks:.3g}. Leave the looks out to use the estimate."
            )
    return Scene(model, _levels(measurement.samples, model.layout), measurement.samples, feedback)


def _levels(samples: list[Sample], layout: Layout) -> np.ndarray:
    step = math.isqrt(sum(math.prod(window.shape) for window, _ in samples) // LEVEL_PIXELS) + 1
    powers = [planes[:, ::step, ::step][layout.diagonal].reshape(layout.size, -1) for _, planes in samples]
    return typical_powers(np.concatenate(powers, axis=1))


@dataclass(frozen=True, eq=False)
class Calibration:
    """A scene's settings, noise and fitted filter.

    Attributes
    ----------
    measured, model
        The noise as it was estimated, and as the filter takes it.
    findings
        What the estimate found, in words, by metadata key.
    levels
        A typical value of each power, which stands in where a band has no data.
    with_looks
        Whether a filtered tile ends with planes of equivalent looks: one for each band, or one for a matrix.
    trust
        The share of the filter's result that is used. The rest is the input.
    flat
        What undoes the spectral window of the input before it is filtered, if anything does.
    """

    settings: Settings
    measured: NoiseModel
    model: NoiseModel
    findings: dict[str, str]
    levels: np.ndarray
    filter: Filter
    with_looks: bool = False
    trust: float = 1.0
    flat: FlatSpectrum | None = None

    @property
    def layout(self) -> Layout:
        return self.model.layout

    @property
    def looks(self) -> float:
        """The typical looks of the input's pixels, as the filter takes them."""
        return self.model.looks

    @property
    def steps(self) -> tuple[float, float]:
        """Rows and columns of the input for one that the filter works on."""
        return (1, 1) if self.settings.record.run is on_input_grid else self.model.oversampling.steps

    @property
    def halo(self) -> int:
        """The margin that a tile needs, in pixels of the input."""
        margin = self.filter.halo + EXPANSION_HALO * self.model.oversampling.found
        return max(smooth_phase.HALO if self.model.interferogram else HALO, math.ceil(margin * max(self.steps)))

    @property
    def planes(self) -> int:
        """The number of planes in a filtered tile."""
        return self.layout.planes + self.with_looks * len(self.model.bands)

    def strength(self, value: float | None = None) -> Strength:
        """The strength of the settings, or another `value`, for this scene."""
        return Strength(float(self.settings.strength if value is None else value), self.looks, self.steps)

    def input_of(self, source: Source) -> Source:
        """What the filter is given of `source`."""
        return self.flat.source(source) if self.flat else source

    def apply(
        self,
        planes: np.ndarray,
        corner: tuple[int, int],
        relative_looks: np.ndarray | None,
        progress: Progress,
        delivered: np.ndarray | None = None,
        looks_share: np.ndarray | None = None,
    ) -> np.ndarray:
        """Filter a tile, at the strength of the settings. The arguments are as in `TileInput`.

        The strength mixes in the `delivered` planes, if those are not the ones that are filtered.
        """
        model, method = self.model, self.settings.record

        def run(planes: np.ndarray) -> np.ndarray:
            tile = TileInput(planes, corner, relative_looks, model, self.levels, self.with_looks, looks_share)
            return method.run(self.filter, tile, progress)

        def mix(result: np.ndarray, planes: np.ndarray) -> np.ndarray:
            mixes = (self.trust, planes), (self.settings.strength, planes if delivered is None else delivered)
            for value, observed in mixes:
                if value != 1:
                    result = self.strength(value).apply(result, model.less_included(observed, corner), self.layout)
            return result

        if model.interferogram is None:
            return mix(run(planes), planes)
        refines = method.run is with_corrections
        return filter_interferogram(planes, corner, model, model.interferogram, run, mix, refines)

    def split(self, planes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """A filtered tile as its field and its equivalent looks. A tile with no data comes without the latter."""
        field, looks = planes[: self.layout.planes], planes[self.layout.planes :]
        if len(planes) < self.planes:
            looks = np.full((self.planes - len(field), *field.shape[1:]), np.nan, np.float32)
        return field, looks

    def metadata(self) -> dict[str, str]:
        """The settings that the method uses, and the estimates, as they are stored with a result."""
        settings, (rows, columns) = self.settings, self.measured.correlation
        options = {name: getattr(settings, name) for name in settings.record.options} | self.filter.facts
        options.pop("keep_spectral_window", None)  # the findings tell what was done
        if settings.uses("assume_white"):
            options["assume_white"] = "yes" if settings.assume_white else "no"
        return {
            "MULOG_METHOD": settings.method,
            **{f"MULOG_{name.upper()}": str(value) for name, value in options.items()},
            "MULOG_STRENGTH": f"{float(settings.strength):g}",
            **({"MULOG_FILTERED_SHARE": f"{self.trust:g}"} if self.trust < 1 else {}),
            "MULOG_LOOKS": f"{self.looks:.4g}",
            "MULOG_ESTIMATED_LOOKS": f"{self.measured.looks:.4g}",
            "MULOG_ROW_CORRELATION": f"{rows:.3f}",
            "MULOG_COLUMN_CORRELATION": f"{columns:.3f}",
            **{f"MULOG_{key}": phrase for key, phrase in self.findings.items()},
        }
