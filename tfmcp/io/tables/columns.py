"""What a column seems to hold, from its name and its first values."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import pandas as pd

from tfmcp.data.labels import name_key, name_words
from tfmcp.io.dates import COMPACT, day_fields, parse_day, split_stamp, year_spans
from tfmcp.io.table_files.numbers import is_missing, is_number

START = {"pickup", "pu", "start", "started", "origin", "orig", "from", "source", "departure"}
END = {"dropoff", "do", "end", "ended", "destination", "dest", "to", "target", "arrival"}
TIME_WORDS = {"date", "time", "datetime", "timestamp", "ts", "t", "step", "period", "datum", "wave"}
PLACE = {"zone", "location", "station", "region", "area", "district", "site", "city", "country"}
CODE = {"id", "code", "key", "type", "category", "class", "group", "fips", "zip"}
COUNT = {"count", "counts", "n", "trips", "rides", "cases", "visits", "flights", "passengers"}
UNIT_NAMES = {
    "year": ("year", "yr", "yyyy", "yy", "jahr", "année", "annee", "año", "ano", "anno"),
    "quarter": ("quarter", "qtr", "quartal", "trimestre"),
    "month": ("month", "mon", "mo", "mnth", "mm", "monat", "mois", "mes", "mese"),
    "week": ("week", "wk", "weekno", "weeknumber", "weekofyear", "woche", "semaine", "semana"),
    "day": ("day", "dd", "dy", "dayofmonth", "dayofyear", "doy", "tag", "jour", "dia", "día"),
    "hour": ("hour", "hr", "hh", "hourofday", "stunde", "heure", "hora", "he"),
    "minute": ("minute", "min"),
}
TIME_OF_DAY = r"(?i)\d\d?[:.]\d\d(?:[:.]\d\d(?:\.\d+)?)? ?(?:[ap]m)?"
UNIX_TIME = r"\d{9,19}(?:\.\d+)?"
YEAR_AND_WEEK = r"((?:19|20)\d\d)[-/ .]?([0-5]\d)"
_QUALIFIERS = re.compile(r"^(?:iso|epi|mmwr|cdc|delivery|opr|operating)|(?:ending|end|beginning)$")
_PADDED = re.compile(r"0\d+")
_WHOLE = re.compile(r"-?\d+(?:\.0+)?")
_TESTED_VALUES = 300


@dataclass(frozen=True, eq=False)
class Column:
    name: str
    words: frozenset[str]
    texts: pd.Series
    examples: pd.Series
    distinct: int
    numeric: bool
    whole: bool

    def mostly(self, pattern: str) -> bool:
        return bool(self.examples.str.fullmatch(pattern).mean() > 0.8)

    @property
    def is_identifier(self) -> bool:
        """Station IDs such as 4100.10 are numbers only by their looks."""
        return name_words(self.name)[-1:] in (["id"], ["code"])

    @property
    def is_label(self) -> bool:
        named = self.whole and bool(self.words & (PLACE | CODE | START | END))
        return not self.numeric or self.is_identifier or named

    @cached_property
    def values(self) -> frozenset[str]:
        return frozenset(self.texts.unique().tolist()) - {""}

    @cached_property
    def is_dated(self) -> bool:
        """Wherever in its table it stands."""
        return holds_dates(self, False)

    @cached_property
    def codes(self) -> pd.Series:
        return pd.Series(pd.factorize(self.texts)[0])

    @cached_property
    def blank_share(self) -> float:
        return float((self.texts == "").mean())


def describe(name: str, texts: pd.Series) -> Column:
    distinct = texts.drop_duplicates()
    # A wide table has thousands of columns, which nearly all hold plain numbers.
    is_plain = distinct.str.fullmatch(r"(?:-?\d+(?:\.\d+)?)?").all()
    distinct = distinct[distinct != "" if is_plain else ~is_missing(distinct)]
    examples = distinct.iloc[:: max(1, len(distinct) // _TESTED_VALUES)]
    listed = examples.tolist()
    numeric = listed and (is_plain or is_number(examples).mean() > 0.8)
    numeric = numeric and not any(map(_PADDED.fullmatch, listed))
    whole = numeric and sum(map(bool, map(_WHOLE.fullmatch, listed))) > 0.95 * len(listed)
    words = frozenset(name_words(name))
    return Column(name, words, texts, examples, len(distinct), bool(numeric), bool(whole))


def describe_rows(rows: pd.DataFrame) -> list[Column]:
    """The columns that hold something."""
    columns = (describe(str(name), rows[name]) for name in rows)
    return [column for column in columns if column.distinct]


def unit_of(column: str) -> str | None:
    """The part of a date that a column's name stands for."""
    keys = name_key(column), _QUALIFIERS.sub("", name_key(column).replace("-", ""))
    return next((unit for unit, names in UNIT_NAMES.items() if set(keys) & set(names)), None)


