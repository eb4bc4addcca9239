"""Read a Zarr folder lazily, without Dask."""

import json
import math
import re
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

from tfmcp.data.arrays.contents import Contents, LabelBudget, as_text, unusable
from tfmcp.data.arrays.guessing import guess_tensor
from tfmcp.data.arrays.labelled import inspect_labelled
from tfmcp.data.lazy import lazy_array
from tfmcp.data.limits import CELLS
from tfmcp.errors import InputError

METADATA = ("zarr.json", ".zarray", ".zgroup")

# Zarr's metadata names the code that decodes it, and one of the choices is pickle.
_SAFE_CODEC = re.compile(
    r"(numcodecs\.)?(astype|bitround|blosc|bytes|bz2|crc32c?|adler32|delta|fixedscaleoffset"
    r"|fletcher32|gzip|lz4|lzma|packbits|quantize|sharding_indexed|shuffle|transpose|vlen-bytes"
    r"|vlen-utf8|zlib|zstd)"
)


def is_zarr(folder: Path) -> bool:
    return any((folder / name).is_file() for name in METADATA)


def inspect_zarr(folder: Path) -> Contents:
    import zarr

    for node in _nodes(folder):
        _check_node(node, folder)
    root = zarr.open(str(folder), mode="r")
    if isinstance(root, zarr.Array):
        return _inspect_bare({folder.stem: root})
    root = zarr.open_group(str(folder), mode="r", use_consolidated=False)
    members = sorted(root.members(max_depth=None), key=lambda member: member[0])
    arrays = {name: item for name, item in members if isinstance(item, zarr.Array)}
    if all(_has_dimension_names(array) for array in arrays.values()):
        groups = sorted({"/" + name.rpartition("/")[0] for name in arrays})
        return inspect_labelled(folder, "zarr", groups)
    return _inspect_bare(arrays)


def _nodes(folder: Path) -> Iterator[Path]:
    """The folders of groups and arrays, without going through the arrays' many chunks."""
    yield folder
    if (folder / ".zarray").exists() or _metadata(folder / "zarr.json").get("node_type") == "array":
        return
    for child in folder.iterdir():
        if child.is_symlink():
            raise InputError(f"{child.name} in {folder.name} is a link. Copy in what it points to.")
        if child.is_dir():
            yield from _nodes(child)


def _metadata(path: Path) -> dict[str, Any]:
    return json.loads(path.read_bytes()) if path.exists() else {}


def _check_node(node: Path, folder: Path) -> None:
    new, old = _metadata(node / "zarr.json"), _metadata(node / ".zarray")
    for meta in (new, old):
        for codec in _codec_names([meta.get(key) for key in ("codecs", "filters", "compressor")]):
            if not _SAFE_CODEC.fullmatch(codec):
                raise InputError(
                    f"{folder.name} is stored with the codec {codec!r}, which is not read because "
                    "it is not known to be safe. Save it again with Zarr's default compression."
                )
    chunks = new.get("chunk_grid", {}).get("configuration", {}).get("chunk_shape", ())
    cells = max(math.prod(chunks), math.prod(old.get("chunks", ())))
    CELLS.check(cells, f"One chunk of {folder.name} has", "Save it in smaller chunks.")


def _codec_names(entry: Any) -> Iterator[str]:
    """Every codec named at any depth, since shards and some compressors hold others."""
    if isinstance(entry, list):
        for item in entry:
            yield from [item] if isinstance(item, str) else _codec_names(item)
    elif isinstance(entry, dict):
        yield from (entry[key] for key in ("id", "name") if isinstance(entry.get(key), str))
        yield from _codec_names([v for v in entry.values() if isinstance(v, dict | list)])


def _has_dimension_names(array: Any) -> bool:
    names = getattr(array.metadata, "dimension_names", None) or array.attrs.get("_ARRAY_DIMENSIONS")
    return bool(names) or not array.ndim


def _inspect_bare(arrays: dict[str, Any]) -> Contents:
    budget = LabelBudget()
    vectors = {
        name: as_text(array[:])
        for name, array in arrays.items()
        if array.ndim == 1
        and array.dtype.kind in "iufUSOTM"
        and budget.admits(array.size, array.dtype.itemsize)
    }
    tensors, skipped = {}, {}
    for name, array in arrays.items():
        if array.ndim > 1 and (why := unusable(array.dtype)):
            skipped[name] = why
        elif array.ndim > 1:
            read = partial(lazy_array, array.get_orthogonal_selection, array.shape, array.dtype)
            tensors[name] = guess_tensor(array.shape, array.dtype, read, vectors, on_disk=True)
    return Contents(tensors, vectors, skipped)
