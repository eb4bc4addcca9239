"""Poisson CP against its formulas, another implementation, planted truth and real counts."""

import numpy as np
import pytest
import sparse
import zarr
from scipy.special import xlogy

import tfmcp
from benchmarks.trips import simulate_trips
from tfmcp import InputError, loading_error
from tfmcp.estimators.poisson import copies
from tfmcp.estimators.poisson.ascent import Ascent
from tfmcp.estimators.poisson.starts import pruned
from tfmcp.moments.blocks import Blocks
from tfmcp.moments.core import blocks_of
from tfmcp.moments.poisson import DenseCounts, SmallCounts
from tfmcp.moments.poisson_sparse import SparseCounts
from tfmcp.series import as_series
from tfmcp.simulation.counts import Troubles, simulate_counts

SIM = simulate_counts(Troubles(), zones=9, T=40)
COUNTS = SIM.series.values


def poisson(series, r=3, **options):
    return tfmcp.fit(series, r, method="poisson", **options)


def parts_of(matrices):
    """Every pattern's rate in every cell, with the patterns along the last axis."""
    parts = matrices[0]
    for matrix in matrices[1:]:
        parts = parts[..., None, :] * matrix
    return parts


def allocated(counts, matrices):
    """The E step: counts shared in proportion to the rates, and summed by label."""
    parts = parts_of(matrices)
    shared = parts * np.nan_to_num(counts / parts.sum(axis=-1), nan=1)[..., None]
    axes = set(range(counts.ndim))
    return [shared.sum(axis=tuple(axes - {k})) for k in sorted(axes)]


def deviance(counts, rates):
    return 2 * np.nansum(xlogy(counts, counts / rates) - counts + rates)


def as_shares(fit):
    sums = [a.sum(axis=0) for a in fit.loadings]
    totals = fit.factors * fit.weights * np.prod(sums, axis=0)
    return [totals, *(a / s for a, s in zip(fit.loadings, sums, strict=True))]


@pytest.mark.parametrize("kind", ["small", "small with gaps", "large", "large with gaps", "sparse"])
@pytest.mark.parametrize(("shape", "r"), [((7, 5), 1), ((5, 3, 401), 5), ((4, 3, 2, 5, 70), 9)])
def test_a_read_gives_the_literal_allocation_and_deviance(kind, shape, r, monkeypatch):
    monkeypatch.setattr(Blocks, "is_large", "large" in kind)
    random = np.random.default_rng(0)
    counts = random.poisson(0.7, shape).astype(float)
    if "gaps" in kind:
        counts[random.random(shape) < 0.2] = np.nan
    matrices = [random.gamma(1, size=(shape[0], r))]
    matrices += [random.dirichlet(np.ones(d), r).T for d in shape[1:]]
    blocks = blocks_of(as_series(sparse.COO(counts) if kind == "sparse" else counts))
    reader = SparseCounts(blocks.source, 1) if kind == "sparse" else DenseCounts(blocks)
    model = reader.layout.join(matrices[0], matrices[1:])
    np.testing.assert_allclose(reader.allocated(model).T, np.vstack(allocated(counts, matrices)))
    assert reader.deviance(model) == pytest.approx(deviance(counts, parts_of(matrices).sum(-1)))


@pytest.mark.parametrize("seed", range(3))
def test_each_model_of_a_stack_goes_as_it_would_alone(seed):
    counts, random = SmallCounts(COUNTS.astype(float)), np.random.default_rng(seed)
    stack = counts.layout.normalised(random.gamma(2, size=(3, 6, sum(COUNTS.shape))))

    def searched(models):
        return pruned(counts, Ascent(counts, models).run(12), 3)

    alone = [searched(model[None])[0] for model in stack]
    np.testing.assert_allclose(searched(stack), alone, rtol=1e-6)


