"""What a forecast learns from a sample of cells: its scale, constants, factors and dynamics."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from tfmcp.diagnostics.residual import about_their_means
from tfmcp.forecasting.dynamics import Dynamics, Factors, fit_dynamics
from tfmcp.forecasting.history import History, Regressors
from tfmcp.forecasting.intervals import Support, UsualError, distances, volatility
from tfmcp.forecasting.smoothing import Constants, span_loss, tune
from tfmcp.forecasting.thresholds import THRESHOLDS
from tfmcp.moments.algebra import leading_directions, nanmean
from tfmcp.series import Array

Steps = int | Array
_TUNED_VALUES, _MOST_MULTIPLIED_VALUES = 400_000, 2_000_000
# A prior that keeps every seasonal term at zero.
_NO_SEASON = 1e9


class Additive:
    """The values as they are, to which the smoothing adds a season."""

    def into(self, values: Array, at: Steps, phases: Array) -> Array:
        """The values of the steps `at`, on this scale."""
        return values

    def back(self, scaled: Array, at: Steps, phases: Array) -> Array:
        return scaled

    def support(self, of_values: Support) -> Support:
        return of_values


class Multiplicative(Additive):
    """offset · (log(1 + x / offset) − profile). With the offset in front, it is in x's units."""

    def __init__(self, values: Array, regressors: Regressors) -> None:
        """Learnt from the first steps, T × m values that are never negative."""
        mean, phases = nanmean(values), regressors.phases[: len(values)]
        self.offset = offset = THRESHOLDS.log_offset * np.where(
            mean > 0, mean, np.nanmax(mean) or 1
        )
        self.knee = np.log1p(THRESHOLDS.log_reach * np.fmax.reduce(values, initial=0) / offset)
        """The logarithm above which the scale goes on straight, so that no forecast explodes."""
        logs = pd.DataFrame(np.log1p(values / offset))
        steps = (0 * logs).add(np.arange(len(logs)), axis=0)
        logs, steps = logs - logs.mean(), steps - steps.mean()
        excess = logs - steps * ((logs * steps).sum() / (steps**2).sum().clip(1))
        own, seen = excess.fillna(0).to_numpy(), excess.notna().to_numpy()
        members = (np.arange(regressors.n_phases + 1)[:, None] == phases).astype(float)
        sums, counts = members @ own, members @ seen
        self.profile = sums / np.maximum(counts, 1)
        """(phases + 1) × m: the mean logarithm in each phase, less the cell's linear trend."""
        self.others = (sums[phases] - own) / np.maximum(counts[phases] - seen, 1)
        """The profile at each step that it was learnt from, without that step. With it, past errors
        would be smaller than those to come."""

    def into(self, values: Array, at: Steps, phases: Array) -> Array:
        ratios = np.maximum(values / self.offset, 0)
        bent = np.minimum(ratios, np.expm1(self.knee))
        logs = np.log1p(bent) + (ratios - bent) / np.exp(self.knee)
        return self.offset * (logs - self._season(at, phases))

    def back(self, scaled: Array, at: Steps, phases: Array) -> Array:
        logs = np.maximum(scaled / self.offset + self._season(at, phases), 0)
        bent = np.minimum(logs, self.knee)
        return self.offset * (np.expm1(bent) + np.exp(self.knee) * (logs - bent))

    def _season(self, at: Steps, phases: Array) -> Array:
        is_learnt = np.less(at, len(self.others))[..., None]
        return np.where(is_learnt, self.others.take(at, 0, mode="clip"), self.profile[phases[at]])

    def support(self, of_values: Support) -> Support:
        return Support(np.ones_like(of_values.signed), whole=False)


class Record:
    """The smoothing of a few series, T × m, with all that it did at every step."""

    def __init__(
        self,
        values: Array,
        scale: Additive,
        support: Support,
        constants: Constants,
        history: History,
    ) -> None:
        phases, start = history.regressors.phases, history.start
        self.scale, self.support = scale, scale.support(support)
        self.values = values = scale.into(values, np.arange(len(values)), phases)
        """On that scale, like all that follows."""
        smoother = history.smoother(constants, values)
        usual_error, errors = UsualError(self.support, values[:start]), np.full_like(values, np.nan)
        self.usual = np.tile(usual_error.now, (len(values) + 1, 1))
        """(T + 1) × m: the usual error before each step, and after the last."""
        for t in range(start, len(values)):
            errors[t] = smoother.update(values[t], phases[t])
            usual_error.update(values[t], errors[t])
            self.usual[t + 1] = usual_error.now
        self.predicted, self.errors = values - errors, np.nan_to_num(errors)
        """One step ahead. For the first steps, which start the smoothing, NaN and zero."""

    @cached_property
    def volatility(self) -> Array:
        return volatility(*distances(self.support, self.values, self.predicted, self.usual[:-1]))


@dataclass(frozen=True, eq=False)
class Estimates:
    plain: Constants
    """The best for Holt–Winters alone."""
    constants: Constants
    """The best for what the factors leave. They are slower, as the factors carry quick moves."""
    factors: Factors
    dynamics: Dynamics
    weights: Array
    """T × k: any cell's errors times these give its loadings."""
    sample: Record


