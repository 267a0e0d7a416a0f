"""Files on a server open as they do on disk, and a failed request never passes for their content."""

import shutil
from itertools import count

import numpy as np
import pytest
from osgeo import gdal

import mission_files as missions
from mulog_core.errors import InputError
from mulog_core.products import ServerError, read
from mulog_core.products.storage.remote import addresses
from product_files import TRANSFORM, write_polsarpro, write_raster
from quadpol import cross_products, elements, matrix_of
from remote_files import SECRET, SIGNED, gdal_options, server, speckle, write_tiled, www  # noqa: F401
from web_server import CUT, DROP, bucket_options

# ruff: noqa: F811
VV, VH = speckle(0, (96, 96)), speckle(1, (96, 96), 0.02)
HYP3 = "S1A_IW_20210301T000000_DVP_RTC30_G_gpuned_ABCD_{}.tif"


def write_pair(folder, pattern=HYP3):
    for name, values in (("VV", VV), ("VH", VH)):
        write_raster(folder / pattern.format(name), values, transform=TRANSFORM)


def assert_is_the_pair(product):
    assert (product.channels, product.warnings) == (("VV", "VH"), ())
    np.testing.assert_array_equal(product.array(), np.dstack([VV, VH]))


def only_signed(request):
    return None if request.query == SIGNED[1:] else 403


@pytest.mark.parametrize(
    "form",
    [
        "{url}/{name}{query}",
        "/vsicurl/{url}/{name}{query}",
        "/vsicurl_streaming/{url}/{name}{query}",
        "/vsicurl?use_head=no&url={url}/{name}{quoted}",
        "{url}/a.zip{query}",
        "{url}/a.tar.gz{query}",
        "/vsizip/vsicurl/{url}/a.zip{query}",
        "/vsizip/{{/vsicurl/{url}/a.zip{query}}}/{name}",
        "/vsizip//vsicurl/{url}/a.zip/{name}{query}",
    ],
)
def test_a_signed_product_is_known_by_its_name_and_has_both_polarisations(form, server, www, tmp_path):
    write_pair(tmp_path / "files")
    shutil.copytree(tmp_path / "files", www, dirs_exist_ok=True)
    for kind in ("zip", "gztar"):
        shutil.make_archive(www / "a", kind, tmp_path / "files")
    server.fault, quoted = only_signed, SIGNED.replace("&", "%26").replace("=", "%3D")
    product = read(form.format(url=server.url, name=HYP3.format("VV"), query=SIGNED, quoted=quoted))
    assert_is_the_pair(product)
    assert product.format == "ASF HyP3 RTC"
    assert "MADE" not in str([product, product.describe(), product.files])


@pytest.mark.parametrize("lists", ["", "pages"])
def test_siblings_and_side_files_are_found_with_or_without_a_listing(lists, server, www):
    server.lists = lists
    write_pair(www / "pair")
    assert_is_the_pair(read(f"{server.url}/pair/{HYP3.format('VH')}"))
    assert len({request.path for request in server.requests}) <= 12  # GDAL would try 40 side files for each image
    write_raster(www / "plain/a.tif", VV, ["Sigma0_HV"], transform=TRANSFORM, options=["PROFILE=BASELINE"])
    product = read(f"{server.url}/plain/a.tif")  # its name and its place are in a.tif.aux.xml
    assert (product.channels, product.georeferencing.transform) == (("Sigma0_HV",), TRANSFORM)


@pytest.mark.parametrize(
    ("write", "name"),
    [
        (lambda folder: write_polsarpro(folder, elements(matrix_of("C3"))), "C12_real.bin"),
        (lambda folder: [write_raster(folder / f"a_{k}.tif", v) for k, v in cross_products().items()], "a_HVHV.tif"),
        (lambda folder: missions.write_gamma(folder / "a.mli", VV), "a.mli"),
        (lambda folder: write_raster(folder / "a.dat", VV, ["Sigma0_VV"], driver="ENVI"), "a.dat"),
    ],
)
def test_a_product_of_several_files_opens_where_no_folder_is_listed(write, name, server, www):
    write(www)
    np.testing.assert_array_equal(read(f"{server.url}/{name}").array(), read(www / name).array())


