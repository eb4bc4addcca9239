"""A fit with its data, on the scale on which it is shown."""

import hashlib
import math
import textwrap
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Protocol, Self, TypeVar

import numpy as np
import pandas as pd
import xarray as xr

from tfmcp.data.calendar import Subset
from tfmcp.data.country import country_for
from tfmcp.data.dataset import Dataset
from tfmcp.data.label_totals import Modes
from tfmcp.data.labels import label_key
from tfmcp.data.time_axis import TimeAxis
from tfmcp.data.zones import with_zone_names
from tfmcp.errors import InputError
from tfmcp.model import Fit, Loadings
from tfmcp.moments.core import Moments
from tfmcp.series import Array, display_names, mode_position
from tfmcp.study import Study, without_lag

T = TypeVar("T")

LEVEL = 0.95
# Overlapping patterns correct one another with some negative entries. Real taxi patterns have up
# to 0.27 of their size there, and a contrast between two groups has about 0.5.
_MOST_NEGATIVE = 1 / 3
_MOST_STEPS_NEGATIVE = 0.05


class Intervals(Protocol):
    """Intervals for a fit's loadings."""

    @property
    def caveat(self) -> str: ...

    def bounds(self, level: float, norm: int) -> tuple[Loadings, Loadings]: ...


@dataclass(frozen=True)
class Wording:
    """An author's own words for an analysis. A blank keeps what the data say."""

    title: str = ""
    notes: str = ""
    units: str = ""
    """A plural noun, such as "trips"."""
    mode_names: tuple[tuple[str, str], ...] = ()
    """Pairs of a mode and what to call it."""


def _one_line(text: object) -> str:
    return " ".join(str(text).split())


