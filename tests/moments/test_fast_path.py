"""Large series take another route: float32, threads, a sketch, extrapolation. Same answers."""

import tracemalloc

import numpy as np
import pytest
import xarray as xr
from scipy.signal import lfilter

import tfmcp
from tests.estimators import dense
from tfmcp import loading_error
from tfmcp.estimators.fitting import estimate
from tfmcp.estimators.iteration import EXACT, GUIDED
from tfmcp.model import Settings
from tfmcp.moments import blocks, sources
from tfmcp.moments.core import Moments
from tfmcp.series import is_loaded


def overlapping_counts(steps, dims, seed=0):
    """Positive, nearly collinear patterns on a large mean, and more of them than are fitted."""
    random = np.random.default_rng(seed)
    loadings = [random.gamma(2, size=(d, 1)) * random.gamma(3, size=(d, 6)) for d in dims]
    patterns = dense.patterns([a / a.mean(axis=0) for a in loadings])
    levels = np.exp(0.15 * lfilter([1], [1, -0.8], random.standard_normal((6, steps))))
    rates = levels.T * 0.6 ** np.arange(6) @ patterns.T
    return random.poisson(rates).astype(np.uint16).reshape(steps, *dims)


@pytest.fixture
def all_large(monkeypatch):
    for module in (blocks, sources):
        monkeypatch.setattr(module, "LARGE_CELLS", 1000)


@pytest.mark.parametrize(("steps", "seed"), [(400, 0), (400, 2), (400, 3), (400, 4)])
def test_it_ends_at_the_plain_algorithms_fixed_point(all_large, steps, seed):
    counts, stages = overlapping_counts(steps, (12, 10, 6), seed), []
    fit = tfmcp.fit(counts, 3, callback=lambda progress: stages.append(progress.stage))
    X = counts.astype(np.float64)
    plain = dense.iso(X, dense.cpca(X, 3, 1), 1, 3000, tol=1e-9)
    assert min(np.linalg.eigvalsh(a.T @ a)[0] for a in plain) < 0.1, "it should be ill-conditioned"
    assert GUIDED in stages
    assert stages.count(EXACT) <= 8
    assert dense.largest_move(dense.iso(X, fit.loadings, 1, 1), fit.loadings) < 2e-5
    assert loading_error(fit.loadings, plain) < 2e-4


@pytest.mark.parametrize(("steps", "seed", "r"), [(60, 0, 4), (60, 2, 3), (60, 7, 4)])
def test_a_pattern_of_noise_also_ends_where_the_plain_algorithm_does(all_large, steps, seed, r):
    counts = overlapping_counts(steps, (12, 10, 6), seed)
    X = counts.astype(np.float64)
    plain = dense.iso(X, dense.cpca(X, r, 1), 1, 3000, tol=1e-9)
    assert loading_error(tfmcp.fit(counts, r).loadings, plain) < 2e-4


@pytest.mark.parametrize("method", ["cpca", "1hope", "cals", "coals", "refined"])
@pytest.mark.parametrize("center", [False, True])
def test_the_other_methods_agree_with_their_small_route(request, method, center):
    counts = np.round(10 * tfmcp.simulate((12, 10, 6), 120, 2, seed=0).series).astype(np.int16)
    expected = tfmcp.fit(counts, 2, method=method, center=center, tol=1e-9)
    assert expected.converged
    request.getfixturevalue("all_large")
    fit = tfmcp.fit(counts, 2, method=method, center=center)
    assert loading_error(fit.loadings, expected.loadings) < 5e-4
    assert fit.explained == pytest.approx(expected.explained, abs=1e-4)


def test_small_changes_on_a_huge_mean_survive(all_large):
    sim = tfmcp.simulate((12, 10), 200, 2, seed=0)
    fit = tfmcp.fit(sim.series + 1e7, 2, center=True)
    assert loading_error(fit.loadings, tfmcp.fit(sim.series, 2, center=True).loadings) < 1e-4


def test_a_refit_does_not_depend_on_what_was_fitted_before(all_large):
    counts = overlapping_counts(200, (12, 10, 6))
    moments = Moments(counts)
    for earlier in (Settings(5), Settings(2, method="cpca"), Settings(3, h=2)):
        estimate(moments, earlier)
    np.testing.assert_array_equal(
        estimate(moments, Settings(3)).factors, tfmcp.fit(counts, 3).factors
    )


@pytest.mark.parametrize("store", ["npy", "fortran npy", "zarr", "netcdf"])
def test_a_series_on_disk_gives_the_same_fit(all_large, monkeypatch, tmp_path, store):
    counts = overlapping_counts(90, (12, 10, 6))
    monkeypatch.setattr(sources, "_CHUNK_BYTES", 30 * counts[0].nbytes)
    labelled = xr.DataArray(counts, dims=("time", "a", "b", "c"), name="counts")
    if store == "zarr":
        encoding = {"counts": {"chunks": (15, 12, 10, 6)}}
        labelled.to_zarr(tmp_path / "s.zarr", encoding=encoding, consolidated=False)
        series = xr.open_zarr(tmp_path / "s.zarr", chunks=None, consolidated=False)["counts"]
    elif store == "netcdf":
        labelled.to_netcdf(tmp_path / "s.nc", engine="h5netcdf")
        series = xr.open_dataarray(tmp_path / "s.nc", engine="h5netcdf", cache=False)
    else:
        np.save(tmp_path / "s.npy", counts if store == "npy" else np.asfortranarray(counts))
        series = np.load(tmp_path / "s.npy", mmap_mode="r")
    assert loading_error(tfmcp.fit(series, 2).loadings, tfmcp.fit(counts, 2).loadings) < 2e-4
    if isinstance(series, xr.DataArray):
        assert not is_loaded(series)


def test_integer_input_is_never_converted_whole():
    counts = np.tile(overlapping_counts(100, (30, 30, 24)), (8, 1, 1, 1))
    tracemalloc.start()
    try:
        tfmcp.fit(counts, 2)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < counts.size * 4 / 3
