"""The decompositions, on matrices that are built from their own models, and beside polsartools."""

import os
import subprocess

import numpy as np
import pytest
from osgeo import gdal

from job_files import Recorder, bands_of, circular_normal, info_of, matrix_product, write_bands
from mulog_core.errors import InputError
from mulog_core.pipeline import jobs
from mulog_core.products import read

PAULI = np.array([[1, 0, 1], [1, 0, -1], [0, 2**0.5, 0]]) / 2**0.5  # from [HH, √2·HV, VV]
RANDOM_DIPOLES = np.array([[3, 0, 1], [0, 2, 0], [1, 0, 3]]) / 8
LYING_DIPOLES = np.array([[8, 0, 2], [0, 4, 0], [2, 0, 3]]) / 15


def pure(*vector):
    return np.outer(vector, np.conj(vector)) / np.vdot(vector, vector).real


def rotated(covariance, degrees):
    c, s = np.cos(np.radians(degrees)), np.sin(np.radians(degrees))
    turn = np.array(
        [
            [c * c, 2**0.5 * c * s, s * s],
            [-(2**0.5) * c * s, c * c - s * s, 2**0.5 * c * s],
            [s * s, -(2**0.5) * c * s, c * c],
        ]
    )
    return turn @ covariance @ turn.T


def sample_matrices(size, looks, shape=(24, 32), seed=0):
    mixing = circular_normal((*shape, size, size), seed + 1) * np.array([1, 0.4, 1])[:size, None]
    vectors = mixing @ circular_normal((*shape, size, looks), seed)
    return vectors @ vectors.conj().swapaxes(-1, -2) / looks


def decomposed(folder, product, method, feedback=None):
    jobs.Decompose(product, folder / "out.tif", method=method).run(feedback)
    return bands_of(folder / "out.tif")


def of_matrix(folder, matrix, method, basis="C3"):
    matrix = matrix + 2e-7 * np.eye(3)  # a power of zero would be no data
    product = matrix_product(folder / "in.tif", np.broadcast_to(matrix, (8, 8, *matrix.shape)).astype(complex), basis)
    return decomposed(folder, product, method)[:, 3, 3]


def names_of(path):
    return [band["description"] for band in info_of(path)["bands"]]


@pytest.mark.parametrize(
    ("surface", "double", "powers"),
    [
        (pure(0.6, 0, 1), pure(-1, 0, 1), (5, 1, 2)),
        (pure(1, 0, 1), pure(-1.3 + 0.4j, 0, 1), (1, 6, 3)),
        (pure(0.6, 0, 1), pure(-1, 0, 1), (1, 0, 0)),
        (pure(1, 0, 1), pure(-1, 0, 1), (0, 1, 0)),
        (pure(1, 0, 1), pure(-1, 0, 1), (0, 0, 1)),
    ],
)
def test_freeman_durden_recovers_its_model(tmp_path, surface, double, powers):
    matrix = powers[0] * surface + powers[1] * double + powers[2] * RANDOM_DIPOLES
    np.testing.assert_allclose(of_matrix(tmp_path, matrix, "freeman-durden"), [*powers, sum(powers)], atol=1e-5)
    assert names_of(tmp_path / "out.tif") == ["surface", "double bounce", "volume", "span"]


@pytest.mark.parametrize("degrees", [0, 17, -40])
@pytest.mark.parametrize(
    ("surface", "double", "volume", "powers"),
    [
        (pure(0.9, 0, 1), pure(-1, 0, 1), RANDOM_DIPOLES, (5, 1, 2, 0.5)),
        (pure(1, 0, 1), pure(-1.6 + 0.4j, 0, 1), LYING_DIPOLES, (1, 6, 3, 1)),
        (pure(0.5, 0, 1), pure(-1, 0, 1), LYING_DIPOLES[::-1, ::-1], (6, 1, 3, 0.2)),
        (pure(1, 0, 1), pure(-1, 0, 1), RANDOM_DIPOLES, (0, 1, 0, 0)),
        (pure(1, 0, 1), pure(-1, 0, 1), RANDOM_DIPOLES, (0, 0, 0, 1)),
    ],
)
def test_yamaguchi_recovers_its_model_at_any_orientation(tmp_path, surface, double, volume, powers, degrees):
    matrix = np.einsum("n,nij->ij", powers, [surface, double, volume, pure(1, 2**0.5 * 1j, -1)])
    found = of_matrix(tmp_path, PAULI @ rotated(matrix, degrees) @ PAULI.T, "yamaguchi", "T3")
    np.testing.assert_allclose(found, [*powers, sum(powers)], atol=1e-4)