@dataclass(frozen=True, eq=False, repr=False)
class ScaledFit:
    """What the checks, tables and figures take. Loadings times factors give the fitted values."""

    study: Study
    fit: Fit
    names: tuple[str, ...] = ()
    """Users' text, one per pattern and all different. Blanks become "Pattern 1" and so on."""
    reason: str = ""
    """Why this r and this method, in a sentence."""
    shares: bool = True
    """Whether loadings are shown as shares where those apply. If not, they have unit length."""
    jackknife: Intervals | None = None
    wording: Wording = Wording()

    def __post_init__(self) -> None:
        given = self.names or ("",) * self.fit.r
        if len(given) != self.fit.r:
            raise InputError(
                f"There are {len(given)} names for {self.fit.r} patterns. Give one for each."
            )
        names = (_one_line(text) or default_name(i) for i, text in enumerate(given))
        object.__setattr__(self, "names", told_apart(names))

    @property
    def dataset(self) -> Dataset:
        return self.study.dataset

    @property
    def subset(self) -> Subset:
        return self.study.subset

    @property
    def series(self) -> xr.DataArray:
        return self.study.series

    @property
    def moments(self) -> Moments:
        """The reader of `series`, with every spectrum found so far."""
        return self.study.moments(self.fit.settings.center)

    @cached_property
    def key(self) -> str:
        """A hash of the data, the subset and the fit, to key caches on. Names play no part."""
        whole = self.dataset.digest, self.subset, self.fit.settings.h, self._fit_digest
        return hashlib.sha256(repr(whole).encode()).hexdigest()

    @cached_property
    def _fit_digest(self) -> str:
        fit, settings = self.fit, without_lag(self.fit.settings)
        digest = hashlib.sha256(repr((settings, fit.converged, fit.explained)).encode())
        for array in (*fit.loadings, fit.weights, fit.factors):
            digest.update(np.ascontiguousarray(array).data)
        return digest.hexdigest()

    def cached(self, key: Hashable, compute: Callable[[], T]) -> T:
        """`compute()`, once. `key` must hold any names, wording, scale or unused lag that count."""
        return self.study.cached((self._fit_digest, key), compute)

    def annotated(
        self,
        title: str | None = None,
        notes: str | None = None,
        units: str | None = None,
        mode_names: Mapping[str, str] | None = None,
    ) -> Self:
        """With these words, tidied. None keeps a word as it is."""
        old, modes = self.wording, self.fit.modes
        if not isinstance(mode_names, Mapping | None):
            raise InputError(f"mode_names must be a dict, such as {{{modes[0]!r}: 'station'}}.")
        shown = list(map(self.mode_name, modes))
        for mode, name in (mode_names or {}).items():
            k = mode_position(modes, mode)
            shown[k] = _one_line(name) or modes[k]
        if twice := [name for name in shown if shown.count(name) > 1]:
            raise InputError(f"Two modes would be called {twice[0]!r}. Give each its own name.")
        wording = Wording(
            old.title if title is None else _one_line(title),
            old.notes if notes is None else str(notes).strip(),
            old.units if units is None else _one_line(units),
            tuple(pair for pair in zip(modes, shown, strict=True) if pair[0] != pair[1]),
        )
        return replace(self, wording=wording)

    def rescaled(self, shares: bool = True, jackknife: Intervals | None = None) -> Self:
        """The same fit as shares or at unit length, with these intervals or none."""
        return replace(self, shares=shares, jackknife=jackknife)

    @cached_property
    def as_shares(self) -> bool:
        """Each loading adds up to one, and the factors are in the data's units."""
        return self.shares and not why_no_shares(self)

    @property
    def units(self) -> str:
        return self.wording.units or str(self.series.attrs.get("units", ""))

    def mode_name(self, mode: str) -> str:
        """What to call a mode in text and on charts."""
        return dict(self.wording.mode_names).get(mode) or mode

    @property
    def value_name(self) -> str:
        return "Share" if self.as_shares else "Loading"

    @property
    def number_format(self) -> str:
        """For Python and Plotly alike."""
        return ".1%" if self.as_shares else ".3f"

    @property
    def has_negative_loadings(self) -> bool:
        return any((a < 0).any() for a in self.fit.loadings)

    @property
    def explanation(self) -> str:
        if self.as_shares:
            text = "Each pattern's shares add up to 100% along each mode."
            if self.has_negative_loadings:
                text += " A negative share takes back what an overlapping pattern gives too much."
            return text
        return (
            "Each loading is scaled to length one. Entries of the same sign move together, and "
            "those of opposite signs move against each other."
        )

    @cached_property
    def _sizes(self) -> Array:
        # With their signs, so that a factor is what its pattern adds to the total.
        if self.as_shares:
            return np.array([a.sum(axis=0) for a in self.fit.loadings])
        return np.array([np.linalg.norm(a, axis=0) for a in self.fit.loadings])

    @property
    def factor_scale(self) -> Array:
        return self.fit.weights * self._sizes.prod(axis=0)

    @cached_property
    def factor_values(self) -> Array:
        """T × r: the one series of each pattern that every page and export shows."""
        return self.fit.factors * self.factor_scale

    @cached_property
    def _bounds(self) -> tuple[Loadings, Loadings] | None:
        return self.jackknife.bounds(LEVEL, 1 if self.as_shares else 2) if self.jackknife else None

    def loading_values(self, mode: str) -> Array:
        """d × r, with NaN for a label that was never observed."""
        k = self.fit.modes.index(mode)
        values = self.fit.loadings[k] / self._sizes[k]
        if self.dataset.summary.missing:
            others = tuple(axis for axis in range(len(self.fit.modes)) if axis != k)
            values[~self.dataset.summary.observed.any(axis=others)] = np.nan
        return values

    def bounds(self, mode: str) -> tuple[Array, Array] | None:
        k = self.fit.modes.index(mode)
        return (self._bounds[0][k], self._bounds[1][k]) if self._bounds else None

    def is_clear(self, mode: str) -> Array:
        """d × r: false where the interval holds zero. All true without intervals."""
        if (bounds := self.bounds(mode)) is None:
            return np.ones(self.loading_values(mode).shape, bool)
        return (bounds[0] > 0) | (bounds[1] < 0)

    def labels(self, mode: str) -> list[str]:
        """Display names, with coordinates cut to the digits that anyone reads."""
        return self._labels[mode]

    @cached_property
    def _labels(self) -> dict[str, list[str]]:
        found = {m: z for m, z in self.dataset.zones.items() if z.atlas and m in self.fit.modes}
        named = with_zone_names(self.series, found)
        return {mode: _short_names(named, mode) for mode in self.fit.modes}

    @cached_property
    def label_keys(self) -> dict[str, list[str]]:
        """For each mode, the IDs by which its labels find their zones."""
        return {mode: list(map(label_key, self.series[mode].values)) for mode in self.fit.modes}

    @cached_property
    def axis(self) -> TimeAxis:
        """The fitted steps, with the country whose holidays apply if that is known."""
        country = country_for(self.dataset, self.subset)
        return self.study.cached(("axis", country), lambda: TimeAxis.of(self.series, country))

    @cached_property
    def times(self) -> pd.Index:
        """The time axis as dates or numbers, whichever a chart can place."""
        return placeable(self.series.get_index(self.series.dims[0]))

    @cached_property
    def volumes(self) -> Array:
        """T × r: what each pattern adds to the total of the cells, or to their mean."""
        fit, summary = self.fit, self.dataset.summary
        cells = 1 if summary.is_total else summary.pooling.cells(self.series, ())
        return fit.factors * fit.weights * sums_by_label(self, fit.loadings) / cells

    @cached_property
    def observed_level(self) -> Array:
        """(T,): the total or mean of the data that `volumes` add up to."""
        return self.dataset.level(self.subset)

    @cached_property
    def volume_shares(self) -> Array | None:
        """(r,): each pattern's part of the observed total, if shares apply."""
        if why_no_shares(self):
            return None
        return self.volumes.mean(axis=0) / np.nanmean(self.observed_level)

    def __repr__(self) -> str:
        name = textwrap.shorten(self.dataset.name, 60)
        return f"Analysis({name!r}, {self.subset.label!r}, {self.fit!r})"


