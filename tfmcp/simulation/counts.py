"""Simulated counts with known patterns, and with the troubles that real counts have."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from tfmcp.data.dataset import Dataset
from tfmcp.data.limits import check_shape
from tfmcp.errors import InputError
from tfmcp.estimators.validation import check_whole_number
from tfmcp.measures.coherence import coherence
from tfmcp.model import Loadings
from tfmcp.moments.algebra import rebuild, unit_columns
from tfmcp.series import TIME, Array
from tfmcp.simulation.design import Design
from tfmcp.simulation.generator import Simulation
from tfmcp.wording import listed

FIRST_DAY = "2019-01-07"
# Monday to Sunday, as logarithms.
_WEEK = np.array([-0.1, 0.0, 0.05, 0.15, 0.35, -0.05, -0.45])
_MEMORY, _SWING = 0.7, 0.3
_DISPERSION = 0.2
_LARGE_ZONES, _LARGE_BY = 3, 6.0
_EVENT_DAYS, _EVENT_ZONES, _EVENT_SIZE = 2, 3, 60.0
BAD_VALUE = 9999


@dataclass(frozen=True)
class Troubles:
    """Which of the paper's assumptions the counts break, besides being counts."""

    overdispersed: bool = False
    """Negative binomial, with the variance μ + 0.2 μ² in place of μ."""
    large_zones: bool = False
    """Three zones are six times as busy, in every pattern."""
    weekly: bool = False
    """All factors share a weekly rhythm, which correlates them."""
    event: bool = False
    """For two days, three zones get sixty times the average cell's count on top."""
    bad_cell: bool = False
    """One value is 9999."""


PHRASES = {
    "overdispersed": "overdispersion",
    "large_zones": "a few large zones",
    "weekly": "a shared weekly rhythm",
    "event": "a short event",
    "bad_cell": "one bad cell",
}
SCENARIOS = {
    "Plain counts": Troubles(),
    "Weekly rhythm": Troubles(weekly=True),
    "Like real counts": Troubles(overdispersed=True, large_zones=True, weekly=True),
    "Short event": Troubles(event=True),
    "One bad cell": Troubles(bad_cell=True),
}


@dataclass(frozen=True, eq=False, repr=False)
class SimulatedCounts:
    series: xr.DataArray
    """Days × zones × hours."""
    loadings: Loadings
    """With unit columns, as in a fit."""
    volumes: Array
    """T × r: the expected count of each pattern on each day."""
    disturbed: Array
    """Shaped like the series: where the event and the bad cell are."""

    @property
    def expected(self) -> Array:
        """Shaped like the series: what the patterns give, without noise or disturbance."""
        return rebuild(tuple(a / a.sum(axis=0) for a in self.loadings), self.volumes)


def simulate_counts(
    troubles: Troubles,
    *,
    zones: int = 30,
    T: int = 200,
    r: int = 3,
    mean: float = 5.0,
    overlap: float = 0.0,
    seed: int = 0,
) -> SimulatedCounts:
    """Counts around r non-negative patterns, with `mean` in the average cell.

    One seed gives the same patterns whatever the troubles, bar the large zones. `overlap` is the
    part of each loading that all patterns have in common.
    """
    for name, value, least in (("zones", zones, 4), ("days", T, 8), ("patterns", r, 1)):
        check_whole_number(f"The number of {name}", value, least)
    check_whole_number("The seed", seed, 0)
    if not 0 < mean <= 1e6:
        raise InputError(f"The mean count must be above 0 and at most 1,000,000, not {mean!r}.")
    check_shape({TIME: T, "zone": zones, "hour": 24})
    shapes, motion, noise, places = np.random.default_rng(seed).spawn(4)

    shares = _shares(shapes, zones, r, troubles.large_zones)
    shares = tuple((1 - overlap) * a + overlap * a.mean(axis=1, keepdims=True) for a in shares)
    volumes = daily_volumes(motion, T, r, troubles.weekly)
    volumes *= mean * zones * 24 / volumes.sum(axis=1).mean()
    rates = rebuild(shares, volumes)
    disturbed = np.zeros(rates.shape, bool)
    if troubles.event:
        first, where = places.integers(T - _EVENT_DAYS), places.permutation(zones)[:_EVENT_ZONES]
        disturbed[first : first + _EVENT_DAYS, where, 14:23] = True
        rates[disturbed] += _EVENT_SIZE * mean
    if troubles.overdispersed:
        rates *= noise.gamma(1 / _DISPERSION, _DISPERSION, rates.shape)
    counts = noise.poisson(rates)
    if troubles.bad_cell:
        cell = tuple(places.integers(counts.shape))
        counts[cell], disturbed[cell] = BAD_VALUE, True

    labels = {
        TIME: pd.date_range(FIRST_DAY, periods=T),
        "zone": [f"Zone {j + 1}" for j in range(zones)],
        "hour": np.arange(24),
    }
    attrs = {"title": "Simulated counts", "units": "trips", "simulated": 1}
    series = xr.DataArray(counts, labels, list(labels), attrs=attrs)
    return SimulatedCounts(series, tuple(map(unit_columns, shares)), volumes, disturbed)


