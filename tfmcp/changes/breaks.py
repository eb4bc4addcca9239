"""Breaks: lasting shifts in a level, in the mix of patterns, or in the loadings."""

from dataclasses import replace
from itertools import pairwise

import numpy as np
import pandas as pd

from tfmcp.changes.contrast import Comparison
from tfmcp.changes.covariance_shifts import MOST_COMPONENTS, covariance_shifts
from tfmcp.changes.level_shifts import Shift, level_shifts, without_outliers
from tfmcp.changes.observed import Observed
from tfmcp.changes.signals import WHOLE, Finding, Signals, Subject, signals_of
from tfmcp.changes.thresholds import THRESHOLDS, ChangeThresholds
from tfmcp.changes.usual import median, moves_of_mean, quantile
from tfmcp.interpretation.scaled_fit import ScaledFit
from tfmcp.moments.algebra import leading_directions, nanmean
from tfmcp.moments.threads import single_threaded_blas
from tfmcp.progress import Callback, Progress, silent
from tfmcp.series import Array, dates

_LABELS, _COMPONENTS = 6, 3
_MOST_STEPS = 5000
_YEAR = 364


def breaks_of(
    analysis: ScaledFit, callback: Callback = silent, limits: ChangeThresholds = THRESHOLDS
) -> list[Finding]:
    """The largest first."""

    def compute() -> list[Finding]:
        Observed(analysis).margins(callback)
        with single_threaded_blas():
            return _breaks(analysis, signals_of(analysis, limits), callback)

    return Observed(analysis).cached(("breaks", limits), compute)


def _breaks(analysis: ScaledFit, signals: Signals, callback: Callback) -> list[Finding]:
    longest, limits = signals.like.longest, signals.limits
    if np.count_nonzero(~np.isnan(signals.whole)) < limits.fewest_for_breaks:
        return []
    callback(Progress("Looking for breaks"))
    levels, subjects, least, tested = _candidates(signals)
    values = _without_steady_growth(levels, longest)
    # As plain numbers, since a date that is moved by centuries can overflow. Undated, all 0.
    index = dates(analysis.series)
    days = np.zeros(len(values)) if index is None else index.as_unit("s").asi8 / 86_400
    days -= days[0]
    new_loadings = _loading_shifts(analysis, signals, days.searchsorted(_YEAR) * days.any())
    callback(Progress("Looking for breaks", share=0.5))
    # With new loadings a factor is another series, whose noise says nothing of the old one's.
    shifts = [
        replace(shift, step=first + shift.step)
        for first, last in pairwise([0, *(step for step, _ in new_loadings), len(values)])
        for shift in _dated_shifts(values[first:last], least, tested, signals)
    ]
    # Without a whole season before it, a summer would be set against a winter.
    shifts = [
        s
        for s in shifts
        if s.step >= signals.like.cycle
        and _in_other_years(days, values[:, s.column], s.step, longest) < limits.seasonal
    ]
    found, unknown, reaches = [], Comparison(np.zeros(0, int)), []
    for group in _grouped(shifts, longest):
        moves = {subjects[s.column]: s.size for s in group}
        lead = next((s for s in group if subjects[s.column].kind == "whole"), group[0])
        step = group[0].step
        others = [s.step for s in shifts if s.column == lead.column and s not in group]
        low = max((t for t in others if t < step), default=0)
        high = min((t for t in others if t > step), default=len(values))
        span = _transition(values[low:high, lead.column], step - low, longest, limits.outlier)
        start, end = (low + t for t in span)
        found.append(Finding(step, start, end, _kind(moves), moves, unknown))
        before, after = levels[low:start, lead.column], levels[end:high, lead.column]
        reaches.append(_reach(before, after, signals))
    found += [Finding(t, t, t, "loadings", {}, unknown, ratio) for t, ratio in new_loadings]
    pairs = zip(found, reaches + [2 * longest] * len(new_loadings), strict=True)
    found = sorted((_measured(signals, found, *each) for each in pairs), key=lambda e: -e.size)
    return [each for each in found if not signals.is_chance(each.sides, limits.count_chance)]


