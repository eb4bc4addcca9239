"""What to call a time step."""

import xarray as xr

from tfmcp.data.calendar import has_days, holiday_names
from tfmcp.series import Array, dates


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
