"""The panels for data that needs no file: the samples and the simulator."""

import streamlit as st

from tfmcp.data.samples import NEIGHBOURHOODS_FILE, SAMPLES, TRIPS_FILE, load_sample
from tfmcp.ui.core import simulator_controls, state
from tfmcp.ui.core.page import link
from tfmcp.ui.core.widgets import download
from tfmcp.ui.importers.upload import finish, show_outcome


def samples() -> None:
    current = state.workspace().plain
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
            download(label, file.read_bytes, file.name)


def simulator() -> None:
    recipe = simulator_controls.ask_for_recipe()
    if st.button("Simulate", type="primary"):
        with st.spinner("Simulating…"):
            dataset = simulator_controls.draw(recipe)
        state.set_dataset(dataset)
        finish([], f"Now analysing {dataset.name}. Its main settings are in the sidebar too.")
    show_outcome()
