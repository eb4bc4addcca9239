"""SQL that turns each row's time, in whatever form, into a whole number: its tick."""

import datetime as dt
import math
import re
import zoneinfo
from collections import Counter
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import pandas as pd

from tfmcp.data.limits import STEPS
from tfmcp.data.tables.database import literal, reading, trimmed
from tfmcp.data.tables.part import Part
from tfmcp.data.tables.recipe import Ambiguous, Recipe, name_key, name_words
from tfmcp.data.tables.sources import Table
from tfmcp.data.tables.spellings import assemble, find_dayfirst, parse_day
from tfmcp.errors import InputError

if TYPE_CHECKING:
    from duckdb import DuckDBPyConnection

UNIT_NAMES = {
    "year": ("year", "yr", "yyyy", "yy", "jahr", "année", "annee", "año", "ano", "anno"),
    "quarter": ("quarter", "qtr", "quartal", "trimestre"),
    "month": ("month", "mon", "mo", "mnth", "mm", "monat", "mois", "mes", "mese"),
    "week": ("week", "wk", "isoweek", "woche", "semaine", "semana"),
    "day": ("day", "dd", "dy", "dayofmonth", "dayofyear", "doy", "tag", "jour", "dia", "día"),
    "hour": ("hour", "hr", "hh", "hourofday", "stunde", "heure", "hora"),
    "minute": ("minute", "min"),
}
STAMP = (
    r"(?i)^(.*?)(?:[ T,]+(\d\d?)"
    r"(?:[:.](\d\d)(?:[:.]\d\d(?:[.,]\d+)?)? *(?:([ap])\.?m\.?)?| *([ap])\.?m\.?)"
    r" *(?:(z|utc|gmt)|[a-z]{3,4})? ?(?:([-+])(\d\d?):?(\d\d)?)?)?$"
)
_GROUPS = "['day', 'hour', 'minute', 'half', 'bare_half', 'utc', 'sign', 'hours', 'minutes']"
_QUICK_FORMATS = {
    r"\d{4}-\d\d-\d\d \d\d:\d\d:\d\d": "%Y-%m-%d %H:%M:%S",
    r"\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d": "%Y-%m-%dT%H:%M:%S",
}
_COMPACT = r"(?:19|20)\d\d(?:0[1-9]|1[0-2])[0-3]\d[T_]?[0-2]\d(?:[0-5]\d){0,2}"
_EPOCH = dt.date(1970, 1, 1)
_EXCEL_EPOCH_DAYS = 25_569
_MICROSECONDS = 3_600_000_000
# SQL's integer division rounds toward zero, so times are first moved to after the year 1.
_HOURS_BEFORE_EPOCH = 24 * 719_162


@dataclass
class Clock:
    """A tick counts hours or days since 1970, or 1 / `scale` of a plain index.

    `scans` and `ticks` hold SQL for each file. `grain` is the period that the spelling of the
    dates implies, as 1964-01 does a month.
    """

    hourly: bool
    scans: list[str] = field(default_factory=list)
    ticks: list[str] = field(default_factory=list)
    scale: int | None = None
    grain: str = "day"
    timezone: str | None = None
    notes: list[str] = field(default_factory=list)


def unit_of(column: str) -> str | None:
    """The part of a date that a column's name stands for."""
    return next((unit for unit, names in UNIT_NAMES.items() if name_key(column) in names), None)


