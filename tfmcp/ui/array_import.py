"""The panel that shows what an array file holds, lets the user correct it, and loads it."""

import math
import re
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import streamlit as st

from tfmcp.data.arrays.axes import arrange
from tfmcp.data.arrays.contents import Axis, Tensor
from tfmcp.data.arrays.source import ArrayFile
from tfmcp.data.limits import check_shape, describe_bytes
from tfmcp.errors import InputError
from tfmcp.ui import state
from tfmcp.ui.page import link
from tfmcp.ui.text import escape

_FOUND, _NUMBERS, _TYPED, _DATES = "As found", "0, 1, 2, …", "Type or paste them", "Regular dates"
_STEPS = {
    "Day": "D",
    "Weekday": "B",
    "Hour": "h",
    "Week": "7D",
    "Month": pd.DateOffset(months=1),
    "Quarter": pd.DateOffset(months=3),
    "Year": pd.DateOffset(years=1),
}
_ROW = (1.1, 1.6, 2, 4)


def render(path: Path) -> None:
    file = _opened(path)
    offer = st.container()
    variable, options, units = file.candidates()[0], {}, ""
    if not file.tensor(variable).header:
        variable, options, units = _choose(file, f"array:{path}")
    with offer:
        _offer(file, variable, options, units)


def _opened(path: Path) -> ArrayFile:
    try:
        stamp = (path, path.stat().st_mtime_ns)
    except OSError as error:
        raise InputError(f"{path.name} is no longer there. Choose it again.") from error
    if st.session_state.get("array-file", (None,))[0] != stamp:
        with st.spinner("Looking into the file…"):
            st.session_state["array-file"] = (stamp, ArrayFile(path))
    return st.session_state["array-file"][1]


def _offer(file: ArrayFile, variable: str, options: dict[str, Any], units: str) -> None:
    tensor = file.tensor(variable)
    _, axes = arrange(tensor, options.get("time"), options.get("modes"))
    shape = " × ".join(f"{axis.size:,} {escape(axis.name)}" for axis in axes)
    size = describe_bytes(math.prod(tensor.shape) * tensor.dtype.itemsize)
    check_shape({axis.name: axis.size for axis in axes}, in_memory=not tensor.on_disk)
    choice = (file, variable, repr(options), units)
    # Zones and preparation change the data set, but it is still this array.
    used, name = st.session_state.get("array-used", (None, None))
    with st.container(horizontal=True, vertical_alignment="center"):
        if used == choice and name == state.current_dataset().name:
            st.markdown(f":green[:material/check_circle:] In use: **{shape}**", width="content")
            link("overview", "See the patterns")
            return
        pressed = st.button("Analyse this array", type="primary")
        st.markdown(f"**{shape}**, {size}" + (", read from disk" if tensor.on_disk else ""))
    if not pressed:
        return
    with st.spinner("Reading the values…"):
        dataset = file.dataset(variable, **options)
        if not tensor.header:
            attrs = {**dataset.raw.attrs, "units": units}
            raw = dataset.raw.copy(deep=False)
            raw.attrs = {key: value for key, value in attrs.items() if value}
            several = len(file.candidates()) > 1
            dataset = replace(
                dataset, raw=raw, name=f"{file.name}: {variable}" if several else file.name
            )
        # Hashing reads every value, so damage shows now, while the old analysis still stands.
        _ = dataset.digest
    state.set_dataset(dataset)
    st.session_state["array-used"] = (choice, dataset.name)


