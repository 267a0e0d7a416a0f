"""The Lee filters against their definitions, one pixel at a time."""

import numpy as np
import pytest
from scipy import stats

from fields import power
from mulog_core import InputError, despeckle
from mulog_core.filters.baselines import lee
from mulog_core.filters.baselines.lee_sigma import sigma_range
from mulog_core.simulate.scenes import scene
from mulog_core.simulate.speckle import simulate

# The paper's four masks on the 3×3 means, and the two means that lie across each edge.
EDGES = [
    ([[-1, 0, 1], [-1, 0, 1], [-1, 0, 1]], (0, 1)),
    ([[0, 1, 1], [-1, 0, 1], [-1, -1, 0]], (-1, 1)),
    ([[1, 1, 1], [0, 0, 0], [-1, -1, -1]], (1, 0)),
    ([[1, 1, 0], [1, 0, -1], [0, -1, -1]], (1, 1)),
]
SUB_WINDOWS = {5: 3, 7: 3, 9: 5, 11: 5}

# Lee and others (2009), for intensities: share, then the limits and the deviation for 1 to 4 looks.
PUBLISHED = {
    0.5: [(0.436, 1.920, 0.4057), (0.582, 1.584, 0.2763), (0.652, 1.458, 0.2222), (0.694, 1.385, 0.1921)],
    0.7: [(0.254, 2.582, 0.5911), (0.418, 1.972, 0.4062), (0.505, 1.751, 0.3280), (0.560, 1.627, 0.2825)],
    0.9: [(0.084, 3.941, 0.8191), (0.221, 2.744, 0.5699), (0.313, 2.320, 0.4624), (0.378, 2.094, 0.3991)],
}


def square(field, row, column, size):
    """With no data past the borders."""
    radius = size // 2
    padded = np.pad(field, [(2 * radius + 9,) * 2] * 2 + [(0, 0)] * (field.ndim - 2), constant_values=np.nan)
    return padded[row + radius + 9 :, column + radius + 9 :][:size, :size]


def mmse(pixel, window, chosen, variance):
    powers = power(window)[chosen & ~np.isnan(power(window))]
    signal = (powers.var() - powers.mean() ** 2 * variance) / (1 + variance)
    mean = window[chosen & ~np.isnan(power(window))].mean(axis=0)
    return mean + (signal / powers.var() if signal > 0 else 0) * (pixel - mean)


def refined_lee_at(field, row, column, looks, size):
    sub, means = SUB_WINDOWS[size], np.full((3, 3), np.nan)
    step, window = (size - sub) // 2, square(field, row, column, size)
    for i, j in np.ndindex(3, 3):
        part = power(window)[i * step :, j * step :][:sub, :sub]
        means[i, j] = np.nan if np.isnan(part).all() else np.nanmean(part)
    filled = np.where(np.isnan(means), means[1, 1], means)
    _, (down, across) = max(EDGES, key=lambda edge: abs((filled * edge[0]).sum()))
    distance = {s: np.nan_to_num(abs(means[1 + s * down, 1 + s * across] - means[1, 1]), nan=np.inf) for s in (-1, 1)}
    side = -1 if distance[-1] < distance[1] else 1
    rows, columns = np.indices((size, size)) - size // 2
    return mmse(field[row, column], window, side * (rows * down + columns * across) >= 0, 1 / looks)


def lee_sigma_at(field, row, column, looks, size, share, target):
    bright, radius = power(field) > np.nanpercentile(power(field), 98), target // 2
    for i, j in np.argwhere(bright) if bright[row, column] else ():
        if max(abs(i - row), abs(j - column)) <= radius and np.nansum(square(bright * 1.0, i, j, target)) >= 5:
            return field[row, column]
    first = mmse(field[row, column], square(field, row, column, target), True, 1 / looks)
    prior, (low, high, variance) = np.trace(np.atleast_2d(first)).real, sigma_range(looks, share)
    window = square(field, row, column, size)
    inside = (power(window) >= low * prior) & (power(window) <= high * prior)
    return mmse(field[row, column], window, inside, variance) if inside.any() else field[row, column]


