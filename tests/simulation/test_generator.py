import numpy as np
import pytest

from tests.estimators import dense
from tfmcp import InputError, simulate


@pytest.mark.parametrize("dims", [(9, 8), (6, 5, 4)])
@pytest.mark.parametrize("delta", [0, 0.3])
def test_two_patterns_have_exactly_the_coherence_asked_for(dims, delta):
    sim = simulate(dims, 10, 2, delta=delta)
    first, second = dense.patterns(sim.loadings).T
    assert (first @ second, sim.delta) == pytest.approx((delta, delta))


def test_factors_and_noise_follow_the_design():
    sim = simulate((4, 3), 20_000, 2, w=(5, 2), ar=(0.8, -0.5), psi=0.3)
    lagged = [np.corrcoef(f[1:], f[:-1])[0, 1] for f in sim.factors.T]
    assert lagged == pytest.approx([0.8, -0.5], abs=0.02)
    assert sim.factors.var(axis=0) == pytest.approx([1 / 0.36, 1 / 0.75], rel=0.06)
    signal = sim.factors * [5, 2] @ dense.patterns(sim.loadings).T
    noise = sim.series.values.reshape(20_000, -1) - signal
    expected = np.kron(*(0.7 * np.eye(d) + 0.3 for d in (4, 3)))
    np.testing.assert_allclose(np.cov(noise.T), expected, atol=0.04)
    assert np.abs(noise[1:].T @ noise[:-1]).max() / 20_000 < 0.04
    assert sim.signal_to_noise == pytest.approx(np.sum(signal**2) / np.sum(noise**2))


def test_a_seed_fixes_the_draw_and_one_pattern_needs_no_coherence():
    first, again, other = (simulate((5, 4), 9, 1, seed=seed) for seed in (1, 1, 2))
    assert first.series.equals(again.series)
    assert not first.series.equals(other.series)
    assert (first.delta, first.series.attrs["simulated"]) == (0, 1)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"delta": 1}, "coherence delta"),
        ({"ar": (0.5, 0.5)}, "one finite number or r = 3"),
        ({"ar": 1}, "strictly between"),
        ({"dims": (40, 2)}, "each dimension"),
        ({"T": 0}, "length T"),
        ({"dims": (4000,) * 4}, "cells"),
    ],
)
def test_bad_settings_are_refused_by_name(options, cause):
    with pytest.raises(InputError, match=cause):
        simulate(**options)
