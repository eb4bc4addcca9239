"""Put a figure on the page."""

import re
from collections.abc import Callable, Hashable
from pathlib import Path
from typing import TypeVar
from uuid import uuid4

import plotly.graph_objects as go
import streamlit as st

from tfmcp.export.explorer import page as explorer
from tfmcp.interpretation.scaled_fit import ScaledFit
from tfmcp.plots import narrow, theme
from tfmcp.plots.panels import PHONE_WIDTH, Chart, Spec
from tfmcp.ui.core.text import escape

T = TypeVar("T")
_Parts = tuple[Spec, str, str, bool]

# For each size of screen: the least width of the page, and the width that a figure then has.
_SIZES = {"narrow": (0, PHONE_WIDTH), "laptop": (640, 1000), "wide": (1400, 1500)}
_SCREEN_SCRIPT, _PROBE_SCRIPT, _EXPLORE_SCRIPT = (
    (Path(__file__).parent / f"static/{name}.js").read_text(encoding="utf-8")
    for name in ("screen", "probe", "explore")
)


def watch_screen() -> None:
    """Once on every page. It reruns the page when the theme or the size of the screen changes."""
    watcher = st.components.v2.component("tfmcp_screen", js=_SCREEN_SCRIPT)
    sizes = [(name, least) for name, (least, _) in _SIZES.items()]
    data = {"assumed": " ".join(_screen()), "sizes": sizes}
    watcher(key="screen", data=data, on_screen_change=lambda: None)


def _screen() -> tuple[str, str]:
    """The theme and the size, as the browser has told them or else as they are likely to be."""
    shade, _, size = str((st.session_state.get("screen") or {}).get("screen")).partition(" ")
    if size in _SIZES:
        return shade, size
    on_phone = "Mobi" in st.context.headers.get("User-Agent", "")
    return st.context.theme.type or "light", "narrow" if on_phone else "laptop"


def figure_width() -> int:
    """About how many pixels a figure that fills the page has."""
    return _SIZES[_screen()[1]][1]


def can_fetch(address: str) -> bool:
    """False once the visitor's browser has tried this address and failed."""
    probe = st.components.v2.component("tfmcp_probe", js=_PROBE_SCRIPT)
    return probe(key="probe", data=address, on_failed_change=lambda: None).failed != address


def show_explorer(analysis: ScaledFit) -> None:
    """The Explore view, which asks nothing more of the server once it is drawn."""
    script = explorer.SCRIPT + _EXPLORE_SCRIPT
    view = st.components.v2.component(
        "tfmcp_explorer", css=explorer.STYLE, js=script, isolate_styles=False
    )
    view(key="explorer", data=shared(explorer.packed, analysis))
    # A hidden chart makes Streamlit load its Plotly, which the browser has from the other pages.
    st.plotly_chart(go.Figure(), key="plotly-loader")


def show(drawn: Chart, on_select: Callable[[], None] | None = None) -> None:
    """Draw it with no network, under its caption, with buttons that save it as PNG and as SVG.

    `on_select` finds the click in `st.session_state[drawn.name]`.
    """
    _show(*_parts(drawn), on_select)


def show_cached(
    draw: Callable[..., Chart], analysis: ScaledFit, *arguments: Hashable, **options: Hashable
) -> None:
    """`show(draw(analysis, ...))`, drawn once for all visitors."""
    key = draw, arguments, tuple(options.items())
    token, parts = _cached(
        analysis, key, lambda: (uuid4().hex, _parts(draw(analysis, *arguments, **options)))
    )
    _replay(token, _screen(), parts)


@st.cache_resource(max_entries=200, ttl="10m", show_spinner=False)
def _replay(token: str, screen: tuple[str, str], _unhashed: _Parts) -> None:
    """Streamlit repeats the elements of a cached function, so a figure becomes JSON only once."""
    _show(*_unhashed, None)


def shared(make: Callable[..., T], analysis: ScaledFit, *arguments: Hashable) -> T:
    """`make(analysis, ...)`, once for all who have the same data, fit, names and words."""
    return _cached(analysis, (make, arguments), lambda: make(analysis, *arguments))


def _cached(analysis: ScaledFit, key: Hashable, build: Callable[[], T]) -> T:
    dataset = analysis.dataset
    words = (dataset.name, analysis.names, analysis.fit.titles, analysis.wording)
    look = (words, analysis.shares, analysis.jackknife is None)
    context = (dataset.outside_key, dataset.observed.digest, analysis.axis.country)
    # Zones are no part of the analysis' key. The entry keeps them alive, and so their IDs unique.
    zones = tuple((mode, id(each)) for mode, each in dataset.zones.items())
    return analysis.cached((look, context, zones, key), lambda: (build(), dict(dataset.zones)))[0]


def _parts(drawn: Chart) -> _Parts:
    caption = escape(f"{drawn.caption} {drawn.hint}".strip())
    return drawn.figure.to_dict(), drawn.name, caption, drawn.zooms


def _show(
    spec: Spec, name: str, caption: str, zooms: bool, on_select: Callable[[], None] | None
) -> None:
    if caption:
        st.caption(caption)
    shade, size = _screen()
    if shade == "dark":
        spec = theme.darkened(spec)
    if size == "narrow":
        spec = narrow.on_phone(spec)
    saving = {**theme.CONFIG["toImageButtonOptions"], "filename": re.sub(r"\W+", "-", name)}
    st.plotly_chart(
        _Checked(spec),
        key=name,
        config={**theme.CONFIG, "toImageButtonOptions": saving, "scrollZoom": zooms},
        height=spec["layout"].get("height", "content"),
        on_select=on_select or "ignore",
        selection_mode="points",
    )


class _Checked(go.Figure):
    """Hands Streamlit a finished dictionary, which it would otherwise validate and copy again."""

    def __init__(self, spec: Spec) -> None:
        self._spec = spec  # Streamlit reads nothing else, and even an empty figure takes time.

    def to_dict(self) -> Spec:
        return self._spec
