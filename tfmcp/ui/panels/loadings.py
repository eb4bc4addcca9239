"""The parts of the Loadings page."""

import streamlit as st

from tfmcp.analysis import Analysis
from tfmcp.interpretation.slices import label_history
from tfmcp.interpretation.tables import loading_table
from tfmcp.interpretation.views import views
from tfmcp.plots.labels import label_charts
from tfmcp.plots.maps import loading_maps
from tfmcp.plots.slices import flow_map, flow_matrix, label_detail
from tfmcp.ui.core import charts, state
from tfmcp.ui.core.text import escape


def show_charts(analysis: Analysis) -> None:
    found = views(analysis)
    if spatial := [view for view in found if view.is_spatial]:
        clickable = any(view.kind == "map" for view in spatial)
        with st.container():
            charts.show(loading_maps(analysis, spatial), _remember_click if clickable else None)
            if clickable:
                _show_clicked(analysis)
    for view in found[len(spatial) :]:
        st.subheader(f"By {escape(view.mode)}", anchor=False)
        for each in label_charts(analysis, view):
            charts.show(each)


def _remember_click() -> None:
    points = st.session_state["maps"].selection.points
    st.session_state[state.scoped("clicked")] = points[0].get("customdata") if points else None


def _show_clicked(analysis: Analysis) -> None:
    clicked = st.session_state.get(state.scoped("clicked"))
    if not clicked:
        st.caption(":material/ads_click: Click a zone to see it in every pattern and over time.")
        return
    k, j = clicked.values() if isinstance(clicked, dict) else clicked
    mode = analysis.fit.modes[k]
    with st.container(border=True):
        st.markdown(f"**{escape(analysis.labels(mode)[j])}**")
        _show_label(analysis, mode, j)


def _show_label(analysis: Analysis, mode: str, j: int) -> None:
    history = label_history(analysis, mode, j)
    charts.show(label_detail(analysis, mode, j, history))


def show_one_label(analysis: Analysis) -> None:
    left, right = st.columns([1, 2])
    with left:
        mode = _choose_mode(analysis, "label-mode")
    labels = analysis.labels(mode)
    j = right.selectbox(
        "Label",
        range(len(labels)),
        format_func=labels.__getitem__,
        key=state.scoped(f"label-of-{mode}"),
        persist_state="session",
    )
    _show_label(analysis, mode, j)


def show_flows(analysis: Analysis, ends: tuple[str, str]) -> None:
    with st.container(horizontal=True, vertical_alignment="center", gap="large"):
        i = st.segmented_control(
            "Pattern",
            range(len(analysis.names)),
            default=0,
            required=True,
            format_func=lambda i: escape(analysis.names[i]),
            key=f"flow-pattern-{len(analysis.names)}",
            persist_state="session",
        )
        count = st.slider(
            "Flows on the map",
            5,
            60,
            15,
            5,
            key="flow-count",
            persist_state="session",
            width=240,
            disabled=not set(ends) <= set(analysis.dataset.zones),
        )
    drawn = [
        each
        for each in (flow_map(analysis, ends, i, count), flow_matrix(analysis, ends, i))
        if each
    ]
    for column, each in zip(st.columns([4, 5][: len(drawn)]), drawn, strict=True):
        with column:
            charts.show(each)


def show_table(analysis: Analysis) -> None:
    table = loading_table(analysis, mode := _choose_mode(analysis, "table-mode"))
    number = st.column_config.NumberColumn(format="percent" if analysis.as_shares else "%.4f")
    labels = 1 + (f"{mode}_name" in analysis.series.coords)
    st.caption("Click a heading to sort. The Export page has these tables as CSV and Excel.")
    st.dataframe(
        table,
        hide_index=True,
        height=460,
        column_config=dict.fromkeys(table.columns[labels:], number),
    )


def _choose_mode(analysis: Analysis, key: str) -> str:
    return st.selectbox(
        "Mode", analysis.fit.modes, key=state.scoped(key), persist_state="session", width=320
    )