def read_clock(connection: "DuckDBPyConnection", table: Table, recipe: Recipe) -> Clock:
    roles = _roles(table, recipe)
    from_time = "hour" in map(name_key, recipe.modes) and table.spelling("hour") is None
    clock = Clock(hourly=recipe.period == "hour" or from_time, timezone=recipe.timezone)
    for zone in filter(None, (recipe.timezone, recipe.source_timezone)):
        if zone not in zoneinfo.available_timezones():
            raise InputError(
                f"There is no time zone {zone!r}. Use a name such as America/New_York or UTC."
            )
    direct: dict[int, str] = {}
    spelled: dict[int, str] = {}
    for number, part in enumerate(table.parts):
        column = roles.get("date") if len(roles) == 1 else None
        sample = _first_values(table, number, column) if column else pd.Series(dtype="str")
        if column and (moment := _direct(part, column, sample, recipe, clock)):
            direct[number] = moment
        else:
            spelled[number] = _stamp(table, part, roles, sample)
            if not recipe.timezone and sample.str.contains(r":\d\d(?:Z| ?[-+]\d\d)").any():
                clock.notes.append(
                    "The times carry a UTC offset, and are used as written. Set a time zone to "
                    "convert them."
                )
    if spelled:
        _look_up_days(connection, table, recipe, roles, spelled, clock)
    if direct and clock.scale:
        raise InputError("Some files have dates and others a plain index. Build them separately.")
    for number, part in enumerate(table.parts):
        if number in direct:
            clock.scans.append(part.scan)
            clock.ticks.append(_tick(direct[number], clock))
        else:
            clock.scans.append(
                f"(SELECT *, {spelled[number]} AS stamp FROM {part.scan}) "
                f"LEFT JOIN days_{number} ON stamp.day = spelling"
            )
            clock.ticks.append("base" if clock.scale else _tick(_moment(recipe), clock))
    return clock


def _roles(table: Table, recipe: Recipe) -> dict[str, str]:
    """The column for each of date, year, quarter, month, week, day, hour and minute."""
    if len(recipe.time) == 1:
        return {"date": recipe.time[0]}
    units = [unit_of(column) for column in recipe.time]
    if "year" in units and None not in units and len(set(units)) == len(units):
        roles = {str(unit): column for unit, column in zip(units, recipe.time, strict=True)}
    else:
        table.parts[0].position(recipe.time[0])
        years = table.sample(recipe.time[0]).str.fullmatch(r"\d{4}(?:\.0)?").mean() > 0.5
        order = ("year", "month", "day") if years else ("date",)
        order += ("hour", "minute", "second")
        if len(units) > len(order) or any(
            unit not in (None, role) and role != "date"
            for unit, role in zip(units, order, strict=False)
        ):
            raise InputError(
                f"Cannot tell how {', '.join(recipe.time)} make up a time. Give one column, or a "
                "date and a time of day, or year, month, day and hour in that order."
            )
        roles = dict(zip(order, recipe.time, strict=False))
    # Hours that run from 1 to 24 as a mode must not push the last of them into the next day.
    if recipe.period != "hour" and name_key(roles.get("hour", "")) in map(name_key, recipe.modes):
        roles = {unit: c for unit, c in roles.items() if unit not in ("hour", "minute", "second")}
    return roles


def _first_values(table: Table, number: int, column: str) -> pd.Series:
    values = table.samples[number].iloc[:, table.parts[number].position(column)]
    return values[values != ""]


