"""The axis of a mode, from the labels as the rows spell them."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from tfmcp.data.calendar import WEEKDAYS
from tfmcp.data.labels import label_key, natural_key
from tfmcp.io.dates import MONTHS
from tfmcp.io.table_files.numbers import to_numbers
from tfmcp.series import Array

_PLAIN_INTEGER = re.compile(r"0|-?[1-9][0-9]{0,14}")


@dataclass(frozen=True)
class ModeAxis:
    """`places` gives the position in `labels` of each spelling, or -1 if it has none.

    `twins` are labels that are written differently but are the same number.
    """

    labels: Array
    places: Array
    twins: tuple[tuple[str, str], ...] = ()

    def without(self, positions: Sequence[int]) -> "ModeAxis":
        kept = np.delete(np.arange(len(self.labels)), positions)
        moved = np.full(len(self.labels) + 1, -1)
        moved[kept] = np.arange(len(kept))
        return ModeAxis(self.labels[kept], moved[self.places], self.twins)


def make_axis(
    spellings: Sequence[Any], fixed: Sequence[Any] | None = None, sort: bool = True
) -> ModeAxis:
    """Spellings such as 140, "140.0" and " 140" share a place. An empty one has none."""
    keys = [spelling_key(spelling) for spelling in spellings]
    twins, are_same = _decimal_twins(keys) if fixed is None else ({}, False)
    keys = [twins.get(key, key) for key in keys] if are_same else keys
    if fixed is not None:
        labels, order = np.asarray(fixed), [spelling_key(label) for label in fixed]
    else:
        order = [key for key in dict.fromkeys(keys) if key]
        order = _sorted(order) if sort else order
        whole = all(_PLAIN_INTEGER.fullmatch(key) for key in order)
        labels = np.array([int(key) for key in order]) if whole else _texts(order)
    place = {key: position for position, key in enumerate(order)}
    places = np.array([place.get(key, -1) for key in keys], dtype=np.int64)
    return ModeAxis(labels, places, tuple(twins.items()))


def _decimal_twins(keys: Sequence[str]) -> tuple[dict[str, str], bool]:
    """From 4100.1 to 4100.10, and whether a spreadsheet has surely cut the one from the other.

    Sections 4.1 and 4.10 differ, but beside an ID such as 4200.05 all have two places.
    """
    decimals = {key for key in keys if re.fullmatch(r"\d+\.\d+", key)}
    cut = {key.rstrip("0"): key for key in sorted(decimals) if key.endswith("0")}
    twins = {short: full for short, full in cut.items() if short in decimals}
    return twins, any(".0" in key for key in decimals)


def degree_axis(spellings: Sequence[Any]) -> ModeAxis | None:
    """Latitudes or longitudes as numbers, so that they can be drawn as a grid."""
    keys = [spelling_key(spelling).replace(",", ".") for spelling in spellings]
    degrees = to_numbers(keys)
    if (np.isnan(degrees) != [not key for key in keys]).any():
        return None
    labels = np.unique(degrees[~np.isnan(degrees)])
    return ModeAxis(labels, np.where(np.isnan(degrees), -1, np.searchsorted(labels, degrees)))


def spelling_key(spelling: Any) -> str:
    if spelling is None:
        return ""
    return label_key(unicodedata.normalize("NFC", str(spelling)).replace("\u00a0", " "))


def _texts(labels: list[str]) -> Array:
    # A fixed-width array gives every label the room of the longest.
    return np.array(labels, dtype=str if max(map(len, labels)) <= 200 else object)


def _sorted(labels: list[str]) -> list[str]:
    for names in (WEEKDAYS, MONTHS):
        place = {form.casefold(): i for i, name in enumerate(names) for form in (name, name[:3])}
        if all(label.casefold() in place for label in labels):
            return sorted(labels, key=lambda label: (place[label.casefold()], label))
    return sorted(labels, key=natural_key)
