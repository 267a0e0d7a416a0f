"""--strength and --output-scale, for one product and for a series."""

import numpy as np
import pytest

from job_files import bands_of, info_of, write_bands
from mulog_core import despeckle, read
from mulog_core.cli import main
from mulog_core.fields.hermitian.packing import pack
from mulog_core.products.names import on_scale
from mulog_core.simulate.scenes import scene
from mulog_core.simulate.speckle import simulate

STORED = {"intensity": lambda power: power, "amplitude": np.sqrt, "db": lambda power: 10 * np.log10(power)}
BOXCAR = "--method boxcar --looks 4"
DAYS = "20210105", "20210117", "20210129"


@pytest.fixture(autouse=True)
def in_a_new_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def run(line):
    return main([*line.split(), "-q"])


def power(seed=0):
    return simulate(np.full((48, 48), 0.1), 4, seed=seed)


@pytest.mark.parametrize("given", STORED)
@pytest.mark.parametrize("asked", ["input", *STORED])
def test_any_scale_gives_any_other_and_opens_again(given, asked):
    angle, scale = np.tile(np.linspace(30, 31, 48, dtype="f4"), (48, 1)), given if asked == "input" else asked
    write_bands("in.tif", [STORED[given](power()), angle], [f"VV_{given}", "angle"])
    assert run(f"despeckle in.tif -o out.tif {BOXCAR} --output-scale {asked}") == 0
    wanted = despeckle(power(), method="boxcar")
    np.testing.assert_allclose(bands_of("out.tif")[0], STORED[scale](wanted), rtol=1e-4)
    np.testing.assert_array_equal(bands_of("out.tif")[1], angle)
    np.testing.assert_allclose(read("out.tif").array(), wanted, rtol=1e-4)
    band = info_of("out.tif")["bands"][0]
    assert (band["unit"].lower(), band["description"].endswith("db")) == (scale, scale == "db")


def test_scaled_decibels_become_plain_ones():
    write_bands("in.tif", 1000 * np.log10(power()))
    assert run(f"despeckle in.tif -o out.tif {BOXCAR} --db-factor 0.01 --output-scale db") == 0
    assert np.median(bands_of("out.tif")) == pytest.approx(-10, abs=0.2)
    assert read("out.tif").array().mean() == pytest.approx(0.1, rel=0.05)


@pytest.mark.parametrize(
    ("name", "scale", "wanted"),
    [
        ("Sigma0_VV_db", "intensity", "Sigma0_VV"),
        ("Amplitude_VH", "intensity", "Intensity_VH"),
        ("Amplitude_VH", "db", "Amplitude_VH_db"),
        ("power (dB)", "amplitude", "amplitude"),
        ("dB", "intensity", "intensity"),
        ("Gamma0_VV", "db", "Gamma0_VV"),
    ],
)
def test_a_bands_name_never_states_another_scale(name, scale, wanted):
    assert on_scale(name, scale) == wanted


def test_a_matrix_stays_linear_and_only_its_reflectivity_takes_the_scale(capsys):
    assert run("simulate --scene insar --size 32 -o in.tif") == 0
    assert run(f"despeckle in.tif -o out.tif {BOXCAR} --output-scale db") == 2
    assert "always stored in linear power" in capsys.readouterr().err
    assert run(f"despeckle in.tif -o out.tif {BOXCAR} --output-scale db --reflectivity power.tif") == 0
    np.testing.assert_allclose(bands_of("power.tif")[0], STORED["db"](bands_of("out.tif")[::3].mean(axis=0)), atol=1e-4)


def test_the_strength_is_applied_and_recorded():
    write_bands("in.tif", power(), ["VV_intensity"])
    assert run(f"despeckle in.tif -o out.tif {BOXCAR} --strength 0.25") == 0
    wanted = 0.25 * despeckle(power(), method="boxcar") + 0.75 * power()
    np.testing.assert_allclose(bands_of("out.tif")[0], wanted, rtol=1e-4)
    assert read("out.tif").metadata["MULOG_STRENGTH"] == "0.25"
    assert run("despeckle in.tif -o out.tif --strength 5") == 2


def test_a_series_takes_both_in_its_dates_and_its_mean_and_its_changes_stay():
    for number, day in enumerate(DAYS):
        write_bands(f"s_{day}.tif", power(number) * 8 ** (number == 1), ["VV_intensity"])
    common = f"series {' '.join(f's_{day}.tif' for day in DAYS)} --preset fast --mean --changes"
    for folder, flags in (("plain", ""), ("weak", "--strength 0.5 --output-scale db"), ("strong", "--strength 3")):
        assert run(f"{common} -o {folder} {flags}") == 0
    plain, weak, strong = (
        np.array([bands_of(f"{folder}/s_{day}_despeckled.tif")[0] for day in DAYS])
        for folder in ("plain", "weak", "strong")
    )
    mixed = (plain + [bands_of(f"s_{day}.tif")[0] for day in DAYS]) / 2
    np.testing.assert_allclose(weak, STORED["db"](mixed), atol=1e-3)
    np.testing.assert_allclose(bands_of("weak/s_mean.tif")[0], STORED["db"](mixed.mean(axis=0)), atol=1e-3)
    np.testing.assert_allclose(strong.mean(axis=(1, 2)), plain.mean(axis=(1, 2)), rtol=1e-4)
    assert (strong.std(axis=(1, 2)) < plain.std(axis=(1, 2))).all()
    np.testing.assert_array_equal(bands_of("weak/s_changes.tif"), bands_of("plain/s_changes.tif"))
    assert read(f"strong/s_{DAYS[0]}_despeckled.tif").metadata["MULOG_STRENGTH"] == "3"


def test_a_series_of_matrices_takes_the_strength():
    noisy = [pack(simulate(scene("dualpol", 32), 4, seed=number)) for number in range(2)]
    for day, planes in zip(DAYS, noisy):
        write_bands(f"s_{day}.tif", planes, ["C11", "C12_real", "C12_imag", "C22"])
    common = f"series s_{DAYS[0]}.tif s_{DAYS[1]}.tif --preset fast --stack"
    assert [run(f"{common} -o {folder} --strength {value}") for folder, value in (("a", 1), ("b", 0.5))] == [0, 0]
    wanted = (bands_of("a/s_stack.tif") + np.concatenate(noisy)) / 2
    np.testing.assert_allclose(bands_of("b/s_stack.tif"), wanted, rtol=1e-3, atol=1e-6)
    assert run(f"{common} -o c --output-scale db") == 2
