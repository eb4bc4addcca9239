import numpy as np
import pandas as pd
import pytest

import tfmcp
from tests.planted import commuting, dated, planted, with_gaps
from tfmcp import InputError
from tfmcp.forecasting.backtest import backtest
from tfmcp.model import Settings

WEEK = np.array([0, 0, 0, 0, 0, -20, -30])


def weekly(T=210, **options):
    series = dated(planted(T=T, **options).series)
    return series + WEEK[series.time.dt.dayofweek][:, None, None]


def test_one_step_ahead_is_close_to_what_the_true_model_expects():
    sims = [planted(T=600, ar=(0.9, 0.7), seed=seed) for seed in range(8)]
    scores = [sim.factors[-1] * sim.weights * [0.9, 0.7] for sim in sims]
    expected = np.array(
        [np.einsum("r,ir,jr->ij", f, *sim.loadings) for f, sim in zip(scores, sims, strict=True)]
    )
    found = np.array([tfmcp.forecast(sim.series, 2, 1).mean[0] for sim in sims])
    assert np.linalg.norm(found - expected) < 0.25 * np.linalg.norm(expected)


def test_it_goes_on_in_the_rhythm_of_the_dates_and_the_season():
    series = weekly()
    found = tfmcp.forecast(with_gaps(series), 2, 14)
    days = pd.date_range(series.time.values[-1], periods=15)[1:]
    assert list(found.mean.get_index("time")) == list(days)
    np.testing.assert_allclose(found.mean.mean(series.dims[1:]), WEEK[days.day_of_week], atol=1.5)
    widths = (found.upper - found.lower).mean(series.dims[1:]).values
    assert 0 < widths[0] < widths[7]


def test_counts_are_never_forecast_below_zero():
    assert tfmcp.forecast(commuting().series, 2).lower.min() == 0


def test_the_backtest_beats_the_baselines_and_its_intervals_hold():
    series = weekly(400, w=12.0)
    found = backtest(series, Settings(2), "weekday")
    assert found.verdict.level == "good"
    assert found.coverage == pytest.approx(0.95, abs=0.02)
    naive = (series - series.shift(time=7))[found.errors.index]
    assert found.rmse["Seasonal naive"] == pytest.approx(np.sqrt((naive**2).mean()).item())


@pytest.mark.parametrize("ahead", [1, 3])
def test_the_backtest_never_sees_the_future(ahead):
    series = weekly()
    spoilt = series.copy()
    spoilt[190] += 1000
    before, after = (backtest(x, Settings(2), "weekday", ahead).errors for x in (series, spoilt))
    unaffected = (before.index < 190 + ahead) & (before.index != 190)
    assert unaffected.sum() > 10
    pd.testing.assert_frame_equal(before[unaffected], after[unaffected])


def test_it_says_when_a_baseline_wins():
    walks = dated(np.random.default_rng(0).standard_normal((200, 9, 7)).cumsum(axis=0))
    assert "naive beats" in backtest(walks, Settings(1), None).verdict.title


def test_on_the_taxi_counts_it_gains_five_percent_on_the_weekday_mean(shared):
    series = tfmcp.load(shared / "data/taxi/manhattan_od_hourly_2019.npz")
    rmse = backtest(series, Settings(4), "weekday").rmse
    assert rmse.iloc[0] <= 0.95 * rmse["Seasonal mean"]


@pytest.mark.parametrize(
    ("options", "cause"),
    [({"steps": 0}, "steps"), ({"season": "moon"}, "season"), ({"level": 2.0}, "level")],
)
def test_bad_input_names_its_cause(options, cause):
    with pytest.raises(InputError, match=cause):
        tfmcp.forecast(weekly(), 2, **options)
