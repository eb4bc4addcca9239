"""The sidebar: the data set, the subset, the view and the settings of the fit, on every page."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import streamlit as st

from tfmcp.data.calendar import has_days
from tfmcp.data.preparation import Step
from tfmcp.data.views import why_not_on_offer
from tfmcp.estimators.methods import METHODS
from tfmcp.resources import APP_ROOT
from tfmcp.selection.automatic import CHOSEN
from tfmcp.series import dates
from tfmcp.ui.core import state
from tfmcp.ui.core.sidebar_data import choose_dataset
from tfmcp.ui.core.sidebar_days import choose_dates, choose_days
from tfmcp.ui.core.simulator_controls import vary_simulation
from tfmcp.ui.core.text import escape
from tfmcp.ui.core.widgets import mirror
from tfmcp.wording import listed

_QUESTIONS = {"level": "What the data are made of", "movement": "What rises and falls together"}
_MOST_PATTERNS = 30
_SAID = {"r": "r", "h": "h", "method": "the method", "center": "centring", "set_aside": "outliers"}
_MEANINGS = {
    "r": "How many patterns to look for. The Tune page shows how each number holds up.",
    "h": "Patterns are found in what carries over from one time step to the step h later. "
    "Noise does not carry over, so it drops out. 1 suits most data. Some methods ignore it.",
    "center": "Off, patterns describe the whole volume and can be read as shares. On, they "
    "describe only the movement about the mean, which suits temperatures, prices and the like.",
    "set_aside": "Fits past bad cells and short events that would take over a pattern, by reading "
    "the usual values there. The data are never changed.",
    "pool_lags": "With n, cPCA adds up the evidence of lags 1 to n. With 0 it uses h alone.",
    "floor": "Keeps HOPE stable when two patterns have nearly the same loading in some mode.",
    "eigenvalues": "The two agree unless a factor tends to flip sign from one step to the next. "
    "The paper's rule misses such a factor.",
    "factors": "The paper's formula is biased whenever the eigenvalue floor is active.",
    "tol": "Sweeps stop when no loading moves by more than this.",
}


def render() -> None:
    with st.sidebar:
        choose_dataset()
        index = dates(state.current_dataset().raw)
        choose_days(index)
        _choose_view()
        choose_model()
        explain_choice()
        vary_simulation()
        if steps := state.current_dataset().steps:
            with st.expander(f"Preparation ({len(steps)})", key="sidebar-steps"):
                _list_steps(steps)
        # Drawn only when open, since these widgets take longer than many a page.
        if index is not None:
            title = "Dates and holidays" if has_days(index) else "Dates"
            with st.expander(title, key="sidebar-dates", on_change="rerun") as box:
                if box.open:
                    choose_dates(index)
        with st.expander("More options", key="sidebar-more", on_change="rerun") as box:
            if box.open:
                choose_options()


def _choose_view() -> None:
    view, obstacle = state.current_dataset().view, why_not_on_offer(state.workspace().plain)
    mirror(
        st.radio,
        "view",
        None if state.is_view_due() and not obstacle else view,
        state.set_view,
        label="View",
        options=_QUESTIONS,
        index=None,
        format_func=str.capitalize,
        captions=list(_QUESTIONS.values()),
        disabled=bool(obstacle) and view == "level",
        help=obstacle
        or "**Level** splits the values themselves into parts, such as the morning and the evening "
        "rush. **Movement** first takes out each cell's size, trend and season, and finds the ups "
        "and downs that cells share, such as a recession.",
    )


def describe_step(step: Step) -> str:
    """Markdown: what was done, and why if it was automatic."""
    return escape(step.label) + (f"  \n:small[:gray[{escape(step.reason)}]]" if step.reason else "")


def _list_steps(steps: Sequence[Step]) -> None:
    st.markdown("\n".join(f"1. {describe_step(step)}" for step in steps))
    if st.button("Undo or change a step", key="open-prepare"):
        st.session_state["data-tab"] = "Prepare"
        st.switch_page(APP_ROOT / "pages" / "data.py")


def _setting(widget: Callable[..., Any], name: str, label: str, **options: Any) -> None:
    value = getattr(state.current_settings(), name)
    # A saved analysis or another page may hold a value beyond the widget's usual range.
    for bound, widen in (("min_value", min), ("max_value", max)):
        if bound in options:
            value = type(options[bound])(value)
            options[bound] = widen(options[bound], value)
    if (
        "placeholder" in options
        and name in state.automatic_settings()
        and not state.current_choice()
    ):
        value = None

    def apply(new: Any) -> None:
        if new is None:
            state.leave_open(name)
        else:
            state.update_settings(**{name: new})

    mirror(widget, name, value, apply, label=label, **{"help": _MEANINGS.get(name)} | options)


def _choice(name: str, label: str, names: Mapping[Any, str], **options: Any) -> None:
    _setting(st.selectbox, name, label, options=list(names), format_func=names.get, **options)


def choose_model() -> None:
    ranks = {"min_value": 1, "max_value": _MOST_PATTERNS}
    _setting(st.number_input, "r", "Patterns (r)", placeholder="Automatic", **ranks)
    _setting(st.number_input, "h", "Lag (h)", min_value=0)
    labels = {name: method.label for name, method in METHODS.items()}
    _choice("method", "Method", labels, placeholder="Automatic", help=describe_methods())


def describe_methods() -> str:
    """As a list in Markdown."""
    return "\n".join(f"- **{each.label}**: {each.description}" for each in METHODS.values())


def explain_choice() -> None:
    """The reason for r and the method, with the way to HOPE and back."""
    choice, automatic = state.current_choice(), state.automatic_settings()
    with st.container(gap="xsmall"):
        if choice:
            st.caption(escape(choice.reason))
        if names := _automatic_names():
            st.caption(f":material/auto_awesome: Automatic: {listed(names, len(names))}.")
        if not {"r", "method"} <= automatic:
            st.button(
                "Choose automatically",
                key="choose-automatically",
                type="tertiary",
                icon=":material/auto_awesome:",
                on_click=state.leave_open,
                args=CHOSEN,
                help="Find the method and r that give the most patterns that hold up.",
            )
        if (choice or not automatic) and not METHODS[state.current_settings().method].in_paper:
            st.button(
                "Use the paper's HOPE",
                key="use-hope",
                type="tertiary",
                icon=":material/article:",
                on_click=_use_hope,
                help="With as many patterns as hold up under HOPE.",
            )


def _automatic_names() -> list[str]:
    is_view = state.is_view_due() or state.workspace().model.view_is == "automatic"
    automatic = state.automatic_settings()
    return ["the view"] * is_view + [said for name, said in _SAID.items() if name in automatic]


def _use_hope() -> None:
    state.update_settings(method="hope")
    state.leave_open(*(name for name in CHOSEN if name != "method"))


def choose_options() -> None:
    _setting(st.toggle, "center", "Remove each cell's mean")
    _setting(st.toggle, "set_aside", "Set outliers aside")
    _setting(st.number_input, "pool_lags", "Lags pooled in cPCA", min_value=0)
    floors = {"min_value": 0.0, "max_value": 0.99, "step": 0.05}
    _setting(st.number_input, "floor", "Eigenvalue floor (c)", **floors)
    rules = {"magnitude": "By magnitude", "largest": "Largest, as in the paper"}
    _choice("eigenvalues", "Choice of eigenvalues", rules)
    formulas = {"least_squares": "Least squares", "projection": "The paper's projection"}
    _choice("factors", "Estimate of the factors", formulas)
    tolerances = {float(f"1e-{power}") for power in range(3, 11)} | {state.current_settings().tol}
    _choice("tol", "Tolerance", {tol: f"{tol:.0e}" for tol in sorted(tolerances, reverse=True)})
    _setting(st.number_input, "max_iter", "Most sweeps", min_value=1, step=100)
    if METHODS[state.current_settings().method].random_starts:
        _setting(st.number_input, "n_starts", "Random starts", min_value=1, step=50)
        _setting(st.number_input, "seed", "Seed", min_value=0)
