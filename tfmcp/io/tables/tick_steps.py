"""From the ticks that occur in a table to a regular time axis."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from tfmcp.data.limits import STEPS
from tfmcp.errors import InputError
from tfmcp.io.dates import parse_day
from tfmcp.io.tables.spec import DAY_MINUTES, TableSpec, minutes_in
from tfmcp.io.tables.times import Clock
from tfmcp.series import Array
from tfmcp.wording import listed

# The period that each mode divides, if not the day.
_CYCLES = {"weekday": "week", "month": "year"}
_MONTHS_IN = {"month": 1, "quarter": 3, "year": 12}
_MONDAY = 4  # 1970-01-05
_DAYS_IN = {"day": 1, "week": 7}
# Rows at the edge are strays only if they are this few, of all rows or in typical days' worth.
_SHARE = 0.01
_TYPICAL_DAYS = 3
# Beyond a gap, strays are this much thinner on the ground than the middle half of the rows.
_THINNER = 50
# Without a gap, they end at a cliff: the next day has this many times the rows of any of them.
_CLIFF = 20
_BUSY_DAY_ROWS = 100


@dataclass
class TickSteps:
    """`ticks` are those that are kept. Each has a place in `steps` and in every clock mode."""

    labels: Array
    period: str | None
    ticks: Array
    steps: Array
    span: str
    clock_modes: dict[str, Array] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)


def count_steps(count: int, period: str | None) -> str:
    """Such as "28 days" or "192 steps of 15 minutes"."""
    plural = "s" * (count != 1)
    if period != "hour" and (minutes := minutes_in(period)):
        return f"{count:,} step{plural} of {minutes} minute{'s' * (minutes != 1)}"
    return f"{count:,} {period or 'step'}{plural}"


def place_ticks(
    ticks: Array, rows: Array, clock: Clock, spec: TableSpec, clock_modes: list[str]
) -> TickSteps:
    """`ticks` are sorted and distinct, and `rows` counts the rows at each."""
    if clock.scale:
        if clock_modes or minutes_in(spec.period):
            raise InputError(
                f"{spec.time[0]} is a plain index, so it has no {(clock_modes or ['hour'])[0]}. "
                "Choose a column of dates, or other modes."
            )
        return _place_index(ticks, rows, clock.scale, spec)
    days = ticks // clock.per_day
    first, last = _range(days, rows, spec, None)
    kept = (first <= days) & (days <= last)
    if not kept.any():
        raise InputError(
            f"No row falls between {_date(first)} and {_date(last)}: the table runs from "
            f"{_date(days[0])} to {_date(days[-1])}. Change the range of dates."
        )
    ticks, days = ticks[kept], days[kept]
    period = _period(np.unique(days), clock, spec, clock_modes)
    # Weekly figures keep their own day of the week. Other weeks begin on Monday.
    anchor = int(days[0] % 7) if len(np.unique(days % 7)) == 1 and not clock_modes else _MONDAY
    if period == "week" and np.diff(days).max(initial=0) < 10:
        # A year of 52 weeks now and then steps over one of the calendar's, and nothing is lost.
        spec = replace(spec, skip_gaps=True) if isinstance(spec.dates, str) else spec
    minutes = ticks * clock.minutes
    if length := minutes_in(period):
        # Steps that do not divide the day are counted from the first midnight.
        anchor = first * DAY_MINUTES
        numbers, whole_days = (minutes - anchor) // length, (last - first + 1) * DAY_MINUTES
        ends = numbers[[0, -1]] if isinstance(spec.dates, str) else [0, (whole_days - 1) // length]
    else:
        numbers, ends = _number(days, period, anchor), _number([first, last], period, anchor)
    axis, empty = _axis(numbers, int(ends[0]), int(ends[1]), 1, spec.skip_gaps)
    starts = _start(axis, period, anchor)
    places = {
        **{mode: minutes % DAY_MINUTES // n for mode in clock_modes if (n := minutes_in(mode))},
        "weekday": (days - _MONDAY) % 7,
        "month": _number(days, "month", anchor) % 12,
    }
    tick_steps = TickSteps(
        starts.astype("M8[ns]" if -100_000 < first <= last < 100_000 else "M8[s]"),
        period,
        ticks,
        np.searchsorted(axis, numbers),
        span=f"{_date(first)} to {_date(last)}",
        clock_modes={mode: places[mode] for mode in clock_modes},
    )
    if len(empty):
        names = np.datetime_as_string(_start(empty, period, anchor), "m" if length else "D")
        tick_steps.notes.append(_gap_note(empty, names, 1, period, spec))
    tick_steps.notes += _calendar_notes(tick_steps, clock, spec, (first, last), anchor)
    return tick_steps


def _place_index(ticks: Array, rows: Array, scale: int, spec: TableSpec) -> TickSteps:
    first, last = _range(ticks, rows, spec, scale)
    ticks = ticks[(first <= ticks) & (ticks <= last)]
    if not len(ticks):
        raise InputError(f"No row has {spec.time[0]} in the range {spec.dates}. Widen it.")
    stride = int(np.gcd.reduce(np.diff(ticks))) or 1
    uneven = (ticks[-1] - ticks[0]) // stride > 10 * len(ticks)
    axis, empty = ticks, ticks[:0]
    if not uneven:
        axis, empty = _axis(ticks, int(ticks[0]), int(ticks[-1]), stride, spec.skip_gaps)

    def label(numbers: Array) -> Array:
        return numbers if scale == 1 else numbers / scale

    span = " to ".join(map(str, label(ticks[[0, -1]])))
    tick_steps = TickSteps(label(axis), None, ticks, np.searchsorted(axis, ticks), span)
    if uneven:
        tick_steps.notes.append(f"{spec.time[0]} is unevenly spaced. Each value is one step.")
    if len(empty):
        tick_steps.notes.append(_gap_note(empty, label(empty), stride, "step", spec))
    return tick_steps


def _range(days: Array, rows: Array, spec: TableSpec, scale: int | None) -> tuple[int, int]:
    if spec.dates == "dense":
        distinct, starts = np.unique(days, return_index=True)
        return dense_range(distinct, np.add.reduceat(rows, starts))
    start, end = (None, None) if isinstance(spec.dates, str) else spec.dates
    return (
        int(days[0]) if start is None else _bound(start, scale, 0),
        int(days[-1]) if end is None else _bound(end, scale, 1),
    )


def _bound(given: Any, scale: int | None, is_end: int) -> int:
    """The day that a range starts or ends on. "2019-02" as an end is the last of February."""
    try:
        if scale:
            return round(float(given) * scale)
        day = parse_day(str(given))
        date, grain = day or (pd.Timestamp(given).date(), "day")
        number = _number(np.array([date], "M8[D]").astype(int), grain, _MONDAY) + is_end
        return int(_start(number, grain, _MONDAY).astype("M8[D]").astype(int)[0]) - is_end
    except (ValueError, TypeError, OverflowError) as error:
        expected = "a number" if scale else "a date such as 2019-01-31"
        raise InputError(f"The range cannot begin or end at {given!r}. Give {expected}.") from error


def _period(days: Array, clock: Clock, spec: TableSpec, clock_modes: list[str]) -> str:
    slots = ("day" if mode == "weekday" else mode for mode in clock_modes)
    finest = min([spec.period or "year", *slots], key=_length)
    if clock.grain != "day" and _length(finest) < _length(clock.grain):
        raise InputError(
            f"{', '.join(spec.time)} gives whole {clock.grain}s, which cannot be split into "
            f"{'minute' if finest[0].isdigit() else finest}s. Make the period a {clock.grain} or "
            "longer, and take no shorter mode from the time."
        )
    if spec.period:
        return spec.period
    cycles = [_CYCLES.get(mode, "day") for mode in clock_modes]
    return max([*cycles, clock.grain, _spacing(days)], key=_length)


def _length(period: str) -> int:
    """In minutes, roughly."""
    return minutes_in(period) or DAY_MINUTES * (_DAYS_IN.get(period) or 30 * _MONTHS_IN[period])


def _spacing(days: Array) -> str:
    """The period that dates keep to, such as month for the last trading day of each."""
    if len(days) > 2:
        jumps = np.diff(days)
        for period, months in reversed(_MONTHS_IN.items()):
            if jumps.min() >= 30 * months - 6 and np.diff(_number(days, period, 0)).min() > 0:
                return period
        # Holidays move a weekly date, and Stata starts its weeks anew on each 1 January.
        is_weekly = np.median(jumps) == 7 and np.diff(_number(days, "week", _MONDAY)).min() > 0
        if is_weekly or not (jumps % 7).any():
            return "week"
    return "day"


def _number(days: Any, period: str, anchor: int) -> Array:
    """Which period, counted from 1970, each day lies in."""
    days = np.asarray(days)
    if period in _MONTHS_IN:
        return days.astype("M8[D]").astype("M8[M]").astype(np.int64) // _MONTHS_IN[period]
    return (days - anchor) // _DAYS_IN[period]


def _start(numbers: Array, period: str, anchor: int) -> Array:
    if period in _MONTHS_IN:
        return (numbers * _MONTHS_IN[period]).astype("M8[M]").astype("M8[D]")
    if length := minutes_in(period):
        return (numbers * length + anchor).astype("M8[m]")
    return (numbers * _DAYS_IN[period] + anchor).astype("M8[D]")


def _axis(numbers: Array, first: int, last: int, stride: int, skip: bool) -> tuple[Array, Array]:
    """The steps of the axis, and the steps that have no rows."""
    remedy = "Use a longer period or a shorter range of dates."
    STEPS.check((last - first) // stride + 1, "The dates span", remedy)
    every = np.arange(first, last + 1, stride)
    return np.unique(numbers) if skip else every, np.setdiff1d(every, numbers)


def _gap_note(empty: Array, names: Array, stride: int, period: str, spec: TableSpec) -> str:
    breaks = np.flatnonzero(np.diff(empty) > stride)
    runs = [
        f"{names[a]}" if a == b else f"{names[a]} to {names[b]}"
        for a, b in zip(np.r_[0, breaks + 1], np.r_[breaks, len(empty) - 1], strict=True)
    ]
    if spec.skip_gaps:
        fate = "Gaps are left off the time axis."
    elif spec.values and spec.absent == "missing":
        fate = "Their cells are missing."
    else:
        fate = "Their cells are 0. If the rows were lost, skip the gaps instead."
    count = f"{count_steps(len(empty), period)} {'have' if len(empty) > 1 else 'has'}"
    return f"{count} no rows: {listed(runs, 5)}. {fate}"


def _calendar_notes(
    tick_steps: TickSteps, clock: Clock, spec: TableSpec, ends: tuple[int, int], anchor: int
) -> list[str]:
    notes = []
    period = str(tick_steps.period)
    for mode in tick_steps.clock_modes:
        if _length(period) < _length(cycle := _CYCLES.get(mode, "day")):
            notes.append(
                f"One step does not hold every {mode}, so most cells are empty. Make the period "
                f"a {cycle}."
            )
    is_timed, is_short = clock.per_day > 1, bool(minutes_in(period))
    if is_timed and not is_short and not (tick_steps.ticks % clock.per_day).any():
        notes.append(f"Every row is at hour 0: {', '.join(spec.time)} has no time of day.")
    days = np.unique(tick_steps.ticks // clock.per_day)
    if not is_short and period != "day" and spec.aggregate == "sum" and _spacing(days) == "day":
        edges = _number([ends[0] - 1, ends[0], ends[1], ends[1] + 1], period, anchor)
        if partial := [name for name, i in (("first", 0), ("last", 2)) if edges[i] == edges[i + 1]]:
            notes.append(
                f"The rows cover only part of the {' and the '.join(partial)} {period}, so the "
                "totals there may be low."
            )
    if is_timed and clock.timezone and -100_000 < ends[0] <= ends[1] < 100_000:
        notes += _clock_changes(clock.timezone, *ends)
    return notes


def _clock_changes(timezone: str, first: int, last: int) -> list[str]:
    noons = pd.DatetimeIndex(np.arange(first - 1, last + 1).astype("M8[D]")) + pd.Timedelta("12h")
    instants = noons.tz_localize(timezone, ambiguous="NaT", nonexistent="NaT")
    changes = noons[1:][abs(np.diff(instants) - pd.Timedelta("24h")) > pd.Timedelta(0)]
    if changes.empty:
        return []
    days = listed(list(changes.strftime("%Y-%m-%d")), 4)
    return [
        f"Hours follow the local clock in {timezone}, which changed on {days}. A skipped hour "
        "has no rows, and a repeated hour has the rows of both."
    ]


def _date(day: int) -> str:
    return str(np.datetime64(int(day), "D"))


def dense_range(days: Array, rows: Array) -> tuple[int, int]:
    """The first and last of the sorted, distinct `days` once strays at both ends are cut."""
    if len(days) == 1:
        return int(days[0]), int(days[0])
    share = np.cumsum(rows) / rows.sum()
    low, high = np.searchsorted(share, [0.25, 0.75])
    spacing = float(np.median(np.diff(days[low : high + 1]))) if high > low else 1.0
    middle = rows[low : high + 1]
    density = middle.sum() / (days[high] - days[low] + spacing)
    typical = float(np.median(middle))

    def strays(days: Array, rows: Array, most: int) -> int:
        """How many of the first days to cut."""
        cut = np.cumsum(rows)[:most]
        kept = slice(1, most + 1)
        few = cut <= _SHARE * rows.sum()
        gap = np.diff(days)[:most] > 10 * spacing
        thin = cut * _THINNER < density * (days[kept] - days[0])
        cliff = rows[kept] >= np.maximum(
            _CLIFF * np.maximum.accumulate(rows)[:most], max(_BUSY_DAY_ROWS, typical / 10)
        )
        stray = (few & cliff) | ((few | (cut <= _TYPICAL_DAYS * typical)) & gap & thin)
        return int(np.flatnonzero(stray)[-1]) + 1 if stray.any() else 0

    first = strays(days, rows, int(low))
    last = len(days) - 1 - strays(-days[::-1], rows[::-1], len(days) - 1 - int(high))
    return int(days[first]), int(days[last])
