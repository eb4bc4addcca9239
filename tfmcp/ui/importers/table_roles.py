"""The controls for how a table is laid out, and for the roles of its columns."""

import re
import zoneinfo
from collections.abc import Collection
from typing import Any

import streamlit as st

from tfmcp.data.labels import natural_key
from tfmcp.io.table_files.table import SourceTable
from tfmcp.io.tables import spec
from tfmcp.io.tables.layouts import long_form
from tfmcp.io.tables.spec import FILE_MODE, HEADER_TIME, Options, minutes_in
from tfmcp.io.zones.zone_file import ZoneFile, ZoneLocator
from tfmcp.ui.core.text import escape
from tfmcp.ui.importers.table_form import AUTOMATIC, Form
from tfmcp.ui.importers.upload import kept

_TIMES = {
    "column": "A column",
    HEADER_TIME: "The header",
    FILE_MODE: "The names of files or sheets",
}
_MOST_PAIRS = 20
_MOST_VALUES = 1000
_DATES = {"dense": "Without stray dates", "all": "All", "range": "A range"}
_MADE_TIMES = {HEADER_TIME: "The header", FILE_MODE: "The names"}
_SLOTS = ("5min", "10min", "15min", "30min")
_WEEKS = {AUTOMATIC: "Automatic", "iso": "ISO, from Monday", "epi": "The CDC's, from Sunday"}
_AGGREGATES = {"sum": "Summed", "mean": "Averaged"}
_ABSENT = {"missing": "Missing", "zero": "Zero"}
_ALIKE = {AUTOMATIC: "Ask", "merge": "Are one label", "keep": "Are two labels"}
_STORAGE = {AUTOMATIC: "Sparse if too large", "sparse": "Sparse", "dense": "Dense"}


def choose_layout(
    form: Form, files: SourceTable, guessed: SourceTable, options: Options
) -> dict[str, Any]:
    """Options for `long_form`. `guessed` is what it makes of `files` by itself."""
    chosen = dict(options)
    row = st.container(horizontal=True, vertical_alignment="bottom")
    with row:
        place = form.select(
            "The times are in", "times", _TIMES, guessed.time or "column", width=240
        )
    if place != (guessed.time or "column"):
        chosen["time"] = [] if place == "column" else [place]
    if guessed.pairs or (guessed.columns != guessed.all_columns and not guessed.time):
        with row.popover("Renamed columns"):
            if (pairs := _choose_pairs(form, files, guessed)) != guessed.pairs:
                chosen["rename"] = pairs
    table = guessed
    if chosen != options:
        table = kept("table-unfiltered", (files, dict(chosen)), lambda: long_form(files, chosen))
    with row:
        if where := _choose_rows(form, table):
            chosen["where"] = where
    return chosen


def _choose_pairs(form: Form, files: SourceTable, guessed: SourceTable) -> dict[str, str]:
    last = guessed.parts[-1]
    old = [*guessed.pairs, *(column for column in guessed.all_columns if not last.has(column))]
    new = [c for c in last.columns if c not in files.columns]
    st.caption(f"What each of these columns is called in {escape(last.name)}.")
    pairs = {
        c: form.optional(escape(c), f"rename-{c}", new, "It is not there", guessed.pairs.get(c))
        for c in old[:_MOST_PAIRS]
    }
    return {column: name for column, name in pairs.items() if name}


def _choose_rows(form: Form, table: SourceTable) -> dict[str, list[str]]:
    columns = [c for c in table.columns if c != table.time and c not in table.values]
    how = "Choose a column, and then the values of the rows to keep."
    by = form.several("Keep rows by", "where", columns, placeholder="All rows", help=how, width=240)
    where = {}
    for column in by:
        where[column] = form.several(
            f"{escape(column)} is",
            f"where-{column}",
            sorted(table.sample(column).unique()[:_MOST_VALUES], key=natural_key),
            accept_new_options=True,
            placeholder="Any value",
            width=300,
        )
    return {column: values for column, values in where.items() if values}


