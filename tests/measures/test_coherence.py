import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.estimators import dense
from tfmcp import coherence


@given(seed=st.integers(0, 999), r=st.integers(1, 5), n_modes=st.integers(1, 4))
def test_the_measures_are_their_definitions_and_the_bounds_hold(seed, r, n_modes):
    draws = np.random.default_rng(seed).standard_normal((n_modes, 6, r)) + seed % 3
    loadings = [a / np.linalg.norm(a, axis=0) for a in draws]
    found = coherence(list(draws))
    off = [a.T @ a - np.eye(r) for a in (*loadings, dense.patterns(loadings))]
    assert [*found.delta_k, found.delta] == pytest.approx([np.linalg.norm(m, 2) for m in off])
    assert [*found.theta_k, found.theta] == pytest.approx([np.abs(m).max() for m in off])
    assert found.delta <= min(found.delta_bounds.values()) + 1e-12
