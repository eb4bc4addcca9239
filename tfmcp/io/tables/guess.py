"""A first guess at the role of each column, from its name and the first rows."""

import functools
import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations, islice

import pandas as pd

from tfmcp.data.labels import name_words
from tfmcp.io.dates import COMPACT, parse_day, split_stamp
from tfmcp.io.table_files.numbers import is_missing, is_number
from tfmcp.io.table_files.sources import Table
from tfmcp.io.tables.spec import FILE_MODE
from tfmcp.io.tables.times import unit_of
from tfmcp.io.tables.wide import split_names

_START = {"pickup", "pu", "start", "started", "origin", "orig", "from", "source", "departure"}
_END = {"dropoff", "do", "end", "ended", "destination", "dest", "to", "target", "arrival"}
_TIME = {"date", "time", "datetime", "timestamp", "ts", "t", "step", "period", "datum", "wave"}
_PLACE = {"zone", "location", "station", "region", "area", "district", "site", "city", "country"}
_CODE = {"id", "code", "key", "type", "category", "class", "group"}
_COUNT = {"count", "counts", "n", "trips", "rides", "cases", "visits", "flights", "passengers"}
_EAST, _NORTH = {"lon", "lng", "long", "longitude"}, {"lat", "latitude"}
_ROW_NUMBER = {"no", "index", "row", "id", "unnamed", "column"}
_TIME_OF_DAY = r"(?i)\d\d?[:.]\d\d(?:[:.]\d\d(?:\.\d+)?)? ?(?:[ap]m)?"
_TESTED_VALUES = 300
_SHORT_SPAN_DAYS = 4
_UNLIKE_SCALES = 100


@dataclass(frozen=True)
class Guess:
    """`points` holds every pair of coordinates, chosen as a mode or not. `aggregate` is for
    `values`, and `are_counts` says that a cell without a row is zero."""

    time: tuple[str, ...]
    modes: tuple[str, ...]
    values: tuple[str, ...]
    points: dict[str, tuple[str, str]]
    are_counts: bool = False
    period: str | None = None


@dataclass(frozen=True)
class _Column:
    name: str
    words: frozenset[str]
    texts: pd.Series
    examples: pd.Series
    distinct: int
    numeric: bool
    whole: bool

    def mostly(self, pattern: str) -> bool:
        return bool(self.examples.str.fullmatch(pattern).mean() > 0.8)


def guess_roles(table: Table) -> Guess:
    columns = [_describe(name, table.sample(name)) for name in table.columns]
    columns = [column for column in columns if column.distinct]
    if not columns:
        return Guess((), (), (), {})
    dated = [column for column in columns if _holds_dates(column, column is columns[0])]
    time = _time(columns, dated)
    points = _points(columns)
    spent = {c.name for c in time + dated} | {name for pair in points.values() for name in pair}
    free = [
        column
        for column in columns
        if column.name not in spent
        and not unit_of(column.name)
        and not column.mostly(_TIME_OF_DAY.replace("[:.]", ":"))
        and not (column.whole and column.words and _numbers_the_rows(column))
    ]
    names = tuple(column.name for column in time)
    stamps = functools.reduce(lambda a, b: a + "|" + b, (column.texts for column in time))
    clock = _time_of_day(time)
    hour = () if clock.nunique() < 2 else (_hour_mode(table),)
    # Instruments report on the dot, while events happen at any minute.
    if clock.str.partition(":")[2].nunique() <= 12 if len(clock) else True:
        labels = [*free, *_file_column(table)]
        keys = _panel_keys(stamps, labels)
        if keys is not None and (values := _values(free, keys)):
            modes = tuple(column.name for column in keys) + hour
            counts = all(column.whole and column.words & _COUNT for column in values)
            if modes or len(values) > 1:
                return Guess(names, modes, tuple(c.name for c in values), points, counts)
    modes = _event_modes(free, points)
    if hour and modes and _spans_few_days(table, time):
        return Guess(names, modes, (), points, period="hour")
    return Guess(names, modes + hour, (), points)


