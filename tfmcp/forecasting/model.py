"""The forecasting model: Holt–Winters in each cell, corrected by the factors of its errors."""

from collections.abc import Callable

import numpy as np

from tfmcp.data.limits import check_shape
from tfmcp.errors import InputError
from tfmcp.forecasting.estimation import Additive, Multiplicative, Record, learn
from tfmcp.forecasting.history import History, Regressors
from tfmcp.forecasting.intervals import Support, UsualError, calibrate, distances, interval
from tfmcp.forecasting.thresholds import THRESHOLDS
from tfmcp.moments.algebra import priority_sample
from tfmcp.moments.threads import single_threaded_blas
from tfmcp.progress import Callback, Progress, silent
from tfmcp.series import Array

_SAMPLE_CELLS, _SAMPLE_VALUES = 3000, 3_000_000
_STAGE = "Following each cell"


class Forecaster:
    """The state of every cell after the steps that it has taken in."""

    @single_threaded_blas()
    def __init__(
        self,
        history: History,
        factors: int = THRESHOLDS.factors,
        lag: int = 1,
        callback: Callback = silent,
    ) -> None:
        _check(history)
        self.history, regressors, start = history, history.regressors, history.start
        self.support, cells, weights = _survey(history)
        callback(Progress("Choosing the smoothing", share=0.1))
        runs = history.runs(0, len(regressors))
        sample = np.vstack([history.read(steps)[:, cells] for steps in runs]).astype(np.float64)
        self.estimates = learn(sample, weights, self.support.of(cells), history, factors, lag)
        self.regressors = history.smoothed(self.estimates.constants, regressors)
        dynamics, inputs = self.estimates.dynamics, self.regressors.inputs
        self._factors = dynamics.completed(self.estimates.factors, inputs)

        self._scale = self._scale_of(lambda: history.read(slice(0, history.learnt)))
        first = self._scale.into(history.read(slice(0, start)), np.arange(start), regressors.phases)
        self.smoother = history.smoother(self.estimates.constants, first)
        self.usual_error = UsualError(self._scale.support(self.support), first)
        self.now = start
        self._reach: dict[tuple[int, float], Array] = {}
        self.loadings = np.zeros((self._factors.shape[1], first.shape[1]), first.dtype)
        for steps in history.runs(start, history.learnt):
            callback(Progress(_STAGE, share=0.5 + 0.5 * steps.start / history.learnt))
            errors = np.stack([self.take_in(values) for values in history.read(steps)])
            if history.target.has_gaps:
                errors[np.isnan(errors)] = 0
            self.loadings += self.estimates.weights[steps].T.astype(errors.dtype) @ errors

    @property
    def multiplies(self) -> bool:
        """Whether logarithms are smoothed, so that seasons and changes are in proportion."""
        return isinstance(self.estimates.sample.scale, Multiplicative)

    def take_in(self, values: Array) -> Array:
        """The next step. It gives the errors of the smoothing."""
        scaled = self._scale.into(values, self.now, self.regressors.phases)
        errors = self.smoother.update(scaled, self.regressors.phases[self.now])
        self.usual_error.update(scaled, errors)
        self.now += 1
        return errors

    def record_of(self, values: Array, support: Support) -> Record:
        """Other series, such as totals, smoothed as the cells are."""
        past = values[: self.history.learnt]
        scale = Additive() if np.isnan(past).all() else self._scale_of(lambda: past)
        return Record(values, scale, support, self.estimates.constants, self.history)

    def mean(self, regressors: Regressors, ahead: int) -> Array:
        """(d,), so many steps after the last one taken in."""
        at, phases = self.now + ahead - 1, regressors.phases
        correction = self._corrections(regressors, np.array([self.now]), ahead)[0]
        mean = self.smoother.predict(phases[at], ahead)
        mean += correction.astype(mean.dtype) @ self.loadings
        return self.support.clipped(self._scale.back(mean, at, phases))

    def with_ends(
        self,
        mean: Array,
        regressors: Regressors,
        ahead: int,
        level: float,
        past: Record | None = None,
    ) -> Array:
        """3 × m: `mean` and its interval. It is of every cell, or else of the series in `past`,
        such as totals, whose errors do not just add up."""
        key, at = (min(ahead, self._farthest_replayed), level), self.now + ahead - 1
        if past is None:
            past, scale, usual = self.estimates.sample, self._scale, self.usual_error.now
            if key not in self._reach:
                self._reach[key] = self._calibrated(past, *key)
            reach, support = self._reach[key], self.support
        else:
            scale, support, usual = past.scale, past.support, past.usual[self.now]
            reach = self._calibrated(past, *key)
        reach = self._reach_now(past, reach, regressors, ahead)
        ends = interval(
            scale.support(support), scale.into(mean, at, regressors.phases), usual, reach
        )
        lower, upper = (scale.back(end, at, regressors.phases) for end in ends)
        if support.whole:
            lower, upper = np.rint(lower), np.rint(upper)
        return np.array([mean, np.minimum(lower, mean), np.maximum(upper, mean)])

    def recalibrate(self) -> None:
        """Let the intervals learn from the steps that were taken in since they last did."""
        self._reach.clear()

    def _scale_of(self, read: Callable[[], Array]) -> Additive:
        return Multiplicative(read(), self.regressors) if self.multiplies else Additive()

    @property
    def _farthest_replayed(self) -> int:
        half = (self.history.learnt - self.history.start) // 2
        return min(THRESHOLDS.farthest_replayed, max(1, half))

    def _calibrated(self, past: Record, ahead: int, level: float) -> Array:
        """2 × size classes: the reach on ordinary steps and near holidays, from forecasts that are
        replayed on the last year."""
        regressors, known = self.regressors, self.now
        targets = np.arange(self.history.start + ahead - 1, known)[-THRESHOLDS.replayed_steps :]
        starts = targets - ahead + 1
        loadings = self.estimates.weights[:known].T @ past.errors[:known]
        corrections = self._corrections(regressors, starts, ahead) @ loadings
        # A cell that had not yet moved, such as a station before it opened, had no loadings then.
        has_moved = starts[:, None] > np.argmax(past.errors != 0, axis=0)
        mean = past.predicted[targets] + corrections * has_moved
        # A one-step forecast has taken in errors that one from further back had not yet seen.
        for j, shares in enumerate(self._responses(regressors, starts, ahead).T[:-1]):
            mean -= shares[:, None] * past.errors[starts[0] + j : starts[-1] + j + 1]
        away, classes = distances(past.support, past.values[targets], mean, past.usual[starts])
        away /= np.take_along_axis(past.volatility[starts], classes, axis=1)
        near = regressors.near_holiday(targets)
        if not THRESHOLDS.fewest_near_holidays <= near.sum() < len(near) / 2:
            return np.tile(calibrate(away, classes, level), (2, 1))
        ordinary = calibrate(away[~near], classes[~near], level)
        return np.array(
            [ordinary, np.maximum(ordinary, calibrate(away[near], classes[near], level))]
        )

    def _reach_now(self, past: Record, reach: Array, regressors: Regressors, ahead: int) -> Array:
        lags, constants = np.arange(ahead), self.estimates.constants
        growth = np.cumsum(constants.response(lags, lags % regressors.n_phases == 0) ** 2)
        beyond = np.sqrt(growth[-1] / growth[min(ahead, self._farthest_replayed) - 1])
        is_near = regressors.near_holiday(self.now + ahead - 1)
        return reach[int(is_near)] * beyond * past.volatility[self.now]

    def _corrections(self, regressors: Regressors, starts: Array, ahead: int) -> Array:
        """starts × k: what the errors expected from each start on add to the step `ahead`."""
        scale, dynamics = self.estimates.factors.scale, self.estimates.dynamics
        paths = dynamics.paths(self._factors, scale, regressors.inputs, starts, ahead)
        return np.einsum("sj,sjk->sk", self._responses(regressors, starts, ahead), paths)

    def _responses(self, regressors: Regressors, starts: Array, ahead: int) -> Array:
        """starts × ahead: the share of each step's error that is in the last of them."""
        phases = regressors.phases[starts[:, None] + np.arange(ahead)]
        return self.estimates.constants.response(np.arange(ahead)[::-1], phases == phases[:, -1:])