def test_a_polarisation_that_cannot_be_reached_is_not_left_out_in_silence(server, www):
    write_pair(www)
    server.fault = lambda request: None if "_VV" in request.path else 403  # as where each file has its own signature
    [warning] = read(f"{server.url}/{HYP3.format('VV')}{SIGNED}").warnings
    assert "does not list the folder" in warning


def test_a_server_that_answers_to_any_name_gives_no_false_siblings(server, www):
    write_pair(www)
    server.file_for = lambda request: www / HYP3.format(request.query[-2:] or "none")
    np.testing.assert_array_equal(read(f"{server.url}/{HYP3.format('VV')}?id=VV").array(), VV)
    first, second = (read(f"{server.url}/download?id={name}", scale="intensity") for name in ("VV", "VH"))
    first.close()
    np.testing.assert_array_equal([first.array(), second.array()], [VV, VH])


def test_a_bucket_is_read_with_the_users_keys(server, www, gdal_options):
    gdal_options(**bucket_options(server))
    server.lists = "buckets"
    server.fault = lambda request: None if "MADEUPID" in request.headers.get("Authorization", "") else 403
    write_pair(www / "bucket/scene")
    shutil.make_archive(www / "bucket/a", "zip", www / "bucket/scene")
    for name in ("/vsis3/bucket/scene", f"s3://bucket/scene/{HYP3.format('VV')}", "/vsizip//vsis3/bucket/a.zip"):
        assert_is_the_pair(read(name))
    server.fault = lambda request: None if "OTHERID" in request.headers.get("Authorization", "") else 403
    product = read("/vsis3/bucket/scene|credential:AWS_ACCESS_KEY_ID=OTHERID|credential:AWS_SECRET_ACCESS_KEY=OTHERKEY")
    assert_is_the_pair(product)
    assert "OTHER" not in str([product.describe(), product.files])
    assert all(request.path.startswith("/bucket/") for request in server.requests)


def test_a_server_that_only_sends_whole_files_is_read(server, www):
    server.has_ranges = False
    write_pair(www)
    product = read(f"{server.url}/{HYP3.format('VV')}{SIGNED}")
    assert_is_the_pair(product)
    assert all(file.startswith("/vsicurl/") for file in product.files)


