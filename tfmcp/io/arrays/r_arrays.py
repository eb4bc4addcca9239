"""The arrays in R's .rds and .RData files, with their dimnames. A list of arrays is stacked."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from tfmcp.errors import InputError
from tfmcp.io.arrays.contents import ArrayAxis, ArrayListing, Tensor, as_text, unusable
from tfmcp.io.arrays.guessing import guess_tensor, no_dates
from tfmcp.io.arrays.joining import stack
from tfmcp.io.arrays.times import is_time_name, to_dates
from tfmcp.io.r_objects import R_SUFFIXES, parsed_r
from tfmcp.series import Array

_NUMBERS = ("LGL", "INT", "REAL", "CPLX")
_CODED_CLASSES = {"factor", "integer64", "Date", "POSIXct"}
_YEARS = range(1500, 2200)


def inspect_r(path: Path) -> ArrayListing:
    found = _Objects(path)
    tensors = {name: _with_time(each, found.vectors) for name, each in found.tensors.items()}
    return ArrayListing(tensors, found.vectors, found.skipped)


def is_mostly_arrays(path: Path) -> bool:
    """Whether it is an R file whose largest array holds more values than any data frame in it."""
    return path.suffix.lower() in R_SUFFIXES and _is_mostly_arrays(path, path.stat().st_mtime_ns)


@lru_cache(maxsize=64)
def _is_mostly_arrays(path: Path, changed: int) -> bool:
    found = _Objects(path)
    return any(np.prod(each.shape) > found.frame_size for each in found.tensors.values())


class _Objects:
    """Walks the parser's tree, since its converter fails on dimnames that are given in part."""

    def __init__(self, path: Path) -> None:
        self.tensors: dict[str, Tensor] = {}
        self.vectors: dict[str, Array] = {}
        self.skipped: dict[str, str] = {}
        self.frame_size = 0
        self._convert: Callable[[Any], Any]
        with parsed_r(path) as (root, self._convert):
            for name, node in list(self._pairs(root)) or [(path.stem, root)]:
                self._add(name, node)

    def _pairs(self, node: Any) -> Iterator[tuple[str, Any]]:
        while node is not None and node.info.type.name == "LIST":
            yield str(self._convert(node.tag)), node.value[0]
            node = node.value[1]

    def _add(self, name: str, node: Any) -> None:
        kind, attributes = node.info.type.name, dict(self._pairs(node.attributes))
        classes = set(self._convert(attributes["class"])) if "class" in attributes else set()
        shape = tuple(map(int, attributes["dim"].value)) if "dim" in attributes else ()
        if "data.frame" in classes:
            self.skipped[name] = "it is a data frame, which tfmcp.from_table reads"
            columns = (each.value for each in node.value if each.value is not None)
            self.frame_size = max(self.frame_size, sum(map(len, columns)))
        elif kind == "S4" and "data" in attributes:  # as rTensor keeps an array
            self._add(name, attributes["data"])
        elif kind == "VEC" and not shape:
            self._add_list(name, node.value, attributes)
        elif len(shape) < 2:
            if kind in (*_NUMBERS, "STR") and len(node.value) > 1:
                self.vectors[name] = as_text(pd.Index(self._convert(node)).to_numpy())
        elif kind not in _NUMBERS or classes & _CODED_CLASSES or unusable(node.value.dtype):
            self.skipped[name] = "it holds no plain numbers; convert it with as.numeric"
        else:
            values = np.ma.filled(node.value.astype(float), np.nan).reshape(shape, order="F")
            axes = tuple(self._axes(shape, attributes))
            self.tensors[name] = Tensor(axes, 0, values.dtype, lambda: values)

    def _add_list(self, name: str, items: list[Any], attributes: dict[str, Any]) -> None:
        given = self._labels(attributes.get("names"))
        given = given if given is not None and pd.Index(given).is_unique else None
        keys = [f"{name}${key}" for key in (range(1, len(items) + 1) if given is None else given)]
        for key, item in zip(keys, items, strict=True):
            self._add(key, item)
        if keys[1:] and all(key in self.tensors for key in keys):
            with suppress(InputError):  # Unlike arrays are offered one by one.
                parts = [(key, self.tensors[key]) for key in keys]
                self.tensors[name] = stack(ArrayAxis("", len(items), given), parts)

    def _axes(self, shape: tuple[int, ...], attributes: dict[str, Any]) -> Iterator[ArrayAxis]:
        names, labels = [""] * len(shape), list[Array | None]([None] * len(shape))
        if dimnames := attributes.get("dimnames"):
            labels = [self._labels(each) for each in dimnames.value]
            if named := dict(self._pairs(dimnames.attributes)).get("names"):
                names = as_text(self._convert(named)).tolist()
        if "tsp" in attributes:
            labels[0] = _ts_times(*attributes["tsp"].value)
        for name, size, its in zip(names, shape, labels, strict=True):
            if its is not None and len(its) != size:
                raise ValueError(f"an axis of length {size} has {len(its)} labels")
            yield ArrayAxis(name, size, its)

    def _labels(self, node: Any) -> Array | None:
        """R keeps all labels as text, so those that spell whole numbers become them again."""
        if node is None or (texts := self._convert(node)) is None or not len(texts):
            return None
        texts = as_text(np.array(["NA" if text is None else text for text in texts]))
        is_whole = all(text.isdecimal() and str(int(text)) == text[:18] for text in texts)
        return texts.astype(np.int64) if is_whole else texts


def _ts_times(start: float, end: float, frequency: float) -> Array | None:
    """The dates of a `ts` that counts years, quarters or months."""
    if 12 % frequency or not (int(start) in _YEARS and int(end) in _YEARS):
        return None
    months = np.arange(round(12 * start), round(12 * end) + 1, round(12 / frequency))
    return (months - 12 * 1970).astype("datetime64[M]").astype("datetime64[s]")


def _with_time(tensor: Tensor, vectors: dict[str, Array]) -> Tensor:
    """Time is the axis with dates, years or the name of a time, or else the longest without
    names, since R's users put it first as often as last."""
    beside = guess_tensor(tensor.shape, tensor.dtype, tensor.read, vectors).axes
    axes = [
        replace(other, name=own.name or other.name)
        if own.labels is None and other.labels is not None
        else own
        for own, other in zip(tensor.axes, beside, strict=True)
    ]
    dates = [None if a.labels is None else to_dates(a.labels, numbers_too=True) for a in axes]

    def signs(k: int) -> tuple[bool, bool, bool, bool, int]:
        axis = axes[k]
        kind = "" if axis.labels is None else axis.labels.dtype.kind
        are_years = kind in ("i", "f") and bool(np.isin(np.asarray(axis.labels), _YEARS).all())
        return dates[k] is not None, are_years, is_time_name(axis.name), kind != "U", axis.size

    time = max(range(len(axes)), key=signs)
    if dates[time] is not None:
        axes[time] = replace(axes[time], labels=dates[time])
    notes = () if any(signs(time)[:3]) else (no_dates(time),)
    return replace(tensor, axes=tuple(axes), time=time, notes=notes)
