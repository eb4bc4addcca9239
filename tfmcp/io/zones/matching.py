"""Match a zone file or a lookup table to the labels of a series, and attach what it gives."""

import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np
import shapely
import xarray as xr

from tfmcp.data.dataset import Dataset
from tfmcp.data.labels import label_key, natural_key
from tfmcp.data.preparation import KeepLabels
from tfmcp.data.zones import Zones, with_names, with_zone_names
from tfmcp.errors import InputError
from tfmcp.io.zones.simplify import to_zones
from tfmcp.io.zones.zone_file import Lookup, ZoneFile
from tfmcp.series import display_names, modes

_CALENDAR_MODE = re.compile(r"hour|weekday|day.?of|^(day|week|month|quarter|year)s?$", re.I)


@dataclass(frozen=True)
class ZoneMatch:
    """How one column of a zone file meets the labels of one mode."""

    mode: str
    id_column: str
    ids: dict[str, str]
    """For each label that has a zone: the zone's ID, as the file spells it."""
    labels_without_zone: tuple[str, ...]
    zones_without_label: tuple[str, ...]
    rival_columns: tuple[str, ...] = ()
    """Columns that match as many labels, but would put them in other places."""
    is_offset: bool = False
    """Whether more labels would match if they were numbered from 1, and not from 0."""

    def summary(self) -> str:
        return f"{self.mode}: {self.outcome()}"

    def outcome(self) -> str:
        """What matched and what did not, in plain text."""
        total = len(self.ids) + len(self.labels_without_zone)
        text = f"{len(self.ids):,} of {total:,} labels match {self.id_column}."
        if self.labels_without_zone:
            text += f" Labels with no zone: {_some(self.labels_without_zone)}."
        if self.zones_without_label:
            text += f" Zones with no label: {_some(self.zones_without_label, 4)}."
        if self.rival_columns:
            text += (
                f" {_some(self.rival_columns)} would match as many and give another map, so check "
                "the ID column."
            )
        if self.is_offset:
            text += (
                " The labels start at 0 and the zones at 1, so every zone may be off by one. If "
                "so, number the labels from 1."
            )
        return text


def attach_zones(
    dataset: Dataset,
    zone_file: ZoneFile,
    id_column: str | None = None,
    name_column: str | None = None,
    to_modes: Sequence[str] | None = None,
) -> tuple[Dataset, list[ZoneMatch]]:
    """Give zones and display names to `to_modes`, by default to every mode that the file fits."""
    series = dataset.raw
    if not to_modes and (shifted := numbered_from_zero(series, zone_file, id_column)):
        remedy = ", ".join(f"{mode}=series[{mode!r}] + 1" for mode in shifted)
        if not set(shifted) <= set(fitting_modes(series, zone_file, id_column)):
            raise InputError(
                f"{describe_offset(series, shifted, zone_file)} Number the labels from 1, with "
                f"series.assign_coords({remedy}) or --number-from-one."
            )
    if to_modes is None:
        to_modes = fitting_modes(series, zone_file, id_column)
    matches = [match_mode(series, mode, zone_file, id_column) for mode in to_modes]
    if not matches or not all(match.ids for match in matches):
        unmatched = [match.mode for match in matches if not match.ids] or modes(series)
        raise InputError(_no_match(series, unmatched, zone_file, id_column))
    zones = {match.mode: zones_of(match, zone_file, name_column) for match in matches}
    named = with_zone_names(series, zones)
    for match in matches:
        named = _with_groups(named, match, zone_file)
    others = {mode: each for mode, each in dataset.zones.items() if mode in series.dims}
    return replace(dataset, raw=named, zones={**others, **zones}), matches


def attach_names(series: xr.DataArray, lookup: Lookup) -> tuple[xr.DataArray, list[ZoneMatch]]:
    """Give display names to every mode whose labels are in a column of `lookup`."""
    matches = [match_mode(series, mode, lookup) for mode in fitting_modes(series, lookup)]
    for match in matches:
        series = _with_groups(with_names(series, match.mode, _names(match, lookup)), match, lookup)
    return series, matches


def _with_groups(series: xr.DataArray, match: ZoneMatch, lookup: Lookup) -> xr.DataArray:
    """Columns to group or filter by, as coordinates such as `pickup_borough`."""
    rows = _rows(match.ids, lookup.table[match.id_column])
    keys = [label_key(label) for label in series[match.mode].values]
    for column in lookup.group_columns:
        name, values = f"{match.mode}_{column}", lookup.table[column].tolist()
        if column not in (match.id_column, "name") and name not in series.dims:
            groups = [values[rows[key][0]] if key in rows else "" for key in keys]
            series = series.assign_coords({name: (match.mode, groups)})
    return series


