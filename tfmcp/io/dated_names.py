"""Times in the names of columns, sheets and files, such as "Y1961" and "trips_2019-01"."""

import datetime as dt
import re
from collections.abc import Sequence
from itertools import pairwise
from pathlib import Path

import numpy as np
import pandas as pd

from tfmcp.data.calendar import MONTHS
from tfmcp.data.time_axis import PERIOD_LENGTHS
from tfmcp.io import dates
from tfmcp.io.dates import RECENT_YEAR, parse_day
from tfmcp.series import Array

_DAYS_APART = ((1,), (1, 3), (7,), range(28, 32), range(89, 93), (365, 366))
# A time at the end of a column's name, after a stem such as "Y" or "pop_", and an echo of it.
_IN_HEADER = re.compile(r"(?P<stem>(?:[^\W\d]\D*?)??)[ _.]?(?P<time>\d.*?)(?: ?\[YR\w+\]| ?\*)?")
# Every date has four digits in a row, a word, or two numbers. "s123" is spared the slow forms.
_MAY_BE_DATE = re.compile(r"\d{4}|[^\W\d]{3}|\d\D+\d|[qQ]")
_PART = re.compile(r"(?P<word>[^\W\d_]*)[ _.-]*(?P<number>\d{1,3})\.?")
# For each letter of a date: the words that a header counts such parts by, and how many a year has.
_PARTS = {
    "Q": ("q qtr quarter quartal trimestre", (4,)),
    "M": ("m month monat mois mes", (12,)),
    "W": ("w wk week kw cw woche semaine semana sem se uke vecka", range(13, 54)),
    "D": ("d day doy tag jour dia día", (365, 366)),
}
_ENGLISH_MONTH = f"(?P<month>{'|'.join(f'{m}|{m[:3]}' for m in MONTHS)}|Sept)"
_IN_NAME = tuple(
    re.compile(rf"(?<!\d){form}(?!\d)", re.IGNORECASE)
    for form in (
        rf"{RECENT_YEAR}[-_. ]?(?P<month>\d\d)[-_. ]?(?P<day>\d\d)"
        r"(?:[-_T ]?(?P<hour>[0-2]\d)(?:[-_:.h]?(?P<minute>[0-5]\d)(?:[-_:.]?[0-5]\d)?)?)?",
        rf"(?P<either>\d\d?[-_.]\d\d?[-_.]){RECENT_YEAR}",
        rf"(?P<day>\d\d?)[-_. ]?{_ENGLISH_MONTH}[-_. ]*{RECENT_YEAR}",
        rf"{RECENT_YEAR}[-_. ]?q(?P<quarter>[1-4])",
        rf"q(?P<quarter>[1-4])[-_. ]?{RECENT_YEAR}",
        rf"{RECENT_YEAR}[-_. ]?(?:w|wk|week)[-_ ]?(?P<week>\d\d?)",
        rf"{_ENGLISH_MONTH}[-_., ]*{RECENT_YEAR}",
        rf"{RECENT_YEAR}[-_. ]*{_ENGLISH_MONTH}(?![a-z])",
        rf"{RECENT_YEAR}(?:[-_. ]?m?(?=\d\d)|[-_.m])(?P<month>\d\d?)",
        rf"(?P<month>\d\d)[-_.]{RECENT_YEAR}",
        RECENT_YEAR,
    )
)
_USUAL_MINUTES = (1, 5, 10, 15, 20, 30, 60, 120, 180, 240, 360, 1440)


def header_times(names: Sequence[str]) -> dict[int, tuple[str, str]]:
    """By position, the stem and the time of each name that ends in one, such as "Y1961".

    The times must be several and close together, or they are more likely numbers that label.
    """
    serials = {at: name for at, name in enumerate(names) if re.fullmatch(dates.EXCEL_DAY, name)}
    jumps = {int(b) - int(a) for a, b in pairwise(serials.values())}
    if len(serials) > 2 and any(jumps <= set(usual) for usual in _DAYS_APART):
        return {at: ("", name) for at, name in serials.items()}
    found: dict[int, tuple[str, str]] = {}
    days: dict[str, dict[dt.date, None]] = {}
    spans = dates.year_spans(names)
    for position, name in enumerate(names):
        if not _MAY_BE_DATE.search(name):
            continue
        match = _IN_HEADER.fullmatch(name := " ".join(spans.get(name, name).split()))
        for stem, text in [("", name), *([match.group("stem", "time")] if match else [])]:
            date = dates.split_stamp(text)[0]
            if day := parse_day(date) or parse_day(date, True):
                found[position] = stem.strip(" _."), text
                days.setdefault(day.grain, {})[day.date] = None
                break
    years = [day.year for day in days.get("year", ())]
    steps = [b - a for a, b in pairwise(years)]
    is_run = all(0 < step <= 10 for step in steps) or all(-10 <= step < 0 for step in steps)
    if len(days) == 1 and years and not (is_run and max(years) <= 2100):
        return {}
    return found if len({text for _, text in found.values()}) > 1 else {}


