"""The panels for data that needs no file: the samples and the simulator."""

import math
from typing import Any

import streamlit as st

from tfmcp.data.limits import Limit
from tfmcp.data.samples import NEIGHBOURHOODS_FILE, SAMPLES, TRIPS_FILE, load_sample
from tfmcp.simulation.as_dataset import parse_dims, simulated_dataset
from tfmcp.ui.core import state
from tfmcp.ui.core.page import link

# Any visitor can ask for a simulation, and it takes three times its own size while it is drawn.
SIMULATED_CELLS = Limit("TFMCP_MAX_SIMULATED_CELLS", 50_000_000, "cells")


def samples() -> None:
    current = state.current_dataset()
    for column, (key, sample) in zip(st.columns(len(SAMPLES)), SAMPLES.items(), strict=True):
        with column.container(border=True, height="stretch"):
            st.markdown(f"**{sample.title}**")
            st.caption(sample.description)
            if current.name == sample.title and current is load_sample(key):
                link("overview", "In use: see the patterns")
            elif st.button("Use this sample", key=f"sample-{key}"):
                state.set_dataset(load_sample(key))
    with st.container(horizontal=True, vertical_alignment="center"):
        st.caption("To try an upload, save these and drop both on Your files.", width="content")
        for label, file in (("Simulated trips", TRIPS_FILE), ("Their zones", NEIGHBOURHOODS_FILE)):
            st.download_button(
                label, file.read_bytes, file.name, on_click="ignore", icon=":material/download:"
            )


def simulator() -> None:
    st.caption("Draw a series from the model itself, so that the true patterns are known.")
    first, second = st.columns(4), st.columns(4)

    def options(name: str, meaning: str) -> dict[str, Any]:
        return {"key": f"simulate-{name}", "help": meaning, "persist_state": "session"}

    dims = first[0].text_input(
        "Shape of a step", "40 × 40", **options("dims", "The size of each mode: one or more.")
    )
    steps = first[1].number_input(
        "Time steps (T)", 3, value=400, step=50, **options("T", "Longer series fit better.")
    )
    r = first[2].number_input(
        "True patterns", 1, 30, 3, **options("r", "No more than the size of the smallest mode.")
    )
    w = first[3].text_input(
        "Strength (w)",
        "8",
        **options("w", "Against noise of size 1 in each cell. One number, or one per pattern."),
    )
    delta = second[0].slider(
        "Coherence (δ)",
        0.0,
        0.95,
        0.2,
        0.01,
        **options("delta", "How alike the patterns are. At 0 they are orthogonal."),
    )
    psi = second[1].slider(
        "Noise correlation (ψ)",
        0.0,
        0.95,
        0.1,
        0.01,
        **options("psi", "How much the noise of any two labels of a mode moves together."),
    )
    ar = second[2].text_input(
        "Persistence (AR)",
        placeholder="0.8 down to 0.6",
        **options(
            "ar",
            "How much of a factor carries over to the next step, between −1 and 1. One number, "
            "or one per pattern.",
        ),
    )
    seed = second[3].number_input(
        "Random seed", 0, **options("seed", "The same seed gives the same series.")
    )
    row = st.container(horizontal=True, vertical_alignment="center")
    if row.button("Simulate", type="primary"):
        SIMULATED_CELLS.check(
            steps * math.prod(parse_dims(dims)),
            "This simulation has",
            "Use fewer steps or a smaller shape, or run tfmcp simulate.",
        )
        with st.spinner("Simulating…"):
            dataset = simulated_dataset(dims, steps, r, w=w, delta=delta, ar=ar, psi=psi, seed=seed)
        state.set_dataset(dataset)
        st.session_state[state.scoped("simulated")] = True
    if st.session_state.get(state.scoped("simulated")):
        with row:
            link("overview", "See the patterns")
