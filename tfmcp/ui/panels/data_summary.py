"""The card at the top of the Data page: what is being analysed now."""

import html

import streamlit as st

from tfmcp.data.dataset import Dataset
from tfmcp.data.lazy import on_disk
from tfmcp.data.limits import describe_bytes
from tfmcp.data.summary import Summary, describe_gaps, describe_modes, describe_time
from tfmcp.plots.factors import level_over_time
from tfmcp.series import dates, modes
from tfmcp.ui.core import state
from tfmcp.ui.core.charts import show
from tfmcp.ui.core.page import link
from tfmcp.ui.core.text import escape


def render() -> None:
    dataset = state.current_dataset()
    with st.empty(), st.spinner("Reading the data…"):
        series, summary = dataset.series, dataset.summary
    left, right = st.columns([11, 9])
    with left.container(gap="xsmall"):
        with st.container(horizontal=True, vertical_alignment="center"):
            simulated = " :orange-badge[Simulated]" if series.attrs.get("simulated") else ""
            st.markdown(f"**{escape(dataset.name)}**{simulated}", width="content")
            link("overview", "See the patterns")
        st.html(_listed(_facts(dataset, summary)))
    with right:
        # A digest would cost a pass. The entry keeps the summary alive, and so its ID unique.
        key = "level", id(summary)
        show(state.cached(key, lambda: (level_over_time(series, summary), summary))[0])
    source = series.attrs.get("source")
    if about := " ".join(filter(None, [dataset.description, source and f"Source: {source}."])):
        st.caption(escape(about))
    if summary.is_far_from_zero:
        _advise_centring()
    if absent := describe_gaps(dates(series)):
        st.info(
            f"{escape(absent)} The steps on either side of a gap are treated as neighbours.",
            icon=":material/date_range:",
        )


def _advise_centring() -> None:
    why = "The values lie far from zero"
    if state.current_settings().center:
        st.caption(f"{why}, so fits remove each cell's mean. The switch is under **More options**.")
        return
    with st.container(horizontal=True, vertical_alignment="center"):
        st.warning(f"{why}, so a fit will find little but their level.")
        st.button("Remove each cell's mean", on_click=lambda: state.update_settings(center=True))


def _facts(dataset: Dataset, summary: Summary) -> dict[str, str]:
    series = dataset.series
    values = f"{describe_bytes(series.nbytes)} {'on disk' if on_disk(series) else 'in memory'}"
    if summary.smallest <= summary.largest:
        span = f"{summary.smallest:,.5g} to {summary.largest:,.5g} {series.attrs.get('units', '')}"
        values = f"{span.strip()}; {values}"
    missing = "None"
    if summary.missing:
        missing = "Under 0.1%" if summary.missing < 0.001 else f"{summary.missing:.1%}"
    if summary.never_observed:
        missing += f". Cells never observed, which fits leave out: {summary.never_observed:,}"
    facts = {
        "Time": describe_time(series),
        "Modes": describe_modes({mode: series.sizes[mode] for mode in modes(series)}),
        "Values": values,
        "Missing": missing,
        "Zones": ", ".join(mode for mode in dataset.zones if mode in series.dims),
        "Prepared": "; ".join(step.label for step in dataset.steps),
    }
    return {name: text for name, text in facts.items() if text}


def _listed(facts: dict[str, str]) -> str:
    rows = "".join(
        f'<dt style="opacity:.7;font-weight:400">{name}</dt>'
        f'<dd style="margin:0">{html.escape(text)}</dd>'
        for name, text in facts.items()
    )
    grid = "display:grid;grid-template-columns:4.6rem 1fr;margin:0;padding:0;overflow-wrap:anywhere"
    return f'<dl style="{grid}">{rows}</dl>'
