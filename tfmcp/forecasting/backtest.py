"""A rolling backtest: each forecast is made from the steps before it, and from nothing later."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import xarray as xr

from tfmcp.data.lazy import read_steps
from tfmcp.data.seasons import Season, phases, season_times
from tfmcp.diagnostics.verdict import Verdict
from tfmcp.errors import InputError
from tfmcp.forecasting.model import FEWEST_STEPS, train
from tfmcp.model import Settings
from tfmcp.moments.threads import single_threaded_blas
from tfmcp.progress import Callback, Progress, silent, within
from tfmcp.series import Array

MODEL, MEAN, NAIVE = "Factor forecast", "Seasonal mean", "Seasonal naive"

_TESTED_SHARE, _MOST_TESTED = 0.2, 200
_STAGE = "Testing on the past"
_REFITS = 3
_FEWEST_TESTED = 3
# Less gain than this is within what another test period would change.
_CLEAR_GAIN = 0.99


@dataclass(frozen=True, eq=False)
class Backtest:
    errors: pd.DataFrame
    """The root mean square error per cell: tested positions down, the three forecasts across."""
    counts: Array
    """How many cells were scored at each of those steps."""
    coverage: float
    """The share of values inside their interval, leaving out cells that never vary."""
    level: float
    ahead: int

    @property
    def rmse(self) -> pd.Series:
        return np.sqrt((self.errors**2).mul(self.counts, axis=0).sum() / self.counts.sum())

    @property
    def verdict(self) -> Verdict:
        rmse, rival = self.rmse, str(self.rmse.drop(MODEL).idxmin())
        ratio = rmse[MODEL] / rmse[rival] if rmse[rival] else np.inf
        tested = (
            f"Over the last {len(self.errors):,} steps, {self.ahead} ahead, its error is "
            f"{ratio:.2f} times that of the {rival.lower()}, the better baseline. Its "
            f"{self.level:.0%} intervals held {self.coverage:.1%} of the values."
        )
        narrow = "The intervals are too narrow here." if self.coverage < self.level - 0.05 else ""
        if ratio >= 1:
            advice = f"Use the {rival.lower()}, or try another season or r. {narrow}"
            return Verdict(
                f"The {rival.lower()} beats the factor forecast", "warning", tested, advice
            )
        if ratio > _CLEAR_GAIN:
            return Verdict(f"The factors add little to the {rival.lower()}", "note", tested, narrow)
        return Verdict("The factor forecast beats both baselines", "good", tested, narrow)


def backtest(
    series: xr.DataArray,
    settings: Settings,
    season: Season | None,
    ahead: int = 1,
    level: float = 0.95,
    callback: Callback = silent,
) -> Backtest:
    """On the last fifth of the series. The model is refitted three times on the way, and between
    refits only the factors take in the new observations."""
    steps, times = len(series), season_times(series, season)
    phase, first = phases(season, times), steps - min(int(steps * _TESTED_SHARE), _MOST_TESTED)
    least = max(FEWEST_STEPS, 2 * len(np.unique(phase)), settings.r, settings.h + 2)
    if steps - first < _FEWEST_TESTED or first - ahead + 1 < least:
        raise InputError(
            f"The series is too short for a backtest {ahead} ahead: {least} steps must come before "
            "its last fifth. Look fewer steps ahead, or choose a shorter season."
        )

    def observed(t: int) -> Array:
        return read_steps(series, np.array([t]))[0].astype(np.float64)

    rows, done = [], 0.0
    with single_threaded_blas():
        for targets in np.array_split(np.arange(first, steps), _REFITS):
            model = train(
                series[: targets[0] - ahead + 1],
                settings,
                season,
                within(callback, done, done, _STAGE),
            )
            scores, covariance = model.scores, model.dynamics.covariances(ahead)[-1]
            for t in targets:
                done = (t - first) / (steps - first)
                callback(Progress(_STAGE, share=done))
                if (now := t - ahead) == len(scores):
                    scores = np.vstack([scores, model.scores_of(observed(now), times[[now]])])
                expected = model.dynamics.ahead(scores, ahead)[-1]
                usual = model.seasonal.at(times[[t]])[0]
                like = np.flatnonzero(phase[: now + 1] == phase[t])
                naive = observed(like[-1] if len(like) else now)
                predicted = model.predict(times[[t]], expected, covariance, level)
                rows.append(
                    _score(observed(t), predicted, usual, np.where(np.isnan(naive), usual, naive))
                )
    *squares, counts, inside, varying = np.array(rows).T
    if not counts.any():
        raise InputError("The last fifth of the series has no values to test on. Use other dates.")
    errors = np.sqrt(np.array(squares) / np.where(counts > 0, counts, np.nan)).T
    table = pd.DataFrame(errors, np.arange(first, steps), [MODEL, MEAN, NAIVE])
    return Backtest(table, counts, inside.sum() / max(varying.sum(), 1), level, ahead)


def _score(truth: Array, predicted: tuple[Array, ...], *baselines: Array) -> list[float]:
    mean, lower, upper = predicted
    seen = ~np.isnan(truth + mean)
    # A cell that is always zero is always inside, which would flatter the coverage.
    varying = seen & ((baselines[0] != 0) | (truth != 0))
    return [
        *(np.sum((guess - truth)[seen] ** 2) for guess in (mean, *baselines)),
        *(int(m.sum()) for m in (seen, varying & (lower <= truth) & (truth <= upper), varying)),
    ]
