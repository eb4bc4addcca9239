"""Set up one of the paper's experiments, or a sweep over any one setting."""

from dataclasses import replace

import streamlit as st

from tfmcp.errors import InputError
from tfmcp.simulation.design import LABELS, Design, typed_list
from tfmcp.simulation.experiments import CONFIGURATIONS, Experiment
from tfmcp.simulation.method_comparison import COMPARED_METHODS, ORACLE
from tfmcp.ui.core.widgets import panel
from tfmcp.ui.lab import controls, running
from tfmcp.ui.lab.controls import RANGES, linked, switch

_OWN = "Own sweep"
_BEYOND_THE_PAPER = ("refined", ORACLE)
# Visitors' runs take turns series by series, so one series must not take long.
_MOST_VALUES = 4_000_000
_MOST_POINTS = 12
_SUGGESTED = {
    "delta": "0, 0.2, 0.4, 0.6, 0.8",
    "w": "1, 2, 4, 8, 16",
    "T": "50, 100, 200, 400, 800",
    "psi": "0, 0.2, 0.4, 0.6",
    "d": "5, 10, 20, 40",
    "modes": "1, 2, 3",
    "r": "1, 2, 3, 4, 5",
    "ar_first": "-0.8, -0.4, 0, 0.4, 0.8",
    "ar_last": "-0.6, -0.3, 0, 0.3, 0.6",
    "h": "0, 1, 2, 4, 8",
    "starts": "1, 5, 20, 200",
}


def render() -> None:
    experiment = None
    with panel():
        experiment = _set_up()
    running.render(experiment)
    controls.explain_methods()


def _set_up() -> Experiment:
    row = st.container(horizontal=True, vertical_alignment="bottom")
    with row:
        label = "The paper's configuration"
        name = switch(label, [*CONFIGURATIONS, _OWN], "configuration", label_visibility="visible")
    look = {"help": "Series drawn for each setting. The paper draws 100.", **linked("replications")}
    replications = row.number_input("Replications", 1, 200, 20, 10, width=130, **look)
    seed = row.number_input("Seed", 0, 9999, width=110, **linked("run_seed"))
    preset = CONFIGURATIONS.get(name)
    usual = preset.experiment.methods if preset else ("cpca", "hope")
    with row.popover("Methods"):
        methods = st.pills(
            "Methods to run",
            list(COMPARED_METHODS),
            default=[*usual, *_BEYOND_THE_PAPER],
            selection_mode="multi",
            format_func=COMPARED_METHODS.__getitem__,
            help="Refined, Ordinary CP and the oracle are not in the paper.",
            **linked(f"methods_{name if preset else 'own'}"),
        )
    if preset:
        experiment = preset.experiment
        st.markdown(f"**{preset.question}** {experiment.describe()}")
    else:
        with row.popover("Fixed settings"), st.container(width=880):
            base, _ = controls.design_sliders()
        experiment = _own_sweep(base)
    chosen = tuple(method for method in COMPARED_METHODS if method in methods)
    experiment = replace(experiment, methods=chosen, replications=replications, seed=seed)
    experiment.check()
    return experiment


def _own_sweep(base: Design) -> Experiment:
    row = st.container(horizontal=True, vertical_alignment="bottom")
    name = row.selectbox(
        "Setting to vary", list(RANGES), format_func=LABELS.__getitem__, width=220, **linked("vary")
    )
    span = RANGES[name]
    text = row.text_input(
        "Its values", _SUGGESTED[name], help=span.meaning, width=260, **linked(f"values_{name}")
    )
    values = typed_list(name, text)
    if len(values) > _MOST_POINTS or not span.least <= values[0] <= values[-1] <= span.most:
        raise InputError(
            f"Give up to {_MOST_POINTS} values from {span.least:g} to {span.most:g}. "
            "For others, use tfmcp experiment on the command line."
        )
    experiment = Experiment(base, ((name, values),))
    largest = max(design.n_values for design in experiment.designs)
    if largest > _MOST_VALUES:
        raise InputError(
            f"A series of this sweep has {largest:,} values, and the Lab takes {_MOST_VALUES:,}. "
            "Lower T, d or the modes, or use tfmcp experiment on the command line."
        )
    row.caption(experiment.describe())
    return experiment
