import numpy as np
import pytest
from scipy.io import loadmat
from scipy.ndimage import gaussian_filter

import tfmcp
from tfmcp import loading_error
from tfmcp.estimators.methods import METHODS


def with_gaps(values, share, seed):
    return np.where(np.random.default_rng(seed).random(values.shape) < share, np.nan, values)


@pytest.mark.slow
@pytest.mark.parametrize("method", ["hope", "refined"])
def test_thirty_percent_missing_costs_at_most_thirty_percent_more_error(method):
    errors = []
    for seed in range(8):
        sim = tfmcp.simulate(seed=seed)
        both = sim.series, with_gaps(sim.series.values, 0.3, seed)
        fits = [tfmcp.fit(data, 3, method=method, tol=1e-3) for data in both]
        errors.append([loading_error(fit.loadings, sim.loadings) for fit in fits])
    complete, gappy = np.median(errors, axis=0)
    assert gappy <= 1.3 * complete


@pytest.mark.parametrize("method", [name for name in METHODS if not METHODS[name].non_negative])
def test_missing_is_not_zero(method):
    sim = tfmcp.simulate((9, 8), 80, 1, w=300, seed=1)
    data = with_gaps(sim.series.values, 0.3, 0)
    data[:, :4, :3] = np.nan
    fit = tfmcp.fit(data, 1, method=method, n_starts=5)
    assert loading_error(fit.loadings, sim.loadings) < 0.01
    assert np.nanmax(np.abs(fit.fitted() - sim.series)) < 10
    assert "12 cells are never observed" in fit.summary()


def test_a_label_or_a_time_step_with_no_values_is_left_out():
    data = tfmcp.simulate((9, 8), 80, 2, seed=1).series.values + 1
    expected = tfmcp.fit(data[:, 1:], 2, tol=1e-9)
    data[:, 0] = np.nan
    fit = tfmcp.fit(data, 2, tol=1e-9)
    assert not fit.loadings[0][0].any()
    assert loading_error([fit.loadings[0][1:], fit.loadings[1]], expected.loadings) < 1e-6
    assert fit.explained == pytest.approx(expected.explained)

    data[40] = np.nan
    factors = tfmcp.fit(data, 2).factors
    np.testing.assert_allclose(factors[40], (factors[39] + factors[41]) / 2)


@pytest.mark.parametrize("seed", range(3))
def test_steps_with_the_same_gaps_get_the_factors_that_they_would_alone(seed):
    random, sim = np.random.default_rng(seed), tfmcp.simulate((9, 8), 40, 2, seed=seed)
    lasting = np.repeat(random.random((8, 9, 8)) < 0.3, 5, axis=0)
    fit = tfmcp.fit(data := np.where(lasting, np.nan, sim.series.values), 2)
    alone = [fit.transform(step[None])[0] for step in data]
    np.testing.assert_allclose(fit.factors, alone, atol=1e-6)


def test_explained_counts_observed_cells_only():
    data = with_gaps(tfmcp.simulate((9, 8), 80, 2, seed=1).series.values, 0.2, 0)
    fit = tfmcp.fit(data, 2)
    residual = np.nansum((data - fit.fitted().values) ** 2)
    assert fit.explained == pytest.approx(1 - residual / np.nansum(data**2))


@pytest.mark.parametrize("method", ["hope", "refined"])
def test_no_pattern_runs_away_onto_a_masked_region(method):
    """A smooth field with a coast, which no few patterns describe exactly."""
    random = np.random.default_rng(0)
    field = gaussian_filter(random.standard_normal((60, 14, 80)), (2, 3, 4))
    land = gaussian_filter(random.standard_normal((14, 80)), 2.5) > 0.02
    data = np.where(land, np.nan, field)
    fits = [tfmcp.fit(data, r, method=method, center=True, max_iter=100) for r in (2, 3)]
    for fit in fits:
        assert np.abs(fit.fitted().values[:, land]).max() < 5 * np.abs(field).max()
    assert any(notice.kind == "held" for fit in fits for notice in fit.notices)


def error_on_hidden_place_days(values, r, **options):
    """With 40% of them hidden: the fit, and its error there over that of each cell's mean."""
    hidden = (np.random.default_rng(0).random(values.shape[:2]) < 0.4)[..., None]
    data = np.where(hidden, np.nan, values)
    fit = tfmcp.fit(data, r, n_starts=5, tol=1e-3, max_iter=40, **options)
    errors = [np.where(hidden, values - x, np.nan) for x in (fit.fitted(), np.nanmean(data, 0))]
    return fit, np.sqrt(np.nanmean(errors[0] ** 2) / np.nanmean(errors[1] ** 2))


def transport(shared, name):
    values = np.moveaxis(loadmat(shared / f"data/transport/{name}.mat")["tensor"], 1, 0)
    return np.where((values == 0) & (name == "Birmingham"), np.nan, values)


@pytest.mark.filterwarnings("ignore::tfmcp.FitWarning")
@pytest.mark.parametrize("method", METHODS)
def test_hidden_place_days_of_real_series_are_filled_about_as_well_as_by_the_mean(shared, method):
    center = not METHODS[method].non_negative
    hangzhou, birmingham = (transport(shared, name) for name in ("Hangzhou", "Birmingham"))
    assert error_on_hidden_place_days(hangzhou, 3, method=method, center=center)[1] <= 1.25
    assert error_on_hidden_place_days(birmingham, 5, method=method)[1] <= 1.25


@pytest.mark.filterwarnings("ignore::tfmcp.FitWarning")
@pytest.mark.parametrize("method", ["hope", "refined", "poisson"])
def test_a_pattern_on_one_place_keeps_its_size_while_that_place_is_absent(method):
    random = np.random.default_rng(0)
    places = np.column_stack([random.uniform(1, 2, 12), 20 * np.eye(12)[0] + 1e-3])
    hours = np.column_stack([np.linspace(1, 3, 10), np.linspace(3, 0.1, 10) ** 2])
    levels = np.exp(gaussian_filter(random.standard_normal((80, 2)), (2, 0)))
    values = random.poisson(10 * np.einsum("ti,ai,bi->tab", levels, places, hours))
    fit, error = error_on_hidden_place_days(values, 2, method=method)
    assert error <= 1.25
    assert fit.fitted().max() < 1.5 * values.max()
    gappy = np.where(np.arange(12)[:, None] == 0, np.nan, values[:5])
    assert np.abs(fit.transform(gappy)).max() < 2 * np.abs(fit.factors).max()


def test_a_model_that_is_worse_than_the_cell_means_warns_against_its_fills():
    random = np.random.default_rng(0)
    data = with_gaps(random.gamma(2, 50, (6, 5)) + random.standard_normal((40, 6, 5)), 0.2, 0)
    warning = "do not rely on its values for the gaps"
    assert warning in tfmcp.fit(data, 1).summary()
    assert warning not in tfmcp.fit(data, 1, method="refined", center=True).summary()