def _direct(part: Part, column: str, sample: pd.Series, recipe: Recipe, clock: Clock) -> str | None:
    """SQL for the local time, where a column needs no look-up of its spellings."""
    name, kind = part.sql(column), part.type(column)
    if kind == "DATE":
        return f"{name}::TIMESTAMP"
    if "TIMESTAMP" in kind and ("ZONE" in kind or "TZ" in kind):
        zone = recipe.timezone or part.timezones.get(part.position(column), "UTC")
        if offset := re.fullmatch(r"([-+])(\d\d):(\d\d)", zone):
            minutes = 60 * int(offset[2]) + int(offset[3])
            return f"(timezone('UTC', {name}) {offset[1]} to_minutes({minutes}))"
        clock.timezone = clock.timezone or zone
        if zone == "UTC" and not recipe.timezone:
            clock.notes.append("The times are in UTC. Set a time zone to get local days and hours.")
        return f"timezone({literal(clock.timezone)}, {name})"
    if "TIMESTAMP" in kind:
        return _from_source_zone(f"{name}::TIMESTAMP", recipe)
    for pattern, form in _QUICK_FORMATS.items():
        if len(sample) and sample.str.fullmatch(pattern).all():
            # Only the rows that the exact form misses pay for a second try.
            loose = f"try_strptime({trimmed(name)}, ['{form}.%f', '%Y-%m-%d %H:%M', '%Y-%m-%d'])"
            exact = f"try_strptime({name}::VARCHAR, '{form}')"
            return _from_source_zone(f"coalesce({exact}, {loose})", recipe)
    if (
        sample.str.fullmatch(r"\d{9,19}(?:\.\d+)?").mean() > 0.5
        and sample.str.fullmatch(_COMPACT).mean() < 0.9
    ):
        digits = int(sample.str.extract(r"^(\d*)")[0].str.len().median())
        per_second = 1000 ** max(0, (digits - 9) // 3)
        zone = recipe.timezone or "UTC"
        clock.notes.append(f"{column} was read as Unix time, and is shown in {zone}.")
        seconds = f"try_cast({name} AS DOUBLE) / {per_second}"
        return f"timezone({literal(zone)}, try(to_timestamp({seconds})))"
    return None


def _from_source_zone(naive: str, recipe: Recipe) -> str:
    if not (recipe.source_timezone and recipe.timezone):
        return naive
    instant = f"timezone({literal(recipe.source_timezone)}, {naive})"
    return f"timezone({literal(recipe.timezone)}, {instant})"


def _stamp(table: Table, part: Part, roles: dict[str, str], sample: pd.Series) -> str:
    """SQL for a struct of the spelling of a row's day and the fields of its time of day."""

    def text(unit: str) -> str:
        return rf"regexp_replace({trimmed(part.sql(roles[unit]))}, '^(\d+)\.0+$', '\1')"

    if "date" not in roles:
        whole = " || '|' || ".join(text(unit) for unit in _date_units(roles))
    elif "hour" in roles:
        whole = f"regexp_extract({text('date')}, {literal(STAMP)}, 1)"
    elif sample.str.fullmatch(_COMPACT).mean() > 0.5:
        digits = f"regexp_replace({text('date')}, '[T_]', '') || '00'"
        whole = rf"regexp_replace({digits}, '^(\d{{8}})(\d\d)(\d\d).*', '\1 \2:\3')"
    else:
        whole = f"replace({text('date')}, '\u202f', ' ')"
    if "hour" in roles:
        hour = text("hour")
        if pd.to_numeric(table.sample(roles["hour"]), errors="coerce").quantile(0.9) > 99:
            hour = rf"regexp_replace(lpad({hour}, 4, '0'), '^(\d\d)(\d\d)$', '\1:\2')"
        minute = f"lpad({text('minute')}, 2, '0')" if "minute" in roles else "'00'"
        bare = rf"regexp_full_match({hour}, '\d\d?')"
        clock = f"CASE WHEN {bare} THEN {hour} || ':' || {minute} ELSE {hour} END"
        # A time of day that cannot be read must spoil the row, not pass for midnight.
        whole = f"{whole} || ' ' || coalesce(nullif({clock}, ''), '?')"
    return f"regexp_extract({whole}, {literal(STAMP)}, {_GROUPS})"


def _date_units(roles: dict[str, str]) -> list[str]:
    return [unit for unit in roles if unit not in ("hour", "minute", "second")]


def _look_up_days(
    connection: "DuckDBPyConnection",
    table: Table,
    recipe: Recipe,
    roles: dict[str, str],
    stamps: dict[int, str],
    clock: Clock,
) -> None:
    """Make a table `days_<file>` from each spelling to its base: a time or an index's tick."""
    spellings: dict[int, list[str]] = {}
    for number, stamp in stamps.items():
        part = table.parts[number]
        with reading(part.name):
            part.attach(connection)
            found = connection.execute(
                f"SELECT DISTINCT ({stamp}).day AS day FROM {part.scan} WHERE day <> '' "
                f"LIMIT {STEPS.value + 1}"
            ).fetchall()
        STEPS.check(len(found), f"{part.name} has at least", "Check the choice of time column.")
        spellings[number] = [text for (text,) in found]
    every = {text for texts in spellings.values() for text in texts}
    numbers = _plain_numbers(every) if "date" in roles else {}
    serial = bool(numbers) and _are_excel_days(roles["date"], numbers)
    if serial:
        clock.notes.append(f"{roles['date']} was read as Excel's day numbers.")
    elif numbers:
        clock.scale = next(
            (10**n for n in range(6) if all(round(x, n) == x for x in numbers.values())), 10**6
        )
    grains: Counter[str] = Counter()
    for number, texts in spellings.items():
        if serial:
            seconds = {t: round((x - _EXCEL_EPOCH_DAYS) * 86_400) for t, x in numbers.items()}
            bases = {text: second * 10**6 for text, second in seconds.items()}
        elif clock.scale:
            bases = {text: round(x * clock.scale) for text, x in numbers.items()}
        else:
            if "date" in roles:
                first = _dayfirst(recipe, texts, every, table.parts[number].name)
                days = {text: parse_day(text, first) for text in texts}
            else:
                units = _date_units(roles)
                days = {t: assemble(dict(zip(units, t.split("|"), strict=False))) for t in texts}
            grains.update(day.grain for day in days.values() if day)
            # Among months, a row for a whole year is a total, and not that year's January.
            usual = grains.most_common(1)[0][0] if grains else "day"
            bases = {
                text: (day.date - _EPOCH).days * 24 * _MICROSECONDS
                for text, day in days.items()
                if day and day.grain == usual
            }
            clock.grain = usual
        bases = {text: base for text, base in bases.items() if abs(base) < 2**62}
        lookup = {
            "spelling": pd.Series(list(bases), dtype="str"),
            "base": pd.Series(list(bases.values()), dtype="int64"),
        }
        connection.register(f"days_{number}", pd.DataFrame(lookup))


def _dayfirst(recipe: Recipe, texts: list[str], every: set[str], name: str) -> bool:
    if recipe.dayfirst is not None:
        return recipe.dayfirst
    try:
        return find_dayfirst(texts, name)
    except Ambiguous:
        return find_dayfirst(every, name)


def _plain_numbers(texts: set[str]) -> dict[str, float]:
    """The value of each text, if they are numbers and do not spell dates as 196401 does."""
    numbers = {
        text: float(text.replace(",", "."))
        for text in texts
        if re.fullmatch(r"[-+]?\d{1,18}(?:[.,]\d+)?", text)
    }
    dates = sum(parse_day(text) is not None for text in texts)
    # An index can pass through 1964 or 196401, but then it goes on where dates cannot.
    is_index = len(numbers) - dates > max(len(numbers) / 10, min(dates, 2)) and len(numbers) > dates
    return {text: x for text, x in numbers.items() if math.isfinite(x)} if is_index else {}


def _are_excel_days(column: str, numbers: dict[str, float]) -> bool:
    named = {"date", "datetime", "timestamp", "datum"} & set(name_words(column))
    return bool(named) and 10_000 < pd.Series(numbers).median() < 80_000


def _moment(recipe: Recipe) -> str:
    """SQL for the local time, from `base` and `stamp`."""

    def number(name: str) -> str:
        return f"coalesce(try_cast(stamp.{name} AS BIGINT), 0)"

    half = "lower(stamp.half || stamp.bare_half)"
    hour = (
        f"CASE WHEN {number('hour')} > 24 OR {number('minute')} > 59 THEN NULL "
        f"WHEN {half} = '' THEN {number('hour')} "
        f"ELSE {number('hour')} % 12 + if({half} = 'p', 12, 0) END"
    )
    naive = f"(make_timestamp(base) + to_minutes(60 * {hour} + {number('minute')}))"
    if not recipe.timezone:
        return naive
    offset = f"if(stamp.sign = '-', -1, 1) * (60 * {number('hours')} + {number('minutes')})"
    instant = f"timezone('UTC', {naive} - to_minutes({offset}))"
    return (
        f"CASE WHEN stamp.utc || stamp.sign <> '' THEN timezone({literal(recipe.timezone)}, "
        f"{instant}) WHEN stamp.hour = '' THEN {naive} ELSE {_from_source_zone(naive, recipe)} END"
    )


def _tick(moment: str, clock: Clock) -> str:
    hours = 1 if clock.hourly else 24
    shifted = f"epoch_us({moment}) + {_HOURS_BEFORE_EPOCH * _MICROSECONDS}"
    return f"(({shifted}) // {hours * _MICROSECONDS} - {_HOURS_BEFORE_EPOCH // hours})"