def _choose(file: ArrayFile, scope: str) -> tuple[str, dict[str, Any], str]:
    """The variable, the arguments of `ArrayFile.dataset`, and the units."""
    notes, columns = st.container(), st.columns(3)
    variable = columns[0].selectbox(
        "Variable",
        file.candidates(),
        format_func=lambda name: f"{name}  {file.tensor(name).shape}",
        key=f"{scope}:variable",
    )
    tensor, scope = file.tensor(variable), f"{scope}:{variable}"
    time = columns[1].selectbox(
        "Time axis",
        range(len(tensor.axes)),
        tensor.time,
        format_func=lambda k: _axis_title(tensor, k),
        key=f"{scope}:time",
    )
    units = columns[2].text_input(
        "Units",
        tensor.attrs.get("units", ""),
        placeholder="trips, visits, °C",
        help="What the numbers count or measure. Charts and sentences use it.",
        key=f"{scope}:units",
    )
    if assumed := file.notes(variable):
        notes.caption(escape(" ".join(assumed)))

    names, labels = [], {}
    for k, axis in zip(*arrange(tensor, time), strict=True):
        key = f"{scope}:{time}:{k}"
        title, naming, source, detail = st.columns(_ROW, vertical_alignment="center")
        title.markdown(f"Axis {k + 1} :gray[({axis.size:,})]")
        name = naming.text_input(
            f"Name of axis {k + 1}",
            axis.name,
            disabled=k == time,
            label_visibility="collapsed",
            key=f"{key}:name",
        ).strip()
        names.append(name)
        fitting = {
            f"From '{vector}'": vector
            for vector, values in file.contents.vectors.items()
            if len(values) == axis.size
        }
        ways = [_FOUND] * (axis.labels is not None) + [_NUMBERS, *fitting]
        way = source.selectbox(
            f"Labels of axis {k + 1}",
            [*ways, *[_DATES] * (k == time), _TYPED],
            label_visibility="collapsed",
            key=f"{key}:labels",
        )
        with detail:
            if way == _DATES:
                labels[name] = _regular_dates(axis, key)
            elif way == _TYPED:
                labels[name] = _typed_labels(axis, key)
            elif way in fitting:
                labels[name] = fitting[way]
                st.caption(_preview(file.contents.vectors[fitting[way]]))
            elif way == _FOUND:
                st.caption(_preview(axis.labels, axis.display))
            else:
                labels[name] = None
                st.caption("No dates yet: choose how to give them." if k == time else "No labels")
    return variable, {"time": time, "modes": names[1:], "labels": labels}, units.strip()


def _axis_title(tensor: Tensor, k: int) -> str:
    axis = tensor.axes[k]
    return f"Axis {k + 1}: {axis.name + ', ' if axis.name else ''}length {axis.size:,}"


def _preview(labels: Any, display: Any = None) -> str:
    """The first and the last label."""
    ends = np.unique([0, len(labels) - 1])
    if labels.dtype.kind == "M":
        texts = np.datetime_as_string(labels[ends], unit="auto").tolist()
    else:
        texts = [f"{x:g}" if labels.dtype.kind == "f" else str(x)[:30] for x in labels[ends]]
    if display is not None:
        texts = [f"{text} ({name[:30]})" for text, name in zip(texts, display[ends], strict=True)]
    return escape(" … ".join(texts))


def _regular_dates(axis: Axis, key: str) -> list[str]:
    left, right = st.columns(2)
    first = left.text_input("First date", "2020-01-01", key=f"{key}:first")
    step = right.selectbox("Step", _STEPS, key=f"{key}:step")
    try:
        start = pd.to_datetime(first.strip(), format="ISO8601")
        return pd.date_range(start, periods=axis.size, freq=_STEPS[step]).astype(str).tolist()
    except (ValueError, OverflowError) as error:
        raise InputError(
            f"Cannot count {axis.size:,} steps from {first!r}. Write the date as 2019-03-31, or "
            "choose a shorter step."
        ) from error


def _typed_labels(axis: Axis, key: str) -> list[str]:
    text = st.text_area(
        f"{axis.size:,} labels, one on each line or with commas between", key=f"{key}:typed"
    ).strip()
    # A column pasted from a spreadsheet may have commas inside its labels.
    parts = re.split(r"[\n\t]" if re.search(r"[\n\t]", text) else r"[,;]", text)
    return [part.strip() for part in parts if part.strip()]
