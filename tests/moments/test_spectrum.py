"""The search for eigenvectors ends, and its short cuts do not change what it finds."""

import tracemalloc

import numpy as np
import pytest
from scipy.signal import lfilter

import tfmcp
from tfmcp.moments import blocks, kernels, lagged, sources, spectrum
from tfmcp.moments.core import Moments
from tfmcp.moments.spectrum import Krylov, lag_average
from tfmcp.moments.time_chunk import TimeChunk, ValueTransform
from tfmcp.progress import silent

SINGLE = float(np.finfo(np.float32).eps)


def leading_values(X, count):
    """Of Xᵀ L X, which has the non-zero eigenvalues of Rᵀ L R for X Xᵀ = R Rᵀ."""
    root = np.linalg.qr(X.reshape(len(X), -1).T.astype(np.float64), mode="r").T
    values = np.linalg.eigvalsh(root.T @ lag_average(root, 1))
    return values[np.argsort(-np.abs(values))[:count]]


def noisy_search(noise):
    random = np.random.default_rng(0)
    X = lfilter([1], [1, -0.9], random.standard_normal((600, 40)), axis=0) * 0.6 ** np.arange(40)
    gram = X @ X.T

    def gram_times(block):
        product = gram @ block
        return product + noise * np.abs(product).max() * random.standard_normal(block.shape)

    krylov = Krylov(gram_times, random.standard_normal((600, 4)), 1, SINGLE)
    return X, krylov.leading(2, settled=2, tol=1e-12, by_magnitude=True, callback=silent)


def test_rounding_a_little_above_the_expected_ends_the_search():
    X, found = noisy_search(8 * SINGLE)
    assert found.settled
    assert found.depth < 20
    np.testing.assert_allclose(found.values, leading_values(X, 2), rtol=1e-4)


def test_a_search_that_cannot_settle_stops_and_says_so(monkeypatch):
    monkeypatch.setattr(spectrum, "_MAX_DEPTH", 15)
    _, found = noisy_search(1e-2)
    assert not found.settled
    assert found.depth == 15


def test_cpca_on_ten_years_of_real_days_takes_few_steps(shared):
    series = tfmcp.load(shared / "data/taxi/manhattan_od_daily_2012_2021.npz")
    stages = []
    tfmcp.fit(series, 2, method="cpca", callback=lambda progress: stages.append(progress.stage))
    assert stages.count("Finding the spectrum") < 25


@pytest.fixture
def sampling(monkeypatch):
    """Small series take the route of large ones. The list gets what each sample proposed."""
    for module in (blocks, sources):
        monkeypatch.setattr(module, "LARGE_CELLS", 1000)
    monkeypatch.setattr(lagged, "_SAMPLE_CELLS", 150)
    guess, guesses = lagged.LaggedSpectra._guess, []
    monkeypatch.setattr(
        lagged.LaggedSpectra, "_guess", lambda *args: guesses.append(guess(*args)) or guesses[-1]
    )
    return guesses


def planted(strengths, seed):
    random = np.random.default_rng(seed)
    factors = lfilter([1], [1, -0.8], random.standard_normal((400, len(strengths))), axis=0)
    patterns = random.standard_normal((len(strengths), 2400))
    patterns[0, 20:] = 0  # one sits in a few cells, and the others are spread over all
    patterns /= np.linalg.norm(patterns, axis=1, keepdims=True)
    noise = random.standard_normal((400, 2400))
    return (factors * strengths @ patterns + noise).astype(np.float32).reshape(400, 60, 40)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(("strengths", "used"), [((30, 20, 10), True), ((30, 1.3, 1.1), False)])
def test_a_sample_of_cells_starts_the_search_only_if_it_shows_the_patterns(
    sampling, strengths, used, seed
):
    X = planted(strengths, seed)
    found = Moments(X).spectrum(1, 3)
    assert (sampling[-1] is not None) == used
    np.testing.assert_allclose(found.values, leading_values(X, 3), rtol=1e-4)


def test_the_sample_of_cells_is_never_copied(sampling, monkeypatch):
    monkeypatch.setattr(lagged, "_SAMPLE_CELLS", 2000)
    series, weights = Moments(planted((30, 20, 10), 0)).spectra().blocks, np.ones((400, 16))
    tracemalloc.start()
    sample = lagged._sample_of_cells(series)
    product = lagged._gram_times(sample, weights)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 1.5 * sample.nbytes
    expected = sample @ (sample.T @ weights)
    np.testing.assert_allclose(product, expected, atol=1e-5 * np.abs(expected).max())


@pytest.mark.parametrize("n", [8, 16, 20])
def test_a_wide_combination_is_the_plain_product(n):
    random = np.random.default_rng(0)
    values, weights = random.random((37, 9001)), random.random((n, 40))
    found = kernels.combine(TimeChunk(values, 3, ValueTransform()), weights)
    np.testing.assert_allclose(found, weights[:, 3:] @ values)