def _candidates(signals: Signals) -> tuple[Array, list[Subject], Array, int]:
    """Signals without their season, the least shift in each, and how many they were picked from."""
    like, limits = signals.like, signals.limits
    values, subjects = like.without_season(signals.levels), list(signals.subjects)
    least = np.array([limits.least_whole, *[limits.least_pattern_break] * len(subjects[1:])])
    tested = len(subjects)
    if signals.residuals:
        residuals = like.without_season(np.hstack(list(signals.residuals.values())))
        labels = [
            Subject("label", j, mode)
            for mode, each in signals.residuals.items()
            for j in range(each.shape[1])
        ]
        tested += len(labels)
        residuals = residuals - median(residuals, axis=0)
        noise = _typical_move(residuals)
        floor = np.maximum(noise / 2, signals.rounding)
        if signals.in_proportion:
            shares = np.hstack([each / signals.base[:, None] for each in signals.labels.values()])
            floor = np.fmax(limits.least_of_label * nanmean(shares), limits.least_label_break)
        noise = np.maximum(noise, floor / 20 + 1e-300)
        reach = np.nan_to_num(quantile(np.abs(residuals), 0.9, axis=0)) + 2 * noise
        tamed = np.clip(np.nan_to_num(residuals), -reach, reach)
        moves = np.abs(moves_of_mean(tamed, min(2 * like.longest, len(tamed) // 3))).max(axis=0)
        chosen = np.argsort(-np.where(2 * moves > floor, moves / noise, 0))[:_LABELS]
        # Many small moves of labels together show in a principal component.
        directions = leading_directions((tamed - tamed.mean(axis=0)) / noise, _COMPONENTS)
        along = (np.nan_to_num(residuals) / noise) @ directions
        along[np.isnan(signals.whole)] = np.nan
        volume = np.abs(directions * noise[:, None]).sum(axis=0) / 2
        values = np.hstack([values, residuals[:, chosen], along])
        subjects += [*(labels[j] for j in chosen), *[Subject("loadings")] * along.shape[1]]
        least = np.concatenate(
            [least, floor[chosen], limits.least_moved / np.maximum(volume, 1e-9)]
        )
    if not signals.in_proportion:
        least = np.maximum(_typical_move(values) / 2, signals.rounding)
    return values, subjects, least, tested


def _without_steady_growth(values: Array, lag: int) -> Array:
    """Growth that exceeds its own spread would cancel a fall, and pass for a yearly season."""
    low, usual, high = (
        quantile(values[lag:] - values[:-lag], q, axis=0) for q in (0.25, 0.5, 0.75)
    )
    growth = np.where(np.abs(usual) > high - low, usual / lag, 0)
    return values - np.outer(np.arange(len(values)), growth)


def _typical_move(values: Array) -> Array:
    """Of each column, from one observed step to the next, as for quarters among months."""
    moves = values - pd.DataFrame(values).ffill().shift().to_numpy()
    return np.nan_to_num(quantile(np.abs(moves), 0.75, axis=0))


def _dated_shifts(values: Array, least: Array, tested: int, signals: Signals) -> list[Shift]:
    """Hours are scanned as days, and a very long series in blocks. Least squares finds the step."""
    T, like, limits = len(values), signals.like, signals.limits
    block = max(min(like.per_day, T // (2 * limits.fewest_for_breaks)), -(-T // _MOST_STEPS), 1)
    coarse = pd.DataFrame(values).groupby(np.arange(T) // block).mean().to_numpy()
    shortest = max(like.longest // block, 3)
    found = level_shifts(coarse, shortest, least, tested, limits)
    if block == 1:
        return found
    dated = []
    for shift in found:
        first, column = max(shift.step - 2, 0) * block, values[:, shift.column]
        near = column[first : (shift.step + 2) * block]
        apart = np.nan_to_num(near - median(near[:block]) - shift.size / 2) * np.sign(shift.size)
        dated.append(replace(shift, step=first + 1 + int(np.cumsum(apart)[:-1].argmin())))
    return dated


def _loading_shifts(analysis: ScaledFit, signals: Signals, year: int) -> list[tuple[int, float]]:
    """In data that are measured in proportion, new loadings show in the labels' shares."""
    like, data = signals.like, Observed(analysis)
    study = analysis.study if data.unlike_mode else data.study
    center = analysis.fit.settings.center or not data.has_patterns
    if signals.in_proportion or (moments := study.moments(center)).is_constant:
        return []
    scores = moments.spectrum(0, min(2 * analysis.fit.r + 1, MOST_COMPONENTS), tol=0.05)
    values = scores.scores[:, np.abs(scores.values) > 1e-9 * np.abs(scores.values).max()]
    values = np.where(np.isnan(signals.whole)[:, None], np.nan, values)
    return covariance_shifts(like.without_season(values), like.longest, year, signals.limits)


def _in_other_years(days: Array, values: Array, step: int, length: int) -> float:
    """The part of the move at `step` that most other years show at the same date."""

    def move(t: int) -> float:
        return float(median(values[t : t + length]) - median(values[max(t - length, 0) : t]))

    years = np.arange(1, days[-1] // _YEAR + 1)
    # Whole weeks, so that a Monday is set against Mondays.
    others = days.searchsorted(days[step] + 7 * np.round(np.r_[-years, years] * 365.25 / 7))
    others = others[(others >= length) & (others <= len(days) - length)]
    if not len(others) or not (own := move(step)):
        return 0
    return float(np.nan_to_num(median(np.array([move(t) for t in others])) / own))


def _grouped(shifts: list[Shift], reach: int) -> list[list[Shift]]:
    """Each shift joins a clearer one that is within `reach` steps of it."""
    groups: list[list[Shift]] = []
    for shift in sorted(shifts, key=lambda each: -each.evidence):
        near = (group for group in groups if abs(group[0].step - shift.step) <= reach)
        if (group := next(near, None)) is None:
            groups.append([shift])
        else:
            group.append(shift)
    return groups


def _kind(moves: dict[Subject, float]) -> str:
    kinds = [subject.kind for subject in moves]
    if "whole" in kinds:
        return "level"
    if kinds[0] in ("label", "loadings"):
        return "loadings"
    return "level" if "pattern" in kinds else "mix"


def _transition(values: Array, step: int, reach: int, outlier: float) -> tuple[int, int]:
    """The steps around a break that are clearly at neither the old level nor the new."""
    first = max(step - 2 * reach, 0)
    near = without_outliers(values[first : step + 2 * reach, None], 2, outlier)[:, 0]
    t = step - first
    old, new = near[: max(t - reach // 2, 1)], near[min(t + reach // 2, len(near) - 1) :]
    if not (shift := np.median(new) - np.median(old)):
        return step, step
    done = (near - np.median(old)) / shift
    margins = [max(0.05, 3 * np.median(np.abs(a - np.median(a))) / abs(shift)) for a in (old, new)]
    if max(margins) > 0.25:
        return step, step
    start, end = t, t
    while start > max(t - reach, 1) and done[start - 1] > margins[0]:
        start -= 1
    while end < min(t + reach, len(near) - 2) and done[end] < 1 - margins[1]:
        end += 1
    return (first + start, first + end) if end - start > 2 else (step, step)


def _reach(before: Array, after: Array, signals: Signals) -> int:
    """The steps to compare on each side: fewer while a trend makes a quarter of the change."""
    reach = 2 * signals.like.longest
    while reach // 2 >= max(signals.like.cycle, 2):
        old, new = before[-reach:], after[:reach]
        rises = [np.diff(list(map(nanmean, np.array_split(a, 2))))[0] / len(a) for a in (old, new)]
        by_trend = min(np.abs(rises)) * (len(old) + len(new)) * (np.prod(rises) > 0)
        if not 4 * by_trend > abs(nanmean(new) - nanmean(old)):
            break
        reach //= 2
    return reach


def _measured(signals: Signals, every: list[Finding], found: Finding, reach: int) -> Finding:
    """With whole seasons on either side to compare, which stop short of the next break."""
    like, limits, T = signals.like, signals.limits, len(signals.whole)
    low = max((other.end for other in every if other.step < found.step), default=0)
    high = min((other.start for other in every if other.step > found.step), default=T)
    back, ahead = (
        max(min(room, reach) // like.cycle, 1) * like.cycle
        for room in (found.start - low, high - found.end)
    )
    before, after = np.arange(found.start)[-back:], np.arange(found.end, T)[:ahead]
    if len(common := np.intersect1d(like.phase[before], like.phase[after])):
        before, after = (steps[np.isin(like.phase[steps], common)] for steps in (before, after))
    old, new = ([nanmean(a[steps])[None] for a in signals.compared] for steps in (before, after))
    size, kind = max(found.size, float(signals.sizes_of_change(new, old)[0])), found.kind
    of_whole, moves = signals.sizes_of_change(new[:1], old[:1])[0], found.moves
    if signals.in_proportion and of_whole < limits.level_part * size:
        # The whole has hardly moved, so volume went from one pattern, or label, to another.
        left = (nanmean(a[after]) - nanmean(a[before]) for a in signals.residuals.values())
        unexplained = max((np.nansum(np.abs(a)) for a in left), default=0)
        in_labels = any(subject.kind in ("label", "loadings") for subject in moves)
        kind = "loadings" if in_labels and unexplained > limits.loadings_part * size else "mix"
    elif signals.in_proportion and of_whole >= limits.leading_whole:
        kind, moves = "level", {**moves, WHOLE: moves.get(WHOLE, 0)}
    sides = Comparison(after, before, ("After", "Before"))
    return replace(found, kind=kind, moves=moves, sides=sides, size=size)
