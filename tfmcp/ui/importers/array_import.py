"""The panel that shows what an array file holds, lets the user correct it, and loads it."""

import re
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import streamlit as st

from tfmcp.data.calendar import MONTHS
from tfmcp.data.dataset import Dataset
from tfmcp.data.limits import describe_bytes
from tfmcp.data.preparation import FoldTime
from tfmcp.data.preparation.periods import natural_cycle
from tfmcp.data.summary import describe_modes
from tfmcp.errors import InputError
from tfmcp.export.saved import open_file
from tfmcp.interpretation.scaled_fit import ScaledFit
from tfmcp.interpretation.sentences import describe_data
from tfmcp.io.arrays.contents import ArrayAxis, Tensor
from tfmcp.io.arrays.joining import EACH_FILE
from tfmcp.io.arrays.source import ArrayFile
from tfmcp.io.arrays.times import to_dates
from tfmcp.io.file_kinds import label_lists
from tfmcp.series import Array
from tfmcp.ui.core.text import escape
from tfmcp.ui.core.widgets import lasting
from tfmcp.ui.importers.upload import kept, stamps

_FOUND, _NUMBERS, _TYPED, _DATES = "As found", "0, 1, 2, …", "Type or paste them", "Regular dates"
_STEPS = {
    "Day": "D",
    "Weekday": "B",
    "Hour": "h",
    **{f"{minutes} minutes": f"{minutes}min" for minutes in (30, 15, 10, 5)},
    "Week": "7D",
    "Month": pd.DateOffset(months=1),
    "Quarter": pd.DateOffset(months=3),
    "Year": pd.DateOffset(years=1),
}
_ROW = (1.3, 1.6, 2.4, 3.6)
_DATE_PARTS = re.compile("|".join([r"\d+", *MONTHS, *(month[:3] for month in MONTHS)]), re.I)


def render(
    paths: list[Path],
    plain_lists: list[Path],
    tables: list[Path],
    use: Callable[[Dataset, bool], None],
) -> ScaledFit | None:
    """Hands `use` the data and whether its values were checked before, or returns an analysis.

    The other files in the box may hold labels. `plain_lists` can be for nothing else.
    """
    companions = plain_lists + tables
    with st.empty(), st.spinner("Looking into the file…"):
        file = kept("array-file", stamps(paths), lambda: ArrayFile(paths))
        lists = kept("array-lists", stamps(companions), lambda: label_lists(companions))
        saved = None
        if file.contents.groups and not file.is_joined:
            saved = kept("analysis-file", file, lambda: open_file(paths[0]))
    if isinstance(saved, ScaledFit):
        what = escape(f"{saved.dataset.name}, with {saved.fit.r} patterns")
        pressed = _offer("Open this analysis", f"**{what}**. {escape(describe_data(saved))}")
        return saved if pressed else None
    offer = st.container()
    variable, units, fold = file.candidates()[0], "", None
    choice: dict[str, Any] = {}
    if not file.tensor(variable).header:
        scope = f"array:{paths[0]}:{len(paths)}"
        with st.expander("Axes and labels", expanded=True):
            variable, choice, units = _choose(file, lists, scope)
            fold = _fold(file, variable, choice, scope)
    with offer:
        tensor, _, axes = file.arranged(variable, choice.get("time"), choice.get("modes"))
        _warn_of_misfits(plain_lists, lists, tensor.shape)
        tensor.check_size(axes, in_memory=not tensor.on_disk)
        shape = describe_modes({a.name: a.size for a in axes}) + ", folded into days" * bool(fold)
        size = describe_bytes(tensor.nbytes) + ", read from disk" * tensor.on_disk
        if _offer("Analyse this array", f"**{escape(shape)}**, {size}"):
            with st.spinner("Reading the values…"):
                dataset = file.dataset(variable, **choice)
            if not tensor.header:
                raw = dataset.raw.copy(deep=False)
                raw.attrs = {key: v for key, v in {**raw.attrs, "units": units}.items() if v}
                name = f"{file.name}: {variable}" if file.candidates()[1:] else file.name
                dataset = replace(dataset, raw=raw, name=name)
            use(dataset.with_step(fold) if fold else dataset, bool(tensor.header))
    return None