def placeable(times: pd.Index) -> pd.Index:
    """Dates by their local clock, numbers as they are, and any other labels counted from 1."""
    if isinstance(times, pd.DatetimeIndex):
        return times.tz_localize(None)
    return times if pd.api.types.is_numeric_dtype(times) else pd.RangeIndex(1, len(times) + 1)


def _short_names(series: xr.DataArray, mode: str) -> list[str]:
    if f"{mode}_name" not in series.coords and series[mode].dtype.kind == "f":
        short = [f"{value:.6g}" for value in series[mode].values]
        if len(set(short)) == len(short):
            return short
    return display_names(series, mode)


def sums_by_label(
    analysis: ScaledFit, loadings: Sequence[Array], modes: Modes = (), kept: Array | None = None
) -> Array:
    """The products of these loadings, summed over each label's cells that ever have a value.

    There is a row for each of the flat positions `kept` among the labels of `modes`, or for all.
    """
    summary, sizes = analysis.dataset.summary, [analysis.series.sizes[mode] for mode in modes]
    axes, every = list(map(analysis.fit.modes.index, modes)), list(range(len(loadings)))
    kept = np.arange(math.prod(sizes)) if kept is None else kept
    if summary.never_observed:
        terms = [part for k, a in enumerate(loadings) for part in (a, [k, len(every)])]
        seen = summary.observed.astype(float)
        sums = np.einsum(seen, every, *terms, [*axes, len(every)], optimize="greedy")
        return sums.reshape(-1, sums.shape[-1])[kept]
    others = [a.sum(axis=0) for k, a in enumerate(loadings) if k not in axes]
    sums = np.ones((len(kept), loadings[0].shape[1])) * np.prod(others, axis=0)
    for k, rows in zip(axes, np.unravel_index(kept, sizes) if modes else (), strict=True):
        sums *= loadings[k][rows]
    return sums


def default_name(pattern: int) -> str:
    return f"Pattern {pattern + 1}"


def told_apart(given: Iterable[str]) -> tuple[str, ...]:
    """Tables and legends would merge two patterns of one name, so the later gets its number."""
    names: list[str] = []
    for i, name in enumerate(given):
        while name in names:
            name += f" ({i + 1})"
        names.append(name)
    return tuple(names)


def why_no_shares(analysis: ScaledFit) -> str:
    """Nothing if the loadings can be read as shares of a volume."""
    fit, opening = analysis.fit, "Shares do not apply:"
    if fit.mean is not None:
        return f"{opening} with each cell's mean removed, patterns describe rises and falls."
    if analysis.dataset.summary.smallest < 0:
        return f"{opening} the data have both positive and negative values."
    negative = [-np.minimum(a, 0).sum(axis=0) / np.abs(a).sum(axis=0) for a in fit.loadings]
    for flawed, what in (
        (np.max(negative, axis=0) > _MOST_NEGATIVE, "loadings have mixed signs"),
        (np.mean(fit.factors < 0, axis=0) > _MOST_STEPS_NEGATIVE, "factor is often negative"),
    ):
        if flawed.any():
            return f"{opening} the {what} in {flawed.sum()} of the patterns."
    return ""