@pytest.mark.parametrize("method", ["freeman-durden", "yamaguchi"])
@pytest.mark.parametrize(("looks", "noise"), [(1, 0), (4, 0), (4, 0.7)])
def test_the_powers_are_never_negative_and_add_up_to_the_span(tmp_path, method, looks, noise):
    matrices = sample_matrices(3, looks)
    matrices[5, :16] -= noise * np.eye(3)
    matrices[0, 0] = np.nan
    product, log = matrix_product(tmp_path / "in.tif", matrices, "C3"), Recorder()
    *powers, span = decomposed(tmp_path, product, method, log)
    assert np.isnan(powers).sum() == np.isnan(np.array(powers)[:, 0, 0]).sum() == len(powers)
    assert np.nanmin(powers) >= 0
    np.testing.assert_allclose(span, np.maximum(np.einsum("...ii", product.array()).real, 0), rtol=1e-5, atol=1e-6)
    np.testing.assert_allclose(np.sum(powers, axis=0), span, rtol=1e-5)
    assert len(log.warnings) == (looks == 1)


@pytest.mark.parametrize(
    ("coherency", "zone"),
    [
        (np.diag([1, 0.02, 0.01]), 9),
        (pure(1, 1, 0) + 0.001 * np.eye(3), 8),
        (np.diag([0.02, 1, 0.01]), 7),
        (np.diag([0.7, 0.2, 0.1]), 6),
        (np.diag([0.5, 0.45, 0.05]), 5),
        (np.diag([0.2, 0.7, 0.1]), 4),
        (np.diag([0.5, 0.25, 0.25]), 2),
        (np.diag([0.25, 0.4, 0.35]), 1),
    ],
)
def test_the_zones_are_numbered_as_published(tmp_path, coherency, zone):
    jobs.Decompose(
        matrix_product(tmp_path / "in.tif", np.tile(coherency + 0j, (8, 8, 1, 1)), "T3"),
        tmp_path / "out.tif",
        method="h-alpha-zones",
    ).run()
    dataset = gdal.Open(str(tmp_path / "out.tif"))
    assert (dataset.ReadAsArray() == zone).all()
    assert dataset.GetRasterBand(1).GetColorTable() is not None


def test_dprvi_follows_from_the_eigenvalues(tmp_path):
    matrices = sample_matrices(2, 5)
    small, large = np.moveaxis(np.linalg.eigvalsh(matrices), -1, 0)
    found = decomposed(tmp_path, matrix_product(tmp_path / "in.tif", matrices, "C2"), "dprvi")
    np.testing.assert_allclose(found[0], 1 - (large - small) * large / (large + small) ** 2, atol=1e-5)


@pytest.mark.parametrize("names", [("VV", "VH"), ("VH", "VV"), ("Sigma0_HV_db", "Sigma0_HH_db"), ()])
def test_the_indices_of_two_intensities(tmp_path, names):
    co, cross = np.random.default_rng(0).gamma(4, 1, (2, 32, 32)) * [[[0.04]], [[0.01]]]
    bands, in_db = np.array([co, cross] if names[:1] == ("VV",) else [cross, co]), "db" in "".join(names)
    path = write_bands(tmp_path / "in.tif", 10 * np.log10(bands) if in_db else bands, names)
    product, q = read(path, scale="db" if in_db else "intensity"), np.minimum(cross / co, 1)
    np.testing.assert_allclose(decomposed(tmp_path, product, "rvi")[0], 4 * cross / (co + cross), rtol=1e-4)
    np.testing.assert_allclose(decomposed(tmp_path, product, "dprvi")[0], q * (q + 3) / (q + 1) ** 2, rtol=1e-4)
    assert names_of(tmp_path / "out.tif") == ["DpRVIc"]


def test_a_stack_gets_an_index_for_each_date(tmp_path):
    bands = np.random.default_rng(0).gamma(4, 1, (4, 32, 32))
    names = ["VH_mst_01Mar2021", "VV_slv1_13Mar2021", "VV_mst_01Mar2021", "VH_slv2_13Mar2021"]
    found = decomposed(tmp_path, read(write_bands(tmp_path / "in.tif", bands, names), scale="intensity"), "rvi")
    np.testing.assert_allclose(found, 4 * bands[[0, 3]] / (bands[[0, 3]] + bands[[2, 1]]), rtol=1e-5)
    assert names_of(tmp_path / "out.tif") == ["RVI 01Mar2021", "RVI 13Mar2021"]


