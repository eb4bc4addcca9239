"""What to set beside a fit: the same analysis with one thing changed, each under a label."""

from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace
from datetime import date
from typing import TypeAlias

import numpy as np
import pandas as pd

from tfmcp.comparison.thresholds import THRESHOLDS
from tfmcp.data.calendar import Subset, describe_range
from tfmcp.errors import InputError
from tfmcp.estimators.methods import METHODS
from tfmcp.interpretation.scaled_fit import ScaledFit
from tfmcp.model import Settings
from tfmcp.progress import Callback, silent
from tfmcp.series import dates

Variants: TypeAlias = dict[str, tuple[Subset, Settings]]


def usual_rival(method: str) -> str:
    """The method that the Compare page opens on, beside this one."""
    return "cpca" if method == "hope" else "hope"


def prepare_compare(analysis: ScaledFit, callback: Callback = silent) -> None:
    """Put what the Compare page opens on in the analysis' cache."""
    settings = analysis.fit.settings
    rival = replace(settings, method=usual_rival(settings.method))
    with suppress(InputError):  # The page says why.
        analysis.study.reporting_to(callback).fit(rival)


def by_kind_of_day(analysis: ScaledFit) -> Variants:
    """Business days and the others, within the analysis' range of dates."""
    return {
        "Business days": (replace(analysis.subset, days="business"), analysis.fit.settings),
        "Other days": (replace(analysis.subset, days="non_business"), analysis.fit.settings),
    }


def by_range(analysis: ScaledFit, ranges: Iterable[tuple[date, date]]) -> Variants:
    """The analysis' kind of day in each range of dates, both ends included."""
    return {
        describe_range(first, last).removeprefix("from "): (
            replace(analysis.subset, start=first.isoformat(), end=last.isoformat()),
            analysis.fit.settings,
        )
        for first, last in ranges
    }


def calendar_dates(analysis: ScaledFit) -> pd.DatetimeIndex | None:
    """All the dates of the data set, if it has some that a calendar can show."""
    index = dates(analysis.dataset.series)
    return (
        index if index is not None and 1 <= index.year.min() <= index.year.max() <= 9999 else None
    )


def usable_years(index: pd.DatetimeIndex) -> list[int]:
    """Those with enough time steps to fit, and not far fewer than the fullest has."""
    years, counts = np.unique(index.year, return_counts=True)
    return years[
        counts >= max(THRESHOLDS.year_steps, THRESHOLDS.year_share * counts.max())
    ].tolist()


def halves_of(index: pd.DatetimeIndex) -> list[tuple[date, date]]:
    """The earlier and the later half of the days."""
    days = np.unique(index.date)
    middle = max(len(days) // 2, 1)
    return [(days[0], days[middle - 1]), (days[min(middle, len(days) - 1)], days[-1])]


def describe(analysis: ScaledFit) -> str:
    """A label that tells a fit from those of other data, days and settings."""
    settings, method = analysis.fit.settings, METHODS[analysis.fit.settings.method]
    parts = [analysis.dataset.name, "" if analysis.subset.is_all else analysis.subset.label]
    parts += [method.label, f"r = {settings.r}", f"h = {settings.h}" * method.uses_lag]
    return ", ".join(filter(None, [*parts, "centred" * settings.center]))
