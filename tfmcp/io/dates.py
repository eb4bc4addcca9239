"""The one parser of dates as people write them, for tables and arrays alike."""

import datetime as dt
import functools
import re
import unicodedata
from collections.abc import Collection, Iterable, Mapping, Sequence
from contextlib import suppress
from itertools import pairwise
from typing import NamedTuple

from tfmcp.data.calendar import MONTHS
from tfmcp.data.labels import label_key
from tfmcp.errors import Ambiguous

# In German, French, Spanish, Italian, Portuguese, Dutch, the Nordic languages, Polish, Czech,
# Turkish and Russian. English names may be cut anywhere after the third letter.
_OTHER_MONTHS = (
    "januar jänner jän janvier janv enero ene gennaio gen janeiro januari tammikuu styczeń "
    "stycznia sty leden ocak oca январь января янв",
    "februar février févr fév febrero febbraio fevereiro fev februari helmikuu luty lutego lut "
    "únor şubat şub февраль февраля фев",
    "märz maerz mär mrz mars marzo março maart mrt marts maaliskuu marzec marca březen mart "
    "март марта мар",
    "avril avr abril abr aprile huhtikuu kwiecień kwietnia kwi duben nisan nis апрель апреля апр",
    "mai mayo maggio mag maio mei maj toukokuu maja květen mayıs май мая",
    "juni juin junio giugno giu junho kesäkuu czerwiec czerwca cze červen haziran haz "
    "июнь июня июн",
    "juli juillet juil julio luglio lug julho heinäkuu lipiec lipca lip červenec temmuz tem "
    "июль июля июл",
    "août aoû agosto ago augustus augusti elokuu sierpień sierpnia sie srpen ağustos ağu "
    "август августа авг",
    "septembre septiembre setiembre settembre setembro set syyskuu wrzesień września wrz září "
    "eylül eyl сентябрь сентября сен",
    "oktober okt octobre octubre ottobre ott outubro out lokakuu październik października paź "
    "říjen ekim eki октябрь октября окт",
    "novembre noviembre novembro marraskuu listopad listopada lis kasım kas ноябрь ноября ноя",
    "dezember dez décembre déc diciembre dic dicembre dezembro desember des joulukuu grudzień "
    "grudnia gru prosinec aralık ara декабрь декабря дек",
)

WEEKS = ("iso", "epi")

_YEAR = r"(?P<year>\d{4})"
_SHORT_YEAR = r"'?(?P<year>\d{4}|\d\d)"
RECENT_YEAR = r"(?P<year>(?:1[5-9]|2[01])\d\d)"
_NAME = r"(?P<month>[^\W\d_]{3,12})\.?"
_DAY = r"(?P<day>\d\d?)(?:st|nd|rd|th|\.)?"
_SEP = r"[-/., ]+"
_FORMS = tuple(
    re.compile(form)
    for form in (
        rf"{_YEAR}{_SEP}(?P<month>\d\d?|[^\W\d_]{{3,12}}){_SEP}{_DAY}",
        rf"{_YEAR}[年년] ?(?P<month>\d\d?)[月월] ?(?:(?P<day>\d\d?)[日일])?",
        rf"{RECENT_YEAR}(?P<month>\d\d)(?P<day>\d\d)?",
        RECENT_YEAR,
        rf"{_YEAR}(?:[-/]|[- ]?m)(?P<month>\d\d?)",
        rf"(?P<month>\d\d?)[-/]{_YEAR}",
        rf"{_YEAR}[-/:. ]?q(?P<quarter>\d)",
        rf"q(?P<quarter>\d)[-/ ]?{_SHORT_YEAR}",
        rf"(?P<quarter>[1-4])q[-/ ]?{_SHORT_YEAR}",
        rf"{_YEAR}[- ]?(?:w|ew|wk|week) ?(?P<week>\d\d?)",
        rf"{_DAY}[-/ ]?{_NAME}[-/, ]*{_SHORT_YEAR}",
        rf"{_NAME}[-/ ]{_DAY}{_SEP}{_SHORT_YEAR}",
        # "Set 10" and "Gen20" are labels.
        rf"(?!(?:gen|set|out|mag|des) ?\d\d$){_NAME}[-/, ]*{_SHORT_YEAR}",
        rf"{_YEAR}-d(?P<day>\d{{1,3}})",
        rf"{_YEAR}[-/ ]{_NAME}",
        rf"{_YEAR}m(?P<month>\d\d)d(?P<day>\d\d)",
    )
)
COMPACT = r"(?:19|20)\d\d(?:0[1-9]|1[0-2])[0-3]\d[T_]?[0-2]\d(?:[0-5]\d){0,2}"
EXCEL_DAY = r"(?:2[5-9]|[34]\d|5[0-4])\d{3}(?:\.0)?"
"""Excel's numbers for the days from 1968 to 2050."""
_TIME_OF_DAY = (
    r"(?P<hour>\d\d?)(?:[:.](?P<minute>\d\d)(?:[:.]\d\d(?:[.,]\d+)?)?|(?= ?[ap]\.?m))"
    r" ?(?:(?P<half>[ap])\.?m\.?)? ?(?:(?P<utc>z|utc|gmt)|[a-z]{3,4})?"
    r" ?(?:(?P<sign>[-+])(?P<hours>\d\d?):?(?P<minutes>\d\d)?)?"
)
_CLOCK = re.compile(_TIME_OF_DAY, re.IGNORECASE)
_STAMP = re.compile(rf"(?P<day>.{{1,40}}?)[ T,_]+(?P<clock>{_TIME_OF_DAY})", re.IGNORECASE)
_INTERVAL_END = re.compile(r"(?<=:\d\d) (?:-|–|to) \d.*:\d\d.*")
_YEAR_SPAN = re.compile(r"(?:FY ?)?(\d{4}) ?[-–/] ?(\d{1,4})")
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
    match = _STAMP.fullmatch(_INTERVAL_END.sub("", text))
    clock = parse_time_of_day(match["clock"]) if match else None
    return (match["day"], clock) if match and clock else (text, None)


