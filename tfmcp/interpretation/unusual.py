"""The time steps at which the patterns depart most from what is usual around them."""

import numpy as np
import pandas as pd

from tfmcp.data.calendar import holiday_names
from tfmcp.data.country import holiday_country
from tfmcp.data.seasons import find_season, phases, season_times
from tfmcp.data.step_names import step_names
from tfmcp.interpretation.rhythm import days_of
from tfmcp.interpretation.scaled_fit import ScaledFit
from tfmcp.model import Fit
from tfmcp.moments.algebra import pattern_gram
from tfmcp.series import Array, dates

HOW_FOUND = (
    "Usual is the median of the nearest like steps, such as the same weekday over four weeks on "
    "either side. Departure is the distance from it over all patterns, in multiples of the "
    "typical distance. A sudden jump against the steps around it counts too."
)

_NEIGHBOURS = 9
_STANDS_OUT = 4
_MOST_ROWS = 100


def usual_values(analysis: ScaledFit, values: Array) -> Array:
    """For T × n values: the running median among the steps at the same point of the season."""
    series = analysis.series
    season = find_season(dates(series))
    phase, usual = phases(season, season_times(series, season)), np.empty(values.shape)
    for each in np.unique(phase):
        usual[phase == each] = _running_median(values[phase == each])
    return usual


def _running_median(values: Array) -> Array:
    return pd.DataFrame(values).rolling(_NEIGHBOURS, 1, center=True).median().to_numpy()


def _in_typical_distances(change: Array, fit: Fit) -> Array:
    # Through the patterns' overlaps, so that two which merely trade places count for little.
    distance = np.sqrt(np.abs(np.vecdot(change @ pattern_gram(fit.loadings), change)))
    moved = distance[distance > 1e-9]
    return distance / (np.median(moved) if len(moved) else 1)


def _holidays_around(days: pd.DatetimeIndex, country: str) -> list[str]:
    """A holiday explains the days beside it too."""
    if days.empty:
        return []
    days = days.tz_localize(None)  # The same hour may not exist on the next day's clock.
    names = (holiday_names(days + pd.DateOffset(days=shift), country) for shift in (0, -1, 1))
    return [
        on or (past and f"Day after {past}") or (coming and f"Day before {coming}")
        for on, past, coming in zip(*names, strict=True)
    ]


def unusual_steps(analysis: ScaledFit) -> pd.DataFrame:
    """A row for each step that stands out, the most unusual first."""
    fit = analysis.fit
    scores = fit.factors * (fit.weights / fit.weights.max())
    change = scores - usual_values(analysis, scores)
    # Slow swings would hide a sudden jump, and the steps around it would hide a long spell.
    jump = change - _running_median(change)
    departure = np.maximum(*(_in_typical_distances(each, fit) for each in (change, jump)))
    rows = np.argsort(-departure, kind="stable")[:_MOST_ROWS]
    rows = rows[departure[rows] >= _STANDS_OUT]

    table = pd.DataFrame({"When": step_names(analysis.series, rows)}, dtype=str)
    if (days := days_of(analysis)) is not None:
        table["Weekday"] = days[rows].day_name()
        table["Holiday"] = _holidays_around(days[rows], holiday_country(analysis))
    table["Departure"] = departure[rows]
    if analysis.volume_shares is not None:
        level = analysis.observed_level
        usual = usual_values(analysis, level[:, None])[rows, 0]
        table["Total against usual"] = level[rows] / np.where(usual > 0, usual, np.nan) - 1
    table["Moved most"] = [
        f"{analysis.names[i]}, {'up' if change[t, i] > 0 else 'down'}"
        for t, i in zip(rows, np.abs(change[rows]).argmax(axis=1), strict=True)
    ]
    return table
