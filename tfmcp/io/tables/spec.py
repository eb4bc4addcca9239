"""What the user asks of a table."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, get_args

from tfmcp.data.labels import name_key
from tfmcp.data.missing_codes import checked_codes
from tfmcp.data.time_axis import Period
from tfmcp.errors import InputError
from tfmcp.io.dates import WEEKS
from tfmcp.io.table_files.table import SourceTable
from tfmcp.io.zones.reading import read_zone_file
from tfmcp.io.zones.zone_file import ZoneLocator

PERIODS: tuple[str, ...] = get_args(Period)
_CHOICES: dict[str, tuple[Any, ...]] = {
    "aggregate": ("sum", "mean"),
    "absent": ("missing", "zero"),
    "weeks": (*WEEKS, None),
    "totals": ("keep", "drop", None),
    "alike": ("keep", "merge", None),
    "decimal": (".", ",", None),
    "sparse": (True, False, None),
}
CLOCK_MODES = ("hour", "weekday", "month")
FILE_MODE = "file"
ROLES = ("time", "modes", "value")
HEADER_TIME = "columns"
DAY_MINUTES = 1440

Options = Mapping[str, Any]
"""The arguments of `from_table`, by name."""


@dataclass(frozen=True, kw_only=True)
class TableSpec:
    """How rows become cells. `from_table` describes the fields that it shares.

    `labels` fixes the axis of a mode. `points` gives the longitude and latitude columns of a
    mode, for files that have no column of the mode's own name. They fall into the zones of
    `locator`, or else into squares `grid` degrees wide. `names` gives the column that spells out a
    mode's labels, and `titles` what to call a mode. `missing` holds the codes of each value
    column, or of "*" for all, and `spotted_codes` says whether further codes are "missing" or
    "data", or that nobody has said. `guessed` holds the roles that nobody chose, and `layout`
    the options by which the files were opened and laid out.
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
    weeks: str | None = None
    missing: Mapping[str, tuple[float, ...]] = field(default_factory=dict)
    spotted_codes: str | None = None
    totals: str | None = None
    alike: str | None = None
    guessed: tuple[str, ...] = ()
    layout: Options = field(default_factory=dict)
    names: Mapping[str, str] = field(default_factory=dict)
    titles: Mapping[str, str] = field(default_factory=dict)
    labels: Mapping[str, Sequence[Any]] = field(default_factory=dict)
    points: Mapping[str, tuple[str, str]] = field(default_factory=dict)
    locator: ZoneLocator | None = None
    grid: float = 0.01

    def __post_init__(self) -> None:
        if self.period not in (*PERIODS, None) and not minutes_in(self.period):
            raise InputError(
                f"period cannot be {self.period!r}. Choose from {', '.join(map(repr, PERIODS))}, "
                "or a whole number of minutes such as '15min'."
            )
        ranges = {"dates": ("dense", "all")} if isinstance(self.dates, str) else {}
        for option, allowed in (_CHOICES | ranges).items():
            if (value := getattr(self, option)) not in allowed:
                listed = ", ".join(repr(choice) for choice in allowed if choice is not None)
                raise InputError(f"{option} cannot be {value!r}. Choose from {listed}.")
        if not ranges and len(self.dates) != 2:
            raise InputError(f"dates is {self.dates!r}. Give a first and a last date.")
        if not self.time:
            raise InputError("No time column is chosen. Name the column that dates each row.")
        if not self.modes and len(self.values) < 2 and "*" not in "".join(self.values):
            raise InputError(
                "This is a single run of values, and a series needs at least one mode besides "
                "time. Choose a column of labels or the weekday as a mode, or more value columns."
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


def minutes_in(period: Any) -> int | None:
    """The length of "hour", "15min" or "2h". None for a day and longer, or for anything else."""
    match = re.fullmatch(r"([1-9]\d{0,5}) ?(min|mins|minutes?|h|hours?)", str(period).lower())
    if match:
        return int(match[1]) * (60 if match[2][0] == "h" else 1)
    return 60 if period == "hour" else None


def clock_modes(table: SourceTable, spec: TableSpec) -> dict[str, str]:
    """The modes that come from the time, each with its kind: one of `CLOCK_MODES`, or "15min"."""
    return {
        mode: name_key(mode)
        for mode in spec.modes
        if (name_key(mode) in CLOCK_MODES or minutes_in(mode)) and table.spelling(mode) is None
    }


def asks_for_time(table: SourceTable, options: Options, keyword: str) -> bool:
    """Whether the time is to be this keyword. A column of that name wins."""
    asked = [name_key(name) for name in as_names(options.get("time"))]
    return asked == [keyword] and table.spelling(keyword) is None


def named_columns(options: Options) -> list[str]:
    """What the roles name, whether or not the table has such columns."""
    names = [name for role in ROLES for name in as_names(options.get(role))]
    return [name for name in names if name not in (HEADER_TIME, FILE_MODE) and "*" not in name]


def make_spec(
    time: Any,
    modes: Any = (),
    value: Any = None,
    *,
    value_modes: Any = None,
    missing: Any = None,
    points: Mapping[str, tuple[str, str]] | None = None,
    zones: Any = None,
    **options: Any,
) -> TableSpec:
    """A table spec from the loose arguments of `from_table` and `tfmcp build`."""
    names, points = [], dict(points or {})
    for mode in as_names(modes):
        if pair := re.fullmatch(r"([^=:]+)=([^=:]+):([^=:]+)", mode):
            mode = pair[1].strip()
            points[mode] = pair[2], pair[3]
        names.append(mode)
    if zones is not None:
        if not points:
            raise InputError(
                "Zones are for binning coordinates, but no mode is made of any. Write a mode as "
                "name=longitude:latitude, or give no zones."
            )
        options["locator"] = ZoneLocator(read_zone_file(zones))
    if missing is not None:
        by_column = missing if isinstance(missing, Mapping) else {"*": missing}
        options["missing"] = {str(name): checked_codes(own) for name, own in by_column.items()}
        if not any(options["missing"].values()):
            options.setdefault("spotted_codes", "data")
    values = as_names(value)
    return TableSpec(
        time=as_names(time),
        modes=tuple(names),
        # With no modes there is nothing to count by, so the table must be a wide one.
        values=values if values or names else ("*",),
        value_modes=as_names(value_modes) or None,
        points=points,
        **options,
    )


def as_options(spec: TableSpec) -> dict[str, Any]:
    """The other way: the options of `from_table` that give this spec, with nothing to guess."""
    shared = ("time", "value_modes", "skip_gaps", "timezone", "source_timezone", "dayfirst")
    modes = ["{}={}:{}".format(m, *spec.points[m]) if m in spec.points else m for m in spec.modes]
    own = {"modes": modes, "value": spec.values}
    return {name: getattr(spec, name) for name in (*shared, *_CHOICES)} | own | dict(spec.layout)


def as_names(given: Any) -> tuple[str, ...]:
    if given is None:
        return ()
    several = isinstance(given, Iterable) and not isinstance(given, str)
    return tuple(str(name).strip() for name in (given if several else [given]))
