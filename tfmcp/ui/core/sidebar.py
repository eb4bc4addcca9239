"""The sidebar: the data set, the subset and the settings of the fit, on every page."""

import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from tfmcp.data.calendar import has_days
from tfmcp.data.dataset import Dataset
from tfmcp.data.samples import SAMPLES, load_sample
from tfmcp.series import dates
from tfmcp.ui.core import state
from tfmcp.ui.core.sidebar_days import choose_dates, choose_days
from tfmcp.ui.core.sidebar_model import choose_model, choose_options, explain_choice
from tfmcp.ui.core.widgets import mirror

_OWN = "own"


def render() -> DeltaGenerator:
    """Returns the place for the progress of the automatic choice."""
    with st.sidebar:
        dataset = state.current_dataset()
        _choose_dataset(dataset)
        index = dates(dataset.raw)
        choose_days(index)
        choose_model()
        search_slot = explain_choice()
        if index is not None:
            with st.expander("Dates and holidays" if has_days(index) else "Dates"):
                choose_dates(index)
        with st.expander("More options"):
            choose_options()
    return search_slot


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

    mirror(st.selectbox, "dataset", titles[shown], choose, label="Data set", options=by_title)
