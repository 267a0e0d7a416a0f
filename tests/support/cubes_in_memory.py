"""Small labelled cubes with a known truth, for the tests of the xarray accessor."""

import numpy as np
import xarray as xr

import mulog_core.xarray  # noqa: F401

DAYS = np.datetime64("2024-03-01", "ns") + np.timedelta64(12, "D") * np.arange(64)


def parcels(shape=(48, 64), level=0.08):
    levels = 10 ** np.random.default_rng(1).normal(0, 0.25, [-(-side // 16) for side in shape])
    return level * np.kron(levels, np.ones((16, 16)))[: shape[0], : shape[1]]


def speckled(truth, seed=0, looks=4):
    return (truth * np.random.default_rng(seed).gamma(looks, 1 / looks, truth.shape)).astype("f4")


def labelled(values, *leading, **attrs):
    rows, columns = values.shape[-2:]
    axes = [*leading, ("y", 4_799_995 - 10.0 * np.arange(rows)), ("x", 500_005 + 10.0 * np.arange(columns))]
    return xr.DataArray(values, axes, attrs=attrs)


def series(dates=4, shape=(48, 64), seed=0, level=0.08, **attrs):
    truth = np.broadcast_to(parcels(shape, level), (dates, *shape))
    return labelled(speckled(truth, seed), ("time", DAYS[:dates]), **attrs)


def error(result, truth):
    return float(np.sqrt(np.nanmean(np.log(np.asarray(result) / truth) ** 2)))
