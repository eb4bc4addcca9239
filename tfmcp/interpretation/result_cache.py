"""Where an analysis keeps what has been computed from it."""

from collections.abc import Callable, Hashable
from typing import Any, Protocol, TypeVar

import xarray as xr

from tfmcp.data.calendar import Subset
from tfmcp.data.dataset import Dataset
from tfmcp.estimators.fitting import estimate
from tfmcp.model import Fit, Settings
from tfmcp.moments.core import Moments
from tfmcp.progress import Callback

T = TypeVar("T")


class Fitted(Protocol):
    """What decides a cached result."""

    @property
    def dataset(self) -> Dataset: ...

    @property
    def subset(self) -> Subset: ...

    @property
    def series(self) -> xr.DataArray: ...

    @property
    def fit(self) -> Fit: ...

    @property
    def key(self) -> str: ...


class ResultCache:
    """Lives as long as the analysis. The app puts one in its place that all visitors share."""

    def __init__(self, placed: Callable[[xr.DataArray], xr.DataArray] | None = None) -> None:
        """`placed` puts a series where fits are to read it, such as on a cluster."""
        self._placed = placed or (lambda series: series)
        self._results: dict[Hashable, Any] = {}

    def get(self, analysis: Fitted, key: Hashable, compute: Callable[[], T]) -> T:
        return self._kept((analysis.fit, key), compute)

    def moments(self, analysis: Fitted) -> Moments:
        center = analysis.fit.settings.center
        key = (analysis.dataset, analysis.subset, center)
        return self._kept(key, lambda: Moments(analysis.series, center=center))

    def for_series(
        self, dataset: Dataset, subset: Subset, key: Hashable, compute: Callable[[], T]
    ) -> T:
        """A result of these time steps, and of no particular fit."""
        return self._kept((dataset, subset, "result", key), compute)

    def fit_for(
        self, dataset: Dataset, subset: Subset, settings: Settings, callback: Callback
    ) -> Fit:
        def compute() -> Fit:
            return estimate(self.moments_for(dataset, subset, settings.center), settings, callback)

        return self.for_series(dataset, subset, ("fit", settings), compute)

    def series_for(self, dataset: Dataset, subset: Subset) -> xr.DataArray:
        return self._kept((dataset, subset), lambda: dataset.select(subset))

    def moments_for(self, dataset: Dataset, subset: Subset, center: bool) -> Moments:
        series = self.series_for(dataset, subset)
        return self._kept(
            (dataset, subset, center), lambda: Moments(self._placed(series), center=center)
        )

    def _kept(self, key: Hashable, compute: Callable[[], T]) -> T:
        if key not in self._results:
            self._results[key] = compute()
        return self._results[key]

    def __reduce__(self) -> tuple[Any, ...]:
        # The results hold locks, and can be made again.
        return ResultCache, ()
