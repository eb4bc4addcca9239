"""What the Lab's views share: sliders that the page's address follows, its link, and a glossary."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple, TypeVar
from urllib.parse import urlencode, urlsplit

import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from tfmcp.estimators.methods import METHODS
from tfmcp.simulation.counts import CountDesign, Troubles
from tfmcp.simulation.design import LABELS, Design
from tfmcp.simulation.method_comparison import (
    COMPARED_METHODS,
    ORACLE,
    ORDINARY_CP,
    MethodComparison,
)
from tfmcp.ui.core import state, visitor, widgets

T = TypeVar("T")

# Keeps every method's fit, together, to about half a second. Counts take ten times as long.
_MOST_LIVE_VALUES = 1_300_000
_START = Design(delta=0.4, w=6.0, T=300, d=16, r=2)
METHOD_LABELS = COMPARED_METHODS | {name: method.label for name, method in METHODS.items()}
_DESCRIPTIONS = {
    **{name: method.description for name, method in METHODS.items()},
    ORDINARY_CP: "Least squares on the series itself from one random start, with no lag.",
    ORACLE: "Estimates each loading with everything else known: the other loadings, the factors "
    "and the noise's correlation. On average no real method can do better.",
}


class Range(NamedTuple):
    least: float
    most: float
    step: float
    meaning: str


_MEMORY = (
    "How much of the {} pattern's factor carries over to the next time step: its AR(1) "
    "coefficient. Those of any patterns between are evenly spaced."
)
RANGES = {
    "delta": Range(0.0, 0.99, 0.01, "How alike the patterns are. At 0 they are orthogonal."),
    "w": Range(0.5, 32.0, 0.5, "The size of each pattern, against noise of size 1 in each cell."),
    "T": Range(50, 1600, 50, "The length of the series."),
    "psi": Range(0.0, 0.9, 0.05, "How much the noise of any two labels of a mode moves together."),
    "d": Range(5, 60, 1, "The size of every mode. With two modes, each step is a d × d table."),
    "modes": Range(1, 4, 1, "Each time step is a vector (1), a table (2), a cube (3) or more."),
    "r": Range(1, 5, 1, "How many patterns are planted, and looked for."),
    "ar_first": Range(-0.95, 0.95, 0.05, _MEMORY.format("first")),
    "ar_last": Range(-0.95, 0.95, 0.05, _MEMORY.format("last")),
    "h": Range(0, 10, 1, "The lag at which the series is fitted."),
    "starts": Range(1, 500, 1, "How many random starts ALS and OALS get."),
}
_SLIDERS = ("delta", "w", "T", "psi", "d", "modes", "r", "ar_first", "ar_last")


def address() -> dict[str, list[str]]:
    return {key: st.query_params.get_all(key) for key in st.query_params}


def opening_link() -> dict[str, list[str]]:
    """What the visitor's link asked for, until it has been drawn or they change a control."""
    return st.session_state.setdefault("lab-link", address())


BOUND: dict[str, Any] = {"bind": "query-params", "on_change": lambda: opening_link().clear()}
switch: Callable[..., Any] = partial(widgets.switch, **BOUND)


def linked(key: str) -> dict[str, Any]:
    """Options for a widget that shows in the address as `key` and outlives a change of page."""
    return BOUND | widgets.lasting(key)


def design_sliders(counts: bool = False) -> tuple[Design, DeltaGenerator]:
    """Two rows of five places, of which the last is to spare."""
    values, rows = {}, st.container(gap=None)
    *places, spare = *rows.columns(5, gap="medium"), *rows.columns(5, gap="medium")
    for place, name in zip(places, _SLIDERS, strict=True):
        least, most, step, meaning = RANGES[name]
        look = {"format": "%g", "help": meaning, **linked(name)}
        look["disabled"] = counts and name not in ("w", "T", "d", "r")
        values[name] = place.slider(LABELS[name], least, most, getattr(_START, name), step, **look)
    return _START.changed(values), spare


def live_design(troubles: Troubles | None = None) -> tuple[Design, int]:
    """The sliders' design and seed, with fewer labels if the series would be too large."""
    asked, last = design_sliders(counts=bool(troubles))
    seed = last.slider("Seed", 0, 99, help="The same seed gives the same series.", **linked("seed"))
    if troubles:
        asked = CountDesign(w=asked.w, T=asked.T, d=asked.d, r=asked.r, troubles=troubles)
    design = asked.within(_MOST_LIVE_VALUES // 10 if troubles else _MOST_LIVE_VALUES)
    with st.empty():
        if design != asked:
            st.caption(
                f":material/speed: Using {design.d} labels per mode in place of {asked.d}, to keep "
                "up with the sliders. A shorter series or fewer modes leaves room for more."
            )
    return design, seed


def on_series(work: Callable[[MethodComparison], T], design: Design, seed: int) -> T:
    """`work` on this draw of the design. Touching the session lets Streamlit interrupt it."""
    with st.empty(), st.spinner("Fitting…"):
        return state.cached(
            ("lab", work, design, seed),
            lambda: work(MethodComparison(design, seed, lambda _: st.session_state.keys())),
        )


def explain_methods() -> None:
    with st.expander("The error and the methods", key="glossary", **BOUND):
        st.markdown(
            "The **loading error** is the sine of the angle between a true loading and its "
            "estimate, for the worst pattern and mode, once the patterns are paired up: "
            r"$\max_{i,k} \sqrt{1 - (\hat a_{ik}^\top a_{ik})^2}$."
        )
        st.markdown("\n".join(f"- **{n}**: {_DESCRIPTIONS[m]}" for m, n in METHOD_LABELS.items()))


def offer_link(heading: DeltaGenerator, query: dict[str, list[str]]) -> None:
    """Call it after the linked widgets, which drop from the address what they cannot take."""
    told = len(visitor.current().messages)
    for key, given in opening_link().items():
        held = st.session_state.get(key)  # They drop their defaults too.
        is_held = given[-1].lower().removesuffix(".0") == str(held).lower().removesuffix(".0")
        if held is not None and address().get(key) != given and not is_held:
            visitor.tell(f"The link's {key}={given[-1][:40]} is not on offer, and was left out.")
    opening_link().clear()
    if len(visitor.current().messages) > told:
        st.rerun()
    page = st.context.url or ""
    heading.space("stretch")
    with heading.popover("Share", icon=":material/link:"):
        st.markdown("This link opens the same view, with the same results.")
        st.code(f"{page}?{urlencode(query, True)}".rstrip("?"), None, wrap_lines=True)
        if urlsplit(page).hostname in ("127.0.0.1", "localhost"):
            st.caption(
                "The app is running on your own computer, so the link works for anyone who has "
                "started it on theirs. To serve a class, host the app."
            )