@pytest.fixture(params=[("intensity", 1), ("intensity", 4.4), ("quadpol", 2)], ids=str)
def noisy_and_looks(request, monkeypatch):
    """With a target, a hole and a ragged border, and cut into several strips."""
    monkeypatch.setattr(lee, "STRIP_PIXELS", 1)
    name, looks = request.param
    truth = scene(name, 64)[20:48, 20:40]
    noisy = simulate(truth, looks).astype(np.result_type(truth, float))
    noisy[10:13, 4:7] += 3000 * truth.mean(axis=(0, 1))
    noisy[18:22, 9:14] = noisy[:3, 16:] = noisy[6, 6] = np.nan
    return noisy, looks


def assert_follows(result, noisy, reference):
    known = ~np.isnan(power(noisy))
    expected = np.array([reference(*at) for at in np.argwhere(known)])
    errors = np.abs(result[known] - expected).reshape(len(expected), -1).max(axis=1) / power(result)[known]
    np.testing.assert_array_equal(np.isnan(power(result)), ~known)
    assert errors.max() < 1e-4


@pytest.mark.parametrize("size", [5, 7, 11])
def test_refined_lee_is_its_definition_at_every_pixel(noisy_and_looks, size):
    noisy, looks = noisy_and_looks
    result = despeckle(noisy, looks, method="refined-lee", lee_window=size)
    assert_follows(result, noisy, lambda *at: refined_lee_at(noisy, *at, looks, size))


@pytest.mark.parametrize(("size", "share", "target"), [(7, 0.9, 3), (5, 0.5, 5)])
def test_lee_sigma_is_its_definition_at_every_pixel(noisy_and_looks, size, share, target):
    noisy, looks = noisy_and_looks
    result = despeckle(noisy, looks, method="lee-sigma", lee_window=size, lee_sigma=share, lee_target_window=target)
    assert_follows(result, noisy, lambda *at: lee_sigma_at(noisy, *at, looks, size, share, target))


@pytest.mark.parametrize("share", PUBLISHED)
def test_the_sigma_ranges_are_the_published_ones(share):
    for looks, published in enumerate(PUBLISHED[share], 1):
        low, high, variance = sigma_range(looks, share)
        assert (low, high, variance**0.5) == pytest.approx(published, rel=0.007)


@pytest.mark.parametrize("looks", [0.6, 1, 4.4, 37, 2000])
@pytest.mark.parametrize("share", [0.5, 0.9, 0.99])
def test_a_sigma_range_holds_its_share_and_keeps_the_mean_for_any_looks(looks, share):
    law, (low, high, variance) = stats.gamma(looks, scale=1 / looks), sigma_range(looks, share)
    assert law.cdf(high) - law.cdf(low) == pytest.approx(share)
    assert law.expect(lb=low, ub=high, conditional=True) == pytest.approx(1)
    assert law.expect(lambda x: (x - 1) ** 2, lb=low, ub=high, conditional=True) == pytest.approx(variance, rel=1e-5)


@pytest.mark.parametrize("method", ["refined-lee", "lee-sigma"])
def test_each_band_is_filtered_alone_with_its_own_estimated_looks(method):
    bands = [simulate(np.full((128, 128), level), looks, seed=looks) for level, looks in ((1, 1), (1e-3, 8))]
    both = despeckle(np.dstack(bands), method=method)
    for band, result, looks in zip(bands, np.moveaxis(both, 2, 0), (1, 8)):
        assert np.median(np.abs(result / despeckle(band, looks, method=method) - 1)) < 0.01


@pytest.mark.parametrize(
    "setting",
    [
        {"lee_window": 3},
        {"lee_window": 8},
        {"lee_window": 7.0},
        {"lee_sigma": 1},
        {"lee_sigma": np.nan},
        {"lee_target_window": 7},
    ],
    ids=str,
)
def test_bad_windows_are_refused(setting):
    with pytest.raises(InputError, match="The Lee"):
        despeckle(np.ones((9, 9)), method="lee-sigma", **setting)
