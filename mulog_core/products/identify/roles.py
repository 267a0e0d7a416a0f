"""Which of a product's bands are radar measurements. A band is filtered only on evidence that it is one."""

from __future__ import annotations

from collections import Counter
from itertools import islice
from typing import NamedTuple

import numpy as np

from ...errors import InputError
from ..names import display_names, scale_in
from ..schema import Schema
from ..storage import paths
from ..storage.bands import Band, Contents, sample
from .choice import ReadOptions, chosen_bands
from .combinations import find_combinations
from .labels import RADAR, Label, has_other_words, label_of
from .lookalikes import is_signed_noise, is_smooth_beside, is_uniform, unlike_speckle
from .speckle import UNCLEAR, group_alike, obvious_role, role_by_speckle
from .statistics import Patches, pooled
from .values import has_fringes, has_orderly_phase, has_product_modulus, is_single_look, is_smooth_angle

_SPARSE_PIXELS = 1000
_MOST_RESAMPLED = 8
_MOST_COMPARED = 8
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
            self._samples.update(zip(new, map(Patches.of, self.patches(new))))
            if len(self._patches) > 1 and self._patches[new[0]].size > 4 * _SPARSE_PIXELS:
                # If another band fills the grid, the samples may have missed one that covers only a sliver of it.
                sparse = [band for band in new if len(self._samples[band].ordered) < _SPARSE_PIXELS]
                self._samples.update({band: Patches.of(sample([band])[0]) for band in sparse[:_MOST_RESAMPLED]})
        return [self._samples[band] for band in bands]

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
        return paths.some([self.names[band] for band in bands], 6)

    def subject(self, bands: list[Band]) -> str:
        """The bands' names, as the singular subject of a message."""
        return f"{'each of ' * (len(bands) > 1)}{self.listed(bands)}"

    def refusal(self, cause: str) -> str:
        """The error message for a product that is not a radar measurement."""
        return (
            f"{self.name} does not look like a radar measurement: {cause}. Pick the SAR product itself, and despeckle "
            f"before any decomposition. {_REMEDY}"
        )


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
        found = ", ".join(f"{survey.names[band]} ({survey.labels[band].role})" for band in bands[:6])
        raise InputError(survey.refusal(f"it holds only {found}{' and more' if len(bands) > 6 else ''}"))
    elif survey.contents.picture and not trusted:
        raise InputError(survey.refusal(survey.contents.picture))


def settle_by_values(survey: BandEvidence) -> None:
    """Classify by their values the bands whose labels gave no role, and check those named only by their file."""
    if survey.vouched:
        return
    _find_interferograms(survey)
    real = [band for band in survey.candidates if not band.is_complex]
    if all(survey.labels[band].role == RADAR and scale_in(band.unit) in ("intensity", "amplitude") for band in real):
        return
    by_values = {band for band in real if not survey.labels[band].role}
    for band, values in zip(real, survey.samples(real)):
        label = obvious_role(values)
        if label.role == "phase" or (label.role and not survey.labels[band].role):
            survey.labels[band] = label
    _find_combinations(survey)
    _find_speckle(survey)
    _find_lookalikes(survey, by_values)
    _find_named_maps(survey, [band for band in real if band not in by_values])
    unclear = [band for band in real if survey.labels[band].role == UNCLEAR]
    if not survey.candidates:
        _without_evidence(survey, real)
        return
    for reason in dict.fromkeys(survey.labels[band].reason for band in unclear):
        subject = survey.subject([band for band in unclear if survey.labels[band].reason == reason])
        survey.contents.warnings.append(
            f"Of {survey.name}, {subject} passes through unchanged: {reason}. To filter it, choose the bands."
        )


