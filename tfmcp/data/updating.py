"""A data set brought up to date from another file of the same kind."""

from dataclasses import replace

from tfmcp.data.dataset import Dataset
from tfmcp.series import modes


def has_same_modes(old: Dataset, new: Dataset) -> bool:
    """Whether the modes have the same names, and at least half of the new labels are known."""
    return set(modes(old.raw)) == set(modes(new.raw)) and all(
        new.raw.get_index(mode).isin(old.raw.get_index(mode)).mean() >= 0.5
        for mode in modes(new.raw)
    )


def with_new_values(old: Dataset, new: Dataset) -> Dataset:
    """`new`, under the name of `old` and with its zones, names, groups and preparation."""
    raw = new.raw.transpose(*old.raw.dims)
    for name, coord in old.raw.coords.items():
        if name not in raw.coords and coord.dims and (mode := coord.dims[0]) in modes(raw):
            known, labels = coord.to_series().astype(str), raw.get_index(mode)
            # A new label is its own name, and is in no group.
            given = [known.get(x, str(x) if name == f"{mode}_name" else "") for x in labels]
            raw = raw.assign_coords({name: (mode, given)})
    steps = [*new.steps, *(step for step in old.steps if step not in new.steps)]
    zones = {**old.given_zones, **new.given_zones}
    fresh = replace(old, raw=raw, zones=zones, steps=(), learnt_from=0, recipe=new.recipe)
    return replace(fresh, truth=new.truth, true_factors=new.true_factors).with_steps(steps)