def numbered_from_zero(
    series: xr.DataArray, zone_file: Lookup, id_column: str | None = None
) -> list[str]:
    """The modes whose labels count from 0 where the file's IDs count from 1."""
    places = (mode for mode in modes(series) if not _CALENDAR_MODE.search(mode))
    return [mode for mode in places if _is_offset(series, mode, zone_file, id_column)]


def _is_offset(series: xr.DataArray, mode: str, zone_file: Lookup, id_column: str | None) -> bool:
    labels = series[mode].values
    numbers = [int(key) for key in map(label_key, labels) if key.isdecimal() and len(key) < 10]
    if len(numbers) < len(labels) or min(numbers):
        return False
    later = series.assign_coords({mode: np.add(numbers, 1)})
    now, then = (_best_match(each, mode, zone_file, id_column) for each in (series, later))
    fills_the_file = len(then.ids) >= 0.9 * len(labels) and len(then.ids) > len(
        then.zones_without_label
    )
    return fills_the_file and "0" not in now.ids and len(then.ids) >= len(now.ids) + 1


def describe_offset(series: xr.DataArray, shifted: Sequence[str], zone_file: Lookup) -> str:
    last = max(int(label_key(label)) for label in series[shifted[0]].values)
    return (
        f"The labels of {' and '.join(shifted)} run from 0 to {last:,}, but the IDs in "
        f"{zone_file.name} are numbered from 1. As they are, each would be off by one."
    )


def number_from_one(dataset: Dataset, shifted: Sequence[str]) -> Dataset:
    """Add one to the labels of these modes, also where the preparation names them."""
    labels = {mode: dataset.raw[mode].values.astype(float).astype(int) + 1 for mode in shifted}
    steps = [
        KeepLabels(step.mode, tuple(int(label) + 1 for label in step.labels))
        if isinstance(step, KeepLabels) and step.mode in shifted
        else step
        for step in dataset.steps
    ]
    zones = {mode: each for mode, each in dataset.zones.items() if mode not in shifted}
    return replace(dataset, raw=dataset.raw.assign_coords(labels), zones=zones, steps=tuple(steps))


def best_layer(series: xr.DataArray, layers: Sequence[ZoneFile]) -> ZoneFile:
    """The layer that matches most labels. Outlines win over points."""

    def merit(layer: ZoneFile) -> tuple[int, bool]:
        matches = (match_mode(series, mode, layer) for mode in fitting_modes(series, layer))
        shifted = sum(series.sizes[mode] for mode in numbered_from_zero(series, layer))
        return max(shifted, sum(len(match.ids) for match in matches)), not layer.is_points

    return max(layers, key=merit) if layers[1:] else layers[0]


def fitting_modes(
    series: xr.DataArray, zone_file: Lookup, id_column: str | None = None
) -> list[str]:
    """The modes whose labels match the file too well for it to be chance."""
    places = (mode for mode in modes(series) if not _CALENDAR_MODE.search(mode))
    return [mode for mode in places if _convincing(match_mode(series, mode, zone_file, id_column))]


def _convincing(match: ZoneMatch) -> bool:
    labels = [*match.ids, *match.labels_without_zone]
    most_labels = len(match.ids) > len(match.labels_without_zone)
    most_zones = len(match.ids) > len(match.zones_without_label)
    if not all(label.isdecimal() and len(label) < 10 for label in labels):
        return most_labels or most_zones
    numbers = sorted(map(int, labels))
    if numbers == list(range(len(labels))):
        # Bare positions, as an unlabelled array has. IDs that start at 1 would be off by one.
        return most_zones and "0" in match.ids
    # Small whole numbers, such as passenger counts, are among the IDs of any numbered zones.
    small = numbers[-1] < max(2 * len(labels), 10)
    return most_zones or (most_labels and not small)


def match_mode(
    series: xr.DataArray, mode: str, zone_file: Lookup, id_column: str | None = None
) -> ZoneMatch:
    """Match by `id_column`, or by the column that finds most labels or display names."""
    if mode not in modes(series):
        raise InputError(f"There is no mode {mode!r}. Choose from {', '.join(modes(series))}.")
    match = _best_match(series, mode, zone_file, id_column)
    is_offset = "0" in match.labels_without_zone and _is_offset(series, mode, zone_file, id_column)
    return replace(match, is_offset=is_offset)