def _find_interferograms(survey: BandEvidence) -> None:
    """Find complex interferograms. With two powers, one forms a pair of passes; otherwise it is not filtered."""
    bands = survey.candidates
    if survey.choices.scale != "auto" or not all(band.is_complex for band in bands) or survey.contents.single_look:
        return
    patches = survey.patches(bands)
    fringes, product = all(map(has_fringes, patches)), all(map(has_product_modulus, patches))
    if (fringes and not all(map(is_single_look, patches))) or (product and all(map(has_orderly_phase, patches))):
        raise InputError(survey.refusal("its phase is smooth, as in an interferogram; give its two powers with it"))
    if product:
        survey.contents.warnings.append(
            f"{survey.name} is read as a single-look image, but its modulus varies more like that of an "
            "interferogram. If it is one, give its two powers with it."
        )
    elif fringes:
        survey.contents.warnings.append(
            f"The phase of {survey.name} is smooth, as in an interferogram, but its modulus is that of a single-look "
            "image, and it is read as one. If it is an interferogram, give its two powers with it."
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


def _find_speckle(survey: BandEvidence) -> None:
    bands = [band for band in survey.candidates if not band.is_complex]
    unknown = [band for band in bands if not survey.labels[band].role]
    samples = survey.samples(unknown)
    for group in group_alike(samples):
        survey.mark([unknown[i] for i in group], *role_by_speckle(pooled([samples[i] for i in group])))
    radar = [band for band in bands if survey.labels[band].role == RADAR]
    for band, values in zip(unknown, samples):
        if survey.labels[band].role != UNCLEAR or not values.of_levels or values.of_levels.evenness < 0.5:
            continue
        if is_uniform(values):  # a phase in whole numbers is as noisy as a single look
            continue
        if like := next((other for other in radar if values.resembles(survey.samples([other])[0], 1.5)), None):
            survey.mark([band], RADAR, f"its noise is like that of {survey.names[like]}")


def _find_lookalikes(survey: BandEvidence, by_values: set[Band]) -> None:
    """Check each band that was taken for radar only from its values against the other radar bands."""
    bands = [band for band in survey.candidates if not band.is_complex]
    samples = dict(zip(bands, survey.samples(bands)))
    for band in filter(by_values.__contains__, bands):
        others = (samples[other] for other in bands if other is not band and survey.labels[other].role == RADAR)
        if reason := unlike_speckle(samples[band], list(islice(others, _MOST_COMPARED))):
            survey.mark([band], UNCLEAR, reason)


def _find_named_maps(survey: BandEvidence, named: list[Band]) -> None:
    """Mark as ancillary a band named like VV_count or gamma0_area, if it has no speckle while other bands do."""
    bands = [band for band in survey.candidates if not band.is_complex]
    samples = dict(zip(bands, survey.samples(bands)))
    for band in [band for band in named if band in samples and has_other_words(band)]:
        if is_smooth_beside(samples[band], list(samples.values())):
            survey.mark([band], "ancillary", "it is named after a radar band, but has no speckle")


def _without_evidence(survey: BandEvidence, bands: list[Band]) -> None:
    """Handle a product with no clearly radar band. It is read anyway: a truth or a filtered image has no speckle."""
    if survey.choices.scale == "auto" and all(survey.labels[band].role == "phase" for band in bands):
        raise InputError(survey.refusal(f"it holds a phase, since {survey.labels[bands[0]].reason}"))
    samples = dict(zip(bands, survey.samples(bands)))
    unclear = [band for band in bands if survey.labels[band].role == UNCLEAR]
    noisy = [band for band in unclear if samples[band].is_noisy or samples[band].of_levels is None]
    images = [
        band for band in bands if not obvious_role(samples[band]).role and not is_smooth_angle(samples[band].patches)
    ]
    bands = noisy or images or bands
    reason = survey.labels[bands[0]].reason
    if survey.choices.scale != "auto":
        survey.mark(bands, RADAR, "a scale was given")
        return
    if not set(bands) & set(unclear) and any(samples[band].distinct > 1 for band in bands):
        survey.doubt = survey.refusal(reason)
    elif all(is_signed_noise(samples[band]) for band in bands):
        survey.doubt = survey.refusal("its noise is symmetric and crosses zero, as in a phase or a difference")
    elif samples[bands[0]].of_levels:
        survey.contents.warnings.append(f"{survey.name} is taken to be radar, though {reason}. Check the result.")
    survey.mark(bands, RADAR, f"no band is clearly radar, and it is taken to be, though {reason}")
