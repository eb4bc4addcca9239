"""The cards of the Overview page."""

import html

import streamlit as st

from tfmcp.interpretation.scale import Scaled
from tfmcp.interpretation.sentences import describe_pattern
from tfmcp.plots.cards import pattern_card
from tfmcp.plots.theme import pattern_color
from tfmcp.ui.core import state
from tfmcp.ui.core.charts import chart


def card(scaled: Scaled, i: int) -> None:
    with st.container(border=True, gap="xsmall"):
        with st.container(horizontal=True, vertical_alignment="center"):
            st.html(
                f'<span style="color:{pattern_color(i)}">●</span> '
                f'<b style="font-size:1.1rem">{html.escape(scaled.names[i])}</b> &nbsp;'
                f"{html.escape(describe_pattern(scaled, i))}"
            )
            _rename(scaled, i)
        chart(pattern_card(scaled, i), f"pattern-{i + 1}")


def _rename(scaled: Scaled, i: int) -> None:
    key = f"name-{scaled.analysis.key}-{i}"

    def apply() -> None:
        names = list(scaled.names)
        names[i] = st.session_state.pop(key)
        state.rename_patterns(names)

    with st.popover("Rename", type="tertiary", icon=":material/edit:", key=f"rename-{i}"):
        st.text_input(
            f"Name of pattern {i + 1}",
            scaled.names[i],
            max_chars=60,
            key=key,
            on_change=apply,
            help="It holds on every page and in the exports, and follows the pattern to "
            "other fits.",
        )
