"""From a table and a table spec to a plan: the axes, the account of rows, the way to the cells."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from itertools import chain
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from tfmcp.data.calendar import CLOCK_LABELS
from tfmcp.data.labels import EAST, NORTH, column_names, name_key
from tfmcp.data.limits import LABELS, check_shape, check_sparse
from tfmcp.data.subtotals import Total, describe_totals
from tfmcp.errors import InputError
from tfmcp.io.table_files.database import connect, scalar, scanning, trimmed
from tfmcp.io.table_files.table import SourceTable
from tfmcp.io.tables import aggregates as markers
from tfmcp.io.tables import value_checks
from tfmcp.io.tables.account import Account
from tfmcp.io.tables.aggregates import Aggregates
from tfmcp.io.tables.axes import ModeAxis, degree_axis, expand, make_axis, spelling_key, value_axes
from tfmcp.io.tables.doubts import doubts
from tfmcp.io.tables.plan import Plan
from tfmcp.io.tables.spec import FILE_MODE, TableSpec, as_options, clock_modes, minutes_in
from tfmcp.io.tables.tick_steps import TickSteps, place_ticks
from tfmcp.io.tables.times import read_clock
from tfmcp.progress import Callback, silent
from tfmcp.series import TIME, Array
from tfmcp.wording import listed

_REASONS = {
    markers.MISSHAPEN: "more or fewer fields than the header",
    markers.FILTERED: "not among the rows to keep",
    markers.BLANK: "blank in the chosen columns",
    markers.NO_TIME: "no time",
    markers.UNREADABLE_TIME: "a time that cannot be read",
}
_TOTALS = {
    "drop": ' They are left out.\nTo keep them, set totals="keep".',
    None: '\nTo leave them out, set totals="drop" (--totals).',
}
# The first and last days of the years 1 to 9999.
_FIRST_DAY, _LAST_DAY = -719_162, 2_932_896


@contextmanager
def tabulate(table: SourceTable, spec: TableSpec, callback: Callback = silent) -> Iterator[Plan]:
    """Read the rows once. No cell is allocated until the plan is asked for its series."""
    spec = replace(spec, values=expand(spec.values, table, spec.time + spec.modes))
    with count_rows(table, spec, callback) as aggregates:
        yield make_plan(aggregates, spec, callback)


@contextmanager
def count_rows(table: SourceTable, spec: TableSpec, callback: Callback) -> Iterator[Aggregates]:
    _check_roles(table, spec)
    columns = [mode for mode in spec.modes if mode not in _derived(table, spec)]
    with connect() as connection:
        clock = read_clock(connection, table, spec, callback)
        aggregates = Aggregates(connection, table, spec, clock, columns)
        aggregates.count(callback)
        aggregates.spotted = value_checks.find_codes(aggregates)
        if aggregates.spotted and spec.spotted_codes == "missing":
            aggregates.count_without_spotted(callback)
        yield aggregates


def make_plan(aggregates: Aggregates, spec: TableSpec, callback: Callback) -> Plan:
    """`spec` must count rows as that of `aggregates` did. Earlier plans of them become void."""
    table = aggregates.table
    # Where the aggregates are a view, it is only now that the files are read.
    with scanning(listed([part.name for part in table.parts])):
        plan = _Planner(aggregates, spec).plan(callback)
        notes = value_checks.value_notes(aggregates, spec)
        steps = plan.last_steps() if spec.values else None
        totals, why = ([], []) if steps is None else value_checks.totals_among(table, plan, steps)
        if totals and spec.totals == "drop":
            plan = _Planner(aggregates, spec, totals).plan(callback)
        most = f"SELECT max(n) FROM aggregates WHERE tick > {markers.FILTERED}"
        are_merged = bool(spec.values and (table.parts[1:] or scalar(plan.connection, most) > 1))
    notes += doubts(table, spec, bool(aggregates.clock.scale), are_merged)
    if spec.totals != "keep":
        notes += [f"{describe_totals(totals)}{_TOTALS[spec.totals]}"] * bool(totals) + why
    plan.codes, plan.totals = value_checks.distinct_codes(aggregates.spotted), totals
    if steps is not None and plan.tick_steps.period != "year":
        is_whole = len(steps) == plan.shape[0]
        plan.is_cumulative = value_checks.are_running_totals(steps.values, is_whole)
    if plan.is_cumulative:
        notes.append(
            "The values hardly ever fall, like running totals. Patterns show in their changes.\n"
            "The step of preparation Difference takes those (--difference)."
        )
    plan.account = replace(plan.account, notes=(*notes, *plan.account.notes))
    return plan


def _derived(table: SourceTable, spec: TableSpec) -> dict[str, str]:
    """The modes that come from the time or the file's name, and which kind each is."""
    files = [m for m in spec.modes if name_key(m) == FILE_MODE and table.spelling(m) is None]
    return clock_modes(table, spec) | dict.fromkeys(files, FILE_MODE)