@dataclass(frozen=True)
class CountDesign(Design):
    """Counts in d zones, with w in the average cell. Of the other settings, T and r apply."""

    troubles: Troubles = Troubles()

    @property
    def options(self) -> dict[str, Any]:
        return {"zones": self.d, "T": self.T, "r": self.r, "mean": self.w}

    def draw(self, seed: int) -> Simulation:
        found = simulate_counts(self.troubles, **self.options, seed=seed)
        loadings, signal = found.loadings, found.expected
        weights = 1 / np.prod([a.sum(axis=0) for a in loadings], axis=0)
        ratio = np.sum(signal**2) / np.sum((found.series.values - signal) ** 2)
        delta = coherence(loadings).delta
        return Simulation(found.series, loadings, found.volumes, weights, delta, ratio, 0.0)


def _shares(random: np.random.Generator, zones: int, r: int, large_zones: bool) -> Loadings:
    """Each pattern favours zones of its own, and peaks at its own time of day."""
    by_zone = random.gamma(0.7, size=(zones, r)) + 0.02
    by_hour = hour_shares(random, r)
    if large_zones:
        by_zone[random.permutation(zones)[:_LARGE_ZONES]] *= _LARGE_BY
    return by_zone / by_zone.sum(axis=0), by_hour


def hour_shares(random: np.random.Generator, r: int) -> Array:
    """24 × r, with peaks from morning to evening."""
    peaks = 6 + 16 * (np.arange(r) + random.uniform(0.25, 0.75, r)) / r
    apart = (np.arange(24)[:, None] - peaks + 12) % 24 - 12
    by_hour = np.exp(-0.5 * (apart / random.uniform(2, 3.5, r)) ** 2) + 0.05
    return by_hour / by_hour.sum(axis=0)


def daily_volumes(random: np.random.Generator, T: int, r: int, weekly: bool) -> Array:
    """Log-normal autoregressions, with the last pattern half the size of the first."""
    logs = random.standard_normal((T, r))
    for t in range(1, T):
        logs[t] = _MEMORY * logs[t - 1] + math.sqrt(1 - _MEMORY**2) * logs[t]
    # With a rhythm, most of the movement is shared.
    logs = _SWING / 2 * logs + np.resize(_WEEK, T)[:, None] if weekly else _SWING * logs
    return np.exp(logs) * np.linspace(1, 0.5, r)


def counts_dataset(troubles: Sequence[str], r: int, mean: float, seed: int, **rest: Any) -> Dataset:
    """The same as a data set that remembers its truth. It leaves r to be found."""
    chosen = Troubles(**dict.fromkeys(troubles, True))
    found = simulate_counts(chosen, r=r, mean=mean, seed=seed, **rest)
    had = [phrase for name, phrase in PHRASES.items() if name in troubles]
    had += [f"an overlap of {rest['overlap']:g}"] if rest.get("overlap") else []
    description = (
        f"Simulated counts with {r} true pattern{'s' * (r > 1)}, a mean of {mean:g} in a cell and "
        f"seed {seed}." + f" They have {listed(had, len(had))}." * bool(had)
    )
    factors = found.volumes / np.prod([a.sum(axis=0) for a in found.loadings], axis=0)
    known: dict[str, Any] = {"truth": found.loadings, "true_factors": factors}
    known["recipe"] = {"troubles": list(troubles), "r": r, "mean": mean, "seed": seed, **rest}
    return Dataset("Simulated counts", found.series, description=description, **known)
