"""The simulator's controls: all of them for the Data page, and the main four for the sidebar."""

import math
from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import streamlit as st

from tfmcp.data.dataset import Dataset
from tfmcp.data.limits import Limit
from tfmcp.data.updating import with_new_values
from tfmcp.data.views import ready_to_fit
from tfmcp.errors import InputError
from tfmcp.simulation.as_dataset import parse_dims, typed_dataset
from tfmcp.simulation.counts import PHRASES, counts_dataset
from tfmcp.simulation.design import LABELS
from tfmcp.ui.core import state, visitor
from tfmcp.ui.core.widgets import lasting, mirror, switch

# Any visitor can ask for a simulation, and it takes three times its own size while it is drawn.
SIMULATED_CELLS = Limit("TFMCP_MAX_SIMULATED_CELLS", 50_000_000, "cells")
_SHARE = partial(st.slider, min_value=0.0, max_value=0.99, step=0.01)
_LENGTH = partial(st.number_input, min_value=1, step=50)
_RANK = partial(st.number_input, min_value=1, max_value=30)
_WHOLE = partial(st.number_input, min_value=0)
_MEAN = partial(st.number_input, min_value=0.01, max_value=1e6, step=1.0)
_MEMORY = partial(st.text_input, placeholder="0.8 down to 0.6")
_EACH = "One number, or one per pattern."
_CARRIED = "How much of a factor carries over to the next step, between −1 and 1."
# The widget, its label, its first value and its meaning. The first four are in the sidebar too.
_PAPER: dict[str, tuple[Any, str, Any, str]] = {
    "delta": (_SHARE, LABELS["delta"], 0.2, "How alike the patterns are. 0 is orthogonal."),
    "w": (st.text_input, LABELS["w"], "8", f"Against noise of size 1 in each cell. {_EACH}"),
    "T": (_LENGTH, LABELS["T"], 400, "Longer series fit better."),
    "seed": (_WHOLE, "Random seed", 0, "The same seed gives the same series."),
    "dims": (st.text_input, "Shape of a step", "40 × 40", "The size of each mode: one or more."),
    "r": (_RANK, "True patterns", 3, "No more than the size of the smallest mode."),
    "psi": (_SHARE, LABELS["psi"], 0.1, "How much the noise of any two labels moves together."),
    "ar": (_MEMORY, "Persistence (AR)", "", f"{_CARRIED} {_EACH}"),
}
_COUNTS: dict[str, tuple[Any, str, Any, str]] = {
    "overlap": (_SHARE, "Coherence (overlap)", 0.0, "The part of each loading that is shared."),
    "mean": (_MEAN, "Mean count", 5.0, "In the average cell. Larger counts fit better."),
    "T": (_LENGTH, "Days", 200, "Longer series fit better."),
    "seed": _PAPER["seed"],
    "zones": (_WHOLE, "Zones", 30, "Each day is a table of zones by 24 hours."),
    "r": (_RANK, "True patterns", 3, "Each has its own zones and hours."),
}


def ask_for_recipe() -> dict[str, Any]:
    """Every control. Those that the sidebar has too start from its values."""
    current, kinds = state.workspace().plain.recipe, ("The paper's design", "Counts")
    with st.container(horizontal=True, vertical_alignment="center"):
        kind = switch("Kind of series", kinds, "simulate-kind")
        st.caption("Draw a series from the model itself, so that the true patterns are known.")
    controls, recipe = _COUNTS if kind == "Counts" else _PAPER, {}
    shared = {name: current[name] for name in [*controls][:4] if current.keys() >= controls.keys()}
    for place, name in zip([*st.columns(4), *st.columns(4)], controls, strict=False):
        widget, label, start, about = controls[name]
        key = state.scoped(f"simulate-{name}") if name in shared else f"simulate-{kind}-{name}"
        with place:
            recipe[name] = widget(label, value=shared.get(name, start), help=about, **lasting(key))
    if kind == "Counts":
        recipe["troubles"] = st.pills(
            "Troubles that real counts have",
            list(PHRASES),
            selection_mode="multi",
            default=["overdispersed", "large_zones", "weekly"],
            format_func=lambda name: PHRASES[name].capitalize(),
            help="Overdispersion is more scatter than chance arrivals would give.",
            **lasting("simulate-troubles"),
        )
    return recipe


def draw(recipe: Mapping[str, Any]) -> Dataset:
    dims = (recipe["zones"], 24) if "zones" in recipe else parse_dims(recipe["dims"])
    remedy = "Use fewer steps or a smaller shape, or run tfmcp simulate."
    SIMULATED_CELLS.check(recipe["T"] * math.prod(dims), "This simulation has", remedy)
    return ready_to_fit((counts_dataset if "zones" in recipe else typed_dataset)(**recipe))


def vary_simulation() -> None:
    """In the sidebar, unless steps have been added, which a new draw would lose."""
    dataset = state.workspace().plain
    if dataset.recipe and not dataset.learnt_from:
        controls = _COUNTS if "zones" in dataset.recipe else _PAPER
        with st.expander("Simulation", expanded=True, key="sidebar-simulation"):
            for name, (widget, label, _, meaning) in [*controls.items()][:4]:
                value, apply = dataset.recipe[name], partial(_redraw, name)
                value = min(value, 0.99) if widget is _SHARE else value  # A file may hold more.
                mirror(widget, f"simulation-{name}", value, apply, label=label, help=meaning)


def _redraw(name: str, value: Any) -> None:
    """The new series takes the place of the old, under the same preparation and settings."""
    old = state.workspace().plain
    try:
        new = draw({**old.recipe, name: value})
        new = replace(with_new_values(old, new), description=new.description)
    except InputError as error:
        visitor.tell(str(error))
        return
    if state.current_choice():  # What was chosen automatically now stays as it is.
        state.update_settings(r=state.current_settings().r)
    state.set_dataset(new, in_place=True)
