"""The sidebar's settings of the fit."""

from collections.abc import Callable
from typing import Any

import streamlit as st

from tfmcp.estimators.methods import METHODS
from tfmcp.ui.core import state
from tfmcp.ui.core.widgets import mirror

_MOST_PATTERNS = 30


def _setting(widget: Callable[..., Any], name: str, label: str, **options: Any) -> None:
    value = getattr(state.current_settings(), name)
    # A saved analysis or another page may hold a value beyond the widget's usual range.
    for bound, widen in (("min_value", min), ("max_value", max)):
        if bound in options:
            value = type(options[bound])(value)
            options[bound] = widen(options[bound], value)
    mirror(
        widget,
        name,
        value,
        lambda new: state.update_settings(**{name: new}),
        label=label,
        **options,
    )


def choose_model() -> None:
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


def choose_options() -> None:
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
