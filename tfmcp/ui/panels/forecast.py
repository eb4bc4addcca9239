"""The controls and tabs of the Forecast page."""

import streamlit as st

from tfmcp.data.seasons import Season, describe_season, find_season, possible_seasons
from tfmcp.errors import InputError
from tfmcp.forecasting.backtest import Backtest, backtest
from tfmcp.forecasting.forecast import LazyForecast, future_times
from tfmcp.forecasting.model import train
from tfmcp.forecasting.paths import Past, read_past
from tfmcp.interpretation.scale import LEVEL, Scaled
from tfmcp.interpretation.slices import LabelSelection
from tfmcp.interpretation.study import Analysis
from tfmcp.interpretation.views import views
from tfmcp.plots import forecast as plots
from tfmcp.progress import within
from tfmcp.series import dates
from tfmcp.ui.core import charts, state, verdicts
from tfmcp.ui.core.text import escape

_NONE, _CYCLE = "none", "cycle"
_STEPS, _MOST_STEPS = 7, 120
_CHOICE = "forecast-choice"


def choose(analysis: Analysis) -> None:
    """Draws the controls. The choice holds on the Export page too."""
    seasons = [*possible_seasons(dates(analysis.series)), _NONE, _CYCLE]
    names = {_NONE: "None: the overall mean", _CYCLE: "A cycle of steps"}
    with st.container(horizontal=True):
        steps = st.number_input(
            "Steps ahead",
            1,
            _MOST_STEPS,
            _STEPS,
            key="forecast-steps",
            persist_state="session",
            width=170,
        )
        season = st.selectbox(
            "Season",
            seasons,
            format_func=lambda each: names.get(each) or describe_season(each).capitalize(),
            key=state.scoped(f"forecast-season-{seasons}"),
            persist_state="session",
            help="Each cell's mean for that part of the season is taken out first, and put "
            "back last.",
            width=240,
        )
        if season == _CYCLE:
            season = st.number_input(
                "Its length", 2, value=7, key="forecast-cycle", persist_state="session", width=170
            )
    st.session_state[state.scoped(_CHOICE)] = steps, None if season == _NONE else season


def _choice(analysis: Analysis) -> tuple[int, Season | None]:
    default = _STEPS, find_season(dates(analysis.series))
    return st.session_state.get(state.scoped(_CHOICE), default)


def forecast_of(analysis: Analysis) -> LazyForecast:
    steps, season = _choice(analysis)
    model = state.cached_task(
        ("forecaster", analysis.key, season),
        "Fitting what the seasonal mean leaves",
        lambda report: train(
            analysis.series, analysis.fit.settings, season, within(report, 0.5, 1)
        ),
    )
    return LazyForecast(
        analysis.series, model, future_times(analysis.series, steps, analysis.subset), LEVEL
    )


def past_of(analysis: Analysis, forecast: LazyForecast, part: LabelSelection) -> Past:
    return state.cached_task(
        ("past", analysis.key, forecast.model.seasonal.season, *part.items()),
        "Reading the past",
        lambda _: read_past(forecast, part, analysis.dataset.summary.is_total),
    )


def backtest_of(analysis: Analysis, ahead: int = 1) -> Backtest:
    season = _choice(analysis)[1]
    return state.cached_task(
        ("backtest", analysis.key, season, ahead),
        "Testing on the past",
        lambda report: backtest(
            analysis.series, analysis.fit.settings, season, ahead, LEVEL, report
        ),
    )


def show_part(scaled: Scaled, forecast: LazyForecast) -> None:
    part, names = {}, []
    with st.container(horizontal=True):
        for mode in scaled.analysis.fit.modes:
            labels = scaled.labels(mode)
            j = st.selectbox(
                escape(mode),
                range(len(labels)),
                None,
                labels.__getitem__,
                placeholder="All",
                key=state.scoped(f"forecast-{mode}"),
                persist_state="session",
            )
            if j is not None:
                part[mode] = j
                names.append(f"{mode} {labels[j]}")
    past = past_of(scaled.analysis, forecast, part)
    charts.show(plots.part_ahead(scaled, forecast, past, ", ".join(names) or "all cells"))


def show_step(scaled: Scaled, forecast: LazyForecast) -> None:
    by_title = {view.title: view for view in views(scaled.analysis)}
    with st.container(horizontal=True):
        step = st.selectbox(
            "When", range(len(forecast.times)), format_func=forecast.step_name, width=240
        )
        title = st.selectbox(
            "By", by_title, key=state.scoped("forecast-by"), persist_state="session", width=240
        )
    charts.show(plots.step_ahead(scaled, forecast, by_title[title], step))


def show_factors(scaled: Scaled, forecast: LazyForecast) -> None:
    charts.show(plots.factors_ahead(scaled, forecast))


def show_backtest(scaled: Scaled) -> None:
    st.subheader("Would it have worked?", anchor=False)
    result = st.container()
    ahead = st.number_input(
        "Steps ahead in the test",
        1,
        _MOST_STEPS,
        1,
        key="backtest-ahead",
        persist_state="session",
        width=200,
    )
    with result:
        try:
            found = backtest_of(scaled.analysis, ahead)
        except InputError as error:
            st.warning(escape(error))
            return
        verdicts.show(found.verdict)
        charts.show(plots.backtest_errors(scaled, found))
