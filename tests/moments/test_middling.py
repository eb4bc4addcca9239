"""A series of 250,000 cells or more is read in float32, from one copy. Same answers."""

import numpy as np
import pytest

import tfmcp
from tests.estimators import dense
from tfmcp import loading_error
from tfmcp.moments.core import Moments


@pytest.fixture(scope="module")
def values():
    return tfmcp.simulate((32, 32), 250, seed=0).series.values


def test_hope_rests_where_the_plain_algorithm_does_in_float64(values):
    assert Moments(values).spectra().blocks.transform.dtype is np.float32
    loadings = tfmcp.fit(values, 3).loadings
    assert loading_error(loadings, tfmcp.fit(values, 3, tol=1e-10).loadings) < 1e-5
    assert dense.largest_move(dense.iso(values, loadings, 1, 1), loadings) < 1e-5


@pytest.mark.parametrize(("scale", "shift"), [(1, 1e7), (1e60, 0), (1e-60, 0)])
def test_values_are_centred_and_scaled_before_they_are_rounded(values, scale, shift):
    expected = tfmcp.fit(values, 3, center=True)
    fit = tfmcp.fit(values * scale + shift, 3, center=True)
    assert loading_error(fit.loadings, expected.loadings) < 1e-5
    np.testing.assert_allclose(fit.weights, scale * expected.weights, rtol=1e-5)


@pytest.mark.parametrize(("dtype", "bytes_a_cell"), [(np.float64, 4), (np.float32, 0)])
def test_a_copy_counts_as_memory_held(values, dtype, bytes_a_cell):
    moments = Moments(values.astype(dtype))
    before = moments.nbytes
    moments.spectra()
    assert moments.nbytes - before == bytes_a_cell * values.size