@pytest.mark.parametrize("compiled", [False, True])
def test_a_copy_gives_the_literal_allocation_for_each_model_of_a_stack(compiled):
    counts, random = SmallCounts(COUNTS.astype(float), compiled), np.random.default_rng(0)
    stack = counts.layout.normalised(random.gamma(2, size=(2, 3, sum(COUNTS.shape))))
    for model, found in zip(stack, counts.allocated(stack), strict=True):
        totals, shares = counts.layout.split(model)
        np.testing.assert_allclose(found.T, np.vstack(allocated(COUNTS, [totals, *shares])))


def test_a_small_series_is_fitted_without_a_compiler(monkeypatch):
    monkeypatch.setattr("tfmcp.moments.poisson.Cells.allocated", None)
    assert loading_error(poisson(COUNTS).loadings, SIM.loadings) < 0.1


def test_it_ends_where_plain_em_from_the_truth_does():
    matrices = [SIM.volumes, *(a / a.sum(axis=0) for a in SIM.loadings)]
    for _ in range(1500):
        totals, *margins = allocated(COUNTS, matrices)
        matrices = [totals, *(a / a.sum(axis=0) for a in margins)]
    fit = poisson(COUNTS)
    assert fit.converged
    assert fit.deviance == pytest.approx(deviance(COUNTS, parts_of(matrices).sum(-1)), rel=1e-6)
    assert fit.deviance == pytest.approx(deviance(COUNTS, fit.fitted().values))
    assert loading_error(fit.loadings, [a / np.linalg.norm(a, axis=0) for a in matrices[1:]]) < 2e-3


@pytest.mark.slow
def test_it_agrees_with_cp_apr():
    pyttb = pytest.importorskip("pyttb")
    sim = simulate_counts(Troubles(), zones=5, T=12, r=2, mean=20, seed=1)
    counts = sim.series.values
    start = pyttb.ktensor([sim.volumes, *sim.loadings])
    theirs = pyttb.cp_apr(pyttb.tensor(counts * 1.0), 2, "pdnr", 1e-5, init=start, printitn=0)[0]
    fit = poisson(counts, 2, tol=1e-8)
    assert fit.deviance == pytest.approx(deviance(counts, theirs.full().data), rel=1e-5)
    np.testing.assert_allclose(fit.fitted(), theirs.full().data, rtol=5e-3)


def test_patterns_are_never_negative_and_add_up_to_each_steps_total():
    fit = poisson(COUNTS)
    assert min(a.min() for a in (*fit.loadings, fit.factors)) >= 0
    np.testing.assert_allclose(as_shares(fit)[0].sum(axis=1), COUNTS.sum(axis=(1, 2)), rtol=1e-6)
    np.testing.assert_allclose(fit.transform(COUNTS[:7]), fit.factors[:7], atol=1e-4)


def test_it_is_repeatable_and_free_of_units():
    first, second, tiny = poisson(COUNTS), poisson(COUNTS), poisson(COUNTS * 1e-40)
    np.testing.assert_equal([*first.loadings, first.factors], [*second.loadings, second.factors])
    assert loading_error(tiny.loadings, first.loadings) < 1e-3
    assert tiny.deviance * 1e40 == pytest.approx(first.deviance)


def test_negative_values_and_centring_are_refused():
    with pytest.raises(InputError, match=r"zero or more.*-1\b.*HOPE"):
        poisson(COUNTS - 1)
    with pytest.raises(InputError, match="zero or more"):
        poisson(sparse.COO(-COUNTS))
    with pytest.raises(InputError, match="zero or more"):
        poisson(COUNTS).transform(COUNTS - 1)
    with pytest.raises(InputError, match=r"(?i)centr"):
        poisson(COUNTS, center=True)


def test_more_patterns_than_a_mode_has_labels_bring_no_notice():
    assert not poisson(np.stack([COUNTS, COUNTS[::-1]], axis=1)).notices


def test_empty_steps_and_labels_get_zeros():
    counts = COUNTS.copy()
    counts[5] = counts[:, 2] = 0
    fit = poisson(counts)
    assert not fit.factors[5].any()
    assert not fit.loadings[0][2].any()
    assert np.isfinite(fit.deviance)


