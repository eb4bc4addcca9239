"""The settings with which a data set is first shown."""

from collections.abc import Callable, Mapping
from dataclasses import fields, replace
from functools import cache
from typing import Any

from tfmcp.data.calendar import Subset
from tfmcp.data.dataset import Dataset
from tfmcp.data.lazy import on_disk
from tfmcp.data.readiness import ready_to_fit
from tfmcp.diagnostics.degeneracy import degeneracy, is_degenerate
from tfmcp.errors import InputError
from tfmcp.estimators.fitting import estimate
from tfmcp.estimators.methods import METHODS
from tfmcp.estimators.validation import check_settings
from tfmcp.model import Fit, Settings
from tfmcp.moments.core import Moments
from tfmcp.progress import Callback

AUTO = "auto"
_RANK = 3


def preset_of(dataset: Dataset) -> tuple[Subset, Settings]:
    preset = dict(dataset.preset)
    days = preset.pop("days", "all")
    steps, *dims = dataset.raw.shape
    rank = max(1, min(_RANK, max(dims), steps - 2))
    subset = days if isinstance(days, Subset) else Subset.parse(days)
    return subset, Settings(**{"r": rank, **preset})


def with_sound_start(
    dataset: Dataset,
    moments_for: Callable[[Dataset, Subset, bool], Moments],
    fit_for: Callable[[Dataset, Subset, Settings], Fit],
) -> Dataset:
    """Start with fewer patterns if the usual number would open on artefacts of the fit."""
    if "r" in dataset.preset or on_disk(dataset.raw):
        return dataset
    subset, usual = preset_of(dataset)

    def holds(r: int) -> bool:
        fit = fit_for(dataset, subset, replace(usual, r=r))
        moments = moments_for(dataset, subset, usual.center)
        return fit.converged and not is_degenerate(degeneracy(moments, fit))

    try:
        r = next(filter(holds, range(usual.r, 1, -1)), 1)
    except InputError:
        return dataset  # The pages say why, beside the settings that can mend it.
    if r == usual.r:
        return dataset
    reason = (
        f"The analysis starts at r = {r}, since with {r + 1} patterns the fit does not settle or "
        "they cancel each other."
    )
    return dataset.with_preset(reason, r=r)


def reason_for(dataset: Dataset, subset: Subset, settings: Settings) -> str:
    """Why this r and this method, in a sentence."""
    return f"The fit has r = {settings.r}, by {METHODS[settings.method].label}."


def choose_fit(
    dataset: Dataset,
    subset: Subset,
    r: int | None,
    method: str,
    options: Mapping[str, Any],
    moments_for: Callable[[Dataset, Subset, bool], Moments],
    callback: Callback,
) -> tuple[Fit, str]:
    """The fit that `analyze` returns, and the reason for its r and its method."""
    options = dict(options)
    start, known = options.pop("start", None), [field.name for field in fields(Settings)]
    if unknown := sorted(set(options) - set(known)):
        raise InputError(
            f"There is no option {unknown[0]!r}. The options of a fit are "
            f"{', '.join(name for name in known if name not in ('r', 'method'))} and start."
        )
    if method != AUTO:
        options["method"] = method

    @cache
    def fit_for(dataset: Dataset, subset: Subset, settings: Settings) -> Fit:
        check_settings(settings, len(dataset.select(subset)))  # before any pass over the data
        return estimate(
            moments_for(dataset, subset, settings.center), settings, callback, start=start
        )

    if r is None:
        suggested = ready_to_fit(dataset).with_preset(days=subset, **options)
        settings = preset_of(
            with_sound_start(
                suggested,
                lambda _, days, center: moments_for(dataset, days, center),
                lambda _, days, settings: fit_for(dataset, days, settings),
            )
        )[1]
    else:
        settings = Settings(r, **options)
    return fit_for(dataset, subset, settings), reason_for(dataset, subset, settings)
