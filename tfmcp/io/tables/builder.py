"""From a table and a table spec to a plan: the axes, the account of rows, the way to the cells."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from tfmcp.data.labels import EAST, NORTH, column_names, name_key
from tfmcp.data.limits import LABELS, check_shape, check_sparse
from tfmcp.errors import InputError
from tfmcp.io.table_files.database import connect, reading
from tfmcp.io.table_files.sources import Table
from tfmcp.io.tables import aggregates as markers
from tfmcp.io.tables.account import Account
from tfmcp.io.tables.aggregates import Aggregates
from tfmcp.io.tables.axes import ModeAxis, degree_axis, make_axis
from tfmcp.io.tables.plan import Plan
from tfmcp.io.tables.spec import CLOCK_MODES, FILE_MODE, TableSpec
from tfmcp.io.tables.timeline import CLOCK_LABELS, Timeline, make_timeline
from tfmcp.io.tables.times import read_clock
from tfmcp.io.tables.wide import expand, value_axes
from tfmcp.progress import Callback, silent
from tfmcp.series import TIME, Array
from tfmcp.wording import listed

_REASONS = {
    markers.MISSHAPEN: "more or fewer fields than the header",
    markers.BLANK: "blank in the chosen columns",
    markers.NO_TIME: "no time",
    markers.UNREADABLE_TIME: "a time that cannot be read",
}
# The first and last days of the years 1 to 9999.
_FIRST_DAY, _LAST_DAY = -719_162, 2_932_896


@contextmanager
def tabulate(table: Table, spec: TableSpec, callback: Callback = silent) -> Iterator[Plan]:
    """Read the rows once. No cell is allocated until the plan is asked for its series."""
    spec = replace(spec, values=expand(spec.values, table, spec.time + spec.modes))
    with count_rows(table, spec, callback) as aggregates:
        yield make_plan(aggregates, spec, callback)


@contextmanager
def count_rows(table: Table, spec: TableSpec, callback: Callback) -> Iterator[Aggregates]:
    _check_roles(table, spec)
    columns = [mode for mode in spec.modes if mode not in _derived(table, spec)]
    with connect() as connection:
        clock = read_clock(connection, table, spec, callback)
        aggregates = Aggregates(connection, table, spec, clock, columns)
        aggregates.count(callback)
        yield aggregates


def make_plan(aggregates: Aggregates, spec: TableSpec, callback: Callback) -> Plan:
    """`spec` must count rows as that of `aggregates` did. Earlier plans of them become void."""
    # Where the aggregates are a view, it is only now that the files are read.
    with reading(listed([part.name for part in aggregates.table.parts])):
        return _Planner(aggregates, spec).plan(callback)


def _derived(table: Table, spec: TableSpec) -> dict[str, str]:
    """The modes that come from the time or the file's name, and which kind each is."""
    return {
        mode: name_key(mode)
        for mode in spec.modes
        if name_key(mode) in (*CLOCK_MODES, FILE_MODE) and table.spelling(mode) is None
    }


def _check_roles(table: Table, spec: TableSpec) -> None:
    seen: set[str] = set()
    for column in spec.modes + spec.values:
        if name_key(column) in seen:
            raise InputError(f"{column!r} is chosen twice. Give each column one role.")
        seen.add(name_key(column))
    for part in table.parts:
        for column in spec.time + spec.values:
            part.position(column)


