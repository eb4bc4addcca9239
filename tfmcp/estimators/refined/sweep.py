"""One sweep of least-squares CP, in the metric of the noise."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from tfmcp.estimators.iteration import renewed
from tfmcp.estimators.refined.noise import Noise
from tfmcp.model import Loadings
from tfmcp.moments.autocovariance import Autocovariance
from tfmcp.series import Array

# Keeps the normal equations solvable when two patterns coincide, and changes nothing else.
_RIDGE = 1e-11


@dataclass(frozen=True)
class WeightedSweep:
    """Each run of r columns is a fit of its own, so that several starts share each read.

    Solving with the Hadamard product of the modes' Gram matrices is the joint projection: it
    needs whole patterns to differ, where HOPE needs them to differ in every mode.
    """

    noise: Noise
    r: int
    ties: Mapping[int, Array] = field(default_factory=dict)
    """By mode, an n × r matrix of 0 and ±1 that spreads n distinct loadings over the patterns."""

    def __call__(self, data: Autocovariance, previous: Loadings) -> Loadings:
        loadings, duals = list(previous), list(self.noise.each_times(previous, -1))
        grams = [self._grams(a, b) for a, b in zip(loadings, duals, strict=True)]
        for k, loading in enumerate(previous):
            fibres = data.fibres(duals, k)
            others = np.prod(grams[:k] + grams[k + 1 :], axis=0)
            scores = _solve(others * grams[k], self._products(fibres, duals[k]))
            pulls = (scores.reshape(len(fibres), 1, -1) @ fibres).reshape(len(scores), self.r, -1)
            normal = others * (scores @ scores.mT)
            if (tie := self.ties.get(k)) is None:
                update = _solve(normal, pulls)
            else:
                update = tie.T @ _solve(tie @ normal @ tie.T, tie @ pulls)
            loadings[k] = renewed(update.reshape(-1, len(loading)).T, loading)
            duals[k] = self.noise.times(k, loadings[k], -1)
            grams[k] = self._grams(loadings[k], duals[k])
        return tuple(loadings)

    def explained(self, data: Autocovariance, loadings: Loadings) -> Array:
        """The weighted sum of squares that each run of r columns accounts for."""
        duals = self.noise.each_times(loadings, -1)
        grams = np.prod([self._grams(a, b) for a, b in zip(loadings, duals, strict=True)], axis=0)
        products = self._products(data.fibres(duals, 0), duals[0])
        return np.sum(products * _solve(grams, products), axis=(1, 2))

    def _grams(self, loading: Array, dual: Array) -> Array:
        shape = (-1, self.r, len(loading))
        return loading.T.reshape(shape) @ dual.T.reshape(shape).mT

    def _products(self, fibres: Array, dual: Array) -> Array:
        return (fibres @ dual.T[:, :, None]).reshape(-1, self.r, fibres.shape[1])


def _solve(normal: Array, right: Array) -> Array:
    """For stacks of symmetric matrices, whose rows may differ in size by many powers of ten."""
    sizes = np.sqrt(np.einsum("nii->ni", normal))[:, :, None]
    sizes[sizes == 0] = 1
    balanced = normal / sizes / sizes.mT + _RIDGE * np.eye(normal.shape[1])
    return np.linalg.inv(balanced) @ (right / sizes) / sizes