@pytest.mark.parametrize("fault", [503, DROP, CUT])
@pytest.mark.parametrize("name", ["a.tif", "a.dat", "a.zarr", "a.zip", "a.vrt"])
def test_whichever_request_fails_the_values_are_right(name, fault, server, www, request):
    """ENVI and Zarr give zeros for what GDAL could not fetch."""
    if name == "a.vrt" and int(gdal.VersionInfo()) >= 3_120_000:  # wrong values still fail the test
        reason = "GDAL 3.12 sometimes does not ask again for a VRT's source that once failed to open"
        request.applymarker(pytest.mark.xfail(reason=reason, raises=(InputError, ServerError), strict=False))
    server.lists, values = "pages", speckle(2, (128, 96))
    write_tiled(www / "one/a.tif", values, block=32)
    gdal.Translate(str(www / "a.dat"), str(www / "one/a.tif"), format="ENVI")
    axes = {"y": (["y"], 5e6 - 10 * np.arange(128), {}), "x": (["x"], 5e5 + 10 * np.arange(96), {})}
    missions.write_zarr(www / "a.zarr", {"vv": (["y", "x"], values, {}), **axes})
    shutil.make_archive(www / "a", "zip", www / "one")
    gdal.Translate(str(www / "a.vrt"), str(shutil.copy(www / "one/a.tif", www / "a.tif")), format="VRT")
    whole = read(f"{server.url}/{name}", scale="intensity")
    whole.array()
    downloads = sum(request.method == "GET" for request in server.requests)
    for failing in range(0, downloads, max(1, downloads // 3)):
        numbers = count()
        server.fault = lambda request: fault if request.method == "GET" and next(numbers) == failing else None  # noqa: B023
        product = read(f"{server.url}/{name}", scale="intensity")
        np.testing.assert_array_equal(product.array(), values)
        assert (product.grid, product.channels) == (whole.grid, whole.channels)


@pytest.mark.parametrize(
    ("status", "error", "cause"),
    [(404, InputError, "404"), (403, InputError, "403.*signature"), (503, ServerError, "503"), (DROP, ServerError, "")],
)
def test_an_error_gives_the_servers_answer_and_no_secret(status, error, cause, server, capfd):
    server.fault = lambda _: status
    with pytest.raises(error, match=rf"a\.tif.*{cause}") as raised:
        read(f"http://name:{SECRET.replace('/', '')}@{server.host}/a.tif{SIGNED}")
    assert "MADE" not in str(raised.value) + str(capfd.readouterr())


@pytest.mark.parametrize("kept", [0.5, 0])
def test_a_damaged_remote_file_is_the_files_fault_and_names_no_secret(kept, server, www):
    data = write_tiled(www / "a.tif", VV, block=32).read_bytes()
    (www / "a.tif").write_bytes(data[: int(kept * len(data))] or b"<html>Sign in</html>")
    with pytest.raises(InputError, match=r"a\.tif") as raised:
        read(f"{server.url}/a.tif{SIGNED}")
    assert "MADE" not in str(raised.value)
    assert "TOKEN" not in str(raised.value)


def test_a_local_vrt_of_a_signed_file_keeps_the_signature_to_itself(server, www, tmp_path):
    write_tiled(www / "a.tif", VV)
    source = f"/vsicurl/{server.url}/a.tif{SIGNED}".replace("&", "&amp;")
    band = f"<SimpleSource><SourceFilename>{source}</SourceFilename></SimpleSource>"
    (tmp_path / "a.vrt").write_text(
        f'<VRTDataset rasterXSize="96" rasterYSize="96"><VRTRasterBand dataType="Float32">{band}</VRTRasterBand>'
        "</VRTDataset>"
    )
    server.fault = only_signed
    product = read(tmp_path / "a.vrt")
    np.testing.assert_array_equal(product.array(), VV)
    assert len(product.files) == 2
    assert "MADE" not in str(product.files)
    product.close()
    write_tiled(www / "a.tif", VH)
    again = read(tmp_path / "a.vrt")
    again.versions.check()
    np.testing.assert_array_equal(again.array(), VH)


def test_the_users_options_hold_and_none_is_left_behind(server, www, gdal_options):
    write_tiled(www / "a.tif", VV)
    server.fault = lambda request: None if request.headers.get("X-Key") == "1" else 503
    gdal_options(GDAL_HTTP_MAX_RETRY="0")
    with pytest.raises(ServerError):
        read(f"{server.url}/a.tif")
    assert len(server.requests) == 1
    gdal.SetThreadLocalConfigOption("GDAL_HTTP_HEADERS", "X-Key: 1")
    try:
        product = read(f"{server.url}/a.tif")
    finally:
        gdal.SetThreadLocalConfigOption("GDAL_HTTP_HEADERS", None)
    product.close()
    np.testing.assert_array_equal(product.array(), VV)
    assert (
        gdal.GetConfigOption("GDAL_HTTP_LOW_SPEED_TIME") is gdal.GetConfigOption("GDAL_DISABLE_READDIR_ON_OPEN") is None
    )


def test_any_address_hides_its_secrets_and_gives_them_back_to_gdal():
    random = np.random.default_rng(0)
    for _ in range(200):
        token = "S" + "".join(random.choice(list("abZ09/+=%&:?.@-_"), 12)) + "T"
        user = random.choice(["", "me:S3cretT@"])
        url = f"/vsicurl/https://{user}host:8/dir/a.nc?sig={token}"
        name = random.choice(
            ["{}", 'NETCDF:"{}":vv', "/vsizip/{{{}}}/b.tif", "DERIVED_SUBDATASET:AMPLITUDE:{}"]
        ).format(url)
        ours = addresses.hidden(name)
        assert (addresses.hidden(ours), addresses.revealed(ours)) == (ours, name)
        assert addresses.shown(ours) == name.replace(url, "/vsicurl/https://host:8/dir/a.nc")
        message = addresses.without_secrets(f"`{url}' is bad. {url.rpartition('/')[2]}, band 1: failed")
        assert "S3cret" not in message
        assert token[-4:] not in message
