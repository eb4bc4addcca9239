"""Short lessons: each step has a text from lessons.md, and a figure computed for it."""

import re
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import pandas as pd
import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from tfmcp.analysis.opening import fit_study
from tfmcp.data.calendar import Subset
from tfmcp.data.samples import load_sample
from tfmcp.diagnostics.diagnosis import diagnose
from tfmcp.interpretation import sentences
from tfmcp.interpretation.scaled_fit import ScaledFit
from tfmcp.io.tables import from_table
from tfmcp.plots import all_patterns, cards, diagnostics, drivers, factors
from tfmcp.plots.lab import lessons as plots
from tfmcp.plots.lab.errors import error_curves
from tfmcp.plots.panels import Chart
from tfmcp.progress import Progress
from tfmcp.simulation.counts import SCENARIOS
from tfmcp.simulation.design import LABELS
from tfmcp.simulation.experiments import Experiment, Row, as_table, medians
from tfmcp.simulation.lab import lessons
from tfmcp.simulation.lab.lessons import DAYS, simulate_toy_example
from tfmcp.ui.core import navigation, results, state, widgets
from tfmcp.ui.core.charts import show, show_cached
from tfmcp.ui.core.progress import progress_bar
from tfmcp.ui.lab.controls import BOUND, linked, switch

_MEDIANS = f"Medians of {lessons.REPLICATIONS} simulated series."


def _results_of(experiment: Experiment) -> pd.DataFrame:
    def measure(n: int) -> list[Row]:
        report(Progress("Simulating and fitting", share=n / experiment.n_series))
        return experiment.measure(n)

    with progress_bar() as report:
        every = map(measure, range(experiment.n_series))
        return state.cached(("lab", experiment), lambda: as_table(every))


def _model() -> None:
    shops, row = simulate_toy_example(), st.container(horizontal=True, vertical_alignment="center")
    views = ("One day", "PCA and HOPE")
    with row:
        view = switch("Show", views, "show")
    if view == views[0]:
        day = row.slider("Day", 1, DAYS, 30, **linked("day"))
        show(plots.one_day(shops, day))
        st.caption("Simulated. Red is busier than usual, and blue quieter.")
    else:
        show(plots.pca_against_hope(shops))
        st.caption(
            f"From all {DAYS} simulated days. PCA gives a blend of the two patterns, then their "
            "contrast. HOPE gives the patterns themselves."
        )


def _coherence() -> None:
    cosine = st.slider("Cosine in each mode", 0.0, 0.95, 0.7, 0.05, **linked("cosine"))
    by_modes = lessons.overlap_by_modes(cosine)
    show(plots.multiplying_overlap(by_modes))
    st.caption(
        f"With three modes: {cosine:g} × {cosine:g} × {cosine:g} = {by_modes['overlap'][3]:.2f}. "
        "The error is the sine of the angle to the true loading: 0 is exact."
    )


def _delta(key: str, start: float) -> float:
    return st.slider(LABELS["delta"], 0.0, 0.6, start, 0.1, format="%g", **linked(key))


def _bias() -> None:
    experiment = lessons.longer_series(_delta("bias_delta", 0.3))
    table, bias = _results_of(experiment), lessons.cpca_bias(experiment.base)
    show(error_curves(experiment, table, bias=bias))
    longest = medians(table, ["T"]).iloc[-1]
    st.caption(
        f"{_MEDIANS} At T = {longest.name:,}, cPCA's error is **{longest['cpca']:.3f}** and HOPE's "
        f"is **{longest['hope']:.3f}**. On endless data cPCA's would be {bias:.3f}."
    )


def _rate() -> None:
    sweeps = lessons.rate_sweeps(_delta("rate_delta", 0.2))
    points = pd.concat([lessons.against_rate(sweep, _results_of(sweep)) for sweep in sweeps])
    ratios = points["error"] / points["rate"]
    show(plots.error_against_rate(points, ratios.median()))
    st.caption(
        f"{_MEDIANS} The rate spans a factor of {points['rate'].max() / points['rate'].min():.0f}, "
        f"and the error stays between **{ratios.min():.1f}** and **{ratios.max():.1f}** times it."
    )


def _lag() -> None:
    psi = st.slider(LABELS["psi"], 0.0, 0.6, 0.4, 0.1, format="%g", **linked("lag_psi"))
    table = _results_of(lessons.NOISE_SWEEP)
    left, right = st.columns(2)
    with left:
        show(plots.lag_removes_noise(lessons.covariance_by_lag(psi)))
    with right:
        show(error_curves(lessons.NOISE_SWEEP, table, marked=psi))
    st.caption(f"Left: the parts of one simulated series. Right: {_MEDIANS.lower()}")


def _uniqueness() -> None:
    degrees = st.slider("Rotation", 0, 90, 30, 5, format="%d°", **linked("rotation"))
    shops = simulate_toy_example()
    show(plots.rotation(shops, degrees))
    shares = shops.reproduced(degrees)
    st.caption(
        f"The simulated shops of lesson 1, without noise. At {degrees}°, Tucker reproduces "
        f"**{shares['Tucker']:.1%}** of the signal and CP **{shares['CP']:.1%}**."
    )


_CAUSES = {"No memory": "ar_last", "Weak signal": "w", "Near twins": "delta"}