def mixes_units(table: Table, values: Sequence[str]) -> bool:
    """Whether value columns vary on scales so unlike that the largest would drown the others."""
    if len(values) < 2 or split_names(values):
        return False
    spreads = [
        pd.to_numeric(table.sample(name).str.replace(",", "."), errors="coerce").std()
        for name in values
    ]
    varying = [spread for spread in spreads if spread > 0]
    return bool(varying) and max(varying) > _UNLIKE_SCALES * min(varying)


def _describe(name: str, texts: pd.Series) -> _Column:
    distinct = texts.drop_duplicates()
    distinct = distinct[~is_missing(distinct)]
    examples = distinct.iloc[:: max(1, len(distinct) // _TESTED_VALUES)]
    numeric = is_number(examples).mean() > 0.8 and not examples.str.match(r"0\d+$").any()
    whole = numeric and examples.str.fullmatch(r"-?\d+(?:\.0+)?").mean() > 0.95
    words = frozenset(name_words(name))
    return _Column(name, words, texts, examples, len(distinct), bool(numeric), bool(whole))


def _holds_dates(column: _Column, is_first: bool) -> bool:
    named = bool(column.words & _TIME or unit_of(column.name) in ("year", "month", "day"))
    if column.numeric and not (named or is_first):
        return False
    if column.mostly(COMPACT) or (named and column.mostly(r"\d{9,19}(?:\.\d+)?")):
        return True
    days = [split_stamp(text)[0] for text in column.examples[:50]]
    return sum(bool(parse_day(day) or parse_day(day, True)) for day in days) > 0.7 * len(days)


def _time(columns: list[_Column], dated: list[_Column]) -> list[_Column]:
    units = {unit_of(column.name): column for column in reversed(columns)}
    whole_dates = [column for column in dated if unit_of(column.name) != "year"]
    if whole_dates:
        date = max(whole_dates, key=lambda c: (not c.numeric, not c.words & _END))
        if _time_of_day([date]).nunique() > 1:
            return [date]
        clocks = [c for c in columns if c.mostly(_TIME_OF_DAY) and not c.numeric and c is not date]
        return [date, *(clocks or ([units["hour"]] if "hour" in units else []))[:1]]
    if "year" in units:
        orders = (("month", "day", "hour", "minute"), ("day", "hour"), ("week",), ("quarter",))
        order = next((order for order in orders if order[0] in units), ())
        known = next((i for i, unit in enumerate(order) if unit not in units), len(order))
        return [units[unit] for unit in ("year", *order[:known])]
    return [max(columns, key=lambda c: (bool(c.words & _TIME or unit_of(c.name)), c.whole))]


def _time_of_day(time: list[_Column]) -> pd.Series:
    """The times of day that the first rows have, as text."""
    last = time[-1]
    if len(time) > 1 and (unit_of(last.name) in ("hour", "minute") or last.mostly(_TIME_OF_DAY)):
        return last.examples
    if last.mostly(COMPACT):
        return last.examples.str.replace(r"^\d{8}\D?(\d\d)", r"\1:", regex=True)
    if last.mostly(r"\d{9,19}(?:\.\d+)?"):
        moments = pd.to_numeric(last.examples.str[:10], errors="coerce").dropna().astype(int)
        return (moments // 3600 % 24).astype(str) + ":" + (moments % 3600).astype(str)
    texts = last.texts.drop_duplicates()[: 10 * _TESTED_VALUES]
    return texts.str.extract(r"[ T](\d\d?:\d\d(?::\d\d)?)")[0].dropna()


def _hour_mode(table: Table) -> str:
    return table.spelling("hour") or "hour"


def _spans_few_days(table: Table, time: list[_Column]) -> bool:
    """Whether the whole table, being no longer than its sample, is too short to go by days."""
    days = time[0].texts.str.replace(r"[ T]\d\d?:.*", "", regex=True)
    return table.is_sampled_whole and len(time) == 1 and days.nunique() <= _SHORT_SPAN_DAYS


def _points(columns: list[_Column]) -> dict[str, tuple[str, str]]:
    def by_stem(axis: set[str]) -> dict[str, str]:
        return {
            " ".join(word for word in name_words(c.name) if word not in axis): c.name
            for c in columns
            if c.numeric and c.words & axis
        }

    east, north = by_stem(_EAST), by_stem(_NORTH)
    return {f"{stem} area".strip(): (east[stem], north[stem]) for stem in east if stem in north}


def _numbers_the_rows(column: _Column) -> bool:
    return column.words - {"0", "1"} <= _ROW_NUMBER and column.distinct > len(column.texts) / 50


def _file_column(table: Table) -> list[_Column]:
    if len(table.parts) < 2 or table.spelling(FILE_MODE):
        return []
    numbers = [f"file {n}" for n, rows in enumerate(table.samples) for _ in range(len(rows))]
    return [_describe(FILE_MODE, pd.Series(numbers, dtype="str"))]


def _panel_keys(stamps: pd.Series, columns: list[_Column]) -> tuple[_Column, ...] | None:
    """The fewest columns that, with the time, tell the rows apart. Events have none."""
    rows, times = len(stamps), stamps.nunique()
    candidates = [
        column
        for column in columns
        if column.distinct > 1
        and (not column.numeric or (column.whole and not column.words & _COUNT))
        and column.distinct <= rows / 2
    ]
    candidates.sort(key=lambda c: (c.name == FILE_MODE, not _is_label(c), c.distinct))
    codes = {c.name: pd.factorize(c.texts)[0] for c in candidates[:8]}
    frame = pd.DataFrame({**codes, "": pd.factorize(stamps)[0]})
    subsets = (keys for size in range(5) for keys in combinations(candidates[:8], size))
    for keys in islice(subsets, 100):
        cells = times * math.prod(column.distinct for column in keys)
        # Whole numbers can tell rows apart by chance, so they must fill their grid well.
        least_filled = 0.02 if all(map(_is_label, keys)) else 0.5
        if not 0.98 * rows <= cells <= rows / least_filled:
            continue
        if frame.duplicated(["", *(column.name for column in keys)]).mean() <= 0.02:
            return keys
    return None


def _is_label(column: _Column) -> bool:
    return not column.numeric or (
        column.whole and bool(column.words & (_PLACE | _CODE | _START | _END))
    )


def _values(free: list[_Column], keys: tuple[_Column, ...]) -> list[_Column]:
    taken = {column.name for column in keys}
    values = [c for c in free if c.numeric and c.name not in taken and not c.words & _CODE]
    grid = split_names([column.name for column in values])
    if len(grid) > len(values) / 2:
        return [column for column in values if column.name in grid]
    counts = [column for column in values if column.whole and column.words & _COUNT]
    return counts[:1] if len(keys) > 1 and counts else values


def _event_modes(free: list[_Column], points: dict[str, tuple[str, str]]) -> tuple[str, ...]:
    labels = [c for c in free if (c.whole or not c.numeric) and c.distinct > 1]
    repeated = [c for c in labels if c.distinct <= max(0.8 * len(c.texts), 20)]
    repeated.sort(key=lambda c: (not c.words & _PLACE, not _is_label(c), c.distinct > 2000))
    ends = [
        next((c.name for c in repeated if c.words & side and _is_label(c)), None)
        for side in (_START, _END)
    ]
    if ends[0] and ends[1] and ends[0] != ends[1]:
        return ends[0], ends[1]
    if points and not any(column.words & _PLACE for column in repeated):
        return tuple(points)[:2]
    chosen = [c for c in repeated if _is_label(c)] or repeated
    # An ID and its name say the same thing twice.
    second = [
        column.name
        for column in chosen[1:]
        if (chosen[0].texts + "|" + column.texts).nunique()
        > 1.1 * max(chosen[0].distinct, column.distinct)
    ]
    return tuple([column.name for column in chosen[:1]] + second[:1])
