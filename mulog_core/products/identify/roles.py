"""Which of a product's bands are radar measurements. A band is filtered only on evidence that it is one."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...errors import InputError
from ..fill_values import Fill, find_fill, without_markers
from ..names import display_names, scale_in
from ..schema import Schema
from ..storage import paths
from ..storage.bands import Band, Contents, sample, with_nodata
from . import speckle
from .choice import ReadOptions, chosen_bands
from .combinations import find_combinations, is_ratio_with
from .labels import RADAR, Label, has_other_words, label_of
from .speckle import UNCLEAR
from .statistics import Patches
from .values import is_smooth_angle

_SPARSE_PIXELS, _LARGE_SAMPLE = 1000, 4000
_MOST_LISTED, _MOST_RESAMPLED, _MOST_COMPARED = 6, 8, 8  # bands
_REMEDY = "To filter it all the same, set the scale or choose the bands."


class BandRole(NamedTuple):
    """The role and the scale that were assigned to one band of a product."""

    number: int  # from 1
    name: str
    role: str  # radar, phase, interferogram, derived, optical, ancillary, unclear or not chosen
    scale: str  # of a radar band: intensity, amplitude, db or complex
    reason: str


class BandEvidence:
    """A product's bands and what is known of each so far. Pixels are sampled once, and only if they are needed."""

    def __init__(self, name: str, contents: Contents, bands: list[Band], choices: ReadOptions) -> None:
        self.name, self.contents, self.bands, self.choices = name, contents, bands, choices
        per_file = Counter(band.file for band in bands)
        self.labels = {band: label_of(band, per_file[band.file] == 1) for band in bands}
        self.names = dict(zip(bands, display_names(bands)))
        self.scale_reasons: dict[Band, str] = {}
        self.vouched = False  # whether the user or one of our own outputs says that the candidates are radar
        self.doubt = ""  # why nothing should be filtered, though the product can be read
        self.reservation = ""  # why the bands may not be radar, though they are filtered
        self.scale_in_doubt = False
        self._fills: dict[Band, Fill] = {}
        self._patches: dict[Band, np.ndarray] = {}
        self._samples: dict[Band, Patches] = {}

    @property
    def candidates(self) -> list[Band]:
        """The bands that are radar, or still may be."""
        return [band for band in self.bands if self.labels[band].role in (RADAR, "")]

    def patches(self, bands: list[Band]) -> list[np.ndarray]:
        """Sample these bands, all at the same pixels."""
        if not self._patches.keys() >= set(bands):
            self._patches = dict(zip(bands, sample(bands)))
        return [self._patches[band] for band in bands]

    def samples(self, bands: list[Band]) -> list[Patches]:
        """The statistics of each of these real bands."""
        if new := [band for band in bands if band not in self._samples]:
            for band, patches in zip(new, self.patches(new)):
                self._samples[band], self._fills[band] = _without_fill(patches)
            sparse = [band for band in new if len(self._samples[band].ordered) < _SPARSE_PIXELS]
            sparse += [band for band in new if self._samples[band].distinct == 1 and band not in sparse]
            for band in sparse[: _MOST_RESAMPLED * (self._patches[new[0]].size > _LARGE_SAMPLE)]:
                self._sample_again(band)
        return [self._samples[band] for band in bands]

    def _sample_again(self, band: Band) -> None:
        """Look more closely at a band of which another band, or its own fill, may leave only a sliver."""
        first = self._samples[band]
        values = (first.median,) if first.distinct == 1 else self._fills[band].values[:1]
        if values or len(self._patches) > 1:
            found, fill = _without_fill(sample([with_nodata(band, *values) if values else band])[0])
            if fill.side or not values:
                self._samples[band], self._fills[band] = found, fill._replace(values=(*values, *fill.values))

    def fills(self, bands: Sequence[Band]) -> tuple[Fill, ...]:
        """The rule for the undeclared fill of each band, as far as it was sampled. A complex band's is of its I."""
        sampled = {band: self._patches[band] for band in bands if band in self._patches and band not in self._fills}
        self._fills.update({band: _without_fill(patches.real)[1] for band, patches in sampled.items()})
        return tuple(self._fills.get(band, Fill()) for band in bands)

    def mark(self, bands: list[Band], role: str, reason: str) -> None:
        """Give these bands a role."""
        self.labels.update(dict.fromkeys(bands, Label(role, reason)))

    def join(self, first: Band, second: Band, joined: Band) -> None:
        """Put one complex band in place of its two parts."""
        self.bands = [joined if band is first else band for band in self.bands if band is not second]
        self.mark([joined], RADAR, "two bands behave as its I and Q")
        self.names = dict(zip(self.bands, display_names(self.bands)))

    def listed(self, bands: list[Band]) -> str:
        """The bands' names, for a message."""
        return paths.some([self.names[band] for band in bands], _MOST_LISTED)

    def subject(self, bands: list[Band]) -> str:
        """The bands' names, as the singular subject of a message."""
        return f"{'each of ' * (len(bands) > 1)}{self.listed(bands)}"

    def refusal(self, cause: str) -> str:
        """The error message for a product that is not a radar measurement."""
        return (
            f"{self.name} does not look like a radar measurement: {cause}. Pick the SAR product itself, and despeckle "
            f"before any decomposition. {_REMEDY}"
        )