def _check(history: History) -> None:
    if history.known < THRESHOLDS.fewest_steps:
        raise InputError(
            f"The series is too short to forecast: it has {history.known} time steps and needs "
            f"{THRESHOLDS.fewest_steps}. Use more dates or a shorter period."
        )
    cycle, series = history.regressors.n_phases, history.target.series
    if history.known < 2 * cycle:
        raise InputError(
            f"The season has {cycle} parts, and {history.known} time steps do not go through it "
            "twice. Choose a shorter season, or none."
        )
    check_shape({**series.sizes, series.dims[0]: max(history.start, THRESHOLDS.factors) + cycle})
    if history.target.summary.infinite:
        raise InputError("The series has infinite values. Make them missing, with NaN.")


def _survey(history: History) -> tuple[Support, Array, Array]:
    """The values that cells take, and a sample of those that vary, with its weights."""
    summary, spread = history.target.summary, history.target.spread
    has_gaps = history.target.has_gaps
    sums, moves, counts = np.zeros((3, summary.observed.size))
    signed, whole = np.zeros(len(sums), bool), True
    for steps in history.runs(0, history.learnt):
        values = history.read(steps)
        if summary.smallest < 0:
            signed |= (values < 0).any(axis=0)
        whole = whole and (history.target.series.dtype.kind != "f" or not (values % 1 > 0).any())
        seen = ~np.isnan(values) if has_gaps else np.True_
        sums += values.sum(axis=0, where=seen)
        counts += seen.sum(axis=0) if has_gaps else len(values)
        mean = (sums / np.maximum(counts, 1)).astype(values.dtype)
        moves += np.abs(values - mean).sum(axis=0, where=seen)
    if not counts.any():
        raise InputError("There are no values to forecast from. Use other dates.")
    weights = np.ones(len(sums)) if spread is None else 1 / spread
    sizes = moves / np.maximum(counts, 1) * weights
    unit = sizes.max() or 1.0
    candidates = np.flatnonzero(counts)
    count = min(_SAMPLE_CELLS, _SAMPLE_VALUES // len(history.regressors[: history.learnt]))
    chosen, times = priority_sample((sizes[candidates] / unit) ** 2, count)
    cells = candidates[chosen]
    return Support(signed, whole), cells, weights[cells] * np.sqrt(times) / unit
