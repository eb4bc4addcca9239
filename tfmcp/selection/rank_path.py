"""The fit at each r: how much it explains, and whether it holds up."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from tfmcp.diagnostics.chance import common_movement
from tfmcp.diagnostics.contribution import patterns_needed
from tfmcp.diagnostics.degeneracy import degeneracy
from tfmcp.diagnostics.split_half import fit_halves, half_fits
from tfmcp.diagnostics.thresholds import CHECKS
from tfmcp.errors import InputError
from tfmcp.estimators.fitting import estimate
from tfmcp.estimators.methods import METHODS
from tfmcp.measures.similarity import ALIKE, closest_pairs, fit_cosines, similarity
from tfmcp.model import Fit, Settings
from tfmcp.moments.poisson import least_value
from tfmcp.moments.spectrum import lag_average
from tfmcp.progress import Progress
from tfmcp.selection.thresholds import CHOICE
from tfmcp.study import Study

REFUSED = "the method cannot fit this series"
STUCK = "one pattern is a stuck value"
STILL = "nothing moves together"
UNSTABLE = "a pattern does not come back on both halves"
UNCHECKED = "the series cannot be fitted in halves"


@dataclass(frozen=True)
class RankFit:
    settings: Settings
    explained: float = math.nan
    """NaN if the whole series was not fitted."""
    explained_about_mean: float = math.nan
    """Unlike `explained`, it means the same with and without centring."""
    split_half: float | None = None
    """How well the least stable pattern comes back on both halves, from 0 to 1. None if the fit
    failed before it came to that."""
    fault: str = ""
    """A clause that says why the fit does not hold up."""
    needed: int = 0
    """How many of its patterns add something that chance would not."""
    lasting: int = 0
    """How many directions among its factors clearly carry over h steps."""

    @property
    def r(self) -> int:
        return self.settings.r

    @property
    def holds(self) -> bool:
        return not self.fault


def judge(study: Study, settings: Settings) -> RankFit:
    """By the checks that decide `Diagnosis.trusted`, on the very fits that those use."""
    return study.cached(("judged", settings), lambda: _judge(_staged(study, settings), settings))


def _staged(study: Study, settings: Settings) -> Study:
    stage = f"Trying {METHODS[settings.method].label} with r = {settings.r}"
    return study.reporting_to(lambda _: study.callback(Progress(stage)))


def _judge(study: Study, settings: Settings) -> RankFit:
    try:
        fit = study.fit(settings)
    except InputError:  # Another method may do. If none does, asking for the fit says why.
        return RankFit(settings, fault=REFUSED, needed=settings.r)
    return _checked(study, fit)


def _checked(study: Study, fit: Fit) -> RankFit:
    """The checks that need no further fit come first."""
    moments = study.fitted_moments(fit.settings)
    artefacts, needed = degeneracy(moments, fit), patterns_needed(moments, fit)
    moves = common_movement(moments, fit)
    faults = {
        STUCK: bool(artefacts.stuck),
        STILL: not moves.count,
        "the fit does not converge": not fit.converged,
        "patterns copy or cancel each other": any(artefacts.faults([""] * fit.r)),
        "a pattern adds only noise": needed < fit.r,
        "a pattern moves no more than chance": moves.supported < fit.r,
    }
    fault, agreement = next((fault for fault, has in faults.items() if has), ""), None
    if isinstance(halves := fault or fit_halves(study, fit), str):
        fault = fault or UNCHECKED
    else:
        agreement = float(halves.agreement.min())
        fault = UNSTABLE * (agreement < halves.line)
    shares, needed = (fit.explained, fit.explained_about_mean), min(needed, moves.supported)
    return RankFit(fit.settings, *shares, agreement, fault, needed, _lasting(fit))


def _lasting(fit: Fit) -> int:
    basis = np.linalg.qr(fit.factors - fit.factors.mean(axis=0))[0]
    lagged = len(basis) * basis.T @ lag_average(basis, max(fit.settings.h, 1))
    return int(np.count_nonzero(np.abs(np.linalg.eigvalsh(lagged)) > CHOICE.clear_memory))


def most_patterns(study: Study, settings: Settings, most: int) -> int:
    """Up to `most`: as many as each half of the series could tell apart."""
    moments = study.moments(settings.center)
    steps, *dims = moments.series.shape
    limits = [most, steps // 2, moments.n_observed // 2]
    if not METHODS[settings.method].allows_shared_loadings:
        limits += [d for d in dims if d > 1]
    return max(min(limits), 1)


def downwards(
    study: Study, settings: Settings, most: int, least: int = 1, leader: RankFit | None = None
) -> Iterator[RankFit]:
    """From `most` to the first r that holds. Going up would stop too soon: with too few patterns,
    each half may pick different ones.

    A fit is slowest just when it has too many patterns, so rough ones come first where they can.
    """
    r = most_patterns(study, settings, most)
    while r >= least:
        staged = _staged(study, trying := replace(settings, r=r))
        lost = _lost_trial(staged, trying, leader) if leader else _lost_halves(staged, trying)
        found = lost or judge(study, trying)
        yield found
        if found.holds:
            return
        # A fit with idle patterns may have lost a real one among them.
        r = min(r - 1, max(found.needed + 1, r // 2))


def _lost_trial(study: Study, settings: Settings, leader: RankFit) -> RankFit | None:
    """How a challenger loses within a few sweeps, if it does. On amounts it gets a start."""
    has_start = METHODS[leader.settings.method].non_negative and leader.r == settings.r
    sweeps = CHOICE.trial_sweeps // (3 if has_start else 1)
    rough = replace(settings, tol=CHOICE.trial_tol, max_iter=sweeps)
    try:
        start = study.fit(leader.settings).loadings if has_start else None
        fit = estimate(study.moments(rough.center), rough, study.callback, start=start)
    except InputError:
        return None  # `judge` says why.
    if not fit.converged:
        return RankFit(settings, fault="it is slow to settle", needed=settings.r)
    at_best = RankFit(settings, fit.explained, fit.explained_about_mean, 1, lasting=_lasting(fit))
    if leader.holds and not _does_as_well(at_best, leader):
        return RankFit(settings, fault="it explains less", needed=settings.r)
    found = _checked(study, replace(fit, settings=settings))
    return None if found.holds else replace(found, explained=math.nan)


def _lost_halves(study: Study, settings: Settings) -> RankFit | None:
    """If the halves disagree, for a method whose halves come from one path for every r."""
    method = METHODS[settings.method]
    has_path = method.allows_shared_loadings and not method.uses_lag and settings.r > 1
    if not has_path or isinstance(halves := half_fits(study, settings), str):
        return None
    alike = similarity(fit_cosines(*halves))
    agreement = float(alike[closest_pairs(alike)].min())
    if agreement >= (ALIKE if method.non_negative else CHECKS.signed_alike):
        return None
    return RankFit(settings, split_half=agreement, fault=UNSTABLE, needed=settings.r)


def is_non_negative(study: Study) -> bool:
    return study.cached("non-negative", lambda: least_value(study.moments().spectra().blocks) >= 0)


def every_rank(study: Study, settings: Settings, most: int) -> list[RankFit]:
    ranks = range(1, most_patterns(study, settings, most) + 1)
    return [judge(study, replace(settings, r=r)) for r in ranks]


def best_of(tried: Iterable[RankFit]) -> RankFit | None:
    """The first fit that holds, unless a later one does as well."""
    best = None
    for each in tried:
        if each.holds and (best is None or _does_as_well(each, best)):
            best = each
    return best


def _does_as_well(challenger: RankFit, leader: RankFit) -> bool:
    left, most_left = (1 - each.explained_about_mean for each in (challenger, leader))
    as_close = left <= CHOICE.as_close * most_left
    # In the paper's model, what does not carry over is noise, however many cells share it.
    is_papers_model = challenger.r == challenger.lasting >= leader.lasting
    if is_papers_model and not METHODS[leader.settings.method].non_negative:
        return as_close or not challenger.r == leader.r == leader.lasting
    as_stable = (challenger.split_half or 0) >= (leader.split_half or 0) - CHOICE.as_stable
    return challenger.r > leader.r or (challenger.r == leader.r and as_close and as_stable)