def _without_fill(patches: np.ndarray) -> tuple[Patches, Fill]:
    patches = without_markers(patches)
    fill = find_fill(patches, lambda rest: bool((one := Patches(rest)).of_levels) and not speckle.is_smooth(one))
    return Patches(np.where(fill.mask(patches), np.float32(np.nan), patches)), fill


def settle_by_labels(survey: BandEvidence, stored: Schema | None) -> None:
    """Apply the user's choice of bands, or what one of our outputs records. Refuse bands labelled as not radar."""
    bands, trusted = survey.bands, survey.choices.scale != "auto"
    chosen, reason = chosen_bands(survey.name, bands, survey.choices.bands), "it was chosen"
    if chosen is not None:
        survey.mark([band for band in survey.candidates if band not in chosen], "not chosen", "others were chosen")
    elif stored and (own := set(stored.band_names)) & {band.name for band in bands}:
        chosen, reason = [band for band in bands if band.name in own], "MuLoG wrote it as such"
        survey.mark([band for band in survey.candidates if band not in chosen], "ancillary", reason)
    elif trusted and not survey.candidates:
        chosen, reason = bands, "a scale was given"
    if chosen is not None:
        survey.vouched = True
        survey.mark(chosen, RADAR, reason)
    elif not survey.candidates:
        found = paths.some([f"{survey.names[band]} ({survey.labels[band].role})" for band in bands], _MOST_LISTED)
        raise InputError(survey.refusal(f"it holds only {found}"))
    elif survey.contents.picture and not trusted:
        raise InputError(survey.refusal(survey.contents.picture))


def settle_by_values(survey: BandEvidence) -> None:
    """Classify by their values the bands whose labels gave no role, and check those named only by their file."""
    if survey.vouched:
        return
    real = [band for band in survey.candidates if not band.is_complex]
    if all(survey.labels[band].role == RADAR and scale_in(band.unit) in ("intensity", "amplitude") for band in real):
        return
    by_values = {band for band in real if not survey.labels[band].role}
    for band, values in zip(real, survey.samples(real)):
        label = speckle.obvious_role(values)
        if label.role == "phase" or (label.role and not survey.labels[band].role):
            survey.labels[band] = label
    _find_combinations(survey)
    chances = _find_speckle(survey)
    _find_named_maps(survey, [band for band in real if band not in by_values])
    unclear = [band for band in real if survey.labels[band].role == UNCLEAR]
    if not survey.candidates:
        _without_evidence(survey, real, chances)
        return
    for reason in dict.fromkeys(survey.labels[band].reason for band in unclear):
        subject = survey.subject([band for band in unclear if survey.labels[band].reason == reason])
        survey.contents.warnings.append(
            f"Of {survey.name}, {subject} passes through unchanged: {reason}. To filter it, choose the bands."
        )


