"""What a series is like, from one pass over it."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from tfmcp.data.calendar import gaps, period_of
from tfmcp.data.lazy import blocks
from tfmcp.data.seasons import seasonal_mean
from tfmcp.data.sparse import nonzero_runs
from tfmcp.series import Array, dates, is_sparse

_MOST_GAPS_NAMED = 3


@dataclass(frozen=True, eq=False)
class Summary:
    level: Array
    """For each step, the total of the cells if `is_total`, or else their mean. Where some are
    missing, the mean allows for which ones, so that a large cell's absence is not a fall."""
    is_total: bool
    """Totals suit counts: nothing missing, nothing negative, and some cells near zero."""
    missing: float
    """The share of all values that are missing."""
    observed: Array
    """d_1 × … × d_K: whether a cell has a value at some step."""
    infinite: int
    smallest: float
    largest: float

    @property
    def never_observed(self) -> int:
        return int(np.count_nonzero(~self.observed)) if self.missing or self.infinite else 0

    @property
    def is_far_from_zero(self) -> bool:
        """As temperatures in kelvin are. Unless it is centred, a fit then finds only the level."""
        spread = self.largest - self.smallest
        return 0 < spread < max(self.smallest, -self.largest)

    @property
    def starts_at_zero(self) -> bool:
        """Whether zero is the values' natural floor, so that they change in proportion."""
        return self.smallest >= 0 and self.largest > 0 and not self.is_far_from_zero


def summarize(series: xr.DataArray) -> Summary:
    if is_sparse(series):
        return _summarize_sparse(series)
    sums, counts = np.zeros(len(series)), np.zeros(len(series))
    seen = np.zeros(series.shape[1:], dtype=bool).ravel()
    infinite = 0
    smallest, largest = np.inf, -np.inf
    for positions, block in blocks(series):
        values = block.reshape(len(block), -1)
        if values.dtype.kind == "f" and not (finite := np.isfinite(values)).all():
            infinite += int(np.count_nonzero(np.isinf(values)))
            seen |= finite.any(axis=0)
            counts[positions] = finite.sum(axis=1)
            sums[positions] = values.sum(axis=1, dtype=np.float64, where=finite)
            values = values[finite]
        else:
            seen[:] = True
            counts[positions] = values.shape[1]
            sums[positions] = values.sum(axis=1, dtype=np.float64)
        if values.size:
            smallest = min(smallest, float(values.min()))
            largest = max(largest, float(values.max()))
    missing = (series.size - counts.sum() - infinite) / series.size
    is_total = bool(missing == 0 and 0 <= 2 * smallest <= largest)
    level = sums if is_total else sums / np.where(counts > 0, counts, np.nan)
    summary = Summary(
        level, is_total, missing, seen.reshape(series.shape[1:]), infinite, smallest, largest
    )
    if infinite or np.isin(counts, (0, int(seen.sum()))).all():
        return summary
    return replace(summary, level=level_with_gaps(series, summary.starts_at_zero)[0])


def level_with_gaps(series: xr.DataArray, in_proportion: bool) -> tuple[Array, Array]:
    """For each step, `mean_allowing_for_gaps`, and the share of the cells that were observed."""
    means = seasonal_mean(series, None).means[-1].ravel()
    cells, means = max(int(np.sum(~np.isnan(means))), 1), np.nan_to_num(means)
    total, expected, count = np.empty((3, len(series)))
    for steps, block in blocks(series):
        values = block.reshape(len(block), -1)
        seen = ~np.isnan(values)
        total[steps] = values.sum(axis=1, dtype=np.float64, where=seen)
        expected[steps], count[steps] = seen @ means, seen.sum(axis=1)
    level = mean_allowing_for_gaps(total, expected, count, means.sum() / cells, in_proportion)
    return level, count / cells


def mean_allowing_for_gaps(
    total: Array, expected: Array, count: Array, usual: Array, in_proportion: bool
) -> Array:
    """The `usual` mean of all cells, moved as far as the observed ones are from their own means.

    The `count` observed cells add up to `total`, and their own means to `expected`.
    """
    with np.errstate(invalid="ignore", divide="ignore"):
        shifted = usual + (total - expected) / count
        return np.where(in_proportion & (expected > 0), usual * total / expected, shifted)


def _summarize_sparse(series: xr.DataArray) -> Summary:
    sums, stored, infinite = np.zeros(len(series)), 0, 0
    smallest, largest = np.inf, -np.inf
    for positions, values in nonzero_runs(series):
        finite = np.isfinite(values)
        stored, infinite = stored + len(values), infinite + int(np.count_nonzero(~finite))
        values = np.where(finite, values, 0)
        sums += np.bincount(positions[0], values, len(series))
        smallest, largest = min(smallest, float(values.min())), max(largest, float(values.max()))
    if stored < series.size:
        smallest, largest = min(smallest, 0.0), max(largest, 0.0)
    is_total = 0 <= 2 * smallest <= largest
    level = sums if is_total else sums / (series.size // len(series))
    observed = np.broadcast_to(True, series.shape[1:])
    return Summary(level, is_total, 0.0, observed, infinite, smallest, largest)


def describe_modes(sizes: Mapping[Any, int]) -> str:
    """Such as "origin (69) × hour (24)"."""
    return " × ".join(f"{name} ({size:,})" for name, size in sizes.items())


def describe_time(series: xr.DataArray) -> str:
    """Such as "365 days, 2019-01-01 to 2019-12-31"."""
    index = dates(series)
    unit = period_of(index) or "step"
    count = f"{len(series):,} {unit}{'s' if len(series) != 1 else ''}"
    if index is None:
        labels = series[series.dims[0]].values
        numbered = np.array_equal(labels, np.arange(len(labels)))
        return f"{count}, without dates" if numbered else f"{count}, {labels[0]} to {labels[-1]}"
    first, last = _stamps(index[[0, -1]], index)
    return f"{count}, {first} to {last}"


def describe_gaps(index: pd.DatetimeIndex | None) -> str:
    """What is absent from a regular time axis, or "" if nothing is."""
    found = gaps(index)
    if index is None or not found:
        return ""
    unit, absent = period_of(index) or "step", sum(gap.steps for gap in found)
    text = f"{absent:,} {unit}s are" if absent > 1 else f"1 {unit} is"
    if unit == "day" and len(index) >= 10 and index.day_of_week.max() < 5:
        return f"{text} absent, among them every weekend."
    longest = sorted(found, key=lambda gap: -gap.steps)[:_MOST_GAPS_NAMED]
    named = "; ".join(
        "between {} and {}".format(*_stamps(pd.DatetimeIndex([gap.after, gap.before]), index))
        for gap in sorted(longest, key=lambda gap: gap.after)
    )
    if len(found) > len(longest):
        return f"{text} absent, in {len(found):,} gaps. The longest are {named}."
    return f"{text} absent: {named}."


def _stamps(some: pd.DatetimeIndex, index: pd.DatetimeIndex) -> list[str]:
    """Dates, written no more finely than the step of `index`."""
    unit = {"year": "Y", "quarter": "M", "month": "M", "week": "D", "day": "D"}.get(
        period_of(index) or "", "D" if index.is_normalized else "m"
    )
    stamps = some.tz_localize(None).to_numpy().astype(f"datetime64[{unit}]")
    return [str(stamp).replace("T", " ") for stamp in stamps]
