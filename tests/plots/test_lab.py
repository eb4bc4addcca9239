"""The Lab's figures draw the numbers of their simulations."""

import numpy as np
import pandas as pd
import pytest

from tests.plots.drawn import close, traces
from tfmcp.plots.lab import errors, lessons, steps
from tfmcp.plots.lab.lessons import noise_and_errors
from tfmcp.simulation.counts import SCENARIOS
from tfmcp.simulation.design import Design
from tfmcp.simulation.experiments import Experiment, as_table
from tfmcp.simulation.lab import lessons as numbers
from tfmcp.simulation.lab.lessons import covariance_by_lag, simulate_toy_example
from tfmcp.simulation.lab.steps import step_through, try_every_method
from tfmcp.simulation.method_comparison import COMPARED_METHODS, MethodComparison

DESIGN = Design(d=6, T=60, r=2, starts=5)


@pytest.fixture(scope="module")
def comparison():
    return MethodComparison(DESIGN, 0)


def test_each_bar_is_its_methods_error_and_the_dots_are_its_estimate(comparison):
    trial = try_every_method(comparison)
    [bars] = errors.error_bars(trial, "hope").figure.data
    drawn = dict(zip(bars.y, bars.x, strict=True))
    close(
        [drawn[COMPARED_METHODS[m]] for m in trial.answers], [*map(comparison.error, trial.answers)]
    )
    true, found = trial.truth, trial.answers["cpca"]
    loadings = steps.loadings_over_truth(true.loadings, found.loadings).figure
    factors = steps.factors_over_truth(true.scores, found.scores).figure
    for name, answer in (("True", true), ("Estimated", found)):
        by_pattern = [a[:, i] for i in range(DESIGN.r) for a in answer.loadings]
        close([t.y for t in traces(loadings, name=name)], by_pattern)
        close([t.y for t in traces(factors, name=name)], answer.scores.T)


def test_boxes_and_curves_are_those_of_the_table():
    experiment = Experiment(DESIGN, (("w", (4.0, 8.0)),), ("cpca", "hope"), 3)
    table = as_table(experiment.run())
    hope = table[table["method"] == "hope"]
    [box] = traces(errors.error_boxes(experiment, table).figure, name="HOPE")
    close([box.x, box.y], [hope["w"] == 8, hope["error"]])
    floored = errors.error_curves(experiment, table, bias=0.1).figure
    for figure in (floored, errors.error_curves(experiment, table, marked=4).figure):
        line, lower, upper = traces(figure, name="HOPE")
        close(line.y, hope.groupby("w")["error"].median())
        close([lower.y, upper.y], hope.groupby("w")["error"].quantile([0.25, 0.75]).unstack().T)
    close(floored.data[-1].y, [0.1, 0.1])


def test_the_steps_of_hope(comparison):
    found = step_through(comparison)
    close(np.concatenate([t.y for t in steps.spectrum(found).figure.data]), found.eigenvalues)
    close(steps.falling_error(found, 2).figure.data[0].y, found.errors[:3])
    fold, tiles = found.fold, [t.z for t in steps.folding(found.fold).figure.data[1:]]
    close(tiles, [fold.eigenvector, fold.estimate, fold.truth, fold.estimate - fold.truth], 1e-6)


def test_the_toy_examples_day_is_the_sum_of_its_parts():
    toy = simulate_toy_example()
    day, *parts = (t.z for t in traces(lessons.one_day(toy, 5).figure, "heatmap"))
    close(day, toy.series[4], 1e-4)
    close(np.sum(parts, axis=0), day, 1e-4)
    tiles = [t.z for t in lessons.pca_against_hope(toy).figure.data]
    close(
        tiles[::3] + tiles[1::3] + tiles[2::3],
        [*toy.patterns, *toy.principal_components(), *toy.found_by_hope()],
        1e-6,
    )
    turned = lessons.rotation(toy, 30).figure
    close([t.y for t in turned.data[1:4:2]], toy.rotated(30)[1].T)
    close(traces(turned, name="CP")[0].y[6], toy.reproduced(30)["CP"])


def test_the_lessons_bars_and_points():
    by_modes = pd.DataFrame({"overlap": [0.7, 0.49], "bias": [0.4, 0.2]}, [1, 2])
    close([t.y for t in lessons.multiplying_overlap(by_modes).figure.data], by_modes.T)
    by_lag = covariance_by_lag(0.4)
    close([t.y for t in lessons.lag_removes_noise(by_lag).figure.data], by_lag.T)
    points = pd.DataFrame({"setting": "T", "value": [1, 2], "rate": [3, 4], "error": [5, 9]})
    line, dots = lessons.error_against_rate(points, 2).figure.data
    close([line.y, dots.x, dots.y], [[6, 8], [3, 4], [5, 9]])


@pytest.mark.slow
def test_the_lesson_on_counts_draws_what_its_text_claims(monkeypatch):
    real = numbers.counts_lesson(SCENARIOS["Like real counts"])
    monkeypatch.setattr(numbers, "COUNT_SERIES", 1)
    bad = numbers.counts_lesson(SCENARIOS["One bad cell"])
    cells, whole, past = noise_and_errors(real).figure.data
    # Negative binomial noise, by the generator's own formula.
    np.testing.assert_allclose(np.median(cells.y / (cells.x + 0.2 * cells.x**2)), 1, atol=0.15)
    assert real.correlation > 0.5
    assert dict(zip(whole.x, whole.y < 0.15, strict=True)) == {
        "HOPE": False,
        "Refined": True,
        "Poisson": True,
    }
    _, whole, past = noise_and_errors(bad).figure.data
    assert min(whole.y) > 0.3
    assert max(past.y) < 0.05
