"""From weighted sums to estimates: the bias reduction, and the choice of the one with the most looks."""

from __future__ import annotations

import numpy as np

from ....fields.hermitian.packing import layout_of

BRIGHTEST = 1e17  # times a power's typical level: the sums of squares stay finite
TINY = np.finfo(np.float32).tiny


def moments(planes: np.ndarray) -> np.ndarray:
    """What is summed with the weights: the `(D², pixels)` planes, then the squares of their powers."""
    return np.concatenate([planes, np.square(np.minimum(planes[layout_of(planes).diagonal], BRIGHTEST))])


class Selection:
    """For each pixel of `(D², pixels)` planes, the best of the estimates offered so far.

    Attributes
    ----------
    samples
        How many pixels of equal weight would give the estimate's variance.
    """

    def __init__(self, planes: np.ndarray, looks: np.ndarray) -> None:
        self._planes, self._speckle_variance = planes, 1 / looks
        self.estimate, self.samples = planes.copy(), np.ones(planes.shape[1], np.float32)

    def offer(self, weights: np.ndarray, squared_weights: np.ndarray, sums: np.ndarray) -> None:
        """Take the sums of the weights, of their squares, and of the weighted `moments`. A pixel's own weight is 1.

        As in Lee's filter, the mean moves back to the pixel by the share α of the variance that speckle does not
        explain, in the channel where that is largest.
        """
        count, inverse = len(self._planes), 1 / weights
        squared_means = np.square(np.minimum(sums[layout_of(self._planes).diagonal] * inverse, BRIGHTEST))
        variances = np.maximum(sums[count:] * inverse - squared_means, TINY)
        alpha = (np.maximum(variances - squared_means * self._speckle_variance, 0) / variances).max(axis=0)
        shares = (1 - alpha) * inverse
        samples = 1 / (shares * (shares * squared_weights + 2 * alpha) + alpha * alpha)
        better = samples > self.samples
        np.copyto(self.estimate, shares * sums[:count] + alpha * self._planes, where=better)
        np.maximum(self.samples, samples, out=self.samples)
