"""The cards of the Overview page."""

import html

import streamlit as st

from tfmcp.analysis import Analysis
from tfmcp.interpretation.sentences import describe_pattern
from tfmcp.plots.cards import pattern_card
from tfmcp.plots.theme import pattern_color
from tfmcp.ui.core import state
from tfmcp.ui.core.charts import chart


def card(analysis: Analysis, i: int) -> None:
    with st.container(border=True, gap="xsmall"):
        with st.container(horizontal=True, vertical_alignment="center"):
            st.html(
                f'<span style="color:{pattern_color(i)}">●</span> '
                f'<b style="font-size:1.1rem">{html.escape(analysis.names[i])}</b> &nbsp;'
                f"{html.escape(describe_pattern(analysis, i))}"
            )
            _rename(analysis, i)
        chart(pattern_card(analysis, i), f"pattern-{i + 1}")


def _rename(analysis: Analysis, i: int) -> None:
    key = f"name-{analysis.key}-{i}"

    def apply() -> None:
        names = list(analysis.names)
        names[i] = st.session_state.pop(key)
        state.rename_patterns(names)

    with st.popover("Rename", type="tertiary", icon=":material/edit:", key=f"rename-{i}"):
        st.text_input(
            f"Name of pattern {i + 1}",
            analysis.names[i],
            max_chars=60,
            key=key,
            on_change=apply,
            help="It holds on every page and in the exports, and follows the pattern to "
            "other fits.",
        )