def test_the_rvi_of_random_dipoles_is_one(tmp_path):
    assert of_matrix(tmp_path, PAULI @ RANDOM_DIPOLES @ PAULI.T, "rvi", "T3") == pytest.approx([1])
    bands = np.random.default_rng(0).gamma(4, 1, (32, 32)) * np.array([4, 1, 2])[:, None, None]
    product = read(write_bands(tmp_path / "powers.tif", bands, ["HH", "HV", "VV"]), scale="intensity")
    np.testing.assert_allclose(decomposed(tmp_path, product, "rvi"), 1, rtol=1e-5)


@pytest.mark.parametrize(
    ("names", "kind", "method", "message"),
    [
        (["VV", "VH"], "auto", "yamaguchi", "needs a quad-pol matrix"),
        (["VV", "VH"], "intensity", "freeman-durden", "holds intensities"),
        (["VV", "VH"], "intensity", "h-alpha-zones", "holds intensities"),
        (["HH", "VV"], "auto", "dprvi", "a co- and a cross-polarised"),
        (["VV"], "auto", "rvi", "a co- and a cross-polarised"),
        (["HH", "HV", "VH", "VV"], "auto", "dprvi", "Choose the method rvi"),
        (["VV", "VH"], "auto", "krogager", "Choose one of h-a-alpha, freeman-durden"),
    ],
)
def test_a_product_that_a_method_is_not_defined_on_is_refused(tmp_path, names, kind, method, message):
    product = read(write_bands(tmp_path / "in.tif", circular_normal((len(names), 16, 16)), names), kind=kind)
    with pytest.raises(InputError, match=message):
        jobs.Decompose(product, tmp_path / "out.tif", method=method).check()


@pytest.mark.parametrize(
    ("method", "call", "files"),
    [
        ("freeman-durden", "freeman_3c('M'", [f"Freeman_3c_{name}" for name in ("odd", "dbl", "vol")]),
        ("yamaguchi", "yamaguchi_4c('M', 'y4cr'", [f"Yam4cr_{name}" for name in ("odd", "dbl", "vol", "hlx")]),
        ("dprvi", "dprvi('M'", ["dprvi"]),
        ("rvi", "rvi_dp('M'", ["rvidp"]),
    ],
)
def test_polsartools_gives_the_same(tmp_path, method, call, files):
    """It runs as a black box. Its rotation does not reach the least T33, so it is given rotated matrices."""
    if not (python := os.environ.get("MULOG_POLSARTOOLS_PYTHON")):
        pytest.skip("MULOG_POLSARTOOLS_PYTHON does not name a Python that has polsartools")
    size = 2 if len(files) == 1 else 3
    matrices = sample_matrices(size, 8, (64, 64))
    product = matrix_product(tmp_path / "in.tif", matrices, f"C{size}")
    ours, alike = decomposed(tmp_path, product, method), np.ones((64, 64), bool)
    if method == "yamaguchi":
        t = PAULI @ matrices @ PAULI.T
        angles = np.degrees(np.arctan2(2 * t[..., 1, 2].real, (t[..., 1, 1] - t[..., 2, 2]).real)) / 4
        turned = np.reshape([*map(rotated, matrices.reshape(-1, 3, 3), angles.ravel())], matrices.shape)
        product = matrix_product(tmp_path / "rotated.tif", PAULI @ turned @ PAULI.T, "T3")
        alike = ours[3] > 0  # where the helix is dropped, its powers do not add up to the span
    jobs.Covariance(product, tmp_path / "M", folder=True).run()
    script = f"import polsartools; polsartools.{call}, max_workers=1)"
    subprocess.run([python, "-I", "-c", script], cwd=tmp_path, check=True, capture_output=True)
    theirs = np.concatenate([bands_of(tmp_path / "M" / f"{name}.tif") for name in files])
    errors = abs(ours[: len(files)] - theirs).max(axis=0) / (ours[-1] if size == 3 else 1)
    alike[-1] = alike[:, -1] = False  # it leaves these at zero
    print(f"\n{method}: {(errors[alike] < 1e-4).mean():.2%} of {alike.sum()} pixels agree")  # noqa: T201
    assert alike.sum() > 1500
    assert errors[alike].max() < 1e-4
