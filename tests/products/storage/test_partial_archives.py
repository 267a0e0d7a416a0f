"""An archive that is not whole is refused, and a whole one opens whatever its names and its last bytes are."""

import tarfile
import zipfile

import numpy as np
import pytest

from mulog_core.errors import InputError
from mulog_core.products import read
from mulog_core.products.storage.archives import zips
from product_files import TRANSFORM, write_raster
from remote_files import speckle

VV, VH = speckle(0, (90, 100)), speckle(1, (90, 100), 0.02)
LONG = "downloads/opera_rtc/OPERA_L2_RTC-S1_T137-292319-IW2_20221208T015903Z_20250301T173913Z_S1A_30_v1.0_é"
TILED = "TILED=YES", "BLOCKXSIZE=32", "BLOCKYSIZE=32"
FILLS = {"zeros": bytes, "ones": lambda count: b"\xff" * count, "noise": np.random.default_rng(0).bytes}


def packed(path, last=VH, stem="a", options=(), mode="w", kind=tarfile.PAX_FORMAT, compression=zipfile.ZIP_STORED):
    folder = path.parent / "files"
    for name, values in (("VV", VV), ("VH", last)):
        write_raster(folder / f"{name}.tif", values, transform=TRANSFORM, options=options)
    is_zip = path.suffix == ".zip"
    with zipfile.ZipFile(path, "w", compression) if is_zip else tarfile.open(path, mode, format=kind) as archive:
        for file in sorted(folder.iterdir(), reverse=True):
            (archive.write if is_zip else archive.add)(file, f"{stem}_{file.name}")
    return path


def unwritten(path, start, stop, fill):
    data = path.read_bytes()
    first, last = int(start * len(data)), int(stop * len(data))
    path.write_bytes(data[:first] + FILLS[fill](last - first) + data[last:])
    return path


@pytest.mark.parametrize("fill", FILLS)
@pytest.mark.parametrize("name", ["a.tar", "a.tar.gz", "a.zip"])
def test_a_download_that_stopped_in_a_file_of_full_size_is_refused(name, fill, tmp_path):
    for number, share in enumerate((0.005, 0.21, 0.47, 0.63, 0.81)):
        options = ((), TILED, ["COMPRESS=DEFLATE"])[number % 3]
        path = packed(tmp_path / f"{number}/{name}", options=options, mode="w:gz" if name.endswith("gz") else "w")
        with pytest.raises(InputError, match=rf"{name}.*Download it again"):
            read(unwritten(path, share, 1, fill))


@pytest.mark.parametrize("compression", [zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED])
@pytest.mark.parametrize("fill", FILLS)
def test_a_zip_with_a_hole_is_refused_also_by_a_file_in_it(fill, compression, tmp_path):
    path = unwritten(packed(tmp_path / "a.zip", compression=compression), 0.7, 0.8, fill)
    for name in (path, f"/vsizip/{path}", f"/vsizip/{path}/a_VH.tif"):
        with pytest.raises(InputError, match=r"a\.zip is truncated or damaged"):
            read(name)


def test_a_large_zip_is_only_read_in_full_where_it_seems_to_have_a_hole(tmp_path, monkeypatch):
    monkeypatch.setattr(zips, "CHECKED_BYTES", 0)
    last = speckle(2, (600, 600))
    last[300:] = 0
    path = packed(tmp_path / "a.zip", last)
    assert read(f"/vsizip/{path}/a_VH.tif").shape == last.shape
    with pytest.raises(InputError, match="damaged"):
        read(unwritten(path, 0.1, 0.4, "zeros"))


@pytest.mark.parametrize("options", [(), TILED])
@pytest.mark.parametrize("slope", [0, 0.02, 0.5, -0.3, 20])
def test_a_whole_tar_may_end_in_a_margin_of_zeros(slope, options, tmp_path):
    rows, columns = np.indices(VH.shape)
    last = np.where(rows - 70 > slope * (70 - columns), np.float32(0), VH)
    np.testing.assert_array_equal(
        np.nan_to_num(read(packed(tmp_path / "a.tar", last, options=options)).array()[..., 1]), last
    )


@pytest.mark.parametrize("kind", [tarfile.PAX_FORMAT, tarfile.GNU_FORMAT])
@pytest.mark.parametrize(("name", "mode"), [("a.tar", "w"), ("a.tgz", "w:gz")])
def test_a_tar_with_long_paths_opens_with_its_side_files(name, mode, kind, tmp_path):
    path = packed(tmp_path / name, stem=LONG, options=["PROFILE=BASELINE"], mode=mode, kind=kind)
    product = read(path)  # its place is in the .aux.xml files
    assert (product.channels, product.files, product.georeferencing.transform) == (
        ("VV", "VH"),
        (str(path),),
        TRANSFORM,
    )
    np.testing.assert_array_equal(product.array(), np.dstack([VV, VH]))
    np.testing.assert_array_equal(read(f"/vsitar/{path}/{LONG}_VH.tif", kind="intensity").array(), VH)
