"""The card at the top of the Data page: what is being analysed now."""

import streamlit as st

from tfmcp.data.dataset import Dataset
from tfmcp.data.lazy import on_disk
from tfmcp.data.limits import describe_bytes
from tfmcp.data.summary import Summary, describe_gaps, describe_time, summarize
from tfmcp.plots.level import level_over_time
from tfmcp.series import dates, modes
from tfmcp.ui import state
from tfmcp.ui.charts import chart
from tfmcp.ui.text import escape


def render() -> None:
    dataset = state.current_dataset()
    with st.empty(), st.spinner("Reading the data…"):
        series = dataset.series
        summary = state.cached(("summary", dataset.digest), lambda: summarize(series))
    left, right = st.columns([11, 9])
    with left.container(gap="xsmall"):
        simulated = " :orange-badge[Simulated]" if series.attrs.get("simulated") else ""
        st.markdown(f"**{escape(dataset.name)}**{simulated}")
        st.markdown(
            "  \n".join(f":gray[{name}] {escape(text)}" for name, text in _facts(dataset, summary))
        )
        source = series.attrs.get("source")
        if about := " ".join(filter(None, [dataset.description, source and f"Source: {source}."])):
            st.caption(escape(about))
    with right:
        chart(level_over_time(series, summary), "level")
    if absent := describe_gaps(dates(series)):
        st.info(
            f"{escape(absent)} The steps on either side of a gap are treated as neighbours.",
            icon=":material/date_range:",
        )
    if summary.infinite:
        st.warning(
            f"{summary.infinite:,} of the values are infinite, and cannot be fitted. Replace them "
            "in the file with NaN, which marks a missing cell."
        )


def _facts(dataset: Dataset, summary: Summary) -> list[tuple[str, str]]:
    series = dataset.series
    shape = " × ".join(f"{series.sizes[mode]:,} {mode}" for mode in modes(series))
    values = f"{describe_bytes(series.nbytes)} {'on disk' if on_disk(series) else 'in memory'}"
    if summary.smallest <= summary.largest:
        values = f"{summary.smallest:,.5g} to {summary.largest:,.5g}, {values}"
    missing = "none"
    if summary.missing:
        missing = "under 0.1%" if summary.missing < 0.001 else f"{summary.missing:.1%}"
    if summary.never_observed:
        missing += f"; cells never observed, and left out of fits: {summary.never_observed:,}"
    facts = [
        ("Time", describe_time(series)),
        ("Each step", shape),
        ("Values", values),
        ("Missing", missing),
    ]
    if dataset.steps:
        facts.append(("Preparation", "; ".join(step.label for step in dataset.steps)))
    return facts