def _best_match(
    series: xr.DataArray, mode: str, zone_file: Lookup, id_column: str | None
) -> ZoneMatch:
    labels = [label_key(label) for label in series[mode].values]
    spellings = [labels]
    if f"{mode}_name" in series.coords:
        spellings.append([label_key(name) for name in display_names(series, mode)])
    columns = [zone_file.column(id_column)] if id_column else zone_file.id_columns
    tried = [
        (column, _pair(labels, spelling, zone_file.table[column]))
        for spelling in spellings
        for column in columns
    ]
    column, ids = max(tried, key=lambda attempt: len(attempt[1]))
    placed = _rows(ids, zone_file.table[column])
    rivals = [
        other
        for other, other_ids in tried[: len(columns)]
        if len(other_ids) == len(ids) and _rows(other_ids, zone_file.table[other]) != placed
    ]
    unused = set(zone_file.table[column]) - set(ids.values()) - {""}
    return ZoneMatch(
        mode,
        column,
        ids,
        tuple(label for label in labels if label not in ids),
        tuple(sorted(unused, key=natural_key)),
        tuple(rivals),
    )


def _pair(labels: list[str], spelling: list[str], column: Iterable[str]) -> dict[str, str]:
    """Label → ID. What has no exact partner gets a loose one, if only one is possible."""
    ids, uses = set(column) - {""}, Counter(spelling)
    loose = _unambiguous(ids - uses.keys())
    found = {key: loose.get(form) for form, key in _unambiguous(uses.keys() - ids).items()}
    found.update({key: key for key in ids & uses.keys()})
    return {
        label: partner
        for label, key in zip(labels, spelling, strict=True)
        if uses[key] == 1 and (partner := found.get(key))
    }


def _unambiguous(keys: set[str]) -> dict[str, str]:
    """Loose form → key: without case, accents, spacing or the zeros that spreadsheets drop."""
    forms: dict[str, list[str]] = {}
    for key in keys:
        letters = unicodedata.normalize("NFKD", key).casefold()
        bare = re.sub(r"[\s_\u0300-\u036f]+|^0+(?=\d+$)", "", letters)
        forms.setdefault(bare, []).append(key)
    return {form: found[0] for form, found in forms.items() if len(found) == 1}


def _rows(ids: dict[str, str], column: Iterable[str]) -> dict[str, list[int]]:
    """Label → the rows of the file that make up its zone."""
    label_of = {zone: label for label, zone in ids.items()}
    rows: dict[str, list[int]] = {label: [] for label in ids}
    for row, zone in enumerate(column):
        if zone in label_of:
            rows[label_of[zone]].append(row)
    return rows


def zones_of(match: ZoneMatch, zone_file: ZoneFile, name_column: str | None = None) -> Zones:
    """The matched zones, ready to draw. Shapes that share an ID become one."""
    rows = _rows(match.ids, zone_file.table[match.id_column])
    names = list(_names(match, zone_file, name_column).values())
    shapes = np.array([shapely.union_all(zone_file.shapes[its]) for its in rows.values()])
    return to_zones(list(rows), names, shapely.centroid(shapes) if zone_file.is_points else shapes)


def _names(match: ZoneMatch, lookup: Lookup, name_column: str | None = None) -> dict[str, str]:
    """Label → display name."""
    chosen = lookup.column(name_column or lookup.name_column(match.id_column))
    # When the IDs are the names, the labels keep their own spelling.
    named = lookup.table[chosen].tolist() if chosen != match.id_column else None
    rows = _rows(match.ids, lookup.table[match.id_column])
    return {label: (named and named[its[0]]) or label for label, its in rows.items()}


def _no_match(
    series: xr.DataArray, unmatched: Sequence[str], zone_file: ZoneFile, id_column: str | None
) -> str:
    columns = [zone_file.column(id_column)] if id_column else zone_file.id_columns[:3]
    labels = "; ".join(f"{mode} has {_some(series[mode].values, 3)}" for mode in unmatched)
    ids = "; ".join(f"{name} has {_some(zone_file.table[name].unique(), 3)}" for name in columns)
    return (
        f"The zones in {zone_file.name} do not match the labels of this data. In the data, "
        f"{labels}. In the file, {ids}. Use a zone file with a column that holds the same labels, "
        "or attach the zones' IDs to the data as labels."
    )


def _some(values: Iterable[object], most: int = 8) -> str:
    texts = [str(value)[:40] for value in values]
    more = f" and {len(texts) - most:,} more" if len(texts) > most else ""
    return ", ".join(texts[:most]) + more
