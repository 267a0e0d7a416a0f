"""A series on disk keeps what its dates share."""

import numpy as np
from scipy import ndimage

from delivered import log_error, relief
from fields import decibels
from job_files import Recorder, bands_of, write_bands
from mulog_core.fields.hermitian.packing import pack
from mulog_core.fields.polarimetry import element_names
from mulog_core.pipeline import jobs
from mulog_core.series.reading import read_series
from mulog_core.simulate.speckle import simulate


def test_a_series_of_matrices_keeps_texture_as_fine_as_a_pixel(tmp_path):
    texture = 10 ** (0.2 * relief((80, 80), 0.3))
    truth = texture[..., None, None] * np.array([[1, 0.2], [0.2, 0.3]], complex)
    dates = np.array([pack(simulate(truth, 4, seed=date)) for date in range(8)])
    for date, planes in enumerate(dates, 1):
        write_bands(tmp_path / f"a_2020010{date}.tif", planes, element_names("C2"))
    jobs.DespeckleSeries(read_series(tmp_path), tmp_path / "out").run()
    results = np.array([bands_of(path) for path in sorted((tmp_path / "out").iterdir())])
    assert log_error(results[:, 0], texture) < log_error(dates[:, 0].mean(axis=0), texture)


def test_the_mean_of_real_dates_comes_nearer_to_dates_that_were_held_out_than_their_plain_mean(samples, tmp_path):
    files = sorted((samples / "opera_series").glob("*VV*.tif"))
    given, held = (np.array([bands_of(path)[0] for path in files[first::2]]).mean(axis=0) for first in (0, 1))
    jobs.DespeckleSeries(read_series(files[::2]), tmp_path / "out").run(log := Recorder())

    def error(estimate):
        ratio = decibels(held / estimate)
        return (ratio - ndimage.gaussian_filter(ratio, 6)).std()

    assert error(np.mean([bands_of(path)[0] for path in (tmp_path / "out").iterdir()], axis=0)) < error(given)
    assert log.warnings == []
