"""Loadings and factors as labelled tables."""

from collections.abc import Sequence

import pandas as pd

from tfmcp.data.labels import column_names
from tfmcp.interpretation.scale import LEVEL, Scaled


def loading_table(scaled: Scaled, mode: str) -> pd.DataFrame:
    """A row for each label: the label, its name if it has one, then each pattern and interval."""
    series, values, bounds = scaled.analysis.series, scaled.loading(mode), scaled.bounds(mode)
    columns = [(mode, series[mode].values)]
    if f"{mode}_name" in series.coords:
        columns.append((f"{mode} name", series[f"{mode}_name"].values))
    for i, name in enumerate(scaled.names):
        columns.append((name, values[:, i]))
        for end, bound in zip(("lower", "upper"), bounds or (), strict=False):
            columns.append((f"{name} {end} {LEVEL:.0%}", bound[:, i]))
    return table_of(columns)


def factor_table(scaled: Scaled) -> pd.DataFrame:
    """A row for each time step."""
    series = scaled.analysis.series
    times = series.get_index(series.dims[0])
    times = scaled.times if isinstance(times, pd.DatetimeIndex) else times
    return table_of(
        [(str(series.dims[0]), times), *zip(scaled.names, scaled.factors.T, strict=True)]
    )


def table_of(columns: Sequence[tuple[str, object]]) -> pd.DataFrame:
    """Names that clash, as a pattern called after a mode would, are told apart."""
    names = column_names(name for name, _ in columns)
    return pd.DataFrame(dict(zip(names, (values for _, values in columns), strict=True)))
