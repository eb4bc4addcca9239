from itertools import permutations

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.estimators import dense
from tfmcp import InputError, loading_error
from tfmcp.measures.matching import aligned_to


def draw(random, r):
    return [a / np.linalg.norm(a, axis=0) for a in random.standard_normal((2, 3, r))]


@given(seed=st.integers(0, 999), r=st.integers(1, 4))
def test_the_error_is_the_papers_under_the_best_of_all_pairings(seed, r):
    random = np.random.default_rng(seed)
    first, second = draw(random, r), draw(random, r)
    expected = min(
        dense.largest_move([a[:, order] for a in first], second) for order in permutations(range(r))
    )
    assert loading_error(first, second) == pytest.approx(expected)


def test_order_sign_and_length_do_not_count():
    loadings = draw(np.random.default_rng(0), 3)
    shuffled = [a[:, [2, 0, 1]] * [1, -1, 1] for a in loadings]
    assert loading_error([5 * a for a in shuffled], loadings) < 1e-15
    np.testing.assert_allclose(aligned_to(shuffled, loadings), loadings)


def test_a_missing_pattern_is_an_error_of_one_and_a_surplus_one_is_free():
    loadings = draw(np.random.default_rng(0), 3)
    fewer = [a[:, :2] for a in loadings]
    assert loading_error(fewer, loadings) == 1
    assert loading_error(loadings, fewer) < 1e-15


def test_loadings_of_other_shapes_are_refused():
    with pytest.raises(InputError, match="different modes"):
        loading_error([np.eye(3)], [np.eye(4)])
