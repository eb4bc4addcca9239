"""The parts of the Loadings page."""

from collections.abc import Callable
from dataclasses import replace

import streamlit as st

from tfmcp.errors import InputError
from tfmcp.interpretation.scaled_fit import ScaledFit
from tfmcp.interpretation.sentences import describe_pattern
from tfmcp.interpretation.tables import loading_table
from tfmcp.interpretation.titles import shown_names
from tfmcp.interpretation.views import views
from tfmcp.plots.framing import FEW_ZONES, HELD, Framing
from tfmcp.plots.labels import pattern_panels, shaded_table
from tfmcp.plots.large_map import large_map
from tfmcp.plots.maps import layer_of, loading_maps, mapped_ends
from tfmcp.plots.panels import Chart
from tfmcp.plots.slices import flow_matrix
from tfmcp.plots.streets import Tiles, tile_address
from tfmcp.plots.truth import true_loadings
from tfmcp.ui.core import charts, navigation, state
from tfmcp.ui.core.text import escape
from tfmcp.ui.core.widgets import lasting, pick, switch

LARGE_MAP = "Large map"
TAB_KEY = "loadings-tab"
_FRAMINGS: dict[Framing, str] = {"shared": "Same frame", "close": "Close in", "whole": "Whole map"}


def show_charts(analysis: ScaledFit) -> None:
    found = views(analysis)
    if spatial := [view for view in found if view.is_spatial]:
        charts.show_cached(loading_maps, analysis, tuple(spatial), choose_framing(analysis))
    show_truth(true_loadings, analysis)
    for view in found[len(spatial) :]:
        st.subheader(f"By {escape(view.title)}", anchor=False)
        charts.show_cached(pattern_panels, analysis, view)
        charts.show_cached(shaded_table, analysis, view, charts.figure_width())


def show_truth(draw: Callable[[ScaledFit], Chart], analysis: ScaledFit) -> None:
    """A simulation's fit over its truth, or why that cannot be drawn."""
    try:
        if analysis.dataset.truth:
            charts.show_cached(draw, analysis)
    except InputError as error:
        st.info(escape(error))


def _can_close_in(analysis: ScaledFit) -> bool:
    return any(len(zones) > FEW_ZONES for zones in analysis.dataset.zones.values())


def choose_framing(analysis: ScaledFit) -> Framing:
    """There is no choice where all maps are whole anyway."""
    if not _can_close_in(analysis):
        return "whole"
    return switch("Frame of the maps", _FRAMINGS, "map-frame", format_func=_FRAMINGS.get)


def open_large_map(analysis: ScaledFit, i: int) -> None:
    """From another page."""
    st.session_state[TAB_KEY] = LARGE_MAP
    st.session_state[_pattern_key(analysis)] = i
    st.switch_page(navigation.page_file("loadings"))


def show_large_map(analysis: ScaledFit, ends: tuple[str, str] | None = None) -> int:
    """With the flows between `ends`, if given. Returns the chosen pattern."""
    spatial = [v for v in views(analysis) if v.is_spatial and v.mode in (ends or v.modes)]
    with st.container(horizontal=True, vertical_alignment="bottom", gap="medium"):
        i, view, flows = _choose_pattern(analysis), spatial[0], 0
        if len(spatial) > 1:
            titles, key = [escape(each.title) for each in spatial], f"map-of-{len(spatial)}"
            look = {"format_func": titles.__getitem__, "label_visibility": "visible"}
            view = spatial[switch("Colour by", range(len(spatial)), state.scoped(key), **look)]
        if ends:
            flows = st.slider("Flows on the map", 5, 60, 15, 5, width=140, **lasting("flow-count"))
        held = "the flows" if ends else f"the zones that hold {HELD:.0%} of the pattern"
        whole = not _can_close_in(analysis) or st.toggle(
            "Whole map", **lasting("whole-map"), help=f"Or only {held}."
        )
        tiles = _choose_streets() if view.kind == "map" else None
    if tiles and not charts.can_fetch(tiles.over(layer_of(analysis, view.mode).whole)):
        st.warning(
            f"Your browser got no street map from {escape(tiles.host)}, so the zones are drawn "
            "without it. Check the connection, or set TFMCP_TILE_URL to another server."
        )
        tiles = None
    st.markdown(escape(describe_pattern(analysis, i)))
    shown = {"flows": flows, "whole": whole, "tiles": tiles, "width": charts.figure_width()}
    charts.show_cached(large_map, analysis, view, i, **shown)
    return i


def _choose_streets() -> Tiles | None:
    if not (address := tile_address()):
        return None
    try:
        tiles = Tiles(address)
    except InputError as error:
        st.warning(escape(f"There is no street map, because of TFMCP_TILE_URL. {error}"))
        return None
    meaning = (
        f"Your browser fetches the streets from {escape(tiles.host)}, which learns what area you "
        "look at and nothing of your data. TFMCP_TILE_URL sets another address."
    )
    wanted = st.toggle("Street map", **lasting("street-map"), help=meaning)
    return tiles if wanted else None


def _pattern_key(analysis: ScaledFit) -> str:
    return f"shown-pattern-{len(analysis.names)}"


def _choose_pattern(analysis: ScaledFit) -> int:
    return pick("Pattern", shown_names(analysis), _pattern_key(analysis), width=340)


def show_flows(analysis: ScaledFit, ends: tuple[str, str]) -> None:
    i = show_large_map(analysis, ends) if mapped_ends(analysis) else _choose_pattern(analysis)
    charts.show_cached(flow_matrix, analysis, ends, i, charts.figure_width())


def show_table(analysis: ScaledFit) -> None:
    names = list(map(analysis.mode_name, analysis.fit.modes))
    mode = analysis.fit.modes[pick("Mode", names, state.scoped("table-mode"), width=320)]
    table = loading_table(replace(analysis, names=shown_names(analysis)), mode)
    number = st.column_config.NumberColumn(format="percent" if analysis.as_shares else "%.4f")
    labels = 1 + (f"{mode}_name" in analysis.series.coords)
    numbers = table.columns[labels:]
    table[numbers] = table[numbers].round(4) + 0  # No "-0%".
    st.caption("Click a heading to sort. The Export page has these tables as CSV and Excel.")
    st.dataframe(
        table,
        hide_index=True,
        height=460,
        column_config=dict.fromkeys(numbers, number),
    )