def parse_time_of_day(text: str) -> TimeOfDay | None:
    match = _CLOCK.fullmatch(text)
    if not match:
        return None
    hour, minute, hours, minutes = (
        int(match[name] or 0) for name in ("hour", "minute", "hours", "minutes")
    )
    if hour > 25 or minute > 59:
        return None
    if match["half"]:
        hour = hour % 12 + 12 * (match["half"].lower() == "p")
    offset = (60 * hours + minutes) * (-1 if match["sign"] == "-" else 1)
    return TimeOfDay(60 * hour + minute, offset if match["utc"] or match["sign"] else None)


def tidy(text: str) -> str:
    text = " ".join(label_key(text).replace("İ", "i").casefold().split())
    return _WEEKDAY.sub("", text.replace(" de ", " "))


def day_fields(text: str, dayfirst: bool = False) -> dict[str, str] | None:
    """The year, and any of quarter, month, week and day, as they are written."""
    text = tidy(text)
    if match := _EITHER_WAY.fullmatch(text):
        day, month = (match[1], match[3]) if dayfirst else (match[3], match[1])
        return {"year": match[4], "month": month, "day": day}
    match = next(filter(None, (form.fullmatch(text) for form in _FORMS)), None)
    return {k: v for k, v in match.groupdict().items() if v} if match else None


@functools.lru_cache(maxsize=1 << 14)
def parse_day(text: str, dayfirst: bool = False) -> Day | None:
    fields = day_fields(text, dayfirst)
    return assemble(fields) if fields else None


def assemble(fields: Mapping[str, str], pivot: int = 68, weeks: str = "iso") -> Day | None:
    """The day given by a year and any of quarter, month, week, and day of month or year.

    Two-digit years up to `pivot` are in this century, and later ones in the last.
    """
    try:
        number = {unit: _number(unit, text) for unit, text in fields.items()}
        year = number["year"]
        if year < 100:
            year += 1900 if year > pivot else 2000
        if "month" in number:
            date = dt.date(year, number["month"], number.get("day", 1))
            return Day(date, "day" if "day" in number else "month")
        if "day" in number:
            date = dt.date(year, 1, 1) + dt.timedelta(number["day"] - 1)
            return Day(date, "day") if date.year == year else None
        if "week" in number:
            date = _first_week(year, weeks) + dt.timedelta(weeks=number["week"] - 1)
            return Day(date, "week") if 0 < number["week"] <= weeks_in(year, weeks) else None
        if "quarter" in number:
            return Day(dt.date(year, 3 * number["quarter"] - 2, 1), "quarter")
        return Day(dt.date(year, 1, 1), "year")
    except (ValueError, OverflowError):
        return None


