"""Bad cells and short events, which a fit may read as their usual values. The data never change."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from tfmcp.data.lazy import with_values
from tfmcp.errors import InputError
from tfmcp.estimators.set_aside.thresholds import THRESHOLDS
from tfmcp.model import Fit, SetAside
from tfmcp.moments.cells import cells_to_test, read_cells, step_squares
from tfmcp.moments.core import Moments
from tfmcp.moments.threads import single_threaded_blas
from tfmcp.series import Array, dates

# A huge value hides smaller ones, so the search is repeated on what is left.
_ROUNDS = 3
_REFERENCE_STEPS, _REFERENCE_CELLS = 32, 64_000_000
_SIGNATURE_CELLS = 64


class _Cleaned(Moments):
    """A series with the usual values in some cells. It is not searched or replaced again."""

    def __init__(self, moments: Moments, cells: SetAside) -> None:
        series = with_values(moments.series, cells.positions, cells.usual)
        super().__init__(series, center=moments.center)
        self.cells = cells


def find_set_aside(moments: Moments) -> SetAside | None:
    """The values that would take over a pattern, whatever the method and r. It searches once."""
    if isinstance(moments, _Cleaned):
        return moments.cells
    return moments.kept("set aside", lambda: _search(moments))


def without_outliers(moments: Moments) -> Moments:
    """What a fit with `set_aside=True` reads: `moments` itself if nothing is set aside."""
    return _without(moments, find_set_aside(moments))


def as_fitted(moments: Moments, fit: Fit) -> Moments:
    """What this fit read, from the moments of its series. It may be applied twice."""
    return _without(moments, fit.set_aside)


def _search(moments: Moments) -> SetAside | None:
    found, rest = None, moments
    for _ in range(_ROUNDS):
        with single_threaded_blas():
            more = outliers(rest)
        if more is None:
            break
        together = more if found is None else _joined(found, more)
        try:
            found, rest = together, _Cleaned(moments, together)
        except InputError:  # Nothing would be left to fit.
            break
    if found is not None:
        moments.kept(found.key, lambda: rest)
    return found


def _joined(first: SetAside, second: SetAside) -> SetAside:
    both = np.vstack([first.positions, second.positions])
    positions, at = np.unique(both, axis=0, return_index=True)
    observed = np.concatenate([first.observed, second.observed])
    return SetAside(positions, observed[at], np.concatenate([first.usual, second.usual])[at])


def _without(moments: Moments, cells: SetAside | None) -> Moments:
    if cells is None or isinstance(moments, _Cleaned):
        return moments
    return moments.kept(cells.key, lambda: _Cleaned(moments, cells))


@dataclass(frozen=True)
class _Far:
    """The far cells of one time step."""

    step: int
    cells: Array
    observed: Array
    usual: Array

    @property
    def squares(self) -> float:
        return float(np.sum((self.observed - self.usual) ** 2))


def outliers(moments: Moments) -> SetAside | None:
    n_steps = len(moments.series)
    if n_steps < THRESHOLDS.fewest_steps or moments.is_constant:
        return None
    reach, squares = _reach(moments), step_squares(moments)
    typical = pd.Series(squares).rolling(2 * reach + 1, 1, center=True).median().to_numpy()
    least, flagged = THRESHOLDS.matters * typical.sum(), _suspects(squares, typical)
    excess = squares - typical
    suspects = [run for run in _runs(flagged) if excess[run].sum() > least / 2]
    if not suspects:
        return None
    steps = np.concatenate(suspects)
    reference = _Reference(moments, cells_to_test(moments, steps))
    far = {t: found for t in steps if (found := reference.far_cells(t, reach, typical[t]))}
    events = [[far[t] for t in run] for run in _runs(np.array(sorted(far), int))]
    events = [event for event in events if sum(each.squares for each in event) > least]
    kept = [each for event in _rare(moments, events) for each in event]
    return _in_data_units(moments, kept) if kept else None


def _reach(moments: Moments) -> int:
    """How far a step's neighbours lie: seven steps, or a week if steps are shorter than a day."""
    index = dates(moments.series)
    spacing = np.median(np.diff(index) / np.timedelta64(1, "D")) if index is not None else 1
    in_a_week = round(THRESHOLDS.neighbours / spacing) if spacing > 0 else 0
    return max(THRESHOLDS.neighbours, min(in_a_week, len(moments.series) // 8))


def _suspects(squares: Array, typical: Array) -> Array:
    """The steps that stand out most."""
    ratios = squares / np.maximum(typical, 1e-12 * squares.max() + 1e-300)
    top = np.argsort(-ratios, kind="stable")[
        : np.clip(len(ratios) // THRESHOLDS.suspect_one_in, 6, 200)
    ]
    return np.sort(top[ratios[top] > THRESHOLDS.suspect_ratio])


def _runs(steps: Array) -> list[Array]:
    return np.split(steps, np.flatnonzero(np.diff(steps) > 1) + 1) if len(steps) else []


class _Reference:
    """Each cell's median and spread, from a sample of the time steps."""

    def __init__(self, moments: Moments, cells: Array | None) -> None:
        self._moments, self._cells = moments, cells
        n_steps = len(moments.series)
        n_cells = moments.series.size // n_steps if cells is None else len(cells)
        affordable = max(THRESHOLDS.fewest_steps, _REFERENCE_CELLS // n_cells)
        count = min(n_steps, _REFERENCE_STEPS, affordable)
        # One at random from each stretch, since an even spacing could fall in with the week.
        edges = np.linspace(0, n_steps, count + 1).astype(int)
        steps = np.random.default_rng(0).integers(edges[:-1], edges[1:])
        sample = read_cells(moments, steps, cells)
        low, self._median, high = _quantiles(sample, (0.1, 0.5, 0.9))
        # A cell that is mostly empty has no spread, so it gets the series' typical move.
        moves = np.abs(sample - self._median)[:, :: 1 + n_cells // 5000]
        floor = np.median(moves[moves > 0]) if (moves > 0).any() else 0.0
        self._spread = np.maximum((high - low) / 2.56, max(floor, 1e-30))

    def far_cells(self, step: int, reach: int, least: float) -> _Far | None:
        """Far from the whole series and from the neighbours, with squares of `least` or more."""
        [values] = read_cells(self._moments, np.array([step]), self._cells)
        apart = np.abs(values - self._median, dtype=np.float64)
        scores = apart / self._spread
        if not (scores > THRESHOLDS.far).any():
            return None
        common = np.nanmedian(scores) if self._cells is None else 1
        widening = np.clip(common, 1, THRESHOLDS.most_widening)
        if np.sum(apart[scores > THRESHOLDS.far * widening] ** 2) < least / 2:
            return None
        at = np.flatnonzero(scores > THRESHOLDS.far_beside * widening)
        cells = at if self._cells is None else self._cells[at]
        usual, spread = self._nearby(step, reach, cells)
        usual = np.where(np.isnan(usual), self._median[at], usual)
        nearby = np.abs(values[at] - usual) / np.fmax(spread, self._spread[at])
        scores = np.minimum(scores[at], nearby) / widening
        chosen = scores > THRESHOLDS.far_beside
        for labels in np.unravel_index(cells, self._moments.series.shape[1:]):
            chosen &= np.isin(labels, labels[scores > THRESHOLDS.far])
        found = _Far(step, cells[chosen], values[at][chosen].astype(np.float64), usual[chosen])
        return found if chosen.any() and found.squares >= least else None

    def _nearby(self, step: int, reach: int, cells: Array) -> tuple[Array, Array]:
        """The median and spread of as many neighbours at either end as in the middle."""
        n_steps = len(self._moments.series)
        first = np.clip(step - reach, 0, max(n_steps - 1 - 2 * reach, 0))
        last = min(first + 2 * reach, n_steps - 1)
        steps = np.unique(
            np.linspace(first, last, 2 * THRESHOLDS.neighbours + 1).round().astype(int)
        )
        sample = read_cells(self._moments, steps, cells).astype(np.float64)
        [median] = _quantiles(sample, (0.5,))
        # The step's own side of a jump or a steep rise must count, so the spread is a high one.
        [spread] = _quantiles(np.abs(sample - median), (0.7,))
        return median, spread


def _quantiles(sample: Array, levels: tuple[float, ...]) -> list[Array]:
    """Of each column's observed values, without interpolation. NaN if there are fewer than 3."""
    ordered = np.array(sample.T, order="C")
    ordered.sort(axis=1)
    seen, each = np.count_nonzero(~np.isnan(ordered), axis=1), np.arange(len(ordered))
    found = (ordered[each, np.rint(level * (seen - 1)).astype(int)] for level in levels)
    return [np.where(seen >= 3, values, np.nan) for values in found]


def _rare(moments: Moments, events: list[list[_Far]]) -> list[list[_Far]]:
    """Without those whose cells often move the same way."""
    if not events:
        return []
    peaks = [max(event, key=lambda each: each.squares) for event in events]
    tops = [np.argsort(np.abs(p.observed - p.usual))[-_SIGNATURE_CELLS:] for p in peaks]
    cells = np.unique(np.concatenate([p.cells[top] for p, top in zip(peaks, tops, strict=True)]))
    history, rare = read_cells(moments, np.arange(len(moments.series)), cells), []
    for event, peak, top in zip(events, peaks, tops, strict=True):
        excess = (peak.observed - peak.usual)[top]
        moves = history[:, np.searchsorted(cells, peak.cells[top])] - peak.usual[top]
        least = THRESHOLDS.recurring_size * (excess @ excess)
        alike = np.flatnonzero(np.nan_to_num(moves) @ excess > least)
        is_seldom = len(alike) < THRESHOLDS.recurring_share * len(history)
        if is_seldom or len(_runs(alike)) < THRESHOLDS.recurrences:
            rare.append(event)
    return rare


def _in_data_units(moments: Moments, found: list[_Far]) -> SetAside:
    steps = np.concatenate([np.full(len(each.cells), each.step) for each in found])
    labels = np.unravel_index(
        np.concatenate([each.cells for each in found]), moments.series.shape[1:]
    )
    observed = np.concatenate([each.observed for each in found]) * moments.scan.unit
    usual = np.concatenate([each.usual for each in found]) * moments.scan.unit
    return SetAside(np.column_stack([steps, *labels]).astype(np.int64), observed, usual)
