"""Times that are in no column, but in the header or in the names of files and sheets."""

import re
from collections import Counter
from dataclasses import replace
from pathlib import Path

import pandas as pd

from tfmcp.data.labels import column_names
from tfmcp.errors import InputError
from tfmcp.io.dated_names import header_times, parts_of_date, time_in_name, time_of_sheet
from tfmcp.io.table_files.database import literal, trimmed
from tfmcp.io.table_files.numbers import is_missing, missing_sql
from tfmcp.io.table_files.table import Doubt, SourceTable, TableFile
from tfmcp.io.tables.columns import YEAR, describe_rows, find_time
from tfmcp.io.tables.spec import FILE_MODE, HEADER_TIME, Options, asks_for_time
from tfmcp.wording import listed

_VALUE = "value"
_TESTED_CELLS = _MOST_KEYS = 20
_FLAG_ENDS = re.compile(r"(?i)[ _]?(?:f|n|flags?|notes?|status)")


def unpivot(table: SourceTable, options: Options) -> SourceTable:
    is_asked = asks_for_time(table, options, HEADER_TIME)
    if not is_asked and options.get("time") is not None:
        return table
    if long := _with_years_down(table):
        return long
    if not is_asked and not _has_times_across(table):
        return table
    found = [header_times(part.columns) or _numbered(part) for part in table.parts]
    stems = list(dict.fromkeys(stem for times in found for stem, _ in times.values()))
    parts = [
        _unpivoted(part, times, stems, rows if table.is_sampled_whole else None)
        for part, times, rows in zip(table.parts, found, table.samples, strict=True)
    ]
    return table.changed(parts, time=HEADER_TIME, values=parts[0].columns[-len(stems) :])


def _with_years_down(table: SourceTable) -> SourceTable | None:
    """The year, or year and month, down the side, and the rest of each date in the header.

    Blank cells are no rows here, since not every year has a week 53 or a 29 February.
    """
    columns = describe_rows(table.samples[0].iloc[:, :_MOST_KEYS])
    dated = find_time(columns)
    if [c.unit for c in dated] not in (["year"], ["year", "month"]) or not dated[0].mostly(YEAR):
        return None
    down = [column.name for column in dated]
    found = [parts_of_date(part.columns, is_monthly=bool(down[1:])) for part in table.parts]
    is_labelled = any(c.is_label and c.distinct > 1 and c not in dated for c in columns)
    # With no labels, years by months or weeks are a series, and one run of them would be none.
    if not all(found) or not (is_labelled or len(found[0]) > 53):
        return None
    parts = []
    for part, ends in zip(table.parts, found, strict=True):
        long = _unpivoted(part, {i: ("", end) for i, end in ends.items()}, [""], None)
        *keys, end, value = range(len(long.columns))
        start = [f"regexp_replace({trimmed(long.sql(name))}, '[.]0$', '')" for name in down]
        time = HEADER_TIME, f"concat_ws('-', {', '.join(start)}, c{end})", "VARCHAR"
        long = long.selecting([*(i for i in keys if long.columns[i] not in down), time, value])
        is_blank = missing_sql(f"c{len(long.columns) - 1}::VARCHAR")
        scan = f"(FROM {long.scan} WHERE misshapen OR NOT {is_blank}) AS source"
        parts.append(replace(long, scan=scan, least_rows=0, notes=part.notes))
    first, *_, last = (table.parts[0].columns[i] for i in found[0])
    note = (
        f"The times are made of {listed(down)} and the header, from {first} to {last}, so each "
        "cell that holds a value counts as a row."
    )
    if first.isdecimal() and last == "12":
        note = Doubt(f"{note}\nIf 1 to 12 are not months, set time={down}.")
    return table.changed(parts, note, time=HEADER_TIME, values=parts[0].columns[-1:])


def _has_times_across(table: SourceTable) -> bool:
    part, rows = table.parts[0], table.samples[0]
    times, *others = (header_times(each.columns) for each in table.parts)
    if not all([times, *others]):
        return False
    time = find_time(describe_rows(rows.drop(columns=rows.columns[[*times]]).iloc[:, :_MOST_KEYS]))
    if not time or time[0].distinct == 1:
        return True
    # Under a column of dates, 2001 and 2002 are more likely the numbers of two stations.
    is_numbered = all(text.isdecimal() for _, text in times.values())
    return not is_numbered and 2 * len(times) > len(part.columns)


def _numbered(part: TableFile) -> dict[int, tuple[str, str]]:
    """Steps that are only counted, such as d_1, d_2, …"""
    matches = {i: m for i, c in enumerate(part.columns) if (m := re.fullmatch(r"(\D*)(\d+)", c))}
    stems = Counter(match[1] for match in matches.values())
    if not stems or max(stems.values()) < 2:
        raise InputError(
            f"The header of {part.name} holds no times: it has {listed(part.columns, 8)}. Name "
            "the column that dates each row."
        )
    [(stem, _)] = stems.most_common(1)
    return {i: (stem, match[2]) for i, match in matches.items() if match[1] == stem}


