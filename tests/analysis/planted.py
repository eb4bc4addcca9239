"""Small analyses with known truth, for the tests of diagnostics and comparisons."""

import numpy as np
import pandas as pd

from tfmcp.analysis.study import Analysis
from tfmcp.data.calendar import Subset
from tfmcp.data.dataset import Dataset
from tfmcp.estimators.fitting import estimate
from tfmcp.model import Settings
from tfmcp.moments.core import Moments
from tfmcp.series import as_series
from tfmcp.simulation.generator import simulate


def planted(dims=(9, 7), T=140, r=2, **options):
    return simulate(dims, T, r, **{"w": 8.0, **options})


def dated(series, start="2019-01-01", freq="D"):
    return as_series(series).assign_coords(
        time=pd.date_range(start, periods=len(series), freq=freq)
    )


def analysed(series, r=2, names=(), **settings):
    dataset = series if isinstance(series, Dataset) else Dataset("Simulated", series)
    settings = Settings(r, **settings)
    fit = estimate(Moments(dataset.series, center=settings.center), settings)
    return Analysis(dataset, Subset(), dataset.series, fit, names)


def with_gaps(series, share=0.15):
    return series.where(np.random.default_rng(1).random(series.shape) > share)


def _unseen():
    series = planted().series.copy()
    series[:, 0] = series[:, 3, 2] = series[40:44] = np.nan
    return analysed(series)


def _grid():
    series = dated(planted().series, freq="MS").rename(mode_1="lat", mode_2="lon")
    return analysed(series.assign_coords(lat=np.linspace(-5, 5, 9), lon=np.arange(7) / 3))


ODD_ANALYSES = {
    "one mode": lambda: analysed(planted((12,)).series),
    "one cell": lambda: analysed(planted((1,), r=1).series, r=1),
    "five modes": lambda: analysed(planted((3, 2, 3, 2, 2), T=60).series),
    "a mode of one label": lambda: analysed(planted((6, 1, 5), r=1).series, r=1),
    "hundreds of labels": lambda: analysed(planted((300, 4), T=40, w=30.0).series),
    "three steps": lambda: analysed(planted(T=3).series, r=1),
    "ten steps": lambda: analysed(dated(planted(T=10).series)),
    "hourly": lambda: analysed(dated(planted().series, freq="h")),
    "monthly grid": _grid,
    "never observed": _unseen,
    "centred with gaps": lambda: analysed(with_gaps(planted().series) + 50, center=True),
    "constant": lambda: analysed(np.ones((30, 4, 3)), r=1),
    "more patterns than the data hold": lambda: analysed(np.ones((30, 4, 3)), r=2),
    "empty first half": lambda: analysed(planted().series * (np.arange(140) > 80)[:, None, None]),
    "huge values": lambda: analysed(planted().series * 1e120),
    "lag zero": lambda: analysed(planted().series, h=0),
    "no sweeps": lambda: analysed(planted().series, method="cpca"),
}
"""Every kind of series that a check, a chart or a comparison has to survive."""
