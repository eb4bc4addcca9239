"""The residuals by time step and by label, in words."""

import numpy as np
import pandas as pd
import xarray as xr

from tfmcp.analysis.diagnostics.misfit import Misfit
from tfmcp.analysis.diagnostics.residual import is_exact
from tfmcp.analysis.diagnostics.verdict import Verdict, listed
from tfmcp.analysis.diagnostics.whiteness import LEAST_STEPS
from tfmcp.analysis.study import Analysis
from tfmcp.data.calendar import WEEKDAYS, has_days, holiday_names
from tfmcp.series import Array, dates, display_names

_UNEVEN = 1.4
_STRETCHES, _GROUP_STEPS = 12, 20
# With a greater part of all squared residuals than this, a few steps or labels steer the fit.
_DOMINANT = 0.25


def step_names(series: xr.DataArray, positions: Array, country: str | None = None) -> list[str]:
    """Dates as short as the series allows. Given a country, holidays are named too."""
    index = dates(series)
    if index is None:
        return [f"step {label}" for label in series.get_index(series.dims[0])[positions]]
    chosen = index[positions]
    hourly = has_days(index) and bool((index.normalize().duplicated()).any())
    names = [str(time)[: 16 if hourly else 10] for time in chosen]
    if country and has_days(index) and 1 < index.year.min() <= index.year.max() < 9999:
        holidays = holiday_names(chosen, country)
        return [f"{n} ({day})" if day else n for n, day in zip(names, holidays, strict=True)]
    return names


def time_verdict(analysis: Analysis, found: Misfit) -> Verdict:
    title, steps = "Residuals by time", np.count_nonzero(~np.isnan(found.error))
    if is_exact(found.error, found.size):
        return Verdict(title, "good", "The fit is exact at every time step.")
    if steps < LEAST_STEPS:
        return Verdict(title, "note", "The series is too short to tell.")
    findings, advice = [], []
    if count := len(found.flagged):
        names = step_names(analysis.series, found.flagged, analysis.subset.country)
        findings.append(
            f"The fit is much worse than usual at {count:,} of {steps:,} time steps: "
            f"{listed(names)}."
        )
        advice.append(
            f"These hold {found.flagged_share:.0%} of the squared residuals. Look for an event or "
            "a fault in the data there."
        )
    if stretch := _worst_stretch(found.excess):
        first, last = step_names(analysis.series, np.array(stretch[:2]))
        findings.append(
            f"From {first} to {last} the residuals are {stretch[2]:.1f} times as large as in the "
            "best stretch."
        )
        advice.append("The patterns or the noise may change over time. Compare the periods.")
    if weekday := _worst_weekday(found.excess, dates(analysis.series)):
        worst, best, ratio = weekday
        findings.append(f"On {worst}s the residuals are {ratio:.1f} times as large as on {best}s.")
        advice.append("Days of different kinds may need fits of their own: choose a subset.")
    if not findings:
        return Verdict(title, "good", "No time step or period is fitted much worse than the rest.")
    steers = count and found.flagged_share > _DOMINANT
    return Verdict(title, "warning" if steers else "note", " ".join(findings), " ".join(advice))


def _worst_stretch(excess: Array) -> tuple[int, int, float] | None:
    """The first and last step of a lasting rise in the residuals, and its height."""
    live = np.flatnonzero(excess > 0)
    parts = np.array_split(live, np.clip(len(live) // _GROUP_STEPS, 1, _STRETCHES))
    if (levels := _uneven_levels(excess, parts)) is None:
        return None
    is_high = levels >= 0.6 * levels.max()
    runs = np.cumsum(~is_high)
    high = np.flatnonzero(is_high & (runs == runs[levels.argmax()]))
    return int(parts[high[0]][0]), int(parts[high[-1]][-1]), float(np.exp(levels[high].mean()))


def _worst_weekday(excess: Array, index: pd.DatetimeIndex | None) -> tuple[str, str, float] | None:
    """The weekdays that are fitted worst and best, and the ratio of their residuals."""
    if index is None or not has_days(index):
        return None
    steps = {
        day: np.flatnonzero((index.day_of_week == i) & (excess > 0))
        for i, day in enumerate(WEEKDAYS)
    }
    days = [day for day in WEEKDAYS if len(steps[day]) >= _GROUP_STEPS / 2]
    if (levels := _uneven_levels(excess, [steps[day] for day in days])) is None:
        return None
    return days[levels.argmax()], days[levels.argmin()], float(np.exp(levels.max()))


def _uneven_levels(excess: Array, groups: list[Array]) -> Array | None:
    """Each group's median log excess above the lowest, if they differ much and beyond chance."""
    if len(groups) < 2:
        return None
    logs = [np.log(excess[group]) for group in groups]
    levels = np.array([np.median(each) for each in logs])
    scatter = np.median(np.abs(np.concatenate([np.diff(each) for each in logs])))
    by_chance = 8 * scatter / np.sqrt(min(map(len, groups)))
    return levels - levels.min() if np.ptp(levels) > max(np.log(_UNEVEN), by_chance) else None


def label_verdict(analysis: Analysis, mode: str, found: Misfit) -> Verdict:
    title = f"Residuals by {mode}"
    if not (count := len(found.flagged)):
        return Verdict(title, "good", f"No {mode} has unusually large residuals for its size.")
    labels = display_names(analysis.series, mode)
    # A bare number such as 7 would not read as a label.
    named = [
        labels[i] if any(map(str.isalpha, labels[i])) else f"{mode} {_short(labels[i])}"
        for i in found.flagged
    ]
    steers = found.flagged_share > _DOMINANT
    return Verdict(
        title,
        "warning" if steers else "note",
        f"The fit is poor for {listed(named)}, with residuals up to "
        f"{found.excess[found.flagged].max():.1f} times what is usual for that size.",
        f"{'These hold' if count > 1 else 'That is'} {found.flagged_share:.0%} of the squared "
        "residuals. A local pattern may be missing, which a higher r would find, or the values "
        "there are just noisier.",
        case_for_refined=f"the residuals are very uneven along {mode}" if steers else "",
    )


def _short(label: str) -> str:
    """Coordinates come with more digits than anyone reads."""
    whole, _, decimals = label.partition(".")
    return f"{float(label):.6g}" if whole.lstrip("-").isdigit() and decimals.isdigit() else label
