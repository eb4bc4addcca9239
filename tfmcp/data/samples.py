"""The data sets that ship with the app. `sample_data/README.md` gives their sources."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from tfmcp.data.dataset import Dataset
from tfmcp.data.outlines import US_STATES, load_atlas, outlines_of
from tfmcp.data.simulated_taxi import simulate_taxi
from tfmcp.data.zones import Zones, with_zone_names
from tfmcp.errors import InputError
from tfmcp.resources import SAMPLE_DIR
from tfmcp.series import TIME

FLIGHTS_FILE = SAMPLE_DIR / "us_flights_2001.npz"
LATE_FLIGHTS_FILE = SAMPLE_DIR / "us_late_flights_2001.npz"
DELAYS_FILE = SAMPLE_DIR / "new_york_delays_2013.npz"
WEATHER_FILE = SAMPLE_DIR / "new_york_weather_2013.csv"
ECONOMIES_FILE = SAMPLE_DIR / "world_economies.csv"
# These two are for a newcomer to try uploading. The zones also serve the simulated sample.
NEIGHBOURHOODS_FILE = SAMPLE_DIR / "manhattan_neighbourhoods.geojson"
TRIPS_FILE = SAMPLE_DIR / "simulated_trips.csv"


@dataclass(frozen=True)
class Sample:
    """What can be said of a sample before it is loaded."""

    title: str
    description: str
    contents: Callable[[], dict[str, Any]]
    """Gives the other fields of its Dataset."""


def _flights() -> dict[str, Any]:
    # Timetables repeat weekly, so that is the lag for the methods that use one.
    return {**_between_states(FLIGHTS_FILE, "flights"), "preset": {"h": 7}}


def _late_flights() -> dict[str, Any]:
    preset = {"r": 5, "method": "poisson"}
    return {**_between_states(LATE_FLIGHTS_FILE, "late flights"), "preset": preset}


def _delays() -> dict[str, Any]:
    weather = pd.read_csv(WEATHER_FILE, index_col=0, parse_dates=True)
    return {**_between_states(DELAYS_FILE, "delayed flights"), "outside": weather}


def _between_states(file: Path, units: str) -> dict[str, Any]:
    with np.load(file) as stored:
        states = stored["states"]
        # Stored with time last, where a cell's days lie side by side and compress best.
        counts = np.ascontiguousarray(np.moveaxis(stored["counts"], -1, 0))
        days = stored["dates"].astype("datetime64[ns]")
    ends = dict.fromkeys(("origin", "destination")[4 - counts.ndim :], states)
    series = xr.DataArray(
        counts,
        coords={TIME: days, **ends, "hour": np.arange(24)},
        attrs={"units": units, "source": "US Bureau of Transportation Statistics", "country": "US"},
    )
    zones = load_atlas(US_STATES).zones.select(states)
    mapped = dict.fromkeys(ends, zones)
    return {"raw": with_zone_names(series, mapped), "zones": mapped}


def _economies() -> dict[str, Any]:
    panel = pd.read_csv(ECONOMIES_FILE, index_col=[0, 1], parse_dates=["year"], date_format="%Y")
    countries, years = (panel.index.unique(level) for level in ("country", "year"))
    series = xr.DataArray(
        panel.to_numpy().reshape(len(countries), len(years), -1).swapaxes(0, 1).copy(),
        coords={TIME: years.to_numpy(), "country": list(countries), "indicator": list(panel)},
        attrs={"source": "Penn World Table 9.1 (Feenstra, Inklaar and Timmer), CC BY 4.0"},
    )
    return {"raw": with_zone_names(series, outlines_of(series))}


def _taxi() -> dict[str, Any]:
    zones = Zones.from_json(NEIGHBOURHOODS_FILE.read_text(encoding="utf-8"))
    series, truth, true_factors = simulate_taxi(zones)
    series.attrs.update(units="trips", source="Simulated by tfmcp", simulated=1, country="US")
    mapped = {"pickup": zones, "dropoff": zones}
    return {
        "raw": with_zone_names(series, mapped),
        "zones": mapped,
        "preset": {"r": 4, "days": "business"},
        "truth": truth,
        "true_factors": true_factors,
    }


DEFAULT_SAMPLE = "late_flights"
SAMPLE_ATTRIBUTE = "sample"
"""The attribute by which a series from `tfmcp.datasets.load` finds its zones again."""
SAMPLES = {
    "late_flights": Sample(
        "Late US flights, 2001",
        "Real domestic flights from January to June 2001 that arrived 15 minutes late or more, by "
        "origin state, destination state and hour. Bad days at the hubs stand out under Changes.",
        _late_flights,
    ),
    "delays": Sample(
        "New York flight delays, 2013",
        "Real flights from New York's three airports that left 15 minutes late or more, or were "
        "cancelled, by destination state and scheduled hour. It comes with the weather.",
        _delays,
    ),
    "flights": Sample(
        "US flights, 2001",
        "Three million real domestic flights from January to June 2001, counted each day by "
        "origin state, destination state and local hour of departure.",
        _flights,
    ),
    "economies": Sample(
        "World economies, 1960–2017",
        "Real yearly output, jobs and dollar prices of 30 large countries. What moves together in "
        "them is world prices and the business cycle.",
        _economies,
    ),
    "taxi": Sample(
        "Simulated Manhattan taxi trips",
        "A year of simulated trips between 38 neighbourhoods, hour by hour. Four patterns are "
        "planted in it, so a fit can be checked against the truth.",
        _taxi,
    ),
}


@cache
def load_sample(key: str) -> Dataset:
    """The sample with this key in `SAMPLES`. Every caller gets the same read-only object."""
    if key not in SAMPLES:
        raise InputError(f"There is no sample {key!r}. Choose from {', '.join(SAMPLES)}.")
    sample = SAMPLES[key]
    contents = sample.contents()
    contents["raw"].attrs.update(title=sample.title)
    contents["raw"].values.setflags(write=False)
    return Dataset(sample.title, description=sample.description, **contents)
