"""Fits at r = 1, 2, …: how much each explains, and whether it holds up."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

from tfmcp.diagnostics.degeneracy import degeneracy, is_degenerate
from tfmcp.diagnostics.split_half import Halves, recurrence
from tfmcp.errors import InputError
from tfmcp.estimators.fitting import estimate
from tfmcp.measures.similarity import ALIKE
from tfmcp.model import Settings
from tfmcp.moments.core import Moments
from tfmcp.progress import Callback


@dataclass(frozen=True)
class Rung:
    r: int
    explained: float
    stability: float | None
    """How well the least stable pattern comes back on both halves, from 0 to 1. None if the fit
    did not converge or has degenerate patterns."""

    @property
    def holds(self) -> bool:
        return self.stability is not None and self.stability >= ALIKE


def climb(
    moments: Moments, settings: Settings, most: int, expected: int, callback: Callback
) -> Iterator[Rung]:
    """Up to `most`, or until a fit does not hold. Below `expected` it takes two such fits in a row,
    since too few patterns can be unstable as well: each half may pick different ones."""
    failures = 0
    try:
        halves = Halves(moments)
        for r in range(1, most + 1):
            fit = estimate(moments, replace(settings, r=r), callback)
            stability = None
            if fit.converged and not is_degenerate(degeneracy(moments, fit)):
                found = halves.stability(fit.settings, callback, whole=fit)
                stability = float(recurrence(found).min())
            yield (rung := Rung(r, fit.explained, stability))
            failures = 0 if rung.holds else failures + 1
            if failures > (r < expected):
                return
    except InputError:
        return  # The series is too short for this rank, or for halves.
