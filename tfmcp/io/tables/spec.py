"""What the user asks of a table, and what a table may have to ask back."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Protocol

from tfmcp.errors import InputError
from tfmcp.series import Array

if TYPE_CHECKING:
    from tfmcp.io.zones.zone_file import ZoneFile

PERIODS = ("hour", "day", "week", "month", "quarter", "year")
AGGREGATES = ("sum", "mean")
ABSENT = ("missing", "zero")
CLOCK_MODES = ("hour", "weekday", "month")
FILE_MODE = "file"


class Locator(Protocol):
    """Finds the zone of each point, as a position in `labels`, or -1 outside every zone."""

    @property
    def labels(self) -> Sequence[str]: ...

    def locate(self, longitude: Array, latitude: Array, /) -> Array: ...


@dataclass(frozen=True, kw_only=True)
class TableSpec:
    """How rows become cells. `from_table` describes the fields that it shares.

    `labels` fixes the axis of a mode. `points` gives the longitude and latitude columns of a
    mode, for files that have no column of the mode's own name. They fall into the zones of
    `locator`, or else into squares `grid` degrees wide.
    """

    time: tuple[str, ...]
    modes: tuple[str, ...] = ()
    values: tuple[str, ...] = ()
    value_modes: tuple[str, ...] | None = None
    period: str | None = None
    aggregate: str = "sum"
    absent: str = "missing"
    dates: tuple[Any, Any] | str = "dense"
    skip_gaps: bool = False
    timezone: str | None = None
    source_timezone: str | None = None
    dayfirst: bool | None = None
    decimal: str | None = None
    sparse: bool | None = None
    labels: Mapping[str, Sequence[Any]] = field(default_factory=dict)
    points: Mapping[str, tuple[str, str]] = field(default_factory=dict)
    locator: Locator | None = None
    grid: float = 0.01

    def __post_init__(self) -> None:
        _check_choice("period", self.period, (*PERIODS, None))
        _check_choice("aggregate", self.aggregate, AGGREGATES)
        _check_choice("absent", self.absent, ABSENT)
        _check_choice("decimal", self.decimal, (".", ",", None))
        _check_choice("sparse", self.sparse, (True, False, None))
        if isinstance(self.dates, str):
            _check_choice("dates", self.dates, ("dense", "all"))
        elif len(self.dates) != 2:
            raise InputError(f"dates is {self.dates!r}. Give a first and a last date.")
        if not self.time:
            raise InputError("No time column is chosen. Name the column that dates each row.")
        if not self.modes and len(self.values) < 2 and "*" not in "".join(self.values):
            raise InputError(
                "A series needs at least one mode besides time. Choose a column of labels as a "
                "mode, or several value columns."
            )
        if self.aggregate == "mean" and not self.values:
            raise InputError("There is nothing to average. Name a value column, or count rows.")
        if self.sparse and not self.absent_is_zero:
            raise InputError(
                "A sparse series leaves out its zeros, and cannot hold missing cells. Count rows, "
                'or set absent (--absent) to "zero".'
            )
        if self.source_timezone and not self.timezone:
            raise InputError(
                f"The times are in {self.source_timezone}, but there is no zone to convert them "
                "to. Give the time zone of the series as well."
            )
        if not 1e-6 <= self.grid <= 90:
            raise InputError(f"The squares cannot be {self.grid}° wide. Try 0.01, about 1 km.")

    @property
    def absent_is_zero(self) -> bool:
        return not self.values or self.absent == "zero"


def _check_choice(option: str, value: Any, allowed: Sequence[Any]) -> None:
    if value not in allowed:
        listed = ", ".join(repr(choice) for choice in allowed if choice is not None)
        raise InputError(f"{option} cannot be {value!r}. Choose from {listed}.")


def make_spec(
    time: Any,
    modes: Any,
    value: Any,
    *,
    value_modes: Any = None,
    zone_file: "ZoneFile | None" = None,
    **options: Any,
) -> TableSpec:
    """A table spec from the loose arguments of `from_table` and `tfmcp build`."""
    names, points = [], {}
    for mode in _names(modes):
        if pair := re.fullmatch(r"([^=:]+)=([^=:]+):([^=:]+)", mode):
            mode = pair[1].strip()
            points[mode] = pair[2], pair[3]
        names.append(mode)
    locator = None
    if zone_file is not None:
        if not points:
            raise InputError(
                "Zones are for binning coordinates, but no mode is made of any. Write a mode as "
                "name=longitude:latitude, or give no zones."
            )
        from tfmcp.io.zones.binning import ZoneLocator

        locator = ZoneLocator(zone_file)
    values = _names(value)
    return TableSpec(
        time=_names(time),
        modes=tuple(names),
        # With no modes there is nothing to count by, so the table must be a wide one.
        values=values if values or names else ("*",),
        value_modes=_names(value_modes) or None,
        points=points,
        locator=locator,
        **options,
    )


def _names(given: Any) -> tuple[str, ...]:
    if given is None:
        return ()
    several = isinstance(given, Iterable) and not isinstance(given, str)
    return tuple(str(name).strip() for name in (given if several else [given]))
