"""The objects in R's .rds and .RData files, for tables and arrays alike. Nothing in them is run."""

import bz2
import codecs
import gzip
import lzma
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from tfmcp.data.labels import with_value_labels
from tfmcp.data.limits import check_unpacked
from tfmcp.io.damage import reading
from tfmcp.io.files import first_bytes
from tfmcp.io.muting import muted

R_SUFFIXES = (".rds", ".rda", ".rdata")
_OPENERS: dict[bytes, Any] = {b"\x1f\x8b": gzip.open, b"BZ": bz2.open, b"\xfd7": lzma.open}


@contextmanager
def parsed_r(path: Path) -> Iterator[tuple[Any, Callable[[Any], Any]]]:
    """The parser's tree, and a function from a node to Python. Errors are blamed on the file."""
    from rdata import conversion, parser

    own: dict[Any, Any] = {
        "Date": _dates,
        "POSIXct": _moments,
        "integer64": _integers,
        "haven_labelled": _labelled,
    }
    sequences = {
        name: partial(_sequence, parser.DEFAULT_ALTREP_MAP[name], path.name)
        for name in (b"compact_intseq", b"compact_realseq")
    }
    with reading(path.name), muted():
        parsed = parser.parse_data(
            _unpacked(path),
            extension=path.suffix.lower(),
            altrep_constructor_dict={**parser.DEFAULT_ALTREP_MAP, **sequences},
        )
        # A session in the C locale declares ASCII, and passes UTF-8 through.
        declared = codecs.lookup(parsed.extra.encoding or "ascii").name
        converter = conversion.SimpleConverter(
            {**conversion.DEFAULT_CLASS_MAP, **own},
            default_encoding="utf-8" if declared == "ascii" else declared,
        )
        yield parsed.object, converter.convert


def _sequence(expand: Callable[[Any], Any], name: str, state: Any) -> Any:
    """R stores 1:n in three numbers, however large n is."""
    check_unpacked(8 * int(state.value[0]), name)
    return expand(state)


def _unpacked(path: Path) -> bytes:
    opener = _OPENERS.get(first_bytes(path, 2), open)
    content = bytearray()
    with opener(path, "rb") as file:
        while block := file.read(1 << 20):
            content += block
            check_unpacked(len(content), path.name)
    return bytes(content)


def _numbers(values: Any) -> Any:
    return np.ma.filled(np.ma.asarray(values).astype(float), np.nan)


def _dates(values: Any, attributes: Mapping[str, Any]) -> Any:
    return pd.to_datetime(_numbers(values), unit="D").array


def _moments(values: Any, attributes: Mapping[str, Any]) -> Any:
    zone = str(np.ravel(attributes.get("tzone", ""))[0]) or "UTC"
    return pd.to_datetime(_numbers(values), unit="s", utc=True).tz_convert(zone).array


def _integers(values: Any, attributes: Mapping[str, Any]) -> Any:
    """bit64 keeps each integer in the bits of a double, and the lowest stands for NA."""
    whole = np.asarray(values, np.float64).view(np.int64)
    is_missing = whole == np.iinfo(np.int64).min
    if whole.ndim > 1:
        return np.where(is_missing, np.nan, whole)
    return pd.arrays.IntegerArray(whole, is_missing)


def _labelled(values: Any, attributes: Mapping[str, Any]) -> Any:
    """haven's labels are the names of a vector of codes, which rdata keeps only for numbers."""
    codes = attributes.get("labels")
    if codes is None or not hasattr(codes, "to_series"):
        return values
    names = {code: name for name, code in codes.to_series().items()}
    return with_value_labels(pd.Series(_numbers(values)), names).array
