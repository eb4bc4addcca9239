"""A series together with its zones, its preparation and what is known about it."""

import hashlib
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, reduce
from itertools import takewhile
from typing import Any, TypeVar

import numpy as np
import pandas as pd
import xarray as xr

from tfmcp.data.calendar import Subset
from tfmcp.data.labels import label_key
from tfmcp.data.lazy import blocks, take_steps
from tfmcp.data.outlines import outlines_of
from tfmcp.data.outside import outside_to_json
from tfmcp.data.preparation import GroupLabels, Preparation, Step, steps_to_json
from tfmcp.data.preparation.groups import groups_of
from tfmcp.data.sparse import nonzero_runs
from tfmcp.data.summary import Summary, summarize
from tfmcp.data.zones import Zones
from tfmcp.errors import InputError
from tfmcp.series import Array, as_series, dates, is_sparse

T = TypeVar("T")


@dataclass(frozen=True, eq=False, repr=False)
class Dataset:
    """Change one with `dataclasses.replace`, or with `with_zones` to keep what is computed."""

    name: str
    raw: xr.DataArray
    zones: Mapping[str, Zones] = field(default_factory=dict)
    """The geography of each mode that has one. Countries and US states find their own."""
    steps: tuple[Step, ...] = ()
    description: str = ""
    preset: Mapping[str, Any] = field(default_factory=dict)
    """Suggested fields of `Settings`, and optionally "days"."""
    truth: tuple[Array, ...] | None = None
    """The true loadings of simulated data, of length one, for the labels of `raw`."""
    outside: pd.DataFrame | None = None
    """Series that may go with its movement, on their own times, which may run into the future."""
    learnt_from: int = 0
    """If steps were added later: how many of the first the preparation learns its means from."""
    true_factors: Array | None = None
    """What multiplies `truth` at each of the first steps of `raw`. Older files lack it."""
    recipe: Mapping[str, Any] = field(default_factory=dict)
    """The arguments with which `typed_dataset` or `counts_dataset` draws this simulation again."""
    _known: dict[str, Any] = field(default_factory=dict, init=False)
    """What has been computed from `raw` and `steps`."""

    def __post_init__(self) -> None:
        object.__setattr__(self, "raw", as_series(self.raw))
        object.__setattr__(self, "steps", tuple(self.steps))
        object.__setattr__(self, "zones", self._with_group_zones(self.zones))

    def _with_group_zones(self, zones: Mapping[str, Zones]) -> Mapping[str, Zones]:
        """The zones of the raw modes, and merged ones for each mode that grouping makes."""
        found = {m: each for m, each in zones.items() if m in self.raw.dims and not each.atlas}
        found = outlines_of(self.raw) | found
        for done, step in enumerate(self.steps):
            if not isinstance(step, GroupLabels) or step.mode not in found:
                continue
            merged = zones.get(step.new_mode)
            if merged is None:
                before = Preparation.of(self.raw, self.steps[:done]).series
                keys = map(label_key, before[step.mode].values)
                groups = zip(keys, groups_of(before, step.mode, step.by), strict=True)
                merged = found[step.mode].merged(dict(groups))
            found |= {step.new_mode: merged} if len(merged) else {}
        return found

    @property
    def given_zones(self) -> dict[str, Zones]:
        """`zones`, without the outlines that ship with the package."""
        return {mode: each for mode, each in self.zones.items() if not each.atlas}

    def _once(self, name: str, compute: Callable[[], T]) -> T:
        if name not in self._known:
            self._known[name] = compute()
        return self._known[name]

    @property
    def preparation(self) -> Preparation:
        return self._once(
            "preparation", lambda: Preparation.of(self.raw, self.steps, self.learnt_from)
        )

    @property
    def series(self) -> xr.DataArray:
        """The series after its preparation."""
        return self.preparation.series

    @property
    def view_steps(self) -> tuple[Step, ...]:
        """Those that a view took after the last that the user gave."""
        return tuple(takewhile(lambda step: step.view, self.steps[::-1]))[::-1]

    @property
    def view(self) -> str:
        """It is "movement" while some step of that view is in use, and else "level"."""
        return "movement" if any(step.view == "movement" for step in self.steps) else "level"

    @cached_property
    def observed(self) -> "Dataset":
        """The same steps and labels, with values that no step of preparation has transformed."""
        if self.preparation.observed is self.series:
            return self
        plain = self._once("observed", lambda: Dataset(self.name, self.preparation.observed))
        return plain._with(zones=self.zones, outside=self.outside)

    @property
    def digest(self) -> str:
        """A hash of every value, label and attribute of the prepared series, to key caches on."""
        return self._once("digest", lambda: _digest(self.series))

    @property
    def raw_digest(self) -> str:
        """Likewise before the preparation, which may have made unlike data the same."""
        return self._once("raw_digest", lambda: _digest(self.raw)) if self.steps else self.digest

    @cached_property
    def outside_key(self) -> str:
        """Likewise of the outside series, which `digest` leaves out so that fits are kept."""
        stored = None if self.outside is None else outside_to_json(self.outside)
        return hashlib.sha256(repr(stored).encode()).hexdigest()

    @property
    def summary(self) -> Summary:
        return self._once("summary", lambda: summarize(self.series))

    @property
    def doubts(self) -> list[str]:
        """The guesses, made when its table was read, that may change the answer."""
        return str(self.raw.attrs.get("doubts", "")).splitlines()

    @property
    def is_read(self) -> bool:
        """Whether the digest and the summary are at hand, so that neither costs a pass."""
        return {"digest", "summary"} <= self._known.keys()

    def select(self, subset: Subset) -> xr.DataArray:
        """The time steps of the prepared series that are in `subset`."""
        if subset.is_all:
            return self.series
        keep = subset.mask(dates(self.series))
        if not keep.any():
            raise InputError(
                f"No time step of {self.name} is in '{subset.label}'. Choose other days."
            )
        return take_steps(self.series, np.flatnonzero(keep))

    def level(self, subset: Subset) -> Array:
        """The total or mean of the cells, at each of those steps."""
        return self.summary.level[slice(None) if subset.is_all else subset.mask(dates(self.series))]

    def with_zones(self, zones: Mapping[str, Zones]) -> "Dataset":
        """The same data on other zones, without preparing or hashing it again."""
        return self._with(zones=zones)

    def with_name(self, name: str) -> "Dataset":
        """Likewise under another name."""
        return self._with(name=name)

    def with_outside(self, outside: pd.DataFrame | None) -> "Dataset":
        """Likewise with other outside series."""
        return self._with(outside=outside)

    def with_preset(self, reason: str = "", **preset: Any) -> "Dataset":
        """Likewise with more suggested settings, whose reason joins the description."""
        description = f"{self.description} {reason}".strip()
        return self._with(preset={**self.preset, **preset}, description=description)

    def _with(self, **fields: Any) -> "Dataset":
        other = replace(self, **fields)
        object.__setattr__(other, "_known", self._known)
        return other

    def with_step(self, step: Step) -> "Dataset":
        """One more step of preparation. It is taken now, so a step that fails changes nothing."""
        other = replace(self, steps=(*self.steps, step))
        other._known["preparation"] = self.preparation.then(step)
        return other

    def with_steps(self, steps: Sequence[Step]) -> "Dataset":
        """Likewise with these steps in place of its own."""
        if steps_to_json(steps[: len(self.steps)]) == steps_to_json(self.steps):
            return reduce(Dataset.with_step, steps[len(self.steps) :], self)
        return reduce(Dataset.with_step, steps, replace(self, steps=()))

    def __repr__(self) -> str:
        return f"Dataset({self.name!r}, {dict(self.raw.sizes)}, {len(self.steps)} steps)"


def _digest(series: xr.DataArray) -> str:
    labels = [
        (name, coord.dims, str(coord.dtype), coord.values.astype(str).tolist())
        for name, coord in sorted(series.coords.items(), key=lambda item: str(item[0]))
    ]
    attributes = sorted((str(key), str(value)) for key, value in series.attrs.items())
    header = (series.dims, series.shape, series.dtype.str, labels, attributes)
    digest = hashlib.sha256(repr(header).encode())
    for positions, values in nonzero_runs(series) if is_sparse(series) else blocks(series):
        for array in (*positions, values) if is_sparse(series) else (values,):
            digest.update(np.ascontiguousarray(array).data)
    return digest.hexdigest()
