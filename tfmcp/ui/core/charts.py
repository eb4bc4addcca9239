"""Put a figure on the page."""

import re
from collections.abc import Callable
from typing import Any

import plotly.graph_objects as go
import streamlit as st

from tfmcp.plots import theme
from tfmcp.plots.panels import Chart
from tfmcp.ui.core.text import escape


def show(drawn: Chart, on_select: Callable[[], None] | None = None) -> None:
    """`chart`, for a figure that brings its own name and caption."""
    chart(drawn.figure, drawn.name, escape(drawn.caption), on_select=on_select)


def chart(
    figure: go.Figure,
    name: str,
    caption: str | None = None,
    *,
    on_select: Callable[[], None] | None = None,
) -> None:
    """Draw `figure` with no network, with buttons that save it as PNG and as SVG.

    `name` is the chart's key, unique on its page, and the name of the saved file. `caption` is a
    line of Markdown on how to read it. `on_select` finds the click in `st.session_state[name]`.
    """
    if caption:
        st.caption(caption)
    spec = figure.to_dict()
    if st.context.theme.type == "dark":
        theme.darken(spec)
    saving = {**theme.CONFIG["toImageButtonOptions"], "filename": re.sub(r"\W+", "-", name)}
    st.plotly_chart(
        _Checked(spec),
        key=name,
        config={**theme.CONFIG, "toImageButtonOptions": saving},
        height=spec["layout"].get("height", "content"),
        on_select=on_select or "ignore",
        selection_mode="points",
    )


class _Checked(go.Figure):
    """Hands Streamlit a finished dictionary, which it would otherwise validate and copy again."""

    def __init__(self, spec: dict[str, Any]) -> None:
        super().__init__(layout={"template": {}})
        self._spec = spec

    def to_dict(self) -> dict[str, Any]:
        return self._spec
