"""The controls that give a table's columns their roles."""

import zoneinfo
from typing import TYPE_CHECKING, Any

import streamlit as st

from tfmcp.io.table_files.sources import Table
from tfmcp.io.tables.guess import Guess
from tfmcp.io.tables.spec import CLOCK_MODES, FILE_MODE, PERIODS
from tfmcp.ui.core.text import escape
from tfmcp.ui.importers.upload import kept

if TYPE_CHECKING:
    from tfmcp.io.zones.zone_file import ZoneFile

_DATES = {"dense": "Without stray dates", "all": "All", "range": "A range"}


def choose_roles(
    table: Table, guess: Guess, zone_file: "ZoneFile | None", scope: str
) -> dict[str, Any]:
    """Fields of a `TableSpec`, starting from the guess."""
    left, middle, right = st.columns(3)
    time = left.multiselect(
        "Time",
        table.columns,
        guess.time,
        help="One column, or several such as year, month, day and hour.",
        key=f"{scope}:time",
    )
    made = {mode: f"{mode} (from the time)" for mode in CLOCK_MODES if not table.spelling(mode)}
    if len(table.parts) > 1 and not table.spelling(FILE_MODE):
        made[FILE_MODE] = f"{FILE_MODE} (its name)"
    made |= {mode: f"{mode} (from coordinates)" for mode in guess.points}
    modes = middle.multiselect(
        "Modes",
        list(dict.fromkeys([*table.columns, *made, *guess.modes])),
        guess.modes,
        format_func=lambda mode: made.get(mode, mode),
        help="The axes besides time: each different value of a column becomes one label.",
        key=f"{scope}:modes",
    )
    values = right.multiselect(
        "Values",
        table.columns,
        guess.values,
        placeholder="None: count the rows",
        help="Several columns become a further mode, or two if they are named like S1.BE1.",
        key=f"{scope}:values",
    )
    points = {mode: pair for mode, pair in guess.points.items() if mode in modes}
    options = {
        "time": tuple(time),
        "modes": tuple(modes),
        "values": tuple(values),
        "points": points,
    }
    with st.container(horizontal=True, vertical_alignment="bottom"):
        options |= _choose_steps(guess, scope)
        if values:
            options |= _choose_values(guess, scope)
        if points:
            options |= _choose_binning(zone_file, scope)
        with st.popover("Gaps and time zones"):
            options |= _choose_clock(scope)
    return options


def _choose_steps(guess: Guess, scope: str) -> dict[str, Any]:
    periods = [None, *PERIODS]
    period = st.selectbox(
        "One step is",
        periods,
        periods.index(guess.period),
        format_func=lambda period: f"One {period}" if period else "Automatic",
        key=f"{scope}:period",
        width=140,
    )
    dates: Any = st.selectbox(
        "Dates", _DATES, format_func=_DATES.__getitem__, key=f"{scope}:dates", width=195
    )
    if dates == "range":
        dates = tuple(
            st.text_input(end, placeholder="2019-03-31", key=f"{scope}:{end}", width=120) or None
            for end in ("From", "To")
        )
    return {"period": period, "dates": dates}


def _choose_values(guess: Guess, scope: str) -> dict[str, Any]:
    aggregate = st.selectbox(
        "Rows in one cell are",
        ("sum", "mean"),
        0 if guess.are_counts else 1,
        format_func={"sum": "Summed", "mean": "Averaged"}.__getitem__,
        key=f"{scope}:aggregate",
        width=150,
    )
    absent = st.selectbox(
        "A cell with no row is",
        ("missing", "zero"),
        int(guess.are_counts),
        format_func=str.capitalize,
        help="Zero for counts and sales. Missing for measurements.",
        key=f"{scope}:absent",
        width=170,
    )
    return {"aggregate": aggregate, "absent": absent}


def _choose_binning(zone_file: "ZoneFile | None", scope: str) -> dict[str, Any]:
    if zone_file is None:
        width = st.number_input(
            "Squares, in degrees",
            0.0001,
            value=0.01,
            format="%g",
            help="0.01° is about 1 km. To count by zones instead, drop a zone file above.",
            key=f"{scope}:grid",
            width=170,
        )
        return {"grid": width}
    from tfmcp.io.zones.binning import ZoneLocator

    column = st.selectbox(
        f"Zones of {escape(zone_file.name)}", zone_file.id_columns, key=f"{scope}:zones", width=220
    )
    return {"locator": kept("locator", (zone_file, column), lambda: ZoneLocator(zone_file, column))}


def _choose_clock(scope: str) -> dict[str, Any]:
    zones = kept("time-zones", None, lambda: sorted(zoneinfo.available_timezones()))
    return {
        "skip_gaps": st.checkbox(
            "Leave out steps that have no rows",
            help="Such as weekends in trading data.",
            key=f"{scope}:skip",
        ),
        "timezone": st.selectbox(
            "Follow the clock of", zones, None, placeholder="As written", key=f"{scope}:zone"
        ),
        "source_timezone": st.selectbox(
            "Times that name no zone are in",
            zones,
            None,
            placeholder="The same zone",
            key=f"{scope}:source-zone",
        ),
    }
