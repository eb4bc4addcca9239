import numpy as np
import pytest

from tfmcp.moments import autocovariance
from tfmcp.moments.algebra import sines
from tfmcp.moments.autocovariance import Autocovariance


@pytest.mark.parametrize("by_magnitude", [True, False])
@pytest.mark.parametrize("h", [0, 1, 3])
def test_long_modes_get_the_top_eigenvector_of_the_formula(monkeypatch, h, by_magnitude):
    monkeypatch.setattr(autocovariance, "_LARGE", 20)
    random = np.random.default_rng(h)
    values = random.standard_normal((60, 40, 3))
    values += (-1) ** np.arange(60)[:, None, None] * random.standard_normal((40, 1))
    directions = [random.standard_normal((40, 2)), random.standard_normal((3, 2))]
    moments = Autocovariance(Autocovariance.of(values).blocks, h)
    found = moments.leading(directions, 0, by_magnitude=by_magnitude)
    for i in range(2):
        fibres = values @ directions[1][:, i]
        covariance = fibres[: 60 - h].T @ fibres[h:]
        sizes, vectors = np.linalg.eigh(covariance + covariance.T)
        top = vectors[:, [np.argmax(abs(sizes) if by_magnitude else sizes)]]
        assert sines(found[:, [i]], top) < 1e-8
    zeros = Autocovariance(Autocovariance.of(0 * values).blocks, h)
    assert not zeros.leading(directions, 0, by_magnitude=by_magnitude).any()
