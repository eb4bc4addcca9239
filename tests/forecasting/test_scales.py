"""Seasons that multiply."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy.signal import lfilter

import tfmcp
from tfmcp.forecasting.estimation import Multiplicative
from tfmcp.forecasting.history import History, Regressors
from tfmcp.forecasting.model import Forecaster
from tfmcp.forecasting.target import Target

MONTHS = pd.date_range("2010", periods=132, freq="MS")
WAVE = np.cos(2 * np.pi * np.arange(132) / 12)


def monthly(values):
    return xr.DataArray(values, {"time": MONTHS[: len(values)]}, ("time", "place"))


def multiplies(series):
    return Forecaster(History(Target(series), "month", len(series))).multiplies


@pytest.mark.parametrize("seed", range(3))
def test_a_high_wave_still_ebbs_to_the_summer_level(seed):
    random = np.random.default_rng(seed)
    level = lfilter([1], [1, -0.8], random.normal(0, 0.3, 121))
    level[-3:] = 1
    rates = np.outer(np.exp(level + 3 * WAVE[:121]), [20, 50, 100, 200])
    july = tfmcp.forecast(monthly(random.poisson(rates)), steps=6).mean[-1].sum()
    assert 0.5 < july / (370 * np.exp(-3)) < 5


@pytest.mark.parametrize("seed", range(3))
def test_seasons_that_add_and_rare_counts_keep_their_own_scale(seed):
    random = np.random.default_rng(seed)
    walks = random.normal(0, 3, (132, 6)).cumsum(axis=0)
    assert not multiplies(monthly(150 + walks + 40 * WAVE[:, None]))
    assert not multiplies(monthly(random.poisson(0.1, (132, 6))))


def test_the_scale_is_undone_exactly_and_grows_only_linearly_beyond_the_record():
    values = np.exp(3 * WAVE)[:, None] * [1.0, 7.0]
    regressors = Regressors(np.arange(132) % 12, 12, *np.zeros((2, 132, 0)))
    scale, others = Multiplicative(values[:120], regressors), np.outer([0, 1, 30, 1e4], [1, 7])
    for at in ((5, regressors.phases), (125, regressors.phases)):
        np.testing.assert_allclose(scale.back(scale.into(others, *at), *at), others, atol=1e-9)
        assert (scale.back(scale.offset * 50, *at) < 100 * values.max(axis=0)).all()


@pytest.mark.slow
def test_influenza_falls_from_march_to_may(shared):
    cases = tfmcp.load(shared / "data/panels/influenza_germany.nc").sel(time=slice("2025-03-10"))
    totals = tfmcp.forecast(cases, steps=8).mean.sum(["state", "age"])
    assert (np.diff(totals) < 0).all()
    assert totals[-1] < 1721  # The most in any week of May.
