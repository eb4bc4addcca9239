"""A visitor's experiment in the background: its buttons, its progress and its results so far."""

import pandas as pd
import streamlit as st

from tfmcp.plots.lab.errors import error_boxes, error_curves
from tfmcp.simulation.design import LABELS
from tfmcp.simulation.experiments import Experiment, Row, Run, linearity, medians
from tfmcp.simulation.method_comparison import COMPARED_METHODS
from tfmcp.ui.core import visitor
from tfmcp.ui.core.charts import show
from tfmcp.ui.core.results import QUEUE, SharedStore
from tfmcp.ui.core.text import escape
from tfmcp.ui.core.widgets import download
from tfmcp.ui.lab.controls import BOUND, address, linked, opening_link, switch

_SECONDS_BETWEEN_DRAWINGS = 1.5
_HEIGHT = 330
_CHART_OPTIONS = ("chart", "log", "medians", "glossary")
# Streamlit fades what it is about to replace, which would make the chart blink at each drawing.
_STEADY_CHART = f"""<style>
.st-key-steady-chart {{ min-height: {_HEIGHT}px; }}
.st-key-steady-chart [data-stale] {{ opacity: 1 !important; }}
</style>"""
_VIEWS = {
    "Boxes": (error_boxes, "A box holds the middle half of the replications"),
    "Medians": (error_curves, "Lines are medians, and bands hold the middle half"),
}


@st.cache_resource(scope="session", max_entries=1, on_release=Run.stop, show_spinner=False)
def _stop_when_left(_run: Run, identity: int) -> Run:
    """Streamlit releases a session's resources as soon as its browser tab disconnects."""
    return _run


def _start(experiment: Experiment, goal: int = 0, *done: list[Row]) -> None:
    run = Run(experiment, goal or experiment.n_series, QUEUE, SharedStore(), QUEUE.report, [*done])
    st.session_state["lab-run"] = _stop_when_left(run, id(run))
    run.start()


def _on_show() -> tuple[Run | None, bool, list[object]]:
    run, *options = map(st.session_state.get, ("lab-run", *_CHART_OPTIONS))
    return run, run is not None and run.is_running, options


def link_query() -> dict[str, list[str]]:
    """The address, but if the settings have changed since the run on show, with the run's."""
    if st.session_state["view"] != "Experiments":
        st.query_params.pop("done", None)
    elif (run := st.session_state.get("lab-run")) and run.goal:
        then = st.session_state["lab-addresses"][run.experiment]
        settings = {k: v for k, v in then.items() if k not in _CHART_OPTIONS}
        options = {k: v for k, v in address().items() if k in _CHART_OPTIONS}
        return settings | options | {"done": [str(run.goal)]}
    return address()


def render(experiment: Experiment | None) -> None:
    """`experiment` is what Run would start, or None while the settings are wrong."""
    st.session_state.setdefault("lab-addresses", {})[experiment] = address()
    # Runs are seeded, so a link needs to hold only the settings and the number of series done.
    if done := opening_link().pop("done", [""])[-1]:
        if not (experiment and done in map(str, range(1, experiment.n_series + 1))):
            visitor.tell("The link's results do not go with its settings, so press Run.")
            st.rerun()
        _start(experiment, int(done))
    run, was_running, _ = shown = _on_show()
    if run and run.goal and run.experiment == experiment:
        st.query_params["done"] = str(run.goal)
    else:
        st.query_params.pop("done", None)

    @st.fragment(run_every=_SECONDS_BETWEEN_DRAWINGS if was_running else None)
    def draw() -> None:
        # Only a run of the whole page can set or clear the timer, and renew the link.
        if _on_show() != shown:
            st.rerun()
        _buttons(experiment, run)
        if run is None:
            st.info(
                "Press Run. Results are drawn as they come, and the run goes on while you look at "
                "other pages.",
                icon=":material/science:",
            )
            return
        if run.problem:
            st.error(escape(run.problem), icon=":material/error:")
        if run.results:
            _results(run, is_current=run.experiment == experiment)

    draw()
    st.html(_STEADY_CHART)


def _buttons(experiment: Experiment | None, run: Run | None) -> None:
    with st.container(horizontal=True, vertical_alignment="center"):
        st.button(
            "Run",
            type="primary",
            icon=":material/play_arrow:",
            disabled=experiment is None,
            on_click=(lambda: _start(experiment)) if experiment else None,
        )
        if run is None:
            return
        # Both stay in place, so that a click is never lost to a redrawing.
        st.button("Stop", on_click=run.stop, disabled=not run.is_running)
        done, total = len(run.results), run.experiment.n_series
        rest = run.experiment, total, *run.results
        st.button("Continue", on_click=_start, args=rest, disabled=run.is_running or done == total)
        status = "Running" if run.is_running else "Finished" if done == total else "Stopped"
        st.progress(done / total, f"{status}: {done:,} of {total:,} series")
        switch("Chart", _VIEWS, "chart")
        st.toggle("Log scale", True, **linked("log"))
        download("CSV", lambda: run.table().to_csv(index=False), "errors.csv", disabled=not done)


def _results(run: Run, is_current: bool) -> None:
    experiment, table = run.experiment, run.table()
    summary = medians(table, experiment.varied_names)
    figure, reading = _VIEWS[st.session_state["chart"]]
    earlier = f"**From the last run, not from the settings above.** {experiment.describe()} "
    st.caption(
        f"{'' if is_current else earlier}{reading}. Lower is better.{_straightness(summary)}"
    )
    with st.container(key="steady-chart"):
        show(figure(experiment, table, st.session_state["log"], _HEIGHT - 100))
    with st.expander("Median errors, and the same run as a command", key="medians", **BOUND):
        shown = summary.rename(columns=COMPARED_METHODS).reset_index().rename(columns=LABELS)
        digits = st.column_config.NumberColumn(format="%.3f")
        st.dataframe(
            shown, hide_index=True, column_config=dict.fromkeys(COMPARED_METHODS.values(), digits)
        )
        st.code(experiment.command(), language="bash", wrap_lines=True)


def _straightness(summary: pd.DataFrame) -> str:
    if summary.index.names != ["delta"] or "cpca" not in summary or summary["cpca"].nunique() < 3:
        return ""
    return f" A straight line through cPCA's medians has R² = {linearity(summary['cpca']):.3f}."
