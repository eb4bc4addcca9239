"""Poisson factors where cells are missing: from the observed cells, and near their mean if few."""

from dataclasses import replace

import numpy as np

from tfmcp.moments.algebra import khatri_rao
from tfmcp.moments.blocks import Blocks
from tfmcp.moments.poisson import DenseCounts
from tfmcp.moments.regression import GapPrior
from tfmcp.series import Array

# The deviance for each count is the square of the cells' relative error. This sets it against
# factors that vary by about half their mean.
_WEIGHT = 4.0


class CountsWithGaps(DenseCounts):
    """`allocated` gives each step's factors under `prior`, which follows the model unless fixed."""

    def __init__(self, blocks: Blocks, prior: GapPrior | None = None) -> None:
        super().__init__(blocks)
        self.prior, self._is_fixed = prior, prior is not None
        self.cells = self._blocks.per_step(
            lambda x, _: np.count_nonzero(~np.isnan(x).reshape(len(x), -1), axis=1)
        )
        self._shares, self._seen = np.empty(0), np.empty(0)

    def allocated(self, model: Array) -> Array:
        allocated, time = super().allocated(model), self.layout.axes[0]
        seen = self._observed_shares(model)
        observed = np.maximum(allocated[:, time].T - model[:, time].T * (1 - seen), 0)
        if not self._is_fixed:
            self.prior = self._prior(model, observed, seen)
        assert self.prior is not None
        usual = np.maximum(self.prior.seen, 1e-300)
        # The step is cut where little is seen, since `observed` is a difference of rounded sums.
        pull = usual * self.prior.pull(seen / usual, self.cells)
        gradient = observed + pull * self.prior.mean - (seen + pull) * model[:, time].T
        allocated[:, time] = model[:, time] + (gradient / np.maximum(seen + pull, 0.01)).T
        return allocated

    def _observed_shares(self, model: Array) -> Array:
        """T × r: how much of each pattern lies on the cells that each step has observed."""
        if not np.array_equal(shares := model[:, self.layout.axes[0].stop :], self._shares):
            patterns = khatri_rao(self.layout.split(model)[1]).astype(self._blocks.transform.dtype)
            missing = self._blocks.per_step(
                lambda x, _: np.isnan(x).reshape(len(x), -1).astype(x.dtype) @ patterns
            )
            self._shares, self._seen = shares.copy(), np.clip(1 - missing.astype(np.float64), 0, 1)
        return self._seen

    def _prior(self, model: Array, observed: Array, seen: Array) -> GapPrior:
        used = self.cells > 0
        mean = observed.sum(axis=0) / np.maximum(seen.sum(axis=0), 1e-300)
        if self.prior is not None:
            return replace(self.prior, mean=mean, seen=seen[used].mean(axis=0))
        weight = prior_weight(self.deviance(model), observed.sum())
        return GapPrior(mean, seen[used].mean(axis=0), float(self.cells[used].mean()), weight)

    def reweigh(self) -> None:
        """Let the next sweep measure the noise afresh."""
        self.prior = None


def prior_weight(deviance: float, total: float) -> float:
    return float(np.clip(_WEIGHT * deviance / max(total, 1e-300), 0, 1))
