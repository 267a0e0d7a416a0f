"""When each pixel of a series changed, at a stated rate of false alarms.

Each date is tested against the mean of the dates since the last change, by the likelihood ratio of two gamma laws.
Without a change these tests are independent (Conradsen, Nielsen and Skriver, IEEE TGRS 54(5), 2016), so the rate of
one follows exactly from that of the series.
"""

from __future__ import annotations

from collections.abc import Sequence
from numbers import Real
from typing import NamedTuple

import numpy as np
from scipy.special import chdtri

from ..errors import InputError

LEAST_MEAN = 1e-6
FALSE_ALARM_RANGE = 1e-9, 0.5


def check_change_test(false_alarm_rate: float, least_db: float) -> None:
    """Refuse settings that the test cannot use."""
    least, most = FALSE_ALARM_RANGE
    if not (isinstance(false_alarm_rate, Real) and least <= false_alarm_rate <= most):
        raise InputError(f"The false-alarm rate must lie from {least:g} to {most:g}, not {false_alarm_rate!r}.")
    if not (isinstance(least_db, Real) and 0 <= least_db < np.inf):
        raise InputError(f"The least change must be 0 dB or more, not {least_db!r}. It holds for both signs.")


class Observation(NamedTuple):
    """One power of a date: the data's local `mean`, NaN for none, the `looks` of that, and the `despeckled` value."""

    channel: str
    mean: np.ndarray
    looks: np.ndarray
    despeckled: np.ndarray


class ChangeMap:
    """Takes the dates in order. `dates` is how many have data at each pixel.

    A change counts if the test finds it, and its size is `least_db` or more. A smaller one does not end the dates that
    the next are tested against, so a slow drift is found once it has grown large enough.

    Attributes
    ----------
    count
        The number of changes.
    date, size
        Of the largest: its first date, and the ratio of the despeckled power to that before, in dB. NaN for none.
    """

    def __init__(self, dates: np.ndarray, channels: int, false_alarm_rate: float, least_db: float = 0) -> None:
        self._least_db = least_db
        self._tests = np.maximum(dates - 1, 1)
        rates = -np.expm1(np.log1p(-false_alarm_rate) / np.arange(1, self._tests.max() + 1))
        self._limits = chdtri(np.arange(1, channels + 1)[:, None], rates).astype(np.float32)
        self._since: dict[str, np.ndarray] = {}  # sums since the last change: looks, looks × mean, looks × despeckled
        self.count = np.where(dates > 1, 0.0, np.nan)
        self.date, self.size = np.full((2, *dates.shape), np.nan)

    def add(self, date: float, observations: Sequence[Observation]) -> None:
        shape = self.count.shape
        deviance, before, after = np.zeros((3, *shape), np.float32)
        freedom, sums = np.zeros(shape, np.intp), []
        for channel, mean, looks, despeckled in observations:
            known = ~np.isnan(mean)
            mean, despeckled = (np.where(known, image, np.float32(1)) for image in (mean, despeckled))
            mean, looks = np.maximum(mean, LEAST_MEAN), looks * known
            sums.append(np.array([looks, looks * mean, looks * despeckled], np.float32))
            earlier = self._since.setdefault(channel, np.zeros((3, *shape), np.float32))
            tested = known & (earlier[0] > 0)
            old, new = (np.where(tested, part, np.float32(1)) for part in (earlier, sums[-1]))
            deviance += _two_sample_deviance(old[0], old[1] / old[0], new[0], new[1] / new[0])
            before += tested * old[2] / old[0]
            after += tested * despeckled
            freedom += tested
        changed = deviance > self._limits[np.maximum(freedom, 1) - 1, self._tests - 1]
        sizes = 10 * np.log10(after[changed] / before[changed])
        counts = ~(np.abs(sizes) < self._least_db)
        changed[changed], sizes = counts, sizes[counts]
        larger = ~(np.abs(sizes) <= np.abs(self.size[changed]))
        self.count[changed] += 1
        self.size[changed] = np.where(larger, sizes, self.size[changed])
        self.date[changed] = np.where(larger, date, self.date[changed])
        for earlier in self._since.values():
            earlier[:, changed] = 0
        for observation, own in zip(observations, sums):
            self._since[observation.channel] += own


def _two_sample_deviance(looks: np.ndarray, mean: np.ndarray, other_looks: np.ndarray, other: np.ndarray) -> np.ndarray:
    """Twice the log likelihood ratio, with Bartlett's correction: χ² with one degree of freedom for equal means."""
    total = looks + other_looks
    pooled = (looks * mean + other_looks * other) / total
    deviance = 2 * (looks * np.log(pooled / mean) + other_looks * np.log(pooled / other))
    return deviance / (1 + (1 / looks + 1 / other_looks - 1 / total) / 6)