def _first_week(year: int, weeks: str) -> dt.date:
    """Week 1 holds 4 January. ISO weeks begin on Monday, and the CDC's on Sunday."""
    fourth = dt.date(year, 1, 4)
    return fourth - dt.timedelta((fourth.weekday() + (weeks == "epi")) % 7)


def weeks_in(year: int, weeks: str) -> int:
    return (_first_week(year + 1, weeks) - _first_week(year, weeks)).days // 7


def find_weeks(dates: Iterable[Mapping[str, str]]) -> tuple[str, int] | None:
    """The kind of week that fits, with the year that shows it: their week 53s do not coincide."""
    seen: dict[int, set[int]] = {}
    for fields in dates:
        with suppress(ValueError, KeyError):
            week = _number("week", fields["week"])
            seen.setdefault(_number("year", fields["year"]), set()).add(week)
    for year, found in sorted(seen.items()):
        if 1000 < year < 9000 and weeks_in(year, "iso") != weeks_in(year, "epi"):
            runs_on = {51, 52} <= found and 1 in seen.get(year + 1, ())
            if 53 in found or runs_on:
                last = 53 if 53 in found else 52
                return next(kind for kind in WEEKS if weeks_in(year, kind) == last), year
    return None


def year_spans(texts: Iterable[str]) -> dict[str, str]:
    """The first year of each text such as 2010-11 or 2010/2011, unless some are months."""
    found = [match for text in set(texts) if (match := _YEAR_SPAN.fullmatch(text.strip()))]
    if len(found) > 1 and all(int(m[2]) in (n := int(m[1]) + 1, n % 100) for m in found):
        return {match.string: match[1] for match in found}
    return {}


def find_pivot(dates: Iterable[Mapping[str, str]]) -> int:
    """The last two-digit year of this century, so that the dates keep together and in the past."""
    written = (label_key(fields["year"]) for fields in dates)
    years = sorted({int(year) for year in written if year.isdecimal() and len(year) < 3})
    now = dt.date.today().year % 100
    if not years or years[-1] <= now + 10:
        return 99
    gaps = [(b - a, a) for a, b in pairwise(years) if a <= now + 10]
    crosses_2000 = years[0] < 10 and years[-1] >= 90
    if gaps and max(gaps)[0] > (1 if crosses_2000 else 10):
        return max(gaps)[1]
    if crosses_2000:
        return now
    # A run that starts in the past and ends soon is a projection.
    return 99 if years[0] <= now and years[-1] <= now + 25 else -1


def month_number(name: str) -> int | None:
    """From 1 to 12, for the name of a month in one of many languages."""
    return _MONTH_NUMBERS.get(_plain(name.strip(" .")))


def _plain(word: str) -> str:
    """Without case or accents, which exports often lose."""
    letters = unicodedata.normalize("NFD", word.casefold().replace("ı", "i"))
    return "".join(letter for letter in letters if not unicodedata.combining(letter))


_MONTH_NUMBERS = {
    _plain(name): number
    for number, (english, others) in enumerate(zip(MONTHS, _OTHER_MONTHS, strict=True), 1)
    for name in (*(english[:end] for end in range(3, 10)), *others.split())
}


def _number(unit: str, text: str) -> int:
    text = label_key(text).casefold()
    return (unit == "month" and month_number(text)) or int(text.removeprefix(unit[0]))


def find_dayfirst(texts: Collection[str], name: str) -> bool:
    """Whether dates such as 01/02/2024 put the day first. Asks unless some date settles it."""
    found = [match for text in sorted(texts) if (match := _EITHER_WAY.fullmatch(tidy(text)))]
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
    spans = year_spans(texts)
    stamps = [split_stamp(spans.get(text, text)) for text in texts]
    try:
        dayfirst = find_dayfirst([day for day, _ in stamps], "")
    except Ambiguous:
        return None
    dates = [day_fields(text, dayfirst) for text, _ in stamps]
    pivot = find_pivot(filter(None, dates))
    weeks, _ = find_weeks(filter(None, dates)) or ("iso", 0)
    found = []
    for fields, (_, clock) in zip(dates, stamps, strict=True):
        if not fields or (day := assemble(fields, pivot, weeks)) is None:
            return None
        since_midnight = dt.timedelta(minutes=clock.minutes if clock else 0)
        found.append(dt.datetime.combine(day.date, dt.time()) + since_midnight)
    return found