class _Planner:
    """Finds which times and labels occur, and gives each its offset in the flat series."""

    def __init__(self, aggregates: Aggregates, spec: TableSpec) -> None:
        self.aggregates = aggregates
        self.spec = spec
        self.derived = _derived(aggregates.table, spec)
        self.left_out: dict[str, int] = {}
        self.notes = aggregates.table.notes + aggregates.clock.notes
        self.wide = len(self.spec.values) > 1
        # A row of a wide table is in the aggregates once for each of its values.
        self.rows = "sum(n) FILTER (variable = 0)" if self.wide else "sum(n)"

    def _ask(self, query: str) -> pd.DataFrame:
        return self.aggregates.connection.execute(query).df()

    def plan(self, callback: Callback) -> Plan:
        times = self._ask(
            f"SELECT tick, file, {self.rows}::BIGINT AS n FROM aggregates GROUP BY ALL"
        )
        total = int(times.n.sum())
        timeline = self._timeline(times.sort_values(["tick", "file"]))
        in_range = f"tick BETWEEN {timeline.ticks[0]} AND {timeline.ticks[-1]}"
        axes, keys = self._axes(timeline, in_range)
        check_sparse({TIME: len(timeline.labels)} | _sizes(axes))
        shared = self._register_offsets(timeline, axes, keys, times)
        self._account_for_cells(axes, keys, in_range)
        if sum(self.left_out.values()) == total:
            raise self._nothing_left()
        names = column_names([TIME, *(name.replace("/", "_") for name in axes), self._name()])
        return Plan(
            connection=self.aggregates.connection,
            spec=self.spec,
            name=names[-1],
            coords=dict(
                zip(names[:-1], [timeline.labels, *(a.labels for a in axes.values())], strict=True)
            ),
            source=", ".join(part.name for part in self.aggregates.table.parts[:12]),
            timeline=timeline,
            keys=list(keys),
            groups=int(self._ask("SELECT count(*) AS n FROM aggregates").n[0]),
            shared_ticks=shared,
            account=Account(total, self.left_out, tuple(dict.fromkeys(self.notes))),
            callback=callback,
        )

    def _name(self) -> str:
        values = self.spec.values
        return "value" if self.wide else values[0].replace("/", "_") if values else "count"

    def _leave_out(self, reason: str, count: Any) -> None:
        if count:
            self.left_out[reason] = int(count)

    def _nothing_left(self) -> InputError:
        if not self.left_out:
            return InputError("The table has a header but no rows. Choose another file.")
        reasons = "; ".join(f"{reason} ({count:,})" for reason, count in self.left_out.items())
        return InputError(
            f"No row can be used. Rows left out: {reasons}. Check the columns chosen for time, "
            "modes and values."
        )

    def _timeline(self, times: pd.DataFrame) -> Timeline:
        for marker, reason in _REASONS.items():
            marked = times[times.tick == marker]
            if len(marked) and marker in (markers.MISSHAPEN, markers.UNREADABLE_TIME):
                reason += f", as at {self.aggregates.example(int(marked.file.iloc[0]), marker)}"
            self._leave_out(reason, marked.n.sum())
        rows = times[~times.tick.isin(_REASONS)].groupby("tick").n.sum()
        clock = self.aggregates.clock
        if not clock.scale:
            days = rows.index // (24 if clock.hourly else 1)
            possible = (days >= _FIRST_DAY) & (days <= _LAST_DAY)
            self._leave_out("a time outside the years 1 to 9999", rows[~possible].sum())
            rows = rows[possible]
        if rows.empty:
            raise self._nothing_left()
        clock_modes = [mode for mode in self.derived.values() if mode in CLOCK_MODES]
        timeline = make_timeline(
            rows.index.to_numpy(), rows.to_numpy(), clock, self.spec, clock_modes
        )
        stray = "a stray time, " if self.spec.dates == "dense" else ""
        self._leave_out(f"{stray}outside {timeline.span}", rows.drop(timeline.ticks).sum())
        self.notes += timeline.notes
        return timeline

    def _axes(
        self, timeline: Timeline, in_range: str
    ) -> tuple[dict[str, ModeAxis], dict[str, tuple[Any, list[str]]]]:
        """The axis of each mode, and for each key of the aggregates, its values and their modes."""
        import pyarrow as pa

        axes: dict[str, ModeAxis] = {}
        keys: dict[str, tuple[Any, list[str]]] = {}
        for mode in self.spec.modes:
            kind = self.derived.get(mode)
            if kind == FILE_MODE:
                names = column_names(Path(part.name).stem for part in self.aggregates.table.parts)
                axes[mode] = make_axis(names)
                keys["file"] = pa.array(range(len(names)), pa.int32()), [mode]
            elif kind:
                axes[mode] = ModeAxis(CLOCK_LABELS[kind], timeline.clock_modes[kind])
            else:
                key = f"label_{self.aggregates.columns.index(mode)}"
                found = self._distinct(key, mode, in_range)
                fixed, spellings = self.spec.labels.get(mode), found.to_pylist()
                in_degrees = name_key(mode) in EAST | NORTH and fixed is None
                degrees = degree_axis(spellings) if in_degrees else None
                axes[mode] = degrees or make_axis(spellings, fixed)
                keys[key] = found, [mode]
        if wide := value_axes(self.spec.values, self.spec.value_modes):
            names = column_names([*axes, *wide])[len(axes) :]
            for name, labels in zip(names, wide.values(), strict=True):
                numbered = len({label.rstrip("0123456789") for label in labels}) == 1
                axes[name] = make_axis(labels, sort=numbered)
            keys["variable"] = pa.array(range(len(self.spec.values)), pa.int32()), list(names)
        return axes, keys

    def _distinct(self, key: str, mode: str, in_range: str) -> Any:
        labels = f"SELECT DISTINCT {key} FROM aggregates WHERE {in_range}"
        connection = self.aggregates.connection
        found = connection.sql(f"{labels} LIMIT {LABELS.value + 2}").to_arrow_table()[0]
        if len(found) - found.null_count > LABELS.value:
            check_shape({TIME: 1, mode: self._ask(f"SELECT count(*) n FROM ({labels})").n[0]})
        return found.combine_chunks()

    def _register_offsets(
        self,
        timeline: Timeline,
        axes: dict[str, ModeAxis],
        keys: dict[str, tuple[Any, list[str]]],
        times: pd.DataFrame,
    ) -> Array:
        """Make a table `<key>_offsets` for each key. Returns the ticks whose cells may repeat."""
        import pyarrow as pa

        sizes = list(_sizes(axes).values())
        strides = {mode: int(np.prod(sizes[k + 1 :])) for k, mode in enumerate(axes)}

        def offsets(modes: list[str]) -> Any:
            return sum(axes[mode].places * strides[mode] for mode in modes)

        def register(key: str, values: Any, cells: Array) -> None:
            rows = pa.table({key: values, f"{key}_offset": cells}).filter(cells >= 0)
            self.aggregates.connection.execute(f"DROP TABLE IF EXISTS {key}_offsets")
            self.aggregates.connection.from_arrow(rows).create(f"{key}_offsets")

        clock_modes = [mode for mode, kind in self.derived.items() if kind in CLOCK_MODES]
        by_tick = timeline.steps * int(np.prod(sizes)) + offsets(clock_modes)
        register("tick", timeline.ticks, by_tick)
        merged = not self.aggregates.is_grouped
        for key, (values, modes) in keys.items():
            cells = offsets(modes)
            register(key, values, cells)
            merged |= pd.Index(cells[cells >= 0]).has_duplicates
        sources = times.tick[times.tick.isin(timeline.ticks)]
        repeats = sources.map(pd.Series(by_tick, timeline.ticks)).duplicated(keep=False)
        return timeline.ticks if merged else sources[repeats].unique()

    def _account_for_cells(
        self, axes: dict[str, ModeAxis], keys: dict[str, tuple[Any, list[str]]], placed: str
    ) -> None:
        for key, (_, (mode, *_)) in keys.items():
            if (axes[mode].places < 0).any():
                known = f"coalesce({key} IN (SELECT {key} FROM {key}_offsets), false)"
                lost = self._ask(
                    f"SELECT coalesce(trim({key}::VARCHAR), '') = '' AS empty, {self.rows} AS n "
                    f"FROM aggregates WHERE {placed} AND NOT {known} GROUP BY ALL"
                )
                absent = f"no {mode}"
                if mode in self.spec.points:
                    absent = f"{mode} " + ("is in no zone" if self.spec.locator else "is unknown")
                self._leave_out(absent, lost.n[lost["empty"]].sum())
                self._leave_out(f"{mode} is not a chosen label", lost.n[~lost["empty"]].sum())
                placed += f" AND {known}"
        if self.spec.values:
            self._account_for_values(placed)

    def _account_for_values(self, placed: str) -> None:
        found = self._ask(
            "SELECT file, sum(n) AS n, sum(filled) AS filled, sum(unreadable) AS unreadable "
            f"FROM aggregates WHERE {placed} GROUP BY file ORDER BY file"
        )
        total, filled, unreadable = (int(found[c].sum()) for c in ("n", "filled", "unreadable"))
        empty = total - filled - unreadable
        example = ""
        if unreadable:
            example = self.aggregates.unreadable_example(
                int(found.file[found.unreadable > 0].iloc[0])
            )
        if self.wide and filled:
            if empty:
                self.notes.append(f"{empty:,} of {total:,} values ({empty / total:.1%}) are empty.")
            if unreadable:
                self.notes.append(
                    f"{unreadable:,} value(s) are not numbers and count as empty, as {example}."
                )
        elif self.wide:
            self._leave_out("no number in any value column", total // len(self.spec.values))
        else:
            self._leave_out(f"no {self.spec.values[0]}", empty)
            self._leave_out(f"{self.spec.values[0]} is not a number, as {example}", unreadable)


def _sizes(axes: dict[str, ModeAxis]) -> dict[str, int]:
    return {mode: len(axis.labels) for mode, axis in axes.items()}