def test_missing_is_not_zero():
    data = np.where(np.random.default_rng(0).random(COUNTS.shape) < 0.3, np.nan, COUNTS)
    data[:, :3, :4] = data[20] = np.nan
    fit = poisson(data)
    assert fit.converged
    assert loading_error(fit.loadings, SIM.loadings) < 0.15
    assert fit.fitted().values[np.isnan(data)].sum() == pytest.approx(
        SIM.expected[np.isnan(data)].sum(), rel=0.03
    )
    np.testing.assert_allclose(fit.factors[20], (fit.factors[19] + fit.factors[21]) / 2)
    np.testing.assert_allclose(fit.transform(data), fit.factors, atol=1e-3)


@pytest.mark.slow
@pytest.mark.parametrize("where", ["npy", "zarr", "dask", "sparse", "sparse on Dask"])
def test_it_is_the_same_wherever_the_series_is_kept(where, tmp_path):
    dask, da = pytest.importorskip("dask"), pytest.importorskip("dask.array")
    series = sparse.COO(COUNTS) if "sparse" in where else COUNTS
    if where == "npy":
        np.save(tmp_path / "a.npy", COUNTS)
    if where == "zarr":
        zarr.create_array(str(tmp_path / "a.zarr"), data=COUNTS, chunks=(7, 9, 24))
    if where in ("npy", "zarr"):
        series = tfmcp.load(tmp_path / f"a.{where}")
    if "dask" in where.lower():
        series = da.from_array(series, chunks=(25, -1, -1), asarray=False)
    with dask.config.set(scheduler="synchronous"):
        fit = poisson(series)
    expected = poisson(COUNTS)
    assert loading_error(fit.loadings, expected.loadings) < 1e-6
    assert (fit.deviance, fit.explained) == pytest.approx((expected.deviance, expected.explained))


def test_merging_the_labels_of_a_sparse_series_leads_to_the_dense_fit(monkeypatch):
    monkeypatch.setattr(copies, "_SPELT_OUT_CELLS", 0)
    series = simulate_trips(40_000, 30, T=20, r=4).series
    fit, expected = poisson(series, 4), poisson(series.data.todense(), 4)
    assert fit.deviance == pytest.approx(expected.deviance, rel=1e-6)
    assert loading_error(fit.loadings, expected.loadings) < 2e-3


def test_a_dense_series_of_mostly_zeros_is_read_as_sparse_with_the_same_result(monkeypatch):
    counts = simulate_trips(8000, 30, T=12, r=2).series.data.todense()
    with monkeypatch.context() as patch:
        patch.setattr(DenseCounts, "allocated", None)
        fit = poisson(counts, 2)
    monkeypatch.setattr("tfmcp.moments.counts._THIN_SHARE", 0)
    expected = poisson(counts, 2)
    assert fit.deviance == pytest.approx(expected.deviance, rel=1e-6)
    assert loading_error(fit.loadings, expected.loadings) < 2e-3


def test_patterns_are_found_among_more_cells_than_memory_could_hold():
    trips = simulate_trips(400_000, 1000)
    fit = poisson(trips.series, 8)
    assert fit.converged
    assert loading_error(fit.loadings, trips.loadings) < 0.12


def test_intervals_cover_on_overdispersed_counts():
    covered = []
    for seed in range(5):
        sim = simulate_counts(Troubles(overdispersed=True), zones=15, T=100, seed=seed)
        fit = poisson(sim.series)
        order = (sim.loadings[1].T @ fit.loadings[1]).argmax(axis=0)
        for low, high, truth in zip(*tfmcp.intervals(sim.series, fit), sim.loadings, strict=True):
            covered.extend(((low <= truth[:, order]) & (truth[:, order] <= high)).ravel())
    assert 0.92 <= np.mean(covered) <= 0.98


@pytest.mark.parametrize("seed", [0, 1])
def test_six_patterns_of_the_flights_are_not_left_in_a_poor_optimum(seed):
    assert poisson(tfmcp.datasets.load("flights"), 6, seed=seed).deviance < 3_720_300
