"""The panel that adds outside series, such as the weather, to the current data set."""

from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import pandas as pd
import streamlit as st

from tfmcp.data.outside import joined
from tfmcp.io.outside import as_outside
from tfmcp.series import dates
from tfmcp.ui.core import state
from tfmcp.ui.core.text import escape
from tfmcp.ui.core.widgets import panel
from tfmcp.ui.importers.table_form import Form, UnansweredError
from tfmcp.ui.importers.upload import choose_files, finish, kept, stamps


def render() -> None:
    """Add outside series from a table or from a date, and rename or remove those in use."""
    outside = state.current_dataset().outside
    label = "Add outside series, such as the weather" if outside is None else "Outside series"
    with st.expander(label, icon=":material/partly_cloudy_day:"):
        key = state.scoped(f"outside-{state.current_dataset().outside_key}")
        if paths := choose_files("A table with dates and columns of numbers", key="outside"):
            with panel(), suppress(UnansweredError):
                _offer(paths, outside)
        if (times := dates(state.current_dataset().raw)) is not None:
            _ask_for_date(times.tz_localize(None), outside, key)
        if outside is not None:
            _list(outside, key)


def _offer(paths: list[Path], outside: pd.DataFrame | None) -> None:
    def read(options: dict[str, Any]) -> pd.DataFrame:
        return kept("outside", (stamps(paths), options), lambda: as_outside(paths, **options))

    new = Form(paths).asking(("sheet", "block", "member", "dayfirst", "decimal"), read)
    columns = st.multiselect("Columns to use", list(new), list(new), escape, wrap=True)
    if st.button("Use these", type="primary", disabled=not columns):
        _use(outside, new[columns], paths)


def _ask_for_date(times: pd.DatetimeIndex, outside: pd.DataFrame | None, key: str) -> None:
    with (
        st.form(f"{key}-date", border=False),
        st.container(horizontal=True, vertical_alignment="bottom"),
    ):
        name = st.text_input("Or something that began on a date", placeholder="New fares")
        day = st.date_input("From", None, times.min(), times.max())
        if st.form_submit_button("Add") and day:
            _use(outside, pd.DataFrame({name.strip() or f"From {day}": times >= str(day)}, times))


def _list(outside: pd.DataFrame, key: str) -> None:
    with st.form(f"{key}-list", border=False):
        st.caption('Put a unit in brackets, as in "snow (inch)", and the sentences will use it.')
        rows = pd.DataFrame({"Keep": True, "Name": list(outside)})
        rows = st.data_editor(rows, hide_index=True, key=f"{key}-rows", width=420)
        if st.form_submit_button("Apply"):
            names = [str(new or old) for new, old in zip(rows["Name"], outside, strict=True)]
            _use(None, outside.set_axis(names, axis=1).loc[:, rows["Keep"].to_numpy()])


def _use(old: pd.DataFrame | None, new: pd.DataFrame, paths: Sequence[Path] = ()) -> None:
    outside = None if new.empty else as_outside(new)
    if old is not None and outside is not None:
        outside = joined(old, outside)
    state.set_dataset(state.current_dataset().with_outside(outside))
    finish(paths)
