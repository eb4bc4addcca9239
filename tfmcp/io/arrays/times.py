"""Recognise dates in the forms that array files store them."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from tfmcp.io.dates import parse_stamps
from tfmcp.series import Array

_TIME_NAME = re.compile(
    r"(.*[_./ ])?(t|(date)?time(s|stamps?)?|date(s|nums?)?|days?|weeks?|months?|quarters?|years?"
    r"|periods?|steps?)",
    re.IGNORECASE,
)
_ISO = re.compile(r"\d{4}[-/]\d\d?([-/]\d\d?([T ].*)?)?")
_OFFSET = re.compile(r"(?<=:\d\d)(\.\d+)?\s*(Z|[-+]\d\d:?\d\d)$")
_MONTHS_SINCE = re.compile(r"\s*(month|year)s? since (\d{1,4})-(\d\d?)(?:-(\d\d?))?", re.IGNORECASE)
_MATLAB_1970 = 719_529


def is_time_name(name: str) -> bool:
    return bool(_TIME_NAME.fullmatch(name))


def to_dates(values: Array, numbers_too: bool = False) -> Array | None:
    """`values` as datetime64, or None unless all of them are dates beyond doubt.

    `numbers_too` is for arrays known to be times: it reads 20190131, 201901, MATLAB's day
    numbers and Unix time.
    """
    if values.dtype.kind == "M":
        return values
    if values.dtype.kind == "U":
        if numbers_too and np.char.isdecimal(values).all():
            return _from_numbers(values.astype(float))
        return _from_text(values.tolist())
    return _from_numbers(values) if numbers_too and values.dtype.kind in "iuf" else None


def _parse(texts: Any, layout: str) -> Array | None:
    try:
        return pd.to_datetime(texts, format=layout).to_numpy()
    except (ValueError, OverflowError):
        return None


def _from_text(texts: list[str]) -> Array | None:
    if all(map(_ISO.fullmatch, texts)):
        # Read whole, to keep the seconds. The local clock is what decides the day and the hour.
        return _parse([_OFFSET.sub("", text) for text in texts], "ISO8601")
    # Bare numbers and two-digit years may as well be labels.
    if not all(re.search(r"\d{4}", text) and not text.strip().isdecimal() for text in texts):
        return None
    stamps = parse_stamps(texts)
    return None if stamps is None else np.array(stamps, "datetime64[us]")


def _from_numbers(values: Array) -> Array | None:
    low, high = float(values.min()), float(values.max())
    whole = bool(np.isfinite(values).all() and (values % 1 == 0).all())
    for layout, first, last in (("%Y%m%d", 16000101, 22001231), ("%Y%m", 160001, 220012)):
        if whole and first <= low and high <= last:
            return _parse(values.astype(np.int64).astype(str), layout)
    if low >= 650_000 and high <= 800_000:
        seconds = (values.astype(float) - _MATLAB_1970) * 86_400
        return np.round(seconds).astype("datetime64[s]")
    if whole and low >= 1_900_010_100 and high <= 2_100_123_123:
        hours = _parse(values.astype(np.int64).astype(str), "%Y%m%d%H")
        if hours is not None:
            return hours
    for per_second in (1, 1e3, 1e6, 1e9):
        if low >= 1e8 * per_second and high <= 4e9 * per_second:
            return np.round(values / per_second).astype("datetime64[s]")
    return None


def decode_cf(values: Array, attrs: Mapping[Any, Any]) -> Array | None:
    """Times stored as "days since …", in any CF calendar. None if they are not stored so.

    A model calendar's dates keep their year, month and day. If one does not exist, such as
    30 February, all of them are given as text.
    """
    units, calendar = str(attrs.get("units", "")), str(attrs.get("calendar", "standard"))
    if " since " not in units.lower() or values.dtype.kind not in "iuf":
        return None
    if counted := _MONTHS_SINCE.match(units):
        unit, year, month, _ = counted.groups()
        months = np.floor(values * (12 if unit.lower() == "year" else 1) + 1e-3).astype(np.int64)
        return (np.datetime64(f"{int(year):04}-{int(month):02}") + months).astype("datetime64[s]")
    variable = xr.Variable("time", values, {"units": units, "calendar": calendar})
    for use_cftime in (False, True):
        try:
            coder = xr.coders.CFDatetimeCoder(use_cftime=use_cftime, time_unit="s")
            decoded = coder.decode(variable).values
        except (ValueError, OverflowError):
            continue
        if not use_cftime:
            return decoded
        texts = np.array([time.isoformat(timespec="seconds") for time in decoded])
        try:
            return texts.astype("datetime64[s]")
        except ValueError:
            return np.char.replace(texts, "T00:00:00", "")
    return None
