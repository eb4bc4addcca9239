"""Patterns that differ in one mode only. Least squares finds their span, but cannot split it."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from tfmcp.model import Loadings
from tfmcp.moments.algebra import unit_columns
from tfmcp.moments.spectrum import lag_average
from tfmcp.series import Array

_SUSPECT_COSINE = 0.95


@dataclass(frozen=True)
class Twins:
    patterns: tuple[int, ...]
    free_mode: int

    def ties(self, loadings: Loadings) -> dict[int, Array]:
        """For `WeightedSweep`: one loading for all the twins, in every mode but the free one."""
        first, *rest = self.patterns
        ties = {}
        for k, loading in enumerate(loadings):
            if k != self.free_mode:
                tie = np.eye(loading.shape[1])
                tie[first, rest] = np.sign(loading[:, first] @ loading[:, rest])
                ties[k] = np.delete(tie, rest, axis=0)
        return ties

    def chance_loss(self, dims: tuple[int, ...]) -> float:
        """The most fit, in noise variances, that tying true twins loses: a χ² bound."""
        freed = (len(self.patterns) - 1) * (sum(dims) - dims[self.free_mode])
        return 2.5 * freed + 15

    def separated(self, loadings: Loadings, scores: Array, h: int) -> Loadings:
        """The split under which the twins' factors are uncorrelated, both at once and h apart."""
        columns = list(self.patterns)
        tied = [a[:, columns] for k, a in enumerate(loadings) if k != self.free_mode]
        factors = scores[:, columns] * np.prod([np.sign(a[:, 0] @ a) for a in tied], axis=0)
        basis, mixing = np.linalg.qr(factors - factors.mean(axis=0))
        rotation = np.linalg.eigh(basis.T @ lag_average(basis, h))[1]
        free = loadings[self.free_mode].copy()
        split = free[:, columns] @ mixing.T @ rotation
        free[:, columns] = np.where(split.any(axis=0), unit_columns(split), free[:, columns])
        return (*loadings[: self.free_mode], free, *loadings[self.free_mode + 1 :])


def suspected_twins(loadings: Loadings) -> Iterator[Twins]:
    """Groups of patterns that look alike in all modes but one."""
    cosines = np.abs([a.T @ a for a in loadings])
    taken = np.zeros(cosines.shape[1], bool)
    for k in np.argsort([-len(a) for a in loadings], kind="stable"):
        for alike in np.delete(cosines, k, axis=0).min(axis=0) > _SUSPECT_COSINE:
            group = np.flatnonzero(alike & ~taken)
            if 1 < len(group) <= len(loadings[k]):
                taken[group] = True
                yield Twins(tuple(group.tolist()), int(k))
