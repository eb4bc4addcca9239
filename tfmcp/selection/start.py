"""The settings with which a data set is first shown."""

from collections.abc import Callable
from dataclasses import replace

from tfmcp.data.calendar import Subset
from tfmcp.data.dataset import Dataset
from tfmcp.data.lazy import on_disk
from tfmcp.diagnostics.degeneracy import degeneracy, is_degenerate
from tfmcp.errors import InputError
from tfmcp.model import Fit, Settings
from tfmcp.moments.core import Moments

_RANK = 3


def preset_of(dataset: Dataset) -> tuple[Subset, Settings]:
    fields = dict(dataset.preset)
    days = fields.pop("days", "all")
    steps, *dims = dataset.raw.shape
    rank = max(1, min(_RANK, max(dims), steps - 2))
    subset = days if isinstance(days, Subset) else Subset.parse(days)
    return subset, Settings(**{"r": rank, **fields})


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
