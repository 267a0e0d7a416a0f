"""Cubes as xarray writes them, in netCDF and in both versions of Zarr. They use none of our code.

A cube is a dictionary of arrays by their path, each as its dimensions, its values and its attributes.
"""

import base64
import gzip
import json
import struct

import h5py
import numpy as np
from osgeo import gdal, gdal_array

HAS_ZARR_3 = int(gdal.VersionInfo()) >= 3_080_000


def write_cube(folder, form, arrays, attributes=None, name="cube"):
    """`form` is "netCDF", "Zarr 2" or "Zarr 3"."""
    arrays = {path: (list(axes), np.asarray(values), dict(items)) for path, (axes, values, items) in arrays.items()}
    if form == "netCDF":
        return _write_netcdf(folder / f"{name}.nc", arrays, attributes or {})
    return _write_zarr(folder / f"{name}.zarr", arrays, attributes or {}, int(form[-1]))


def _write_netcdf(path, arrays, attributes):
    dataset = gdal.GetDriverByName("netCDF").CreateMultiDimensional(str(path))
    groups, dimensions, single_texts = {"": dataset.GetRootGroup()}, {}, {}
    _label(groups[""], attributes)
    for name, (axes, values, items) in arrays.items():
        group, _, name = name.rpartition("/")
        if group not in groups:
            groups[group] = groups[""].CreateGroup(group)
        for axis, length in zip(axes, values.shape):
            if axis not in dimensions:
                dimensions[axis] = groups[""].CreateDimension(axis, None, None, length)
        is_text = values.dtype.kind in "UO"
        array = groups[group].CreateMDArray(name, [dimensions[axis] for axis in axes], _type_of(values))
        if "_FillValue" in items:
            array.SetNoDataValueDouble(items.pop("_FillValue"))
        _label(array, items)
        if axes or not is_text:
            array.Write(values.tolist() if is_text else values.tobytes())
        else:
            single_texts[f"{group}/{name}"] = str(values)
    del dataset, groups, dimensions, array
    for name, text in single_texts.items():  # which GDAL 3.6 cannot write
        with h5py.File(path, "a") as file:
            file[name][()] = text
    return path


def _type_of(values):
    if values.dtype.kind in "UO":
        return gdal.ExtendedDataType.CreateString()
    return gdal.ExtendedDataType.Create(gdal_array.NumericTypeCodeToGDALTypeCode(values.dtype))


def _label(owner, items):
    for key, value in items.items():
        values = np.asarray(value) if isinstance(np.ravel(value)[0], str) else np.asarray(value, float)
        owner.CreateAttribute(key, list(values.shape), _type_of(values)).Write(values.tolist())


def _write_zarr(store, arrays, attributes, version):
    for name, (axes, values, items) in arrays.items():
        (store / name).mkdir(parents=True)
        for group in (group for group in (store / name).parents if store in (group, *group.parents)):
            _write_node(group, version, {}, attributes if group == store else {})
        (_write_array_2 if version == 2 else _write_array_3)(store / name, axes, values, items)
    return store


def _write_node(folder, version, header, attributes):
    if version == 3:
        header = {"zarr_format": 3, "node_type": "array" if header else "group", **header, "attributes": attributes}
        (folder / "zarr.json").write_text(json.dumps(header))
    else:
        (folder / (".zarray" if header else ".zgroup")).write_text(json.dumps({"zarr_format": 2, **header}))
        (folder / ".zattrs").write_text(json.dumps(attributes))


def _bytes_of(values):
    if values.dtype != object:
        return values.tobytes()
    texts = [text.encode() for text in values.ravel()]
    return struct.pack("<I", len(texts)) + b"".join(struct.pack("<I", len(text)) + text for text in texts)


def _write_array_2(folder, axes, values, items):
    """Small chunks are stored in a Blosc frame with no compression, as that library does."""
    header = {"shape": values.shape, "chunks": values.shape, "dtype": values.dtype.str, "order": "C"}
    header |= {"compressor": {"id": "blosc"}, "fill_value": items.pop("_FillValue", None)}
    header["filters"] = [{"id": "vlen-utf8"}] if values.dtype == object else None
    _write_node(folder, 2, header, {"_ARRAY_DIMENSIONS": axes, **items})
    data = _bytes_of(values)
    frame = struct.pack("<4B3I", 2, 1, 0x33, 1, len(data), len(data), len(data) + 16) + data
    (folder / (".".join("0" * values.ndim) or "0")).write_bytes(frame)


def _write_array_3(folder, axes, values, items):
    """Text is stored in a Zstandard frame of one raw block, and numbers with gzip."""
    data, is_text = _bytes_of(values), values.dtype.kind in "UO"
    fixed = {"name": "fixed_length_utf32", "configuration": {"length_bytes": values.itemsize}}
    codecs = [{"name": "bytes", "configuration": {"endian": "little"}}, {"name": "gzip", "configuration": {"level": 1}}]
    if is_text:
        codecs = [{"name": "vlen-utf8"} if values.dtype == object else codecs[0], {"name": "zstd"}]
        data = b"\x28\xb5\x2f\xfd\x20" + bytes([len(data)]) + (len(data) << 3 | 1).to_bytes(3, "little") + data
    if values.dtype.kind == "f" and "_FillValue" in items:
        items["_FillValue"] = base64.b64encode(struct.pack("<d", items["_FillValue"])).decode()
    header = {"shape": values.shape, "data_type": {"O": "string", "U": fixed}.get(values.dtype.kind, values.dtype.name)}
    header |= {"chunk_grid": {"name": "regular", "configuration": {"chunk_shape": values.shape}}}
    header |= {"chunk_key_encoding": {"name": "default", "configuration": {"separator": "/"}}, "codecs": codecs}
    _write_node(folder, 3, header | {"fill_value": "" if is_text else 0, "dimension_names": axes}, items)
    chunk = folder.joinpath("c", *"0" * values.ndim)
    chunk.parent.mkdir(parents=True, exist_ok=True)
    chunk.write_bytes(data if is_text else gzip.compress(data, 1))
