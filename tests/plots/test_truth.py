"""The values that the figures draw, against what was planted."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

import tfmcp
from tfmcp.data.samples import load_sample
from tfmcp.moments.algebra import rebuild
from tfmcp.preparation import DateRange, Scale, SumPeriods
from tfmcp.simulation.as_dataset import simulated_dataset
from tfmcp.simulation.counts import Troubles, counts_dataset, simulate_counts

SIM = tfmcp.simulate((12, 10), T=120, r=3, w=(20, 30, 14), delta=0.3, seed=1)
SIGNAL = rebuild(SIM.loadings, SIM.factors * SIM.weights)
COUNTS = {"r": 2, "mean": 50.0, "seed": 2, "zones": 6, "T": 84}


def drawn(figure, name):
    return [np.array(trace.y, float) for trace in figure.data if trace.name == name]


def model(a, name):
    """The loadings of both modes and the factors, as the two figures draw them."""
    loadings = drawn(a.plot.overview(truth=True), name)
    factors = drawn(a.plot.factors("truth"), name)
    return [np.transpose(each) for each in (loadings[::2], loadings[1::2], factors)]


@pytest.mark.parametrize("center", [False, True])
def test_the_truth_drawn_is_the_planted_signal_in_the_order_and_signs_of_the_fit(center):
    a = tfmcp.analyze(SIM, 3, "hope", center=center)
    true, found = model(a, "True"), model(a, "Estimated")
    assert_allclose(rebuild(true[:2], true[2]), SIGNAL - center * SIGNAL.mean(axis=0), atol=1e-4)
    assert_allclose(found[0], a.fit.loadings[0])
    assert_allclose(found[2], a.fit.factors * a.fit.weights, rtol=1e-5)
    errors = [
        np.linalg.norm(x - y, axis=0) / np.linalg.norm(x, axis=0)
        for x, y in zip(true, found, strict=True)
    ]
    assert np.max(errors) < 0.1
    assert f"Pattern 1, {errors[2][0]:.1%};" in a.plot.factors("truth").layout.meta["caption"]
    sine = max(np.sqrt(1 - (true[k][:, 2] @ found[k][:, 2]) ** 2) for k in (0, 1))
    assert f"Pattern 3, {sine:.3f}." in a.plot.overview(truth=True).layout.meta["caption"]


@pytest.mark.parametrize(
    ("r", "absent", "words"),
    [(2, "Estimated", "Pattern 3, missed"), (4, "True", "beyond the true")],
)
def test_a_pattern_without_a_counterpart_is_drawn_alone(r, absent, words):
    a = tfmcp.analyze(SIM, r, "hope")
    assert [np.isnan(each).all(axis=0).sum() for each in model(a, absent)] == [1, 1, 1]
    *loadings, factors = map(np.nan_to_num, model(a, "True"))
    assert_allclose(rebuild(loadings, factors), SIGNAL, atol=1e-4)
    for figure in (a.plot.overview(truth=True), a.plot.factors("truth")):
        assert words in figure.layout.meta["caption"]


def test_counts_are_drawn_as_shares_and_volumes_of_the_chosen_days():
    planted = simulate_counts(Troubles(), **COUNTS)
    later = [DateRange(start="2019-01-14")]
    a = tfmcp.analyze(counts_dataset([], **COUNTS), 2, "poisson", days="sat,sun", prepare=later)
    days = planted.series.get_index("time")
    true, found = model(a, "True"), model(a, "Estimated")
    assert_allclose(true[0].sum(axis=0), 1)
    kept = (days.day_of_week > 4) & (days >= "2019-01-14")
    assert_allclose(rebuild(true[:2], true[2]), planted.expected[kept], rtol=1e-5)
    assert_allclose(found[2], true[2], rtol=0.15)


@pytest.mark.slow
def test_the_taxi_samples_true_factors_give_its_daily_totals():
    taxi = load_sample("taxi")
    totals = taxi.true_factors @ np.prod([a.sum(axis=0) for a in taxi.truth], axis=0)
    assert_allclose(totals, taxi.summary.level, rtol=0.05)


@pytest.mark.parametrize("step", [Scale(), SumPeriods("week")])
def test_no_truth_is_drawn_for_a_series_that_has_been_changed(step):
    a = tfmcp.analyze(counts_dataset([], **COUNTS), 1, "cpca", prepare=[step])
    for draw in (lambda: a.plot.overview(truth=True), lambda: a.plot.factors("truth")):
        with pytest.raises(tfmcp.InputError, match="has changed the series"):
            draw()
    assert "true r" not in a.plot.rank(2).layout.meta["caption"]


@pytest.mark.slow
def test_a_saved_analysis_keeps_its_truth_and_one_without_factors_shows_its_loadings(tmp_path):
    dataset = simulated_dataset((6, 5), 60, 2, 0, w=(8, 6), delta=0.3, ar=None, psi=0.1)
    a = tfmcp.analyze(dataset, 2, "hope")
    back = tfmcp.open_analysis(a.save(tmp_path / "new.nc"))
    for one, other in zip(model(a, "True"), model(back, "True"), strict=True):
        assert_allclose(one, other)
    older = tfmcp.analyze(replace(dataset, true_factors=None, recipe={}), 2, "hope")
    back = tfmcp.open_analysis(older.save(tmp_path / "old.nc"))
    assert_allclose(drawn(back.plot.overview(truth=True), "True")[0], model(a, "True")[0][:, 0])
    with pytest.raises(tfmcp.InputError, match="not saved"):
        back.plot.factors("truth")


@pytest.mark.parametrize(("w", "true_r"), [(8, 3), ((8, 0, 8), 2)])
def test_the_criteria_mark_the_number_of_patterns_that_are_in_the_series(w, true_r):
    figure = tfmcp.analyze(tfmcp.simulate((6, 5), 60, 3, w=w), 1, "hope").plot.rank(4)
    assert {shape.x0 for shape in figure.layout.shapes} == {true_r}
    assert len(figure.layout.shapes) == len({trace.xaxis for trace in figure.data})
