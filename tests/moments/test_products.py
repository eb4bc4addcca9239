"""The blocked products against plain NumPy."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.estimators import dense
from tfmcp.moments.autocovariance import Autocovariance
from tfmcp.moments.core import Moments


@given(
    dims=st.lists(st.integers(1, 9), min_size=1, max_size=4),
    n=st.integers(1, 3),
    dtype=st.sampled_from([np.uint8, np.int64, np.float32, np.float64]),
    center=st.booleans(),
)
def test_products_are_those_of_the_whole_matrix(dims, n, dtype, center):
    random = np.random.default_rng(0)
    stored = random.integers(0, 50, (11, *dims)).astype(dtype)
    X = stored - center * stored.mean(axis=0, dtype=np.float64)
    flat, moments = X.reshape(11, -1), Moments(stored, center=center)
    vectors, weights = random.random((n, flat.shape[1])), random.random((11, n))
    np.testing.assert_allclose(moments.project(vectors), flat @ vectors.T, atol=1e-8)
    np.testing.assert_allclose(moments.combine(weights), weights.T @ flat, atol=1e-8)
    np.testing.assert_allclose(moments.gram(), flat @ flat.T, atol=1e-6)
    assert moments.sum_of_squares == pytest.approx(np.sum(flat**2))

    directions = [random.random((d, n)) for d in dims]
    autocovariance = Autocovariance(moments.spectra().blocks, 1)
    for k in range(len(dims)):
        expected = [
            dense.times(np.moveaxis(X, 0, -1), [a[:, i] for a in directions], k).T for i in range(n)
        ]
        np.testing.assert_allclose(autocovariance.fibres(directions, k), expected, atol=1e-8)


@pytest.mark.parametrize("shape", [(12, 20, 10), (300, 4, 3)], ids=["by Gram", "by Krylov"])
@pytest.mark.parametrize("h", [0, 1, 3])
def test_the_spectrum_is_that_of_the_dense_autocovariance(shape, h):
    X = np.random.default_rng(0).standard_normal(shape).cumsum(axis=0)
    values = np.linalg.eigvalsh(dense.symmetric(X, h))
    expected = values[np.argsort(-np.abs(values))[:5]]
    np.testing.assert_allclose(Moments(X).spectrum(h, 5, tol=1e-8).values, expected, rtol=1e-8)
