"""The choices of scale and intervals, which hold on every page that shows loadings."""

import streamlit as st

from tfmcp.errors import InputError
from tfmcp.inference.intervals import Jackknife, jackknife
from tfmcp.interpretation.scale import LEVEL, Scaled, scale, why_no_shares
from tfmcp.interpretation.study import Analysis
from tfmcp.ui.core import state
from tfmcp.ui.core.text import escape

_SCALES = ("Shares", "Unit length")


def choose_display(analysis: Analysis, *, intervals: bool = True) -> Scaled:
    """Draws the controls in a row, with a line on what the numbers mean."""
    reason = why_no_shares(analysis)
    with st.container(horizontal=True, vertical_alignment="center", gap="medium"):
        chosen = (
            None
            if reason
            else st.segmented_control(
                "Scale",
                _SCALES,
                default=_SCALES[0],
                required=True,
                label_visibility="collapsed",
                key="display-scale",
                persist_state="session",
            )
        )
        wanted = intervals and st.toggle(
            f"{LEVEL:.0%} intervals",
            key="display-intervals",
            persist_state="session",
            help="How sure each loading is. It takes 10 to 20 refits.",
        )
        note = st.empty()
    with st.container():
        found = _jackknife(analysis) if wanted else None
        if found:
            st.caption(escape(found.caveat))
    scaled = scale(analysis, chosen == _SCALES[0], found)
    note.caption(escape(f"{reason} {scaled.explanation}"))
    return scaled


def _jackknife(analysis: Analysis) -> Jackknife | None:
    try:
        return state.cached_task(
            ("jackknife", analysis.key),
            "Refitting without each stretch of time",
            lambda report: jackknife(state.current_moments(), analysis.fit, report),
        )
    except InputError as error:
        st.warning(escape(error))
        return None
