"""Fits at r = 1, 2, …: how much each explains, and whether it holds up."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

from tfmcp.diagnostics.degeneracy import degeneracy, is_degenerate
from tfmcp.diagnostics.split_half import SplitHalf, split_half_agreement
from tfmcp.errors import InputError
from tfmcp.estimators.fitting import estimate
from tfmcp.measures.similarity import ALIKE
from tfmcp.model import Settings
from tfmcp.moments.core import Moments
from tfmcp.progress import Callback


@dataclass(frozen=True)
class RankFit:
    r: int
    explained: float
    split_half: float | None
    """How well the least stable pattern comes back on both halves, from 0 to 1. None if the fit
    did not converge or has degenerate patterns."""

    @property
    def holds(self) -> bool:
        return self.split_half is not None and self.split_half >= ALIKE


def fit_rank_path(
    moments: Moments, settings: Settings, most: int, expected: int, callback: Callback
) -> Iterator[RankFit]:
    """Up to `most`, or until a fit does not hold. Below `expected` it takes two such fits in a row,
    since too few patterns can be unstable as well: each half may pick different ones."""
    failures = 0
    try:
        halves = SplitHalf(moments)
        for r in range(1, most + 1):
            fit = estimate(moments, replace(settings, r=r), callback)
            split_half = None
            if fit.converged and not is_degenerate(degeneracy(moments, fit)):
                found = halves.fit(fit.settings, callback, whole=fit)
                split_half = float(split_half_agreement(found).min())
            yield (rank_fit := RankFit(r, fit.explained, split_half))
            failures = 0 if rank_fit.holds else failures + 1
            if failures > (r < expected):
                return
    except InputError:
        return  # The series is too short for this rank, or for halves.
