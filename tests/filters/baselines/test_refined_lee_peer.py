"""Refined Lee beside that of polsartools, which is run as a black box. `pytest -s` prints what the manual quotes."""

import os
import subprocess

import numpy as np
import pytest
from scipy.ndimage import uniform_filter

from fields import decibels, power, uniform
from job_files import matrix_product
from mulog_core import despeckle, read
from mulog_core.fields.hermitian.packing import unpack
from mulog_core.filters.baselines.lee import trimmed
from mulog_core.filters.baselines.refined_lee import NORMALS, RefinedLee, sub_window
from mulog_core.pipeline import jobs
from mulog_core.simulate.scenes import scene
from mulog_core.simulate.speckle import simulate

SIDE = 256
PEER = "import polsartools, sys; polsartools.filter_refined_lee('C3', win=int(sys.argv[1]), fmt='bin', max_workers=1)"


@pytest.fixture
def peer(tmp_path):
    if not (python := os.environ.get("MULOG_POLSARTOOLS_PYTHON")):
        pytest.skip("MULOG_POLSARTOOLS_PYTHON does not name a Python that has polsartools")

    def run(matrices, window):
        jobs.Covariance(matrix_product(tmp_path / "in.tif", matrices, "C3"), tmp_path / "C3", folder=True).run()
        subprocess.run([python, "-I", "-c", PEER, str(window)], cwd=tmp_path, check=True, capture_output=True)
        folder = tmp_path / f"rlee_{window}x{window}" / "C3"
        planes = [np.fromfile(folder / f"{name}.bin", "<f4") for name in read(tmp_path / "C3").band_names]
        return unpack(np.reshape(planes, (9, SIDE, SIDE)))

    return run


def inside(window):
    """The peer leaves the rest at zero."""
    return np.s_[window // 2 : -window, window // 2 : -window]


def darker_halves(self, powers, valid, ours=RefinedLee.halves):
    """Our edge, but always its darker side."""
    edges, size = ours(self, powers, valid) // 2, sub_window(self.window)
    means, step = uniform_filter(powers, size), (self.window - size) // 2
    slopes = [
        sum(
            np.sign(i * down + j * across) * trimmed(means, self.halo, i * step, j * step)
            for i in (-1, 0, 1)
            for j in (-1, 0, 1)
        )
        for down, across in NORMALS
    ]
    return 2 * edges + (np.choose(edges, slopes) < 0)


def agreeing(first, second):
    return (np.abs(first - second).max(axis=(2, 3)) < 1e-4 * power(first)).mean()


@pytest.mark.parametrize(("window", "looks"), [(5, 1), (7, 1), (7, 4), (9, 1), (11, 1)])
def test_the_peer_differs_only_in_its_side_of_the_edge_its_one_look_and_its_border(peer, monkeypatch, window, looks):
    noisy, valid = simulate(scene("quadpol", SIDE), looks), inside(window)
    theirs = peer(noisy, window)
    assert np.count_nonzero(power(theirs)) == power(theirs)[valid].size
    published = despeckle(noisy, 1, method="refined-lee", lee_window=window)
    monkeypatch.setattr(RefinedLee, "halves", darker_halves)
    darker = despeckle(noisy, 1, method="refined-lee", lee_window=window)
    shares = [agreeing(ours[valid], theirs[valid]) for ours in (published, darker)]
    print(f"\nWindow {window}, {looks} looks: {shares[0]:.1%} agree; darker side {shares[1]:.3%}")  # noqa: T201
    assert 0.4 < shares[0] < 0.7
    assert shares[1] > 0.9999


def test_the_darker_side_costs_the_peer_its_mean(peer):
    noisy, valid = simulate(uniform((SIDE, SIDE), 3), 1), inside(7)
    results = despeckle(noisy, 1, method="refined-lee"), peer(noisy, 7)
    ours, theirs = (decibels(power(result)[valid].mean() / power(noisy)[valid].mean()) for result in results)
    print(f"\nBias on flat ground in one look: {ours:+.2f} dB, and the peer's {theirs:+.2f} dB")  # noqa: T201
    assert abs(ours) < 0.1
    assert theirs < -0.4
