"""Simulated Manhattan taxi counts: Poisson draws around four planted patterns.

The patterns follow the paper's account of the real trips in words: evenings downtown, the morning
commute, and the daytime of the Upper East and Upper West Sides. Every number is made up.
"""

import numpy as np
import pandas as pd
import xarray as xr

from tfmcp.data.holidays import before_business_days, business_days
from tfmcp.data.zones import Zones
from tfmcp.series import TIME, Array

# (longitude, latitude, reach in km, weight): where a pattern's trips gather.
_Hub = tuple[float, float, float, float]
_PICKUPS: tuple[tuple[_Hub, ...], ...] = (
    ((-73.997, 40.727, 0.9, 1.0), (-73.985, 40.722, 0.7, 0.5), (-73.987, 40.745, 0.8, 0.3)),
    ((-73.999, 40.750, 0.7, 1.0), (-73.975, 40.744, 0.7, 0.7)),
    ((-73.960, 40.776, 0.7, 1.0), (-73.959, 40.765, 0.6, 0.6)),
    ((-73.981, 40.783, 0.9, 1.0),),
)
_DROPOFFS: tuple[tuple[_Hub, ...], ...] = (
    ((-73.984, 40.723, 0.8, 1.0), (-74.003, 40.728, 0.8, 0.6)),
    ((-73.980, 40.757, 0.7, 1.0), (-74.010, 40.708, 0.5, 0.3)),
    ((-73.954, 40.776, 0.7, 1.0), (-73.962, 40.765, 0.7, 0.5)),
    ((-73.977, 40.788, 1.0, 1.0),),
)
# (hour of the peak, its width in hours, weight)
_PEAKS = (
    ((21.5, 2.3, 1.0), (1.0, 1.3, 0.15)),
    ((8.0, 1.5, 1.0), (11.0, 1.8, 0.25)),
    ((14.5, 2.3, 1.0), (10.0, 1.8, 0.45)),
    ((18.0, 1.9, 1.0), (13.0, 2.6, 0.5)),
)
# Trips a day for each pattern (columns), Monday to Friday, then on a day off.
_WEEK = np.array(
    [
        [34_000, 36_000, 27_000, 17_000],
        [41_000, 40_000, 29_000, 18_000],
        [48_000, 41_000, 29_000, 19_000],
        [57_000, 40_000, 28_000, 20_000],
        [66_000, 35_000, 26_000, 22_000],
        [78_000, 9_000, 19_000, 21_000],
    ]
)
_EVE_OF_WORK = np.array([0.45, 0.8, 0.85, 0.8])
# Each pattern's yearly dip: its depth, and the day of the year at its bottom.
_DIP_DEPTH = np.array([0.2, 0.08, 0.4, 0.3])
_DIP_DAY = np.array([235, 360, 215, 195])
# Day-to-day wander of log volume, as an AR(1) process.
_PERSISTENCE = np.array([0.6, 0.8, 0.7, 0.75])
_SHOCK = 0.06
_KM_PER_DEGREE = np.array([84.3, 111.0])


def simulate_taxi(zones: Zones, seed: int = 0) -> tuple[xr.DataArray, tuple[Array, ...], Array]:
    """A year of counts, days × pickup × dropoff × hour, its true unit loadings and factors."""
    rng = np.random.default_rng(seed)
    days = pd.date_range("2019-01-01", "2019-12-31")
    centers = np.array(list(zones.centers.values()))
    shares = (
        np.column_stack([_zone_shares(centers, hubs) for hubs in _PICKUPS]),
        np.column_stack([_zone_shares(centers, hubs) for hubs in _DROPOFFS]),
        np.column_stack([_hour_shares(peaks) for peaks in _PEAKS]),
    )
    patterns = np.einsum("pi,di,hi->pdhi", *shares)
    counts = np.empty((len(days), *patterns.shape[:-1]), np.uint16)
    for day, trips in zip(counts, volumes := _volumes(days, rng), strict=True):
        day[...] = rng.poisson(patterns @ trips)
    ids = list(zones.names)
    series = xr.DataArray(
        counts, coords={TIME: days, "pickup": ids, "dropoff": ids, "hour": np.arange(24)}
    )
    truth = tuple(share / np.linalg.norm(share, axis=0) for share in shares)
    return series, truth, volumes / np.prod([a.sum(axis=0) for a in truth], axis=0)


def _zone_shares(centers: Array, hubs: tuple[_Hub, ...]) -> Array:
    pull = np.zeros(len(centers))
    for longitude, latitude, reach, weight in hubs:
        km = np.linalg.norm((centers - (longitude, latitude)) * _KM_PER_DEGREE, axis=1)
        pull += weight * (1 + (km / reach) ** 2 / 3) ** -3
    return pull / pull.sum()


def _hour_shares(peaks: tuple[tuple[float, float, float], ...]) -> Array:
    level = np.full(24, 0.02)
    for hour, width, weight in peaks:
        level += weight * _bump(np.arange(24), hour, width, period=24)
    return level / level.sum()


def _volumes(days: pd.DatetimeIndex, rng: np.random.Generator) -> Array:
    """Expected trips, days × patterns."""
    working = business_days(days)
    volumes = _WEEK[np.where(working, days.day_of_week, -1)].astype(float)
    volumes[before_business_days(days)] *= _EVE_OF_WORK
    volumes *= 1 - _DIP_DEPTH * _bump(
        days.day_of_year.to_numpy()[:, None], _DIP_DAY, 35, period=365
    )
    wander = rng.normal(scale=_SHOCK, size=volumes.shape)
    for t in range(1, len(days)):
        wander[t] += _PERSISTENCE * wander[t - 1]
    return volumes * np.exp(wander)


def _bump(position: Array, peak: Array | float, width: float, period: int) -> Array:
    """A bell curve of height one, wrapped around a cycle."""
    distance = (position - peak + period / 2) % period - period / 2
    return np.exp(-((distance / width) ** 2) / 2)
