"""Short simulations for the page: made once for all visitors, and dropped at a new click."""

from collections.abc import Callable
from typing import TypeVar

import pandas as pd
import streamlit as st

from tfmcp.simulation.design import Design
from tfmcp.simulation.experiments import Experiment, as_table
from tfmcp.simulation.method_comparison import MethodComparison
from tfmcp.ui.core import state

T = TypeVar("T")


def on_series(work: Callable[[MethodComparison], T], design: Design, seed: int) -> T:
    """`work` on this draw of the design. Touching the session lets Streamlit interrupt it."""
    with st.empty(), st.spinner("Fitting…"):
        return state.cached(
            ("lab", work, design, seed),
            lambda: work(MethodComparison(design, seed, lambda _: st.session_state.keys())),
        )


def results_of(experiment: Experiment) -> pd.DataFrame:
    bar = st.empty()

    def run() -> pd.DataFrame:
        results = []
        for rows in experiment.run():
            results.append(rows)
            bar.progress(len(results) / experiment.n_series, "Simulating and fitting…")
        return as_table(results)

    table = state.cached(("lab", experiment), run)
    bar.empty()
    return table
