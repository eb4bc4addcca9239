import numpy as np
import pytest

import tfmcp
from tests.planted import planted
from tfmcp import InputError, select_lag, select_rank
from tfmcp.data.calendar import Subset
from tfmcp.model import Settings
from tfmcp.selection.evidence import components_of, evidence_of


@pytest.mark.slow
@pytest.mark.parametrize(
    "design",
    [{}, {"w": 4, "delta": 0.1}, {"psi": 0.3, "delta": 0.5}, {"ar": (0.8, -0.7, 0.6)}, {"w": 0}],
    ids=["plain", "weak", "correlated noise", "negative", "noise"],
)
def test_it_finds_the_planted_rank(design):
    choices = [select_rank(planted((20, 20), 250, 3, seed=s, **design).series) for s in range(10)]
    truth = 0 if design.get("w") == 0 else 3
    assert sum(choice.r == truth for choice in choices) >= 9
    assert all(("no factors" in choice.reason) == (choice.r == 0) for choice in choices)


def test_on_real_counts_it_says_that_the_mean_dominates(shared):
    year = tfmcp.load(shared / "data/taxi/manhattan_od_hourly_2019.npz")
    choice = select_rank(year[Subset("non_business").mask(year.get_index("time"))])
    assert choice.votes["eigenvalue ratio"] == 1 < choice.r
    assert "disagree" in choice.reason
    assert "dominates" in choice.reason


@pytest.mark.parametrize(("seed", "cells", "h"), [(0, 4, 1), (1, 30, 2), (2, 70, 1)])
def test_the_shuffle_test_has_the_limits_of_every_copy_decomposed(seed, cells, h):
    series = tfmcp.simulate((cells, 2), 120, 2, seed=seed).series
    study = tfmcp.analyze(series, r=1, method="hope")._scaled.study
    found = evidence_of(study, Settings(1, h), 8).shuffle

    def autocovariance(x):
        return (x[:-h].T @ x[h:] + x[h:].T @ x[:-h]) / (2 * (len(x) - h))

    def limits(scores):
        values, vectors = np.linalg.eigh(autocovariance(scores))
        scores, random = scores @ vectors[:, np.argsort(-np.abs(values))], np.random.default_rng(0)
        copies = [autocovariance(scores[random.permutation(120)]) for _ in range(199)]
        steps = range(min(len(found.by_chance), len(values)))
        return [sorted(np.linalg.norm(each[j:, j:], 2) for each in copies)[-2] for j in steps]

    scores = components_of(study, Settings(1, h)).scores
    literal = [limits(scores[:, :width]) for width in (48, 12, 5)]
    assert list(found.by_chance) in [pytest.approx(each) for each in literal]


def test_lag_fractions_are_those_of_the_dense_autocovariance():
    series = planted((5, 4), 90).series
    x, choice = series.values.reshape(90, -1), select_lag(series, 2, 4)
    for h, fraction in choice.fractions.items():
        lagged = x[:-h].T @ x[h:]
        squares = np.sort(np.linalg.eigvalsh(lagged + lagged.T) ** 2)
        assert fraction == pytest.approx(squares[-2:].sum() / squares.sum())


def test_it_finds_the_only_lag_with_memory():
    random = np.random.default_rng(0)
    shocks = random.standard_normal(403)
    factor = 3 * (shocks[3:] + shocks[:-3])
    series = np.einsum("t,i,j->tij", factor, *random.normal(0, 0.3, (2, 10)))
    assert select_lag(series + random.standard_normal(series.shape), 1).h == 3


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda x: select_rank(x[:5]), "too short"),
        (lambda x: select_rank(x, max_rank=0), "max_rank"),
        (lambda x: select_rank(x * 0 + 1), "never changes"),
        (lambda x: select_lag(x[:5], 2), "lag"),
    ],
)
def test_bad_input_names_its_cause(call, cause):
    with pytest.raises(InputError, match=cause):
        call(planted().series)
