"""How many patterns: four kinds of evidence, and one recommendation."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

from tfmcp.errors import InputError
from tfmcp.estimators.validation import check_settings, check_whole_number
from tfmcp.model import Settings
from tfmcp.moments.core import Moments
from tfmcp.moments.threads import single_threaded_blas
from tfmcp.progress import Callback, silent
from tfmcp.selection.components import Components, principal_components
from tfmcp.selection.criteria import (
    ShuffleTest,
    eigenvalue_ratios,
    information_criterion,
    shuffle_test,
)
from tfmcp.selection.rank_path import RankFit, fit_rank_path
from tfmcp.series import Array, time_first

_MEAN_DOMINATES = 0.5
_FEWEST_STEPS = 8
# Further patterns must remove this share of what is left unexplained.
_SLIGHT_GAIN = 0.04


@dataclass(frozen=True, eq=False)
class RankEvidence:
    """Eigenvalues are in units of the variance of the series."""

    max_rank: int
    spectrum: Array
    """The leading eigenvalues of the series as it is fitted, by magnitude."""
    ratios: Array
    criterion: Array
    shuffle: ShuffleTest | None
    """None at lag 0, where the order of time plays no part."""
    mean_share: float
    """The mean's part of the sum of squares that is fitted."""

    @property
    def votes(self) -> dict[str, int]:
        shuffled = {"shuffle test": self.shuffle.count} if self.shuffle else {}
        return shuffled | {
            "eigenvalue ratio": int(self.ratios.argmax()) + 1,
            "information criterion": int(self.criterion.argmin()),
        }

    @property
    def count(self) -> int:
        return self.shuffle.count if self.shuffle else self.votes["information criterion"]

    @property
    def needs_fits(self) -> bool:
        """Whether counting is not enough: the mean takes patterns too, or the count has no end."""
        return self.mean_share > _MEAN_DOMINATES or self.count >= self.max_rank

    def rank_path(
        self, moments: Moments, settings: Settings, callback: Callback = silent
    ) -> Iterator[RankFit]:
        expected = max(self.votes.values()) if self.needs_fits else self.count
        return fit_rank_path(moments, settings, self.max_rank, expected, callback)


@dataclass(frozen=True)
class RankChoice:
    r: int
    """0 if there are no factors."""
    reason: str
    votes: dict[str, int] = field(repr=False)
    """What each criterion says on its own."""


def select_rank(
    series: Any, h: int = 1, max_rank: int = 10, *, center: bool = False, seed: int = 0
) -> RankChoice:
    """Recommend the number of patterns.

    It is the number of directions whose memory at lag `h` beats time-shuffled copies. Where the
    mean dominates or that count reaches `max_rank`, as on real counts, it is the smallest of
    the best fits at which HOPE converges and finds the same patterns in both halves of the series.

    Parameters
    ----------
    series : xarray.DataArray or array
        As in `tfmcp.fit`.
    h : int
        The lag.
    max_rank : int
        The largest number to consider.
    center : bool
        Whether to take out each cell's mean first.
    seed : int
        For the shuffled copies.

    Returns
    -------
    RankChoice
        The number `.r`, which is 0 if there are no factors, a `.reason` in words, and each
        criterion's `.votes`.

    Examples
    --------
    >>> tfmcp.select_rank(sim.series).r
    2
    """
    moments = Moments(time_first(series), center=center)
    settings = Settings(1, h, center=center, seed=seed)
    found = weigh(principal_components(moments), settings, max_rank)
    rank_fits = found.rank_path(moments, settings) if found.needs_fits else ()
    return recommend(found, list(rank_fits))


def weigh(
    components: Components,
    settings: Settings,
    max_rank: int,
    callback: Callback = silent,
) -> RankEvidence:
    steps, h = len(components.scores), settings.h
    check_whole_number("max_rank", max_rank, 1)
    check_settings(settings, steps)
    if steps < h + _FEWEST_STEPS or not components.variance:
        problem = "is too short" if components.variance else "never changes"
        raise InputError(
            f"The series {problem}, so its patterns cannot be counted. That takes at least "
            f"{h + _FEWEST_STEPS} time steps that differ."
        )
    spectrum = components.spectrum(h, center=settings.center)
    with single_threaded_blas():
        shuffle = shuffle_test(components, h, max_rank, settings.seed, callback) if h else None
    return RankEvidence(
        max_rank,
        spectrum[: max_rank + 5],
        eigenvalue_ratios(spectrum, max_rank),
        information_criterion(components, max_rank),
        shuffle,
        0.0 if settings.center else components.mean_share,
    )


def recommend(found: RankEvidence, rank_fits: Sequence[RankFit]) -> RankChoice:
    """`rank_fits` matter only if the evidence needs fits."""
    count, votes = found.count, found.votes
    disagree = len(set(votes.values())) > 1
    if not found.needs_fits:
        reason = _counted(found) + (f" {_disagreement(found)}" if disagree and count else "")
        return RankChoice(count, reason, votes)

    parts = [_disagreement(found)] if disagree else []
    if found.mean_share > _MEAN_DOMINATES:
        parts.append(
            f"The mean is {found.mean_share:.0%} of the sum of squares and dominates the "
            "spectrum, so its first gap says little."
        )
    holding = [rank_fit for rank_fit in rank_fits if rank_fit.holds]
    rule = "converge and come back on both halves of the series"
    # Where only the level comes back, the series has changed midway. That is no reason for r = 1.
    if count > 1 and all(rank_fit.r == 1 for rank_fit in holding):
        holding = [rank_fit for rank_fit in rank_fits if rank_fit.split_half is not None]
        rule = "converge. Its patterns differ between the halves of the series, so compare periods"
    if not holding:
        parts.insert(0, "No fit holds up, so this is the most cautious count.")
        return RankChoice(max(min(votes.values()), 1), " ".join(parts), votes)
    best = max(rank_fit.explained for rank_fit in holding)
    r = min(
        rank_fit.r for rank_fit in holding if best - rank_fit.explained <= _SLIGHT_GAIN * (1 - best)
    )
    opening = f"Of the {len(rank_fits)} fits tried, no larger one explains clearly more among those"
    return RankChoice(r, " ".join([f"{opening} that {rule}.", *parts]), votes)


def _counted(found: RankEvidence) -> str:
    count = found.count
    if found.shuffle is None:
        what = (
            "No direction has"
            if not count
            else f"{count} direction{'s have' if count > 1 else ' has'}"
        )
        return f"{what} more variance than the information criterion allows noise."
    if not count:
        return (
            "There are no factors at this lag: nothing carries over more than it does in copies "
            "with time shuffled. Try another lag, or lag 0 for factors without memory."
        )
    return (
        f"{count} direction{'s carry' if count > 1 else ' carries'} over in time more than in "
        "copies with time shuffled, and no further one does."
    )


def _disagreement(found: RankEvidence) -> str:
    said = [
        f"the {name} says {r}" + " or more" * (r == found.max_rank)
        for name, r in found.votes.items()
    ]
    return f"The criteria disagree: {', '.join(said)}."