def _offer(action: str, what: str) -> bool:
    with st.container(horizontal=True, vertical_alignment="center"):
        pressed = st.button(action, type="primary")
        st.markdown(what)
    return pressed


def namesakes(path: Path, arrays: list[Path]) -> list[Path]:
    """The arrays whose names are this one's but for numbers and months, itself among them."""
    return [
        each for each in arrays if _DATE_PARTS.sub("", each.name) == _DATE_PARTS.sub("", path.name)
    ]


def _fold(file: ArrayFile, variable: str, options: dict[str, Any], scope: str) -> FoldTime | None:
    """Offer to make the hours or minutes of a long time axis into a mode."""
    _, _, (time, *modes) = file.arranged(variable, options["time"])
    labels = options["labels"].get(time.name, time.labels)
    stamps = None if labels is None else to_dates(np.asarray(labels), numbers_too=True)
    if stamps is not None and len(stamps) == time.size:
        index = pd.DatetimeIndex(stamps).sort_values()
        fits = natural_cycle(index) == "day" and index[-1] - index[0] >= pd.Timedelta(days=7)
        step, text, default = FoldTime("day"), "Fold time into days × time of day", len(modes) < 3
    else:
        fits = time.size % 24 == 0 and time.size >= 7 * 24 and 24 not in (m.size for m in modes)
        step, text, default = FoldTime(24), "The steps are hours: fold them into days × hour", False
    meaning = "Each pattern then gets hours of its own, and each day is one step."
    key = f"{scope}:{variable}:{text}"
    return step if fits and st.checkbox(text, default, help=meaning, **lasting(key)) else None


def _warn_of_misfits(
    paths: list[Path], lists: dict[int, dict[str, Array]], shape: tuple[int, ...]
) -> None:
    for path in paths:
        lengths = [length for length in lists if path.name in lists[length]]
        if not set(lengths) & set(shape):
            held = f"has {max(lengths):,} lines" if lengths else "repeats a label"
            st.warning(
                f"{escape(path.name)} {held}, so it cannot label an axis of this array. It needs "
                f"a different label for each position, and the lengths are {shape}."
            )


def _choose(
    file: ArrayFile, lists: dict[int, dict[str, Array]], scope: str
) -> tuple[str, dict[str, Any], str]:
    """The variable, the arguments of `ArrayFile.dataset`, and the units."""
    notes, columns = st.container(), st.columns(3)
    variable = columns[0].selectbox(
        "Variable",
        file.candidates(),
        format_func=lambda name: f"{name}  {file.tensor(name).shape}",
        **lasting(f"{scope}:variable"),
    )
    tensor, scope = file.tensor(variable), f"{scope}:{variable}"
    own = file.contents.tensors[variable]
    times: list[int | str] = [*range(len(own.axes)), *[EACH_FILE] * file.is_joined]
    time = columns[1].selectbox(
        "Time axis",
        times,
        tensor.time if len(tensor.axes) == len(own.axes) else len(times) - 1,
        format_func=lambda k: _axis_title(own, k),
        **lasting(f"{scope}:time"),
    )
    tensor, order, axes = file.arranged(variable, time)
    units = columns[2].text_input(
        "Units",
        tensor.attrs.get("units", ""),
        placeholder="visits, °C",
        help="What the numbers count or measure. Charts and sentences use it.",
        **lasting(f"{scope}:units"),
    )
    if assumed := file.notes(variable, time):
        notes.caption(escape(" ".join(assumed)))

    names, labels = [], {}
    with st.container(gap="xsmall"):
        for column, heading in zip(st.columns(_ROW), ("", "Name", "Labels", ""), strict=True):
            column.markdown(f":small[{heading}]" if heading else "")
        for k, axis in zip(order, axes, strict=True):
            key, is_time = f"{scope}:{time}:{k}", k == order[0]
            title, naming, *labelling = st.columns(_ROW, vertical_alignment="center")
            title.markdown(f"Axis {k + 1} :gray[({axis.size:,})]")
            name = naming.text_input(
                f"Name of axis {k + 1}",
                axis.name,
                disabled=is_time,
                label_visibility="collapsed",
                **lasting(f"{key}:name"),
            ).strip()
            names.append(name)
            inside = {key: v for key, v in file.contents.vectors.items() if len(v) == axis.size}
            beside = lists.get(axis.size, {})
            # With and without its first line, a list may fit two axes. Then the user must choose.
            rivals = {
                name for size in {*tensor.shape} - {axis.size} for name in lists.get(size, ())
            }
            likely = [n for n in beside if n not in rivals and _is_dates(beside[n]) == is_time]
            chosen = _labels(labelling, k, axis, is_time, inside | beside, likely, key)
            if chosen is not _FOUND:
                labels[name] = chosen
    return variable, {"time": time, "modes": names[1:], "labels": labels}, units.strip()