def _failures() -> None:
    cause = switch("Cause", _CAUSES, "cause")
    experiment = lessons.FAILURES[_CAUSES[cause]]
    show(error_curves(experiment, _results_of(experiment)))
    st.caption(
        f"{_MEDIANS} The oracle is told everything but the loading that it estimates, so it shows "
        "the best that the data allow."
    )


def _counts() -> None:
    name = switch("Counts", SCENARIOS, "counts", default="Like real counts")
    with progress_bar("Simulating and fitting") as report:
        found = state.cached(("lab", name), lambda: lessons.counts_lesson(SCENARIOS[name], report))
    show(plots.noise_and_errors(found))
    st.caption(
        f"The noise is of one simulated series, whose true factors correlate up to "
        f"**{found.correlation:.2f}**. The paper's would be a flat line. Errors are medians of "
        f"{lessons.COUNT_SERIES} series. An error near 1 means that a pattern was lost."
    )


def _analysis(sample: str, view: str) -> ScaledFit:
    with progress_bar() as report:
        study = results.shared_study(load_sample(sample), Subset(), report)
        return state.cached(("lab", sample, view), lambda: fit_study(study, None, "auto", {}, view))


def _of_view(analysis: ScaledFit, draw: Callable[..., Chart], *arguments: int) -> Chart:
    """Under a name that the other view's chart does not have."""
    chart = draw(analysis, *arguments)
    return replace(chart, name=f"{analysis.dataset.view}-{chart.name}", hint="")


def _offer(place: DeltaGenerator, sample: str, view: str, page: str) -> None:
    label = f"Open this on the {page.title()} page"
    if place.button(label, key=f"open-{view}-{page}", icon=":material/arrow_forward:"):
        state.set_dataset(load_sample(sample))
        state.set_view(view)
        st.switch_page(navigation.page_file(page))


def _views(*places: DeltaGenerator) -> None:
    for view, column, place in zip(("level", "movement"), st.columns(2), places, strict=True):
        with column:
            analysis = _analysis("economies", view)
            st.markdown(f"**{view.title()}.** {sentences.describe_findings(analysis)}")
            show_cached(_of_view, analysis, factors.factor_lines)
        with place:
            st.caption(sentences.describe_data(analysis))
            for i in range(analysis.fit.r):
                show_cached(_of_view, analysis, cards.pattern_card, i)
        _offer(place, "economies", view, "overview")


def delayed_flights() -> pd.DataFrame:
    """The sample's counts, written out again with a row for each flight."""
    counts = load_sample("delays").raw.transpose("time", "hour", ...).to_series()
    rows = counts.index.repeat(counts).to_frame(index=False)
    return rows.assign(time=rows["time"] + pd.to_timedelta(rows.pop("hour"), "h"))


def _study(*places: DeltaGenerator) -> None:
    reading, choice, halves, pattern, driver, finding = places
    rows = state.cached(("lab", "rows"), delayed_flights)
    st.dataframe(rows.head(5), hide_index=True)
    widgets.download("Save this file", lambda: rows.to_csv(index=False), "delayed_flights.csv")
    reading.info(state.cached(("lab", "account"), lambda: from_table(rows).attrs["account"]))
    with choice:
        st.info((analysis := _analysis("delays", "level")).reason)
        show_cached(all_patterns.all_patterns, analysis)
    with halves:
        st.info((diagnosis := diagnose(analysis)).verdicts["split_half"].sentence)
        show(diagnostics.charts_for("split_half", diagnosis)[0])
    with pattern:
        i = st.slider("Pattern", 1, analysis.fit.r, **linked("pattern")) - 1
        st.info(sentences.pattern_numbers(analysis, i))
        show_cached(cards.pattern_card, analysis, i)
    with driver:
        show_cached(drivers.effect_panels, analysis, 0)
    finding.info(next(text for text in drivers.effect_texts(analysis, 0) if "visibility" in text))
    pages = ("data", "tune", "diagnostics", "overview", "drivers", "export")
    for place, page in zip(places, pages, strict=True):
        _offer(place, "delays", "level", page)


_FIGURES: dict[str, Callable[..., None]] = {
    "Model": _model,
    "Coherence": _coherence,
    "Bias": _bias,
    "Rate": _rate,
    "Lag": _lag,
    "Uniqueness": _uniqueness,
    "Limits": _failures,
    "Counts": _counts,
    "Movement": _views,
    "Study": _study,
}


def render() -> None:
    manuscript = Path(__file__).with_suffix(".md").read_text(encoding="utf-8")
    found = re.findall(r"^# (\w+): (.*?)\n(.*?)(?=^# |\Z)", manuscript, re.MULTILINE | re.DOTALL)
    by_name = {f"{n} {lesson[0]}": lesson for n, lesson in enumerate(found, start=1)}
    name, title, body = by_name[switch("Lesson", by_name, "lesson")]
    places: list[DeltaGenerator] = []
    for step in body.split("\n---\n"):
        prose, _, formula = step.partition("## In symbols")
        # The app's own figures, which the lessons of several steps show, need the whole width.
        is_only = step == body
        text, figure = (
            st.columns([3, 5], gap="medium") if is_only else (st.container(width=760), st)
        )
        if not places:
            text.subheader(title, anchor=False)
        text.markdown(prose)
        if formula:
            text.expander("In symbols", key="symbols", **BOUND).markdown(formula)
        places.append(figure.container(gap="xsmall"))
    with places[0]:
        _FIGURES[name](*places[1:])