def choose_roles(
    form: Form,
    table: SourceTable,
    guess: Options,
    points: Collection[str],
    zone_file: ZoneFile | None,
) -> dict[str, Any]:
    """Options of `from_table`, starting from the guess. `points` are modes of coordinates."""
    made = {mode: f"{mode} (from the time)" for mode in spec.CLOCK_MODES}
    slots = [*_SLOTS, *(mode for mode in guess["modes"] if mode != "hour" and minutes_in(mode))]
    made |= {slot: f"{minutes_in(slot)}-minute slot of the day" for slot in slots}
    if len(table.parts) > 1:
        made[FILE_MODE] = "sheet or block (its name)" if table.parts[0].title else "file (its name)"
    made = {mode: title for mode, title in made.items() if not table.spelling(mode)}
    made |= {mode: f"{mode} (from coordinates)" for mode in points}
    made |= {mode: f"{title} (first column)" for mode, title in guess.get("titles", {}).items()}
    left, middle, right = st.columns([2, 3, 2])
    with left:
        time = form.several(
            "Time",
            "time",
            table.columns,
            guess["time"],
            format_func=lambda column: _MADE_TIMES[column] if column == table.time else column,
            help="One column, or several such as year, month, day and hour.",
        )
    with middle:
        modes = form.several(
            "Modes",
            "modes",
            [m for m in dict.fromkeys([*table.columns, *made, *guess["modes"]]) if m != table.time],
            guess["modes"],
            format_func=lambda mode: made.get(mode, mode),
            help="The axes besides time: each different value of a column becomes one label.",
        )
    with right:
        values = form.several(
            "Values",
            "value",
            [column for column in table.all_columns if column != table.time],
            guess["value"],
            placeholder="None: count the rows",
            help="Several columns become a further mode, or two if they are named like S1.BE1.",
        )
    options = {name: guess[name] for name in ("names", "titles", "value_modes") if name in guess}
    options |= {"time": time, "modes": modes, "value": values}
    options["guessed"] = tuple(role for role in spec.ROLES if options[role] == guess[role])
    with st.container(horizontal=True, vertical_alignment="bottom"):
        options |= _choose_steps(form, guess)
        if values:
            options |= _choose_values(form, guess)
        if set(points) & set(modes):
            options |= _choose_binning(form, zone_file)
        with st.popover("More options"):
            options |= _choose_clock(form, guess.get("skip_gaps", False))
            options["alike"] = form.select("Labels such as 01003 and 1003", "alike", _ALIKE)
            options |= _choose_storage(form, bool(values), options.get("absent") == "missing")
    return options


def _choose_steps(form: Form, guess: Options) -> dict[str, Any]:
    periods = {AUTOMATIC: "Automatic", "minutes": "Some minutes"}
    periods |= {period: f"One {period}" for period in spec.PERIODS}
    guessed = guess.get("period", AUTOMATIC)
    default = guessed if guessed in periods else "minutes"
    period = form.select("One step is", "period", periods, default, width=155)
    if period == "minutes":
        usual = minutes_in(guessed) if default == "minutes" else 15
        minutes = form.field(st.number_input, "Minutes", "minutes", usual, min_value=1, width=90)
        period = f"{minutes}min"
    dates = form.select("Dates", "dates", _DATES, "dense", width=195)
    if dates == "range":
        dates = tuple(
            form.field(st.text_input, end, end.lower(), "", placeholder="2019-03-31", width=120)
            or None
            for end in ("From", "To")
        )
    return {"period": period, "dates": dates}


def _choose_values(form: Form, guess: Options) -> dict[str, Any]:
    aggregate, absent = guess.get("aggregate", "mean"), guess.get("absent", "missing")
    zero = "Zero for counts and sales. Missing for measurements."
    aggregate = form.select("Rows in one cell are", "aggregate", _AGGREGATES, aggregate, width=150)
    absent = form.select("A cell with no row is", "absent", _ABSENT, absent, help=zero, width=170)
    return {"aggregate": aggregate, "absent": absent}


def _choose_binning(form: Form, zone_file: ZoneFile | None) -> dict[str, Any]:
    if zone_file is None:
        width = form.field(
            st.number_input,
            "Squares, in degrees",
            "grid",
            0.01,
            min_value=0.0001,
            format="%g",
            help="0.01° is about 1 km. To count by zones instead, drop a zone file above.",
            width=170,
        )
        return {"grid": width}
    ids, label = list(zone_file.id_columns), f"Zones of {escape(zone_file.name)}"
    column = form.field(st.selectbox, label, "zones", ids[0], options=ids, width=220)
    return {"locator": kept("locator", (zone_file, column), lambda: ZoneLocator(zone_file, column))}


def _choose_clock(form: Form, skips: bool) -> dict[str, Any]:
    zones = kept("time-zones", None, lambda: sorted(zoneinfo.available_timezones()))
    label, gaps = "Leave out steps that have no rows", "Such as weekends in trading data."
    source = "Times that name no zone are in"
    return {
        "skip_gaps": form.field(st.checkbox, label, "skip", skips, help=gaps),
        "timezone": form.optional("Follow the clock of", "timezone", zones, "As written"),
        "source_timezone": form.optional(source, "source-zone", zones, "The same zone"),
        "weeks": form.select("Numbered weeks are", "weeks", _WEEKS),
    }


def _choose_storage(form: Form, has_values: bool, may_be_missing: bool) -> dict[str, Any]:
    options: dict[str, Any] = {}
    if has_values:
        typed = form.field(
            st.text_input, "Numbers that mean missing", "missing", "", placeholder="-999, 9999"
        )
        options["missing"] = re.findall(r"[^,;\s]+", typed) or None
    if not may_be_missing:
        sparse = "A sparse series stores only the cells that are not zero."
        storage = form.select("Keep the series", "storage", _STORAGE, help=sparse)
        options["sparse"] = storage and storage == "sparse"
    return options