def _labels(
    columns: list[Any],
    k: int,
    axis: ArrayAxis,
    is_time: bool,
    vectors: dict[str, Array],
    likely: list[str],
    key: str,
) -> list[Any] | str | None:
    """Labels from the file, from a file beside it, or from the keyboard. None gives positions."""
    fitting = {f"From {name}": values for name, values in vectors.items()}
    ways = [*[_FOUND] * (axis.labels is not None), _NUMBERS, *fitting, *[_DATES] * is_time, _TYPED]
    way = columns[0].selectbox(
        f"Labels of axis {k + 1}",
        ways,
        ways.index(f"From {likely[0]}") if likely and axis.labels is None else 0,
        label_visibility="collapsed",
        **lasting(f"{key}:labels:{likely}"),
    )
    with columns[1]:
        if way == _FOUND:
            st.caption(_preview(axis.labels, axis.display))
            return _FOUND
        if way == _NUMBERS:
            st.caption(
                "No dates. Choose Regular dates to give it some."
                if is_time
                else "No labels. Choose some, or drop a file that lists them."
            )
            return None
        if way == _DATES:
            return _regular_dates(axis, key)
        values = np.array(_typed_labels(axis, key)) if way == _TYPED else fitting[way]
        if len(values):
            undated = is_time and not _is_dates(values)
            advice = ". Not read as dates: if they are, write them as 2019-03-31."
            st.caption(_preview(values) + advice * undated)
        return list(values)


def _is_dates(values: Array) -> bool:
    return to_dates(values, numbers_too=True) is not None


def _axis_title(tensor: Tensor, k: int | str) -> str:
    if isinstance(k, str):
        return "None: each file is one step"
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


def _regular_dates(axis: ArrayAxis, key: str) -> list[str]:
    left, right = st.columns(2)
    first = left.text_input("First date", "2020-01-01", **lasting(f"{key}:first"))
    step = right.selectbox("Step", _STEPS, **lasting(f"{key}:step"))
    try:
        start = pd.to_datetime(first.strip(), format="ISO8601")
        return pd.date_range(start, periods=axis.size, freq=_STEPS[step]).astype(str).tolist()
    except (ValueError, OverflowError) as error:
        raise InputError(
            f"Cannot count {axis.size:,} steps from {first!r}. Write the date as 2019-03-31, or "
            "choose a shorter step."
        ) from error


def _typed_labels(axis: ArrayAxis, key: str) -> list[str]:
    text = st.text_area(
        f"{axis.size:,} labels, one on each line or with commas between", **lasting(f"{key}:typed")
    ).strip()
    # A column pasted from a spreadsheet may have commas inside its labels.
    parts = re.split(r"[\n\t]" if re.search(r"[\n\t]", text) else r"[,;]", text)
    return [part.strip() for part in parts if part.strip()]
