"""Whose holidays apply to a data set: the country that was given, or where its zones lie."""

import gzip
import json
import warnings
from collections import Counter
from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np
import shapely

from tfmcp.data.calendar import Subset, has_days
from tfmcp.data.dataset import Dataset
from tfmcp.data.holidays import NO_COUNTRY, check_country, countries, unknown_holidays
from tfmcp.data.outlines import US_STATES
from tfmcp.errors import InputError
from tfmcp.resources import SAMPLE_DIR
from tfmcp.series import Array, dates

BORDERS_FILE = SAMPLE_DIR / "countries.geojson.gz"
COUNTRY_ATTRIBUTE = "country"

# Leaves room for a few zones that lie on a border or were moved to insets.
_LEAST_INSIDE = 0.9
_MOST_POINTS = 2000
_COORDINATES = (("longitude", "latitude"), ("lon", "lat"))


class CalendarWarning(UserWarning):
    """Business days or a country were chosen, and the holidays are not known."""


def country_for(dataset: Dataset, subset: Subset) -> str:
    """Whose holidays apply: a code such as "US" or "GB-ENG", or "" if that is not known."""
    # The US is also what a subset has when nobody was asked, which says nothing of the data.
    assumed = subset.country in (Subset.country, NO_COUNTRY) and not subset.confirmed
    return country_of(dataset) if assumed else subset.country


def subset_for(
    dataset: Dataset, days: Any = "all", country: str | None = None, *, warn: bool = False
) -> Subset:
    """These days by the calendar of `country`, or else by that of the place the data are from."""
    subset = Subset.of(days, dates(dataset.series) if np.ndim(days) else None)
    if country is not None:
        check_country(country)
        subset = replace(subset, country=country, confirmed=True)
    elif not isinstance(days, Subset):
        subset = replace(subset, country=country_of(dataset))
    is_asked = country is not None or subset.days.endswith("business")
    if warn and is_asked and (caveat := calendar_caveat(dataset, subset)):
        warnings.warn(caveat, CalendarWarning, stacklevel=3)
    return subset


def calendar_caveat(dataset: Dataset, subset: Subset) -> str:
    """A sentence if holidays pass for ordinary days, for want of a country or of its years."""
    if subset.days.endswith("business") and subset.country == NO_COUNTRY and not subset.confirmed:
        return (
            "It is not known which country the data are from, so business days are Monday to "
            'Friday, holidays included. Give the zones, or a country such as country="US".'
        )
    if (index := dates(dataset.raw)) is None or not has_days(index):
        return ""
    chosen = index[Subset(start=subset.start, end=subset.end).mask(index)]
    return unknown_holidays(chosen, country_for(dataset, subset))


def country_of(dataset: Dataset) -> str:
    """The series' attribute "country", or else where its zones or coordinates lie, or ""."""
    stated = str(dataset.raw.attrs.get(COUNTRY_ATTRIBUTE, "")).strip().upper()
    if stated.partition("-")[0] in countries():
        try:
            check_country(stated)
        except InputError:
            return stated.partition("-")[0]
        return stated
    # A list of countries says nothing of whose calendar applies, and some states are in insets.
    has_states = any(zones.atlas == US_STATES for zones in dataset.zones.values())
    points = _points(dataset)
    return "US" if has_states and not len(points) else country_at(points)


def country_at(points: Array) -> str:
    """The country, or the part of the United Kingdom, that holds nine in ten of n × 2 points."""
    if not len(points):
        return NO_COUNTRY
    points = points[:: -(-len(points) // _MOST_POINTS)]
    codes, tree = _borders()
    point, area = tree.query(shapely.points(points), predicate="intersects")
    found = codes[area[np.unique(point, return_index=True)[1]]].tolist()
    for names in (found, [code.partition("-")[0] for code in found]):
        for code, count in Counter(names).most_common(1):
            if count >= _LEAST_INSIDE * len(points) and code.partition("-")[0] in countries():
                return str(code)
    return NO_COUNTRY


def _points(dataset: Dataset) -> Array:
    """Longitudes and latitudes, n × 2."""
    centers = [at for zones in dataset.given_zones.values() for at in zones.centers.values()]
    coords = dataset.raw.coords
    for east, north in _COORDINATES:
        if not centers and east in coords and north in coords:
            x, y = coords[east].variable, coords[north].variable
            if x.dtype.kind in "if" and y.dtype.kind in "if":
                x, y = (x + 180) % 360 - 180 + 0 * y, y + 0 * x
                return np.column_stack([x.values.ravel(), y.transpose(*x.dims).values.ravel()])
    return np.array(centers, dtype=float).reshape(-1, 2)


@cache
def _borders() -> tuple[Array, Any]:
    features = json.loads(gzip.decompress(BORDERS_FILE.read_bytes()))["features"]
    shapes = [shapely.geometry.shape(each["geometry"]) for each in features]
    return np.array([each["id"] for each in features]), shapely.STRtree(shapes)
