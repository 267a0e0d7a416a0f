import numpy as np
import pytest

import mission_files as missions
from mulog_core.errors import InputError
from mulog_core.fields.windows import Window
from mulog_core.products import open_raster, read
from product_files import TRANSFORM, s2_planes, write_polsarpro, write_raster
from quadpol import QUAD, SHAPE, assert_same_matrices, elements, matrix_of, outer, scattering

PASSES = np.concatenate([scattering(seed) for seed in range(5)])


def files(folder, channels, **options):
    return [write_raster(folder / f"date{number}.tif", values, **options) for number, values in enumerate(channels)]


@pytest.mark.parametrize("count", [2, 3, 4, 10, 16])
def test_passes_as_files_or_as_one_stack_give_first_times_conjugate_second(count, tmp_path):
    separate = read(files(tmp_path, PASSES[:count]))
    stacked = read(write_raster(tmp_path / "stack.tif", PASSES[:count]), kind="interferometric")
    for product in (separate, stacked):
        assert (product.kind, product.basis, product.passes) == ("interferometric", "stack", count)
        assert_same_matrices(product.array(), outer(PASSES[:count]))


def test_more_passes_than_the_limit_are_refused_but_their_intensities_are_not(tmp_path):
    path = write_raster(tmp_path / "stack.tif", PASSES[:17])
    with pytest.raises(InputError, match="limit is 16"):
        read(path)
    assert read(path, kind="intensity").array().shape == (*SHAPE, 17)


def test_a_snap_stack_is_read_without_its_interferogram(tmp_path):
    names = ["IW1_VV_mst_01Jan2020", "IW1_VV_slv1_13Jan2020", "ifg_IW1_VV_01Jan2020_13Jan2020"]
    product = read(missions.write_dimap(tmp_path, missions.quadratures(PASSES[:3], names)))
    assert product.channels == tuple(names[:2])
    assert_same_matrices(product.array(), outer(PASSES[:2]))


def test_dual_pol_passes_are_ordered_so_that_the_first_pair_is_co_polarised(tmp_path):
    names = ["VH_ref_a", "VV_ref_a", "VH_sec1_b", "VV_sec1_b"]
    product = read(missions.write_dimap(tmp_path, missions.quadratures(PASSES[:4], names)))
    assert product.channels == ("VV 1", "VV 2", "VH 1", "VH 2")
    assert_same_matrices(product.array(), outer(PASSES[[1, 3, 0, 2]]))


POLINSAR = {
    "two S2 folders": lambda d: [write_polsarpro(d / str(seed), s2_planes(seed)) for seed in (0, 1)],
    "eight files": lambda d: [write_raster(d / f"pass{n // 4}_{QUAD[n % 4]}.tif", PASSES[n]) for n in range(8)],
    "a T6 folder": lambda d: write_polsarpro(d, elements(matrix_of("T6"), "T")),
    "a SNAP stack": lambda d: missions.write_dimap(
        d, missions.quadratures(PASSES[:8], [f"{name}_{role}" for role in ("mst", "slv1") for name in QUAD])
    ),
    "two NISAR files": lambda d: [
        missions.write_nisar(d / f"{n}.h5", "GSLC", dict(zip(QUAD, scattering(n)))) for n in (0, 1)
    ],
}


@pytest.mark.parametrize("name", POLINSAR)
def test_two_polarimetric_passes_give_t6(name, tmp_path):
    product = read(POLINSAR[name](tmp_path), kind="interferometric")
    assert (product.basis, product.passes) == ("T6", 2)
    assert_same_matrices(product.array(), matrix_of("T6"))


def test_eight_unnamed_channels_are_two_polarimetric_passes_only_when_asked(tmp_path):
    path = write_raster(tmp_path / "a.tif", PASSES[:8])
    assert "set the basis to T6" in read(path).warnings[0]
    assert_same_matrices(read(path, basis="T6").array(), matrix_of("T6"))


@pytest.mark.parametrize(
    "stored", [lambda p: p, np.sqrt, lambda p: 10 * np.log10(p)], ids=["intensity", "amplitude", "dB"]
)
@pytest.mark.parametrize("order", [(0, 1, 2), (2, 0, 1)])
def test_two_powers_and_an_interferogram_give_the_matrix(stored, order, tmp_path):
    matrix = sum(outer(scattering(seed)[[0, 3]]) for seed in range(3))
    parts = [
        stored(matrix[..., 0, 0].real).astype("f4"),
        stored(matrix[..., 1, 1].real).astype("f4"),
        matrix[..., 0, 1].astype("c8"),
    ]
    product = read(files(tmp_path, [parts[n] for n in order]), kind="interferometric")
    np.testing.assert_allclose(product.array(), matrix, rtol=1e-5)


def test_an_interferogram_that_the_powers_cannot_have_made_is_refused(tmp_path):
    power = np.abs(PASSES[:2] / 1e5) ** 2
    with pytest.raises(InputError, match="not normalised"):
        read(files(tmp_path, [*power, 9 * np.exp(1j * np.angle(PASSES[2]))]), kind="interferometric")


@pytest.mark.parametrize(
    ("write", "message"),
    [
        (lambda d: files(d, PASSES[:1]), "two or more complex passes"),
        (lambda d: files(d, np.abs(PASSES[:2])), "no phase"),
        (lambda d: write_polsarpro(d, s2_planes()), "one polarimetric pass"),
        (lambda d: write_polsarpro(d, elements(matrix_of("T3"), "T")), "one polarimetric pass"),
        (lambda d: [write_polsarpro(d / n, elements(matrix_of("C3"))) for n in "ab"], "lost the phase between"),
        (
            lambda d: [write_polsarpro(d / "a", s2_planes()), write_raster(d / "b_HH.tif", PASSES[0])],
            "differ in polarisation",
        ),
        (lambda d: files(d, PASSES[:1]) * 2, "given twice"),
    ],
)
def test_what_has_no_phase_between_passes_is_refused(write, message, tmp_path):
    with pytest.raises(InputError, match=message):
        read(write(tmp_path), kind="interferometric")


def test_a_reference_phase_is_read_as_it_is_on_the_same_grid(tmp_path):
    product, window = read(files(tmp_path, PASSES[:2], transform=TRANSFORM)), Window(3, 4, 10, 20)
    phase = np.angle(PASSES[2])
    phase[:8] = 0
    for values in (phase, np.exp(1j * phase)):
        raster = open_raster(write_raster(tmp_path / "phase.tif", values), on_grid_of=product)
        np.testing.assert_allclose(raster.read(window)[0], phase[window.slices], atol=1e-6)
    with pytest.raises(InputError, match="different grids"):
        open_raster(write_raster(tmp_path / "other.tif", phase[1:]), on_grid_of=product)
