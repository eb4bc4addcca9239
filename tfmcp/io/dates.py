"""The one parser of dates as people write them, for tables and arrays alike."""

import datetime as dt
import re
from collections.abc import Collection, Mapping, Sequence
from typing import NamedTuple

from tfmcp.data.labels import label_key
from tfmcp.errors import Ambiguous

MONTHS = (
    *("January", "February", "March", "April", "May", "June", "July", "August"),
    *("September", "October", "November", "December"),
)

_YEAR = r"(?P<year>\d{4})"
_SHORT_YEAR = r"'?(?P<year>\d{4}|\d\d)"
_RECENT_YEAR = r"(?P<year>(?:1[5-9]|2[01])\d\d)"
_NAME = r"(?P<month>[a-z]{3,9})\.?"
_DAY = r"(?P<day>\d\d?)(?:st|nd|rd|th|\.)?"
_SEP = r"[-/., ]+"
_FORMS = tuple(
    re.compile(form)
    for form in (
        rf"{_YEAR}{_SEP}(?P<month>\d\d?|[a-z]{{3,9}}){_SEP}{_DAY}",
        rf"{_YEAR}[年년] ?(?P<month>\d\d?)[月월] ?(?:(?P<day>\d\d?)[日일])?",
        rf"{_RECENT_YEAR}(?P<month>\d\d)(?P<day>\d\d)?",
        _RECENT_YEAR,
        rf"{_YEAR}(?:[-/]|[- ]?m)(?P<month>\d\d?)",
        rf"(?P<month>\d\d?)[-/]{_YEAR}",
        rf"{_YEAR}[-/:. ]?q(?P<quarter>\d)",
        rf"q(?P<quarter>\d)[-/ ]?{_SHORT_YEAR}",
        rf"{_YEAR}[- ]?w(?P<week>\d\d?)",
        rf"{_DAY}[-/ ]?{_NAME}[-/, ]*{_SHORT_YEAR}",
        rf"{_NAME}[-/ ]{_DAY}{_SEP}{_SHORT_YEAR}",
        rf"{_NAME}[-/, ]*{_SHORT_YEAR}",
        rf"{_YEAR}[-/ ]{_NAME}",
    )
)
COMPACT = r"(?:19|20)\d\d(?:0[1-9]|1[0-2])[0-3]\d[T_]?[0-2]\d(?:[0-5]\d){0,2}"
_TIME_OF_DAY = (
    r"(?P<hour>\d\d?)(?:[:.](?P<minute>\d\d)(?:[:.]\d\d(?:[.,]\d+)?)?|(?= ?[ap]\.?m))"
    r" ?(?:(?P<half>[ap])\.?m\.?)? ?(?:(?P<utc>z|utc|gmt)|[a-z]{3,4})?"
    r" ?(?:(?P<sign>[-+])(?P<hours>\d\d?):?(?P<minutes>\d\d)?)?"
)
_CLOCK = re.compile(_TIME_OF_DAY, re.IGNORECASE)
_STAMP = re.compile(rf"(?P<day>.{{1,40}}?)[ T,_]+(?P<clock>{_TIME_OF_DAY})", re.IGNORECASE)
_EITHER_WAY = re.compile(r"(\d\d?)([-/.]) ?(\d\d?)\2 ?(\d{4}|\d\d)")
_WEEKDAY = re.compile(r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? +")


class Day(NamedTuple):
    """The first day of the stretch of time that a text names, and how long that stretch is."""

    date: dt.date
    grain: str


class TimeOfDay(NamedTuple):
    """Minutes after midnight, and how many the clock is ahead of UTC, if the text says."""

    minutes: int
    offset: int | None


def split_stamp(text: str) -> tuple[str, TimeOfDay | None]:
    """The text of the day, and the time of day that follows it."""
    text = " ".join(text.replace("\ufeff", "").split())
    match = _STAMP.fullmatch(text)
    clock = parse_time_of_day(match["clock"]) if match else None
    return (match["day"], clock) if match and clock else (text, None)


def parse_time_of_day(text: str) -> TimeOfDay | None:
    match = _CLOCK.fullmatch(text)
    if not match:
        return None
    hour, minute, hours, minutes = (
        int(match[name] or 0) for name in ("hour", "minute", "hours", "minutes")
    )
    if hour > 24 or minute > 59:
        return None
    if match["half"]:
        hour = hour % 12 + 12 * (match["half"].lower() == "p")
    offset = (60 * hours + minutes) * (-1 if match["sign"] == "-" else 1)
    return TimeOfDay(60 * hour + minute, offset if match["utc"] or match["sign"] else None)


def _tidy(text: str) -> str:
    return _WEEKDAY.sub("", " ".join(label_key(text).casefold().split()))


def parse_day(text: str, dayfirst: bool = False) -> Day | None:
    text = _tidy(text)
    if match := _EITHER_WAY.fullmatch(text):
        day, month = (match[1], match[3]) if dayfirst else (match[3], match[1])
        return assemble({"year": match[4], "month": month, "day": day})
    match = next(filter(None, (form.fullmatch(text) for form in _FORMS)), None)
    return assemble({k: v for k, v in match.groupdict().items() if v}) if match else None


def assemble(fields: Mapping[str, str]) -> Day | None:
    """The day given by a year and any of quarter, month, ISO week, and day of month or year."""
    try:
        number = {unit: _number(unit, text) for unit, text in fields.items()}
        year = number["year"]
        if year < 100:
            year += 1900 if year >= 69 else 2000
        if "month" in number:
            date = dt.date(year, number["month"], number.get("day", 1))
            return Day(date, "day" if "day" in number else "month")
        if "day" in number:
            date = dt.date(year, 1, 1) + dt.timedelta(number["day"] - 1)
            return Day(date, "day") if date.year == year else None
        if "week" in number:
            return Day(dt.date.fromisocalendar(year, number["week"], 1), "week")
        if "quarter" in number:
            return Day(dt.date(year, 3 * number["quarter"] - 2, 1), "quarter")
        return Day(dt.date(year, 1, 1), "year")
    except (ValueError, OverflowError):
        return None


def _number(unit: str, text: str) -> int:
    text = label_key(text).casefold()
    if unit == "month" and len(text) >= 3:
        for number, name in enumerate(MONTHS, 1):
            if name.casefold().startswith(text.rstrip(".")):
                return number
    return int(text.removeprefix(unit[0]))


def find_dayfirst(texts: Collection[str], name: str) -> bool:
    """Whether dates such as 01/02/2024 put the day first. Asks unless some date settles it."""
    found = [match for text in sorted(texts) if (match := _EITHER_WAY.fullmatch(_tidy(text)))]
    day_first = [m[0] for m in found if int(m[1]) > 12 >= int(m[3])]
    month_first = [m[0] for m in found if int(m[3]) > 12 >= int(m[1])]
    open_to_both = [m[0] for m in found if 12 >= int(m[1]) != int(m[3]) <= 12]
    if day_first and month_first:
        cause = f"{name} has both {day_first[0]} and {month_first[0]}."
    elif day_first or month_first:
        return bool(day_first)
    elif not open_to_both or all(m[2] == "." for m in found):
        return True  # Dates with dots put the day first wherever they are used.
    else:
        cause = f"In {name}, {open_to_both[0]} could have the day or the month first."
    raise Ambiguous(
        f"{cause} Which comes first?",
        "dayfirst",
        {"The day: 01/02 is 1 February": True, "The month: 01/02 is 2 January": False},
        "Set dayfirst to True or False (--day-first or --month-first).",
    )


def parse_stamps(texts: Sequence[str]) -> list[dt.datetime] | None:
    """Each text as a time on its local clock, or None unless all are dates beyond doubt."""
    stamps = [split_stamp(text) for text in texts]
    try:
        dayfirst = find_dayfirst([day for day, _ in stamps], "")
    except Ambiguous:
        return None
    found = []
    for text, clock in stamps:
        if (day := parse_day(text, dayfirst)) is None:
            return None
        since_midnight = dt.timedelta(minutes=clock.minutes if clock else 0)
        found.append(dt.datetime.combine(day.date, dt.time()) + since_midnight)
    return found
