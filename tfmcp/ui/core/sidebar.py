"""The sidebar: the data set, the subset and the settings of the fit, on every page."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import pandas as pd
import streamlit as st

from tfmcp.data.calendar import WEEKDAYS, countries, has_days
from tfmcp.data.dataset import Dataset
from tfmcp.data.samples import SAMPLES, load_sample
from tfmcp.estimators.methods import METHODS
from tfmcp.series import dates
from tfmcp.ui.core import state
from tfmcp.ui.core.text import escape

_DAYS = {
    "all": "All days",
    "business": "Business days",
    "non_business": "Non-business days",
    "weekdays": "Chosen weekdays",
}
_OWN = "own"
_MOST_PATTERNS = 30


def render() -> None:
    with st.sidebar:
        dataset = state.current_dataset()
        _choose_dataset(dataset)
        index = dates(dataset.raw)
        _choose_days(index)
        _choose_model()
        if index is not None:
            with st.expander("Dates and holidays" if has_days(index) else "Dates"):
                _choose_dates(index)
        with st.expander("More options"):
            _choose_options()


def _mirror(
    widget: Callable[..., Any], name: str, value: Any, apply: Callable[[Any], None], **options: Any
) -> None:
    """A widget that shows `value`, wherever that was set, and hands a change to `apply`."""
    key = f"sidebar-{name}"
    if key not in st.session_state or st.session_state[key] != value:
        st.session_state[key] = value
    widget(key=key, on_change=lambda: apply(st.session_state[key]), **options)


def _setting(widget: Callable[..., Any], name: str, label: str, **options: Any) -> None:
    value = getattr(state.current_settings(), name)
    # A saved analysis or another page may hold a value beyond the widget's usual range.
    for bound, widen in (("min_value", min), ("max_value", max)):
        if bound in options:
            value = type(options[bound])(value)
            options[bound] = widen(options[bound], value)
    _mirror(
        widget,
        name,
        value,
        lambda new: state.update_settings(**{name: new}),
        label=label,
        **options,
    )


def _change_subset(**changes: Any) -> None:
    state.set_subset(replace(state.current_subset(), swapped=(), **changes))


def _choose_dataset(dataset: Dataset) -> None:
    titles = {key: sample.title for key, sample in SAMPLES.items()}
    shown = next(
        (key for key in titles if titles[key] == dataset.name and dataset is load_sample(key)), _OWN
    )
    # A look at a sample must not cost the visitor their own data.
    if shown == _OWN:
        st.session_state["_own_dataset"] = dataset
    own = st.session_state.get("_own_dataset")
    if own:
        changed = " (changed)" if own.name in titles.values() else ""
        titles = {_OWN: own.name + changed, **titles}
    by_title = {title: key for key, title in titles.items()}

    def choose(title: str) -> None:
        state.set_dataset(own if own and by_title[title] == _OWN else load_sample(by_title[title]))

    _mirror(st.selectbox, "dataset", titles[shown], choose, label="Data set", options=by_title)


def _choose_days(index: pd.DatetimeIndex | None) -> None:
    subset = state.current_subset()
    if has_days(index):
        _mirror(
            st.selectbox,
            "days",
            subset.days,
            lambda days: _change_subset(days=days, weekdays=subset.weekdays or (0, 1, 2, 3, 4)),
            label="Subset",
            options=_DAYS,
            format_func=_DAYS.get,
            help="Working days and days off often follow different patterns. Fit them apart.",
        )
    else:
        whole = "All time steps" if subset.is_all else "A range of dates"
        why = "Weekdays and business days need dates with a step of a day or less."
        st.selectbox("Subset", [whole], disabled=True, help=why)
    if subset.days == "weekdays":
        _mirror(
            st.pills,
            "weekdays",
            list(subset.weekdays),
            lambda chosen: _change_subset(weekdays=tuple(chosen) or subset.weekdays),
            label="Weekdays",
            options=range(7),
            format_func=lambda day: WEEKDAYS[day][:3],
            selection_mode="multi",
            label_visibility="collapsed",
        )
    if subset.start or subset.end:
        st.caption(escape(subset.label))


def _choose_dates(index: pd.DatetimeIndex) -> None:
    subset = state.current_subset()
    if index.min().year >= 1 and index.max().year <= 9999:
        first, last = index.min().date(), index.max().date()
        start, end = (
            min(max(pd.Timestamp(day or default).date(), first), last)
            for day, default in ((subset.start, first), (subset.end, last))
        )

        def choose(one: Any, other: Any) -> None:
            low, high = sorted((one or first, other or last))
            _change_subset(start=low if low > first else None, end=high if high < last else None)

        day = partial(st.date_input, min_value=first, max_value=last, format="YYYY-MM-DD")
        _mirror(day, state.scoped("start"), start, lambda new: choose(new, end), label="From")
        _mirror(day, state.scoped("end"), end, lambda new: choose(start, new), label="To")
    if has_days(index):
        names = {subset.country: subset.country, **countries()}
        _mirror(
            st.selectbox,
            "country",
            subset.country,
            lambda code: _change_subset(country=code),
            label="Holidays of",
            options=sorted(names, key=names.__getitem__),
            format_func=names.get,
            help="Decides which days are business days, and names the holidays on charts.",
        )


def _choose_model() -> None:
    _setting(
        st.number_input,
        "r",
        "Patterns (r)",
        min_value=1,
        max_value=_MOST_PATTERNS,
        help="How many patterns to look for. The Tune page suggests a number.",
    )
    _setting(
        st.number_input,
        "h",
        "Lag (h)",
        min_value=0,
        help="Patterns are found in what carries over from one time step to the step h later. "
        "Noise does not carry over, so it drops out. 1 suits most data.",
    )
    _setting(
        st.selectbox,
        "method",
        "Method",
        options=METHODS,
        format_func=lambda name: METHODS[name].label,
        help="\n".join(f"- **{m.label}**: {m.description}" for m in METHODS.values()),
    )


def _choose_options() -> None:
    _setting(
        st.toggle,
        "center",
        "Remove each cell's mean",
        help="Off, patterns describe the whole volume and can be read as shares. On, they describe "
        "only the movement about the mean, which suits temperatures, prices and the like.",
    )
    _setting(
        st.number_input,
        "pool_lags",
        "Lags pooled in cPCA",
        min_value=0,
        help="With n, the cPCA step adds up the evidence of lags 1 to n. With 0 it uses h alone.",
    )
    _setting(
        st.number_input,
        "floor",
        "Eigenvalue floor (c)",
        min_value=0.0,
        max_value=0.99,
        step=0.05,
        help="Keeps HOPE stable when two patterns have nearly the same loading in some mode.",
    )
    rules = {"magnitude": "By magnitude", "largest": "Largest, as in the paper"}
    _setting(
        st.selectbox,
        "eigenvalues",
        "Choice of eigenvalues",
        options=rules,
        format_func=rules.get,
        help="The two agree unless a factor tends to flip sign from one step to the next. The "
        "paper's rule misses such a factor.",
    )
    formulas = {"least_squares": "Least squares", "projection": "The paper's projection"}
    _setting(
        st.selectbox,
        "factors",
        "Estimate of the factors",
        options=formulas,
        format_func=formulas.get,
        help="The paper's formula is biased whenever the eigenvalue floor is active.",
    )
    tolerances = {float(f"1e-{power}") for power in range(3, 11)} | {state.current_settings().tol}
    _setting(
        st.selectbox,
        "tol",
        "Tolerance",
        options=sorted(tolerances, reverse=True),
        format_func="{:.0e}".format,
        help="Sweeps stop when no loading moves by more than this.",
    )
    _setting(st.number_input, "max_iter", "Most sweeps", min_value=1, step=100)
    if METHODS[state.current_settings().method].random_starts:
        _setting(st.number_input, "n_starts", "Random starts", min_value=1, step=50)
        _setting(st.number_input, "seed", "Seed", min_value=0)