def learn(
    values: Array, weights: Array, support: Support, history: History, n_factors: int, lag: int
) -> Estimates:
    """From the steps of the sample that the history knows. Later ones only get errors and factors.

    `weights` puts the cells on one footing, with a root mean square near one.
    """
    regressors, start, known = history.regressors, history.start, history.learnt
    cycle = regressors.n_phases
    first = max(0, known - max(THRESHOLDS.recent_steps, THRESHOLDS.recent_cycles * cycle))
    recent, fitted = slice(first, known), slice(max(first, start), known)
    count = min(n_factors, (known - start) // THRESHOLDS.steps_per_factor)

    def tuned(steps: Array, scale: Additive) -> Constants:
        some = steps[:, :: -(-steps.size // _TUNED_VALUES)]
        some, phases = (some - nanmean(some)).astype(np.float32), regressors.phases[recent]
        if isinstance(scale, Multiplicative):
            found = tune(some, 0 * phases, 1, start, _horizons(history)[-1])
            return replace(found, prior=_NO_SEASON)
        return tune(some, phases, cycle, start)

    scale = Additive()
    constants = plain = tuned(values[recent] * weights, scale)
    if _may_multiply(values[:known], weights, history):
        logs = Multiplicative(values[:known], regressors)
        scaled = logs.into(values[recent], np.arange(first, known), regressors.phases)
        of_logs = tuned(scaled * weights, logs)
        gain = _missed(values, weights, scale, plain, history)
        gain -= _missed(values, weights, logs, of_logs, history)
        if gain > THRESHOLDS.multiplying_gain:
            scale, constants = logs, of_logs
    sample = Record(values, scale, support, constants, history)
    basis, factors = _factors(sample, weights, start, fitted, count)
    if known >= THRESHOLDS.fewest_to_retune and basis.shape[1] < values.shape[1] / 2:
        weighted = sample.values[recent] * weights
        constants = tuned(weighted - about_their_means(weighted) @ basis @ basis.T, scale)
        sample = Record(values, scale, support, constants, history)
        basis, factors = _factors(sample, weights, start, fitted, count)

    seasonal = set() if isinstance(scale, Multiplicative) else {cycle, cycle + 1, 2 * cycle}
    lags = sorted(k for k in {1, 2, 3, lag} | seasonal if 0 < k <= max(1, (known - start) // 3))
    past = Factors(factors.values[:known], factors.seen[:known], factors.scale[: known + 1])
    ahead = history.smoothed(constants, regressors)[:known]
    dynamics = fit_dynamics(past, ahead.inputs, np.array(lags), start, ahead.drivers.shape[1])
    regression = np.zeros_like(factors.values)
    sizes = factors.scale[fitted, None]
    regression[fitted] = np.linalg.pinv(factors.values[fitted] / sizes).T / sizes
    return Estimates(plain, constants, factors, dynamics, regression, sample)


def _may_multiply(values: Array, weights: Array, history: History) -> bool:
    """Never negative, mostly not zero with each cell counting by its size, and not too many."""
    sizes, summary = np.nansum(values, axis=0) * weights, history.target.summary
    if summary.smallest < 0 or len(values) * summary.observed.size > _MOST_MULTIPLIED_VALUES:
        return False
    return bool(np.mean(values == 0, axis=0) @ sizes < THRESHOLDS.most_zeros * sizes.sum())


def _horizons(history: History) -> list[int]:
    return [h for h in THRESHOLDS.validated_horizons if 2 * h <= history.learnt - history.start]


def _missed(
    values: Array, weights: Array, scale: Additive, constants: Constants, history: History
) -> float:
    """The loss of the smoothing's forecasts on a scale, once they are back in the data's units."""
    phases, start, horizons = history.regressors.phases, history.start, _horizons(history)
    scaled = scale.into(values, np.arange(len(values)), phases)
    smoother = history.smoother(constants, scaled)
    squares = np.empty((history.learnt - start - max(horizons) + 1, len(horizons)))
    for t in range(start, start + len(squares)):
        for k, at in enumerate(t + h - 1 for h in horizons):
            mean = scale.back(smoother.predict(phases[at], at - t + 1), at, phases)
            squares[t - start, k] = np.nansum((weights * (mean.clip(0) - values[at])) ** 2)
        smoother.update(scaled[t], phases[t])
    return float(span_loss(squares, THRESHOLDS.validated_span).mean())


def _factors(
    sample: Record, weights: Array, start: int, fitted: slice, count: int
) -> tuple[Array, Factors]:
    """The principal components of the errors, with calm and stormy times counting alike."""
    errors, seen = sample.errors * weights, ~np.isnan(sample.predicted)
    scale = _error_scale(errors, seen, start, fitted)
    basis = leading_directions(errors[fitted] / scale[fitted, None], count)
    shares = seen @ basis**2
    shares[:start] = 1
    return basis, Factors(errors @ basis, shares, scale)


def _error_scale(errors: Array, seen: Array, start: int, fitted: slice) -> Array:
    """(T + 1,): a moving root mean square of the steps before. Missing cells leave it as it was."""
    from scipy.signal import lfilter

    sizes = np.mean(errors[fitted] ** 2, axis=0)
    if not sizes.any():
        return np.ones(len(errors) + 1)
    sums = np.column_stack([np.vecdot(errors, errors), seen @ sizes / sizes.sum()])[start:]
    opening = sums[: min(28, fitted.stop - start)].mean(axis=0)
    memory = THRESHOLDS.scale_memory
    moving = lfilter([memory], [1, memory - 1], sums, axis=0, zi=(1 - memory) * opening[None])[0]
    squares, shares = np.vstack([np.tile(opening, (start + 1, 1)), moving]).T
    # After a long flat stretch, the first error must not count for everything.
    return np.sqrt(np.maximum(squares / np.maximum(shares, 1e-6), 1e-4 * sizes.sum()))