def _find_combinations(survey: BandEvidence) -> None:
    bands = [band for band in survey.candidates if not band.is_complex]
    samples = survey.samples(bands)
    shape = Counter(values.patches.shape for values in samples).most_common(1)[0][0] if bands else None
    bands = [band for band, values in zip(bands, samples) if values.patches.shape == shape]
    named = [survey.labels[band].role == RADAR and bool(band.polarisation) for band in bands]
    for band, *parts in find_combinations(survey.samples(bands), named):
        first, second = (survey.names[bands[part]] for part in parts)
        survey.mark([bands[band]], "derived", f"it is a difference or ratio of {first} and {second}")
        if band < max(parts) and not named[parts[1]]:
            survey.contents.warnings.append(
                f"Of {survey.name}, {survey.names[bands[band]]} passes through as a difference or ratio of {first} and "
                f"{second}. If {second} is the one that was derived, choose the bands."
            )


def _find_speckle(survey: BandEvidence) -> dict[Band, float]:
    """Judge the bands that have no role yet by their noise, and give the probability that each is radar."""
    bands = [band for band in survey.candidates if not band.is_complex]
    samples, unknown = dict(zip(bands, survey.samples(bands))), [b for b in bands if not survey.labels[b].role]
    chances = dict(zip(unknown, speckle.chances_of_radar([samples[band] for band in unknown])))
    for band, chance in chances.items():
        survey.labels[band] = speckle.role_by_speckle(samples[band], chance)
    radar = [band for band in bands if survey.labels[band].role == RADAR][:_MOST_COMPARED]
    for band in [band for band in unknown if survey.labels[band].role == UNCLEAR and chances[band] > speckle.POSSIBLE]:
        if like := next((other for other in radar if samples[band].resembles(samples[other])), None):
            survey.mark([band], RADAR, f"its noise is like that of {survey.names[like]}")
    for band in [band for band in unknown if survey.labels[band].role == RADAR]:
        if any(is_ratio_with(samples[band], samples[other]) for other in radar):
            survey.mark([band], UNCLEAR, "its noise is symmetric and follows that of a radar band, as in a ratio")
    return chances


def _find_named_maps(survey: BandEvidence, named: list[Band]) -> None:
    """Mark as ancillary a band named like VV_count or gamma0_area, if it has no speckle while other bands do."""
    bands = [band for band in survey.candidates if not band.is_complex]
    samples = dict(zip(bands, survey.samples(bands)))
    is_noisy = any(one.is_noisy and not speckle.is_map(one) for one in samples.values())
    for band in [band for band in named if band in samples and has_other_words(band)]:
        if is_noisy and speckle.is_map(samples[band]):
            survey.mark([band], "ancillary", "it is named after a radar band, but has no speckle")


def _without_evidence(survey: BandEvidence, bands: list[Band], chances: dict[Band, float]) -> None:
    """Handle a product with no clearly radar band. It is read anyway: a truth or a filtered image has no speckle."""
    if survey.choices.scale == "auto" and all(survey.labels[band].role == "phase" for band in bands):
        raise InputError(survey.refusal(f"it holds a phase, since {survey.labels[bands[0]].reason}"))
    samples = dict(zip(bands, survey.samples(bands)))
    rough = [band for band in chances if survey.labels[band].reason != speckle.SMOOTH]
    unclear = [band for band in rough if survey.labels[band].role == UNCLEAR]
    images = [b for b in bands if not speckle.obvious_role(samples[b]).role and not is_smooth_angle(samples[b].patches)]
    bands = unclear or rough or images or bands
    reason = survey.labels[bands[0]].reason
    if survey.choices.scale != "auto":
        survey.mark(bands, RADAR, "a scale was given")
        return
    if not rough and any(samples[band].distinct > 1 for band in bands):
        survey.doubt = survey.refusal(reason)
    elif all(speckle.is_signed_noise(samples[band]) for band in bands):
        survey.doubt = survey.refusal("its noise is symmetric and crosses zero, as in a phase or a difference")
    elif samples[bands[0]].of_levels:
        survey.reservation = f"{survey.name} is taken to be radar, though {reason}."
    survey.mark(bands, RADAR, f"no band is clearly radar, and it is taken to be, though {reason}")
