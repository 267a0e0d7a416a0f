import pickle
import sys

import numpy as np
import pytest

from mulog_core import despeckle
from mulog_core.errors import Cancelled, DenoiserError, InputError
from mulog_core.filters import denoisers as registry

IMAGE = np.arange(12, dtype=np.float32).reshape(3, 4)


def halve(image, sigma):
    return image / 2


@pytest.fixture
def mine():
    registry.register_denoiser("mine", halve)
    yield "mine"
    registry.unregister_denoiser("mine")


def test_built_in_names_keep_their_places_and_users_own_follow(mine):
    assert list(registry.labels()) == ["bm3d", "tv", "ddid", "nlmeans", "wavelet", "bm3d-pypi", "learned", mine]


def test_a_registered_denoiser_runs_by_name_and_is_not_assumed_thread_safe(mine):
    denoiser = registry.resolve(mine)
    np.testing.assert_array_equal(denoiser(IMAGE, 1), IMAGE / 2)
    assert not denoiser.thread_safe
    assert registry.resolve("tv").thread_safe


def test_registering_again_replaces_the_function(mine):
    registry.register_denoiser(mine, np.add)
    assert registry.resolve(mine).function is np.add


def test_only_a_registered_denoiser_can_be_taken_back(mine):
    for name in (mine, "bm3d", "unknown"):
        registry.unregister_denoiser(name)
    assert tuple(registry.labels()) == registry.BUILT_IN_NAMES


@pytest.mark.parametrize(
    ("name", "function"), [("tv", halve), ("", halve), (" a", halve), ("a\nb", halve), (3, halve), ("a", "tv")]
)
def test_a_bad_registration_is_refused(name, function):
    with pytest.raises(InputError):
        registry.register_denoiser(name, function)


@pytest.mark.parametrize("denoiser", ["bm4d", None, ["tv"]])
def test_an_unknown_denoiser_lists_the_choices(denoiser):
    with pytest.raises(DenoiserError, match=r"bm3d, tv, ddid.*register_denoiser"):
        registry.resolve(denoiser)


@pytest.mark.parametrize(
    ("name", "module", "advice"),
    [
        ("nlmeans", "skimage.restoration", "pip install scikit-image"),
        ("wavelet", "pywt", "pip install scikit-image PyWavelets"),
        ("bm3d-pypi", "bm3d", "non-commercial.*pip install bm3d"),
    ],
)
def test_a_missing_package_keeps_its_place_and_says_how_to_get_it(monkeypatch, name, module, advice):
    monkeypatch.setitem(sys.modules, module, None)
    assert name in registry.labels()
    with pytest.raises(DenoiserError, match=advice):
        registry.resolve(name)


@pytest.mark.parametrize(
    ("function", "fault"),
    [
        (lambda image, sigma: 1 / 0, "raised ZeroDivisionError"),
        (lambda image, sigma: image * np.nan, "NaN or infinite"),
        (lambda image, sigma: np.full(image.shape, 1e300), "NaN or infinite"),
        (lambda image, sigma: image.T, r"shape \(4, 3\)"),
        (lambda image, sigma: None, "NoneType"),
        (lambda image, sigma: image * 1j, "complex"),
    ],
)
def test_a_faulty_denoiser_is_named(mine, function, fault):
    registry.register_denoiser(mine, function)
    with pytest.raises(DenoiserError, match=f"'mine' .*{fault}"):
        registry.resolve(mine)(IMAGE, 1)


def test_cancelling_is_not_a_fault_of_the_denoiser():
    def stopped(image, sigma):
        raise Cancelled

    with pytest.raises(Cancelled):
        registry.resolve(stopped)(IMAGE, 1)


def test_a_denoiser_that_works_in_place_leaves_the_input_alone():
    image = IMAGE.copy()
    result = registry.resolve(lambda image, sigma: np.negative(image, out=image))(image, 1)
    np.testing.assert_array_equal(image, IMAGE)
    np.testing.assert_array_equal(result, -IMAGE)


def test_a_denoiser_that_reuses_its_buffer_does_not_change_earlier_results():
    buffer = np.empty_like(IMAGE)
    denoiser = registry.resolve(lambda image, sigma: np.add(image, sigma, out=buffer))
    first = denoiser(IMAGE, 1)
    denoiser(IMAGE, 2)
    np.testing.assert_array_equal(first, IMAGE + 1)


def test_a_pickled_denoiser_runs_where_it_was_never_registered(mine):
    shipped = pickle.dumps(registry.resolve(mine))
    registry.unregister_denoiser(mine)
    np.testing.assert_array_equal(registry.resolve(pickle.loads(shipped))(IMAGE, 1), IMAGE / 2)


@pytest.mark.parametrize("kind", [ValueError, InputError, DenoiserError])
def test_an_unknown_name_is_both_an_unusable_setting_and_an_error_of_the_denoiser(kind):
    with pytest.raises(kind, match="Unknown denoiser 'magic'"):
        despeckle(np.ones((8, 8)), denoiser="magic")
