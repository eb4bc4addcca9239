"""What is known of a time step in advance: its place in the season, and the holidays near it."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from tfmcp.data.calendar import has_days, holiday_names
from tfmcp.data.seasons import Season, phases
from tfmcp.series import Array

# A holiday today, tomorrow, yesterday, and a week ago, when it moved the seasonal term.
_DAYS_TO_HOLIDAY = (0, 1, -1, -7)
_NAMED_DAYS = 3
COMMON_DUMMIES = len(_DAYS_TO_HOLIDAY)
"""The first columns of `Timeline.holidays`, which treat all holidays alike."""


@dataclass(frozen=True, eq=False)
class Timeline:
    phases: Array
    """(T,), numbered without holes. A phase that only the future has gets the last number."""
    n_phases: int
    holidays: Array
    """T × p dummies. After the common ones come those for a weekday, and for each name."""

    def __getitem__(self, steps: slice) -> "Timeline":
        return Timeline(self.phases[steps], self.n_phases, self.holidays[steps])

    def near_holiday(self, steps: int | Array) -> Array:
        return np.asarray(self.holidays[steps, :COMMON_DUMMIES].any(axis=-1))

    def __len__(self) -> int:
        return len(self.phases)


def timeline_of(times: pd.Index, known: int, season: Season | None, country: str) -> Timeline:
    """For past and future `times`. Numbers and columns depend on the first `known` alone."""
    index = times if isinstance(times, pd.DatetimeIndex) else None
    phase = phases(season, np.arange(len(times)) if isinstance(season, int) else times)
    seen = np.unique(phase[:known])
    rows = np.where(np.isin(phase, seen), np.searchsorted(seen, phase), len(seen))
    if index is None or not country or not has_days(index):
        return Timeline(rows, len(seen), np.zeros((len(times), 0)))
    codes, days = index.tz_localize(None).normalize().factorize()
    near = [_holidays(days + pd.Timedelta(days=k), country)[codes] for k in _DAYS_TO_HOLIDAY]
    names = sorted(set(near[0][:known]) - {""})
    columns = [
        *(each != "" for each in near),
        (near[0] != "") & (index.day_of_week < 5),
        *(each == name for each in near[:_NAMED_DAYS] for name in names),
    ]
    return Timeline(rows, len(seen), np.column_stack(columns).astype(np.float64))


def _holidays(days: pd.DatetimeIndex, country: str) -> Array:
    return np.array([name.partition(" (")[0] for name in holiday_names(days, country)])
