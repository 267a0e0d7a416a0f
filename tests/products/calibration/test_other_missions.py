"""Each mission's formula, on files built from its description; and products that are calibrated or cannot be."""

import json

import h5py
import numpy as np
import pytest

import mission_files as missions
from mulog_core.errors import InputError
from mulog_core.products import read
from product_files import write_raster
from quadpol import QUAD, SHAPE, assert_same_matrices, outer, scattering
from scenes_on_disk import power

S2 = scattering()
POWERS = np.moveaxis(abs(S2) ** 2, 0, -1)
AMPLITUDE = abs(S2[0]).astype("u2") + 1
COLUMNS = np.arange(SHAPE[1])
FACTORS = {"beta0": np.ones_like, "sigma0": np.sin, "gamma0": np.tan}
CAPELLA = "CAPELLA_C02_SP_{}_HH_20210101000000_20210101000003.tif"


def assert_gives(path, quantity, expected, rtol=1e-5):
    product = read(path, calibration=quantity, kind="intensity")
    assert (product.calibration, set(product.schema.scales)) == (quantity, {"intensity"})
    np.testing.assert_allclose(product.array(), expected, rtol=rtol)
    return product


def tagged(path, values, **tags):
    return write_raster(path, values, edit=lambda dataset: dataset.SetMetadata(tags))


def test_radarsat_2_divides_complex_samples_by_the_gain_of_their_column(tmp_path):
    folder, gains = missions.write_radarsat2(tmp_path, S2), 900 + 3.0 * COLUMNS
    missions.write_gains(folder / "lutSigma.xml", gains, offset=50)
    assert assert_gives(folder, "sigma0", POWERS / gains[:, None] ** 2).warnings == ()
    assert_same_matrices(read(folder, calibration="sigma0", basis="C4").array() * 1e6, outer(1e3 * S2 / gains))
    with pytest.raises(InputError, match=r"no table lutGamma\.xml"):
        read(folder, calibration="gamma0")
    missions.write_gains(folder / "lutBeta.xml", gains[:-9])
    with pytest.raises(InputError, match=r"lutBeta\.xml is damaged.*56 columns"):
        read(folder, calibration="beta0")


@pytest.mark.parametrize(("first", "step"), [(0, 10), (55, -11)])
def test_rcm_has_sparse_gains_and_an_offset_for_each_polarisation(first, step, tmp_path):
    detected = missions.write_rcm(tmp_path / "grd", {"VH": AMPLITUDE, "VV": AMPLITUDE})
    single_look = missions.write_rcm(tmp_path / "slc", {"VH": S2[0], "VV": S2[0]})
    pixels, gains = first + step * np.arange(7), np.array([1e3, 2e3]) + 9 * COLUMNS[:, None]
    for folder in (detected, single_look):
        for name, gain in (("VV", 1e3), ("VH", 2e3)):
            path = folder / f"metadata/calibration/lutSigma_{name}.xml"
            missions.write_gains(path, gain + 9 * pixels, -300.5, pixelFirstLutValue=first, stepSize=step)
    for path in (detected, detected / "manifest.safe", detected / "metadata/product.xml"):
        product = assert_gives(path, "sigma0", (AMPLITUDE[..., None] ** 2.0 - 300.5) / gains, rtol=1e-4)
    assert (product.channels, len(product.georeferencing.gcps), product.warnings) == (("VV", "VH"), 4, ())
    assert_gives(single_look, "sigma0", POWERS[..., :1] / gains**2)


@pytest.mark.parametrize("quantity", FACTORS)
def test_terrasar_x_has_a_factor_for_each_polarisation_and_angles_at_its_corners(quantity, tmp_path):
    def incidence(columns):
        return 30 + 0.2 * columns - 4e-4 * columns**2

    factors = np.array([1e-5, 2e-5, 3e-5, 4e-5])
    folder = missions.write_terrasar(tmp_path, S2, missions.terrasar_calibration(factors, incidence, SHAPE))
    expected = POWERS * factors * FACTORS[quantity](np.radians(incidence(COLUMNS)))[:, None]
    assert assert_gives(folder, quantity, expected, rtol=1e-4).warnings == ()


def test_a_terrain_corrected_terrasar_x_takes_the_angles_of_its_mask(tmp_path):
    folder = missions.write_terrasar(tmp_path, S2, missions.terrasar_calibration([1e-5] * 4, float, SHAPE), "EEC")
    with pytest.raises(InputError, match=r"AUXRASTER/GIM.*Choose beta0"):
        read(folder, calibration="sigma0")
    tenths = 250 + np.indices(SHAPE).sum(axis=0)
    write_raster(folder / "AUXRASTER/GIM_strip_001.tif", (10 * tenths + COLUMNS % 4).astype("u2"))
    assert_gives(folder, "sigma0", POWERS * 1e-5 * np.sin(np.radians(tenths / 10))[..., None])


@pytest.mark.parametrize("quantity", FACTORS)
def test_an_iceye_slc_in_hdf5(quantity, tmp_path):
    path, angles = missions.write_iceye(tmp_path / "a.h5", S2[0]), 25 + 0.1 * COLUMNS
    with pytest.raises(InputError, match="no calibration_factor"):
        read(path, calibration=quantity)
    with h5py.File(path, "a") as file:
        file["calibration_factor"], file["local_incidence_angle"] = 3e-6, angles
    assert_gives(path, quantity, POWERS[..., 0] * 3e-6 * FACTORS[quantity](np.radians(angles)))


