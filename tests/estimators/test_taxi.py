"""The paper's application, on the real counts of 2019."""

import holidays
import numpy as np
import pandas as pd
import pytest

import tfmcp
from tests.estimators import dense


@pytest.fixture(scope="module")
def days(shared):
    file = np.load(shared / "data" / "taxi" / "manhattan_od_hourly_2019.npz")
    counts, dates, off = file["counts"], pd.DatetimeIndex(file["dates"]), holidays.US(years=2019)
    business = np.array([day.weekday() < 5 and day not in off for day in dates])
    tables = pd.read_csv(shared / "reference" / "paper_hour_tables.csv").iloc[:, 2:].to_numpy()
    tables = tables / np.linalg.norm(tables, axis=1, keepdims=True)
    return [(counts[business], tables[:4]), (counts[~business], tables[4:])]


@pytest.mark.parametrize(
    ("method", "cosine", "explained"), [("hope", 0.97, 0.72), ("refined", 0.95, 0.79)]
)
def test_all_eight_hour_profiles_are_the_papers(days, method, cosine, explained):
    fits = [tfmcp.fit(counts, 4, method=method) for counts, _ in days]
    for fit, (_, table) in zip(fits, days, strict=True):
        cosines = table @ fit.loadings[2]
        assert fit.converged
        assert sorted(cosines.argmax(axis=1)) == [0, 1, 2, 3]
        assert cosines.max(axis=1).min() >= cosine
    assert fits[0].explained >= explained


def test_the_fast_path_rests_where_the_plain_algorithm_does(days):
    counts = days[1][0]
    fit = tfmcp.fit(counts, 4)
    moved = dense.iso(counts.astype(np.float64), fit.loadings, 1, sweeps=1)
    assert dense.largest_move(moved, fit.loadings) < 2e-5


def test_the_papers_factor_formula_explains_less(days):
    assert tfmcp.fit(days[0][0], 4, factors="projection").explained == pytest.approx(
        0.648, abs=2e-3
    )


def agreement(first, second, r):
    """For each pattern of two fresh Poisson fits, the cosine in the mode that agrees least."""
    a, b = (tfmcp.fit(counts, r, method="poisson").loadings for counts in (first, second))
    return np.min([x.T @ y for x, y in zip(a, b, strict=True)], axis=0).max(axis=1)


def test_eight_poisson_patterns_reach_the_known_deviance_and_come_back_in_both_halves(days):
    counts = days[0][0]
    fit = tfmcp.fit(counts, 8, method="poisson")
    assert fit.converged
    assert fit.deviance <= 2.645e7
    assert agreement(counts[:125], counts[125:], 8).min() >= 0.95


def test_cpca_converges_on_ten_years_of_daily_counts(shared):
    counts = np.load(shared / "data/taxi/manhattan_od_daily_2012_2021.npz")["counts"]
    stages = []
    assert tfmcp.fit(counts, 2, method="cpca", callback=stages.append).converged
    assert len(stages) < 30