def _unpivoted(
    part: TableFile, found: dict[int, tuple[str, str]], stems: list[str], rows: pd.DataFrame | None
) -> TableFile:
    """Each stem, as in pop_2010 and gdp_2010, becomes a value column."""
    cells = {pair: position for position, pair in found.items()}
    times = list(dict.fromkeys(time for _, time in found.values()))
    notes = []
    if rows is not None:
        texts = pd.concat([rows.iloc[:, i] for i in found], ignore_index=True)
        blank = is_missing(texts).to_numpy().reshape(len(found), -1).all(axis=1)
        filled = {t for (_, t), lacks in zip(found.values(), blank, strict=True) if not lacks}
        if places := [place for place, time in enumerate(times) if time in filled]:
            if empty := times[: places[0]] + times[places[-1] + 1 :]:
                notes.append(f"{part.name} has no values for {listed(empty)}, which is left off.")
            times = times[places[0] : places[-1] + 1]
    notes.insert(
        0,
        f"{part.name}: the header holds the times, {times[0]} to {times[-1]}, so each of their "
        "cells counts as a row.",
    )
    kind = "DOUBLE" if all(part.is_number(part.columns[i]) for i in found) else "VARCHAR"

    def unnested(stem: str) -> str:
        each = (f"c{cells[stem, time]}" if (stem, time) in cells else "NULL" for time in times)
        return f"unnest([{', '.join(f'{cell}::{kind}' for cell in each)}])"

    dated = {part.columns[i] for i in found}
    keys = [i for i, name in enumerate(part.columns) if i not in found and not _flags(name, dated)]
    # A blank row gets no times, and so stays blank.
    cells_of_row = ", ".join(f"c{i}::VARCHAR" for i in [*keys, *list(found)[:_TESTED_CELLS]])
    listed_times = f"[{', '.join(map(literal, times))}]"
    is_blank = f"trim(concat({cells_of_row})) = ''" if keys else "false"
    time = HEADER_TIME, f"unnest(if({is_blank}, [], {listed_times}))", "VARCHAR"
    values = [((stem if stems[1:] else "") or _VALUE, unnested(stem), kind) for stem in stems]
    long = part.selecting([*keys, time, *values])
    return replace(long, least_rows=part.least_rows * len(times), notes=(*part.notes, *notes))


def _flags(name: str, dated: set[str]) -> bool:
    """Whether a column only annotates a dated one, as Y1961F does Y1961."""
    return any(name[:end] in dated and _FLAG_ENDS.fullmatch(name[end:]) for end in range(len(name)))


def from_names(table: SourceTable, options: Options) -> SourceTable:
    """A file, sheet or block for each time, which only its name tells: often one matrix each."""
    if table.time:
        return table
    times = [_time(part) for part in table.parts]
    if not asks_for_time(table, options, FILE_MODE):
        is_open = options.get("time") is None and not table.spelling(FILE_MODE)
        if not (is_open and all(times)) or find_time(describe_rows(table.samples[0])):
            return table
    elif not all(times):
        times = _numbers(table)
    added = {FILE_MODE: times}
    if len(set(times)) < len(times):
        # Tables of one time differ in the rest of their names, as in_2019 and out_2019 do.
        rest = [re.sub(r"[\W_]*\d{4}[\d\W_]*", " ", part.label).strip() for part in table.parts]
        added["sheet" if table.parts[0].title else "name"] = list(rest)
    parts = []
    for k, part in enumerate(map(_labelled, table.parts, table.samples)):
        columns = [(name, literal(str(texts[k])), "VARCHAR") for name, texts in added.items()]
        parts.append(part.selecting([*range(len(part.columns)), *columns]))
    note = f"The times come from the names: {table.parts[0].label} is {times[0]}."
    return table.changed(parts, note, time=FILE_MODE)


def _labelled(part: TableFile, rows: pd.DataFrame) -> TableFile:
    """A square of bare numbers gets rows and columns that are numbered from 1."""
    size = len(part.columns)
    if part.columns != column_names([""] * size) or len(rows) != size:
        return part
    cells = [(str(i + 1), f"c{i}", kind) for i, kind in enumerate(part.types)]
    return part.selecting([("row", "row_number() OVER ()", "BIGINT"), *cells])


def _time(part: TableFile) -> str | None:
    stem = Path(part.name.removesuffix(f" ({part.title})")).stem
    return time_of_sheet(part.title, stem) or time_in_name(stem)


def _numbers(table: SourceTable) -> list[str | None]:
    """Names that are only counted, as step_1 and step_2 are."""
    numbers = ["".join(filter(str.isdecimal, part.label)) for part in table.parts]
    if any(map(_time, table.parts)) or not all(numbers) or len(set(numbers)) < len(numbers):
        name = next(part.label for part in table.parts if not _time(part))
        raise InputError(
            f"The name {name!r} holds no time. Name each file or sheet after its time, as in "
            "trips_2019-01, or leave this one out."
        )
    return [str(int(number)) for number in numbers]