def parts_of_date(names: Sequence[str], is_monthly: bool) -> dict[int, str]:
    """By position, what follows the year in a date, for names that run through one year.

    "W01" gives "W1", "Feb" gives "2", "31.01." gives "1-31", and the 365th of 365 gives "D365".
    In a table that `is_monthly`, they must be the days 1 to 31, and follow the month.
    """
    texts = dict(enumerate(map(dates.tidy, names)))
    found = {at: match for at, text in texts.items() if (match := _PART.fullmatch(text))}
    words, numbers = {m["word"] for m in found.values()}, [int(m["number"]) for m in found.values()]
    if len(words) == 1 and numbers == list(range(1, len(found) + 1)):
        # Bare numbers must fill a year or a month. Four of them are more likely places.
        word, is_whole = (
            words.pop(),
            len(found) in ((31,) if is_monthly else (12, 52, 53, 365, 366)),
        )
        for letter, (known, lengths) in ({"": (word, (31,))} if is_monthly else _PARTS).items():
            if len(found) in lengths and (word in known.split() or (not word and is_whole)):
                return {at: f"{letter}{number}" for number, at in enumerate(found, 1)}
    for dayfirst in () if is_monthly else (True, False):
        # A leap year has every day.
        whole = {at: re.sub(r"[-/. ]+", "-", f"{text} 2000") for at, text in texts.items()}
        days = {at: day for at, text in whole.items() if (day := parse_day(text, dayfirst))}
        for grain, fewest, form in (("day", 90, "{0.month}-{0.day}"), ("month", 12, "{0.month}")):
            own = {at: day.date for at, day in days.items() if day.grain == grain}
            if len(own) >= fewest and all(a < b for a, b in pairwise(own.values())):
                return {at: form.format(date) for at, date in own.items()}
    return {}


def time_of_sheet(title: str, file_name: str) -> str | None:
    """The time that a sheet's own name tells. "March" gets its year from the name of the file."""
    year = time_in_name(file_name) or ""
    is_month = len(year) == 4 and re.fullmatch(_ENGLISH_MONTH, title.strip(" ."), re.IGNORECASE)
    return time_in_name(f"{title} {year}" if is_month else title)


def time_in_name(name: str) -> str | None:
    """The time in the name of a file or a sheet, spelt so that `parse_day` reads it."""
    for form in _IN_NAME:
        for match in reversed(list(form.finditer(name))):
            fields = {unit: text for unit, text in match.groupdict().items() if text}
            if either := fields.get("either"):
                return either.replace("_", "-") + fields["year"]
            hour, minute = fields.pop("hour", None), fields.pop("minute", "00")
            if "week" in fields and 0 < int(fields["week"]) <= 53:
                return f"{fields['year']}-W{fields['week']}"
            if day := dates.assemble(fields):
                if day.grain == "quarter":
                    return f"{fields['year']}-Q{fields['quarter']}"
                date = day.date.isoformat()[: {"year": 4, "month": 7, "day": 10}[day.grain]]
                return f"{date} {hour}:{minute}" if hour else date
    return None


def start_in_name(name: str) -> np.datetime64 | None:
    """When the time in a file's name begins."""
    text = time_in_name(Path(name).stem)
    stamps = dates.parse_stamps([text]) if text else None
    return np.datetime64(stamps[0], "s") if stamps else None


def dates_within(name: str, length: int) -> Array | None:
    """The dates of `length` steps that fill the period in the name, if a usual step does."""
    first, day = start_in_name(name), parse_day(time_in_name(Path(name).stem) or "")
    if first is None or day is None or length < 2:
        return None
    start = pd.Timestamp(first)
    if (day.grain, length) == ("year", 12):
        return pd.date_range(start, periods=12, freq="MS").to_numpy("M8[s]")
    span = PERIOD_LENGTHS[day.grain]
    end = start + (pd.DateOffset(months=span) if isinstance(span, int) else span)
    minutes = (end - start) / pd.Timedelta(minutes=length)
    if minutes not in _USUAL_MINUTES:
        return None
    return first + np.arange(length) * np.timedelta64(int(minutes), "m")
