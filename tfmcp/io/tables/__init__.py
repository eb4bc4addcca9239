"""Tables of events or measurements, turned into series."""

import warnings
from collections.abc import Sequence
from typing import Any

import xarray as xr

from tfmcp.io.table_files.sources import open_table
from tfmcp.io.tables.account import TableWarning
from tfmcp.io.tables.builder import tabulate
from tfmcp.io.tables.points import read_zones
from tfmcp.io.tables.spec import make_spec


def from_table(
    source: Any,
    time: str | Sequence[str],
    modes: str | Sequence[str] = (),
    value: str | Sequence[str] | None = None,
    period: str | None = None,
    *,
    aggregate: str = "sum",
    absent: str = "missing",
    value_modes: str | Sequence[str] | None = None,
    dates: tuple[Any, Any] | str = "dense",
    skip_gaps: bool = False,
    timezone: str | None = None,
    source_timezone: str | None = None,
    zones: Any = None,
    dayfirst: bool | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
    sparse: bool | None = None,
) -> xr.DataArray:
    """Count, sum or average the rows of a table into a series of time × modes.

    `attrs["account"]` says what became of every row. A `TableWarning` repeats it whenever rows
    were left out or there is something to note, such as a gap in the dates.

    Parameters
    ----------
    source
        A path, a list of paths or a DataFrame. Files are CSV, TSV, Excel or Parquet, and may be
        gzipped or zipped.
    time
        The time column, or several: a date and a time of day, or year, month, day and hour.
    modes
        Columns of labels. "hour", "weekday" and "month" come from the time, and "file" from the
        file's name, unless a column has that name. "pickup=lon:lat" bins two columns of
        coordinates into `zones`, or without them into squares of 0.01°.
    value
        None counts rows. Several columns, or a pattern such as "S*.BE*", make further modes.
    period
        "hour", "day", "week", "month", "quarter" or "year". By default a day, or longer if the
        dates or the modes call for it.
    aggregate
        "sum" or "mean" of the values in a cell.
    absent
        Whether a cell of values that has no rows is "missing" or "zero". An absent count is 0.
    value_modes
        Names for the one mode, or two, that several value columns make. By default there are two
        if the columns' names split as S1.BE1 does.
    dates
        "dense" leaves out stray dates, "all" keeps them, and (first, last) sets the range.
    skip_gaps
        Leave periods that have no rows off the time axis.
    timezone, source_timezone
        The zone whose clock the series follows, and the zone of times that name none.
    zones
        A GeoDataFrame or the path of a zone file, for modes made of coordinates.
    sparse
        Whether to store only the non-zero cells, as a `sparse.COO` array. By default only counts
        that are too large to be dense are.
    dayfirst, decimal, encoding, sheet
        Needed only when a file is ambiguous, in which case the error or the warning says so.

    Returns
    -------
    xarray.DataArray
        Time first, and then the modes in the order given.

    Examples
    --------
    >>> rows = pd.DataFrame({"day": ["2024-03-01", "2024-03-02", "2024-03-02"], "shop": [*"abb"]})
    >>> tfmcp.from_table(rows, time="day", modes="shop").values.tolist()
    [[1, 0], [0, 2]]
    """
    spec = make_spec(
        time,
        modes,
        value,
        value_modes=value_modes,
        zone_file=read_zones(zones),
        period=period,
        aggregate=aggregate,
        absent=absent,
        dates=dates,
        skip_gaps=skip_gaps,
        timezone=timezone,
        source_timezone=source_timezone,
        dayfirst=dayfirst,
        decimal=decimal,
        sparse=sparse,
    )
    with tabulate(open_table(source, encoding=encoding, sheet=sheet), spec) as plan:
        series = plan.series()
    if plan.account.left_out or plan.account.notes:
        warnings.warn(" ".join(plan.account.lines()), TableWarning, stacklevel=2)
    return series
