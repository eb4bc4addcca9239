"""Dates for an array from the name of its file, such as the 744 hours of od_2019-01.npy."""

from pathlib import Path

import numpy as np
import pandas as pd

from tfmcp.io.dates import Day, parse_day, parse_stamps, time_in_name
from tfmcp.series import Array

_SPANS = {
    "day": pd.DateOffset(days=1),
    "week": pd.DateOffset(weeks=1),
    "month": pd.DateOffset(months=1),
    "quarter": pd.DateOffset(months=3),
    "year": pd.DateOffset(years=1),
}
_USUAL_MINUTES = (1, 5, 10, 15, 20, 30, 60, 120, 180, 240, 360, 1440)


def start_in_name(name: str) -> np.datetime64 | None:
    """When the time in a file's name begins."""
    text = time_in_name(Path(name).stem)
    if text and (day := parse_day(text)):
        return np.datetime64(day.date, "s") if not _reads_two_ways(text, day) else None
    stamps = parse_stamps([text]) if text else None
    return np.datetime64(stamps[0], "s") if stamps else None


def dates_within(name: str, length: int) -> Array | None:
    """The dates of `length` steps that fill the period in the name, if a usual step does."""
    text = time_in_name(Path(name).stem)
    if not text or not (day := parse_day(text)) or _reads_two_ways(text, day) or length < 2:
        return None
    start = pd.Timestamp(day.date)
    if (day.grain, length) == ("year", 12):
        return pd.date_range(start, periods=12, freq="MS").to_numpy("M8[s]")
    minutes = (start + _SPANS[day.grain] - start) / pd.Timedelta(minutes=length)
    if minutes not in _USUAL_MINUTES:
        return None
    return np.datetime64(day.date, "s") + np.arange(length) * np.timedelta64(int(minutes), "m")


def _reads_two_ways(text: str, day: Day) -> bool:
    return parse_day(text, dayfirst=True) not in (day, None)
