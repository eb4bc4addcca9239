import numpy as np
import pytest

from tests.planted import analysed, planted
from tfmcp.diagnostics.split_half import SplitHalf
from tfmcp.errors import InputError
from tfmcp.model import Settings
from tfmcp.moments.algebra import rebuild
from tfmcp.moments.core import Moments


def test_patterns_are_followed_when_their_order_differs_between_the_halves():
    sim = planted(T=200)
    scale = np.repeat([[5, 1], [1, 5]], 100, axis=0)
    whole = analysed(sim.series + rebuild(sim.loadings, 10 * scale * sim.factors))
    found = SplitHalf(Moments(whole.series)).fit(whole.fit.settings, whole=whole.fit)
    assert found.order[0].tolist() == found.order[1].tolist()[::-1]
    assert min(found.score, found.to_whole.min()) > 0.99


def test_similarity_is_the_cosine_in_the_mode_that_changed():
    first, second = np.array([1.0, 0, 0]), np.array([0.6, 0.8, 0])
    tensors = [np.outer(a, [1, 2]) for a in (first, second) for _ in range(10)]
    found = SplitHalf(Moments(np.array(tensors))).fit(Settings(1))
    np.testing.assert_allclose(found.cosines[:, 0], [0.6, 1])
    assert found.score == pytest.approx(0.6)


@pytest.mark.parametrize("method", ["hope", "refined"])
def test_a_label_that_one_half_never_observed_does_not_count_against_a_pattern(method):
    series = planted(w=20.0).series.copy()
    series[:70, :4] = np.nan
    assert SplitHalf(Moments(series)).fit(Settings(2, method=method)).score > 0.99


def test_halves_too_short_for_the_settings_say_so():
    with pytest.raises(InputError, match="Lower r or the lag"):
        SplitHalf(Moments(planted(T=12).series)).fit(Settings(2, h=5))