def test_an_iceye_geotiff_has_its_factor_in_a_tag_or_beside_it(tmp_path):
    expected = 2e-6 * AMPLITUDE**2.0
    old = tagged(tmp_path / "ICEYE_X2_GRD_SM_36535_20201020T175609.tif", AMPLITUDE, CALIBRATION_FACTOR="2e-6")
    assert assert_gives(old, "sigma0", expected).warnings == ()
    with pytest.raises(InputError, match=r"no incidence angle\. Choose sigma0"):
        read(old, calibration="gamma0")
    phase = np.angle(S2[0])
    new = write_raster(
        tmp_path / "ICEYE_4EKGVZ_20251110T124428Z_7004635_X42_SLEDF_SLC.tif", np.array([AMPLITUDE, phase], "f4")
    )
    with pytest.raises(InputError, match="Put its JSON or XML file beside it"):
        read(new, calibration="beta0")
    properties = {"iceye:calibration_factor": 2e-6, "view:incidence_angle": 30}
    new.with_suffix(".json").write_text(json.dumps({"properties": properties}))
    assert_gives(new, "beta0", expected)
    assert "30.0°" in assert_gives(new, "sigma0", expected / 2).warnings[0]
    properties["iceye:amplitude_mapping"] = {"function": "power", "parameters": {"scale": 1, "exponent": 0.5}}
    new.with_suffix(".json").write_text(json.dumps({"properties": properties}))
    assert_gives(new, "beta0", 2e-6 * AMPLITUDE**4.0)


def test_capella_states_its_factor_and_its_quantity(tmp_path):
    def metadata(radiometry):
        image = {"scale_factor": 0.002, "radiometry": radiometry, "center_pixel": {"incidence_angle": 60}}
        return json.dumps({"collect": {"image": image}})

    slc = tagged(tmp_path / CAPELLA.format("SLC"), S2[0], TIFFTAG_IMAGEDESCRIPTION=metadata("beta_nought"))
    assert assert_gives(slc, "beta0", POWERS[..., 0] * 4e-6).warnings == ()
    geo = write_raster(tmp_path / CAPELLA.format("GEO"), AMPLITUDE)
    geo.with_name(f"{geo.stem}_extended.json").write_text(metadata("sigma_nought"))
    assert_gives(geo, "sigma0", AMPLITUDE**2.0 * 4e-6)
    assert_gives(geo, "gamma0", AMPLITUDE**2.0 * 8e-6)


@pytest.mark.parametrize("kind", ["SCS", "DGM"])
def test_biomass_is_beta0_and_its_tables_multiply(kind, tmp_path):
    def factor(rows, columns):
        return 0.4 + 0.002 * columns + 0.001 * rows[:, None]

    folder = missions.write_biomass(tmp_path, S2, product=kind)
    assert assert_gives(folder, "beta0", POWERS).channels == QUAD
    with pytest.raises(InputError, match=r"lacks .*_lut\.nc"):
        read(folder, calibration="gamma0")
    lines, pixels = np.linspace(-5, 60, 5), np.linspace(-3, 60, 7)
    missions.write_biomass_tables(folder, lines, pixels, {"gammaNought": factor(lines, pixels)}, kind == "DGM")
    assert_gives(folder, "gamma0", POWERS * factor(np.arange(SHAPE[0]), COLUMNS)[..., None])
    assert read(folder).uncalibrated == ""


@pytest.mark.parametrize(
    ("name", "band", "quantity"),
    [
        ("a.tif", "Sigma0_VV", "sigma0"),
        ("S1A_IW_20200101T000000_DVP_RTC30_G_gpuned_ABCD_VV.tif", "", "gamma0"),
        ("S1A_IW_20200101T000000_DVP_RTC30_G_spuned_ABCD_VV.tif", "", "sigma0"),
        ("OPERA_L2_RTC-S1_T1_20200101T000000Z_S1A_30_v1.0_VV.tif", "", "gamma0"),
    ],
)
def test_a_product_that_is_calibrated_as_asked_is_simply_read(name, band, quantity, tmp_path):
    values = power(0, side=64)
    path = write_raster(tmp_path / name, values, [band] if band else ())
    np.testing.assert_array_equal(read(path, calibration=quantity).array(), values)
    with pytest.raises(InputError, match=f"already calibrated as {quantity}.*Leave the calibration at none"):
        read(path, calibration="beta0")


def test_any_other_product_is_refused_with_the_reason(tmp_path):
    with pytest.raises(InputError, match=r"no calibration tables or factor.*leave the calibration at none"):
        read(write_raster(tmp_path / "a.tif", power(0, side=64), ["VV"]), calibration="sigma0")
    with pytest.raises(InputError, match="factors of COSMO-SkyMed"):
        read(missions.write_cosmo(tmp_path / "CSK.h5", {"HH": AMPLITUDE}), calibration="sigma0")
    with pytest.raises(InputError, match="no calFactor for HH"):
        read(missions.write_terrasar(tmp_path, S2), calibration="beta0")
