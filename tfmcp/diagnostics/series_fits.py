"""The fits of one series and of its halves, each made once for the choice, Tune and Diagnostics."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass, replace
from typing import Self, TypeVar

from tfmcp.data.calendar import Subset
from tfmcp.data.dataset import Dataset
from tfmcp.diagnostics.split_half import SplitHalf, SplitHalfFits, matched_halves
from tfmcp.errors import InputError
from tfmcp.estimators.methods import METHODS
from tfmcp.estimators.set_aside import without_outliers
from tfmcp.estimators.validation import check_settings
from tfmcp.interpretation.result_cache import ResultCache
from tfmcp.interpretation.scaled_fit import ScaledFit
from tfmcp.model import Fit, Settings
from tfmcp.moments.core import Moments
from tfmcp.progress import Callback, Progress, silent

T = TypeVar("T")


@dataclass(frozen=True)
class SeriesFits:
    dataset: Dataset
    subset: Subset
    cache: ResultCache
    callback: Callback = silent

    @classmethod
    def of(cls, analysis: ScaledFit, callback: Callback = silent) -> Self:
        return cls(analysis.dataset, analysis.subset, analysis.cache, callback)

    def cached(self, key: Hashable, compute: Callable[[], T]) -> T:
        return self.cache.for_series(self.dataset, self.subset, key, compute)

    def moments(self, center: bool = False) -> Moments:
        """The series as it is."""
        return self.cache.moments_for(self.dataset, self.subset, center)

    def fitted_moments(self, settings: Settings) -> Moments:
        """The series as a fit with these settings sees it."""
        moments = self.moments(settings.center)
        return without_outliers(moments) if settings.set_aside else moments

    def whole(self, settings: Settings) -> Fit:
        if (plain := _without_lag(settings)) == settings:
            return self.cache.fit_for(self.dataset, self.subset, settings, self.callback)
        check_settings(settings, len(self.cache.series_for(self.dataset, self.subset)))
        return self.cached(
            ("fit at a lag", settings), lambda: replace(self.whole(plain), settings=settings)
        )

    def halves(self, whole: Fit) -> SplitHalfFits | str:
        """Or the reason why they cannot be fitted."""
        settings = _without_lag(whole.settings)

        def report(now: Progress) -> None:
            self.callback(Progress("Fitting each half of the series", now.sweep, now.change))

        def fit_both() -> tuple[Fit, Fit]:
            report(Progress(""))
            key = ("halves", settings.center, settings.set_aside)
            halves = self.cached(key, lambda: SplitHalf(self.fitted_moments(settings)))
            return halves.fits(settings, report)

        try:
            return matched_halves(self.cached(("fits of the halves", settings), fit_both), whole)
        except InputError as error:
            return str(error)


def _without_lag(settings: Settings) -> Settings:
    """A method that does not use the lag is fitted once for all lags."""
    method = METHODS.get(settings.method)
    return replace(settings, h=min(settings.h, 1)) if method and method.non_negative else settings