def names_weeks(column: str) -> bool:
    """Under such a name, 201402 is a week and not a month."""
    return unit_of(column) == "week" or name_key(column) in ("yearweek", "yrwk", "yyyyww", "yw")


def holds_dates(column: Column, is_first: bool) -> bool:
    if names_weeks(column.name) and column.mostly(YEAR_AND_WEEK):
        return True
    named = bool(column.words & TIME_WORDS or unit_of(column.name) in ("year", "month", "day"))
    if column.numeric and not (named or is_first):
        return False
    if column.mostly(COMPACT) or (named and column.mostly(UNIX_TIME)):
        return True
    spans = year_spans(examples := column.examples[:50].tolist())
    days = [split_stamp(spans.get(text, text))[0] for text in examples]
    dated = (parse_day(d) or parse_day(d, True) or "week" in (day_fields(d) or ()) for d in days)
    return sum(map(bool, dated)) > 0.7 * len(days)


def dated_columns(columns: Sequence[Column]) -> list[Column]:
    return [column for column in columns if holds_dates(column, column is columns[0])]


def find_time(columns: Sequence[Column]) -> list[Column]:
    """The column or columns that date the rows, or none."""
    units = {unit_of(column.name): column for column in reversed(columns)}
    whole_dates = [column for column in dated_columns(columns) if unit_of(column.name) != "year"]
    # A date that never changes is that of the release, if anything else can be the time.
    varying = [column for column in whole_dates if column.distinct > 1]
    if "year" not in units or units["year"].distinct == 1:
        varying = varying or whole_dates
    if varying:
        date = max(varying, key=lambda c: (not c.numeric, not c.words & END))
        if times_of_day([date]).nunique() > 1:
            return [date]
        clocks = [c for c in columns if c.mostly(TIME_OF_DAY) and not c.numeric and c is not date]
        return [date, *(clocks or ([units["hour"]] if "hour" in units else []))[:1]]
    if "year" in units:
        orders = (("month", "day", "hour", "minute"), ("day", "hour"), ("week",), ("quarter",))
        order = next((order for order in orders if order[0] in units), ())
        known = next((i for i, unit in enumerate(order) if unit not in units), len(order))
        return [units[unit] for unit in ("year", *order[:known])]
    named = [c for c in columns if c.numeric and (c.words & TIME_WORDS or unit_of(c.name))]
    # Short names are also those of stations, in the header of a matrix.
    named = [c for c in named if len(c.name) > 2 or c is columns[0] or len(columns) < 8]
    return [max(named, key=lambda column: column.whole)] if named else []


def times_of_day(time: Sequence[Column]) -> pd.Series:
    """The times of day that the first rows have, as text."""
    last = time[-1]
    texts = last.texts.drop_duplicates()[: 10 * _TESTED_VALUES]
    if len(time) > 1 and unit_of(last.name) == "minute":
        return "0:" + texts
    if len(time) > 1 and (unit_of(last.name) == "hour" or last.mostly(TIME_OF_DAY)):
        return texts[texts != ""].str.replace(r"\.(?=\d\d)", ":", regex=True)
    if last.mostly(COMPACT):
        return texts.str.replace(r"^\d{8}\D?(\d\d)", r"\1:", regex=True)
    if last.mostly(UNIX_TIME):
        moments = pd.to_numeric(texts.str[:10], errors="coerce").dropna().astype("int64")
        return pd.to_datetime(moments, unit="s").dt.strftime("%H:%M:%S")
    return texts.str.extract(r"[ T](\d\d?:\d\d(?::\d\d)?)")[0].dropna()


def reporting_minutes(time: Sequence[Column]) -> int | None:
    """The minutes between reports, at most 60, or None if the times are those of events.

    Instruments report on the dot, while events happen at any minute.
    """
    past_the_hour = times_of_day(time).str.partition(":").get(2, pd.Series(dtype="str"))
    minutes = pd.to_numeric(past_the_hour.str[:2], errors="coerce").dropna().astype(int)
    if past_the_hour.nunique() > 12:
        jumps = minutes.diff().abs().value_counts(normalize=True)
        is_even = len(jumps) and jumps.index[0] > 0 and jumps.iloc[0] > 0.9
        return int(jumps.index[0]) if is_even else None
    step = math.gcd(60, *(minutes.unique() - minutes.min()).tolist())
    return step if step * minutes.nunique() == 60 else 60