def _check_roles(table: SourceTable, spec: TableSpec) -> None:
    chosen = [name_key(column) for column in spec.modes + spec.values]
    if len(set(chosen)) < len(chosen):
        twice = next(c for c in spec.modes + spec.values if chosen.count(name_key(c)) > 1)
        raise InputError(f"{twice!r} is chosen twice. Give each column one role.")
    for part in table.parts:
        # One of several value columns may be absent from some of the files.
        is_wide = len(spec.values) > 1 and any(map(part.has, spec.values))
        needed = (column for column in spec.values if not is_wide or not table.spelling(column))
        for column in (*spec.time, *needed):
            part.position(column)
    for column in spec.missing:
        if column != "*" and name_key(column) not in map(name_key, spec.values):
            raise InputError(f"missing names {column!r}, which is no value column. Leave it out.")


class _Planner:
    """Finds which times and labels occur, and gives each its offset in the flat series."""

    def __init__(self, aggregates: Aggregates, spec: TableSpec, totals: Sequence[Total] = ()):
        self.aggregates, self.table, self.spec = aggregates, aggregates.table, spec
        self.connection, self.totals = aggregates.connection, totals
        self.axes: dict[str, ModeAxis] = {}
        self.keys: dict[str, tuple[Any, list[str]]] = {}
        """For each key of the aggregates, its values and the modes that they make."""
        self.dropped: set[str] = set()
        self.clock_modes = clock_modes(aggregates.table, spec)
        self.left_out: dict[str, int] = {}
        self.notes = aggregates.table.notes + aggregates.clock.notes
        self.wide = len(self.spec.values) > 1
        # A row of a wide table is in the aggregates once for each of its values.
        self.rows = "sum(n) FILTER (variable = 0)" if self.wide else "sum(n)"

    def _ask(self, query: str) -> pd.DataFrame:
        return self.connection.execute(query).df()

    def plan(self, callback: Callback) -> Plan:
        times = self._ask(
            f"SELECT tick, file, {self.rows}::BIGINT AS n FROM aggregates GROUP BY ALL"
        )
        total = int(times.n.sum())
        tick_steps = self._tick_steps(times.sort_values(["tick", "file"]))
        in_range = f"tick BETWEEN {tick_steps.ticks[0]} AND {tick_steps.ticks[-1]}"
        self._find_axes(tick_steps, in_range)
        axes = self.axes
        titles = [self._title(mode) for mode in axes]
        value = "value" if self.wide else next(iter(self.spec.values), "count").replace("/", "_")
        names = column_names([TIME, *titles, value])
        for mode, name in zip(list(axes), names[1:-1], strict=True):
            if positions := [total.position for total in self.totals if total.mode == name]:
                self.dropped.add(mode)
                axes[mode] = axes[mode].without(positions)
        check_sparse({TIME: len(tick_steps.labels)} | {m: len(a.labels) for m, a in axes.items()})
        shared = self._register_offsets(tick_steps, times)
        self._account_for_cells(in_range)
        if sum(self.left_out.values()) == total:
            raise self._nothing_left()
        titled = zip(names[1:], axes, strict=False)
        spelled = {n: self._spelled_out(m, axes[m]) for n, m in titled if m in self.spec.names}
        labels = [tick_steps.labels, *(axis.labels for axis in axes.values())]
        roles = self._roles() if self.spec.guessed else ""
        return Plan(
            connection=self.connection,
            spec=self.spec,
            name=names[-1],
            coords=dict(zip(names[:-1], labels, strict=True)),
            table=self.table,
            tick_steps=tick_steps,
            keys=list(self.keys),
            groups=self.aggregates.size,
            names=spelled,
            shared_ticks=shared,
            options=self._options(tick_steps),
            account=Account(total, self.left_out, tuple(dict.fromkeys(self.notes)), roles),
            callback=callback,
        )

    def _options(self, tick_steps: TickSteps) -> dict[str, Any]:
        """Those of `from_table` that read another file as this one was, whatever its dates."""
        options = as_options(self.spec) | self.aggregates.clock.settled
        options |= {"period": tick_steps.period, "missing": self.aggregates.missing or None}
        options["rename"] = options.get("rename") or self.table.pairs or None
        return {name: value for name, value in options.items() if value is not None}

    def _title(self, mode: str) -> str:
        is_slot = mode in self.clock_modes and self.clock_modes[mode] != "hour" and minutes_in(mode)
        return self.spec.titles.get(mode, "slot" if is_slot else mode).replace("/", "_")

    def _roles(self) -> str:
        spec, table = self.spec, self.table
        values = list(spec.values) if len(spec.values) < 16 else [*spec.values[:3], "…"]
        how = f"value={values}, aggregate={spec.aggregate!r}, absent={spec.absent!r}"
        period = f", period={spec.period!r}" if spec.period else ""
        used = {*spec.time, *spec.modes, *spec.values, *chain(*spec.points.values())}
        unused = [column for column in table.columns if column not in used]
        return (
            f"Guessed time={list(spec.time)}, modes={list(spec.modes)}{period}"
            + (f", {how}." if values else ", and counted the rows.")
            + (f" Not used: {listed(unused, 8).rstrip('.')}." if unused else "")
        )

    def _spelled_out(self, mode: str, axis: ModeAxis) -> list[str]:
        """The name of each label, from the column that spells out this one's codes."""
        names: dict[str, str] = {}
        for part in self.table.parts:
            code, name = part.sql(mode), trimmed(part.sql(self.spec.names[mode]))
            with part.scanning(self.connection):
                query = f"SELECT {code}::VARCHAR, max({name}) FROM {part.scan} GROUP BY 1"
                found = self._ask(query)
            names |= {spelling_key(code): name for code, name in found.dropna().to_numpy()}
        return [names.get(spelling_key(label)) or str(label) for label in axis.labels]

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

    def _tick_steps(self, times: pd.DataFrame) -> TickSteps:
        for marker, reason in _REASONS.items():
            marked = times[times.tick == marker]
            if len(marked) and marker in (markers.MISSHAPEN, markers.UNREADABLE_TIME):
                reason += f", as at {self.aggregates.example(int(marked.file.iloc[0]), marker)}"
            self._leave_out(reason, marked.n.sum())
        rows = times[~times.tick.isin(_REASONS)].groupby("tick").n.sum()
        clock = self.aggregates.clock
        if not clock.scale:
            days = rows.index // clock.per_day
            possible = (days >= _FIRST_DAY) & (days <= _LAST_DAY)
            self._leave_out("a time outside the years 1 to 9999", rows[~possible].sum())
            rows = rows[possible]
        if rows.empty:
            raise self._nothing_left()
        kinds = list(self.clock_modes.values())
        tick_steps = place_ticks(rows.index.to_numpy(), rows.to_numpy(), clock, self.spec, kinds)
        stray = "a stray time, " if self.spec.dates == "dense" else ""
        self._leave_out(f"{stray}outside {tick_steps.span}", rows.drop(tick_steps.ticks).sum())
        self.notes += tick_steps.notes
        return tick_steps

    def _find_axes(self, tick_steps: TickSteps, in_range: str) -> None:
        axes, keys, derived = self.axes, self.keys, _derived(self.table, self.spec)
        for mode in self.spec.modes:
            kind = derived.get(mode)
            if kind == FILE_MODE:
                names = column_names(part.label for part in self.table.parts)
                axes[mode] = make_axis(names)
                keys["file"] = pa.array(range(len(names)), pa.int32()), [mode]
            elif kind:
                own = CLOCK_LABELS.get(kind, CLOCK_LABELS["slot"][:: minutes_in(kind)])
                axes[mode] = ModeAxis(own, tick_steps.clock_modes[kind])
            else:
                key = f"label_{self.aggregates.columns.index(mode)}"
                found = self._distinct(key, mode, in_range)
                fixed, spellings = self.spec.labels.get(mode), found.to_pylist()
                in_degrees = name_key(mode) in EAST | NORTH and fixed is None
                degrees = degree_axis(spellings) if in_degrees else None
                # Codes that each have a name of their own differ, however alike they look.
                alike = self.spec.alike or ("keep" if mode in self.spec.names else None)
                axes[mode] = degrees or make_axis(spellings, fixed, alike=alike)
                keys[key] = found, [mode]
                self.notes += axes[mode].doubts(mode) if self.spec.alike is None else []
        if wide := value_axes(self.spec.values, self.spec.value_modes):
            names = column_names([*axes, *wide])[len(axes) :]
            for name, labels in zip(names, wide.values(), strict=True):
                numbered = len({label.rstrip("0123456789") for label in labels}) == 1
                # The rows and the columns of a matrix are put in the same order.
                is_matrix = any(
                    2 * len(set(labels) & set(map(str, axis.labels))) > len(set(labels))
                    for axis in axes.values()
                )
                axes[name] = make_axis(labels, sort=numbered or is_matrix)
            keys["variable"] = pa.array(range(len(self.spec.values)), pa.int32()), list(names)

    def _distinct(self, key: str, mode: str, in_range: str) -> Any:
        labels = f"SELECT DISTINCT {key} FROM aggregates WHERE {in_range}"
        found = self.connection.sql(f"{labels} LIMIT {LABELS.value + 2}").to_arrow_table()[0]
        if len(found) - found.null_count > LABELS.value:
            check_shape({TIME: 1, mode: self._ask(f"SELECT count(*) n FROM ({labels})").n[0]})
        return found.combine_chunks()

    def _register_offsets(self, tick_steps: TickSteps, times: pd.DataFrame) -> Array:
        """Make a table `<key>_offsets` for each key. Returns the ticks whose cells may repeat."""
        axes = self.axes
        sizes = [len(axis.labels) for axis in axes.values()]
        strides = {mode: int(np.prod(sizes[k + 1 :])) for k, mode in enumerate(axes)}

        def offsets(modes: list[str]) -> Any:
            cells = sum(axes[mode].places * strides[mode] for mode in modes)
            return np.where(np.any([axes[mode].places < 0 for mode in modes], axis=0), -1, cells)

        def register(key: str, values: Any, cells: Array) -> None:
            rows = pa.table({key: values, f"{key}_offset": cells}).filter(cells >= 0)
            self.connection.execute(f"DROP TABLE IF EXISTS {key}_offsets")
            self.connection.from_arrow(rows).create(f"{key}_offsets")

        by_tick = tick_steps.steps * int(np.prod(sizes)) + offsets(list(self.clock_modes))
        register("tick", tick_steps.ticks, by_tick)
        merged = not self.aggregates.is_grouped
        for key, (values, modes) in self.keys.items():
            cells = offsets(modes)
            register(key, values, cells)
            merged |= pd.Index(cells[cells >= 0]).has_duplicates
        sources = times.tick[times.tick.isin(tick_steps.ticks)]
        repeats = sources.map(pd.Series(by_tick, tick_steps.ticks)).duplicated(keep=False)
        return tick_steps.ticks if merged else sources[repeats].unique()

    def _account_for_cells(self, placed: str) -> None:
        for key, (_, (mode, *_)) in self.keys.items():
            if key != "variable" and (self.axes[mode].places < 0).any():
                known = f"coalesce({key} IN (SELECT {key} FROM {key}_offsets), false)"
                lost = self._ask(
                    f"SELECT coalesce(trim({key}::VARCHAR), '') = '' AS empty, {self.rows} AS n "
                    f"FROM aggregates WHERE {placed} AND NOT {known} GROUP BY ALL"
                )
                absent = f"no {self._title(mode)}"
                if mode in self.spec.points:
                    absent = f"{mode} " + ("is in no zone" if self.spec.locator else "is unknown")
                self._leave_out(absent, lost.n[lost["empty"]].sum())
                other = "a total" if mode in self.dropped else "not a chosen label"
                self._leave_out(f"{self._title(mode)} is {other}", lost.n[~lost["empty"]].sum())
                placed += f" AND {known}"
        if self.spec.values:
            self._account_for_values(placed)

    def _account_for_values(self, placed: str) -> None:
        found = self._ask(
            "SELECT file, sum(n) AS n, sum(filled) AS filled, sum(unreadable) AS unreadable, "
            f"sum(coded) AS coded FROM aggregates WHERE {placed} GROUP BY file ORDER BY file"
        )
        total, filled, unreadable, coded = (int(found[c].sum()) for c in found.columns[1:])
        empty = total - filled - unreadable - coded
        spoilt = found.file[found.unreadable > 0]
        example = self.aggregates.unreadable_example(int(spoilt.iloc[0])) if unreadable else ""
        if self.wide and filled:
            if empty:
                self.notes.append(f"{empty:,} of {total:,} values ({empty / total:.1%}) are empty.")
            if coded:
                self.notes.append(f"{coded:,} of {total:,} values are codes for missing.")
            if unreadable:
                self.notes.append(
                    f"{unreadable:,} value(s) are not numbers and count as empty, as {example}."
                )
        elif self.wide:
            self._leave_out("no number in any value column", total // len(self.spec.values))
        else:
            self._leave_out(f"no {self.spec.values[0]}", empty)
            self._leave_out(f"{self.spec.values[0]} is a code for missing", coded)
            self._leave_out(f"{self.spec.values[0]} is not a number, as {example}", unreadable)
