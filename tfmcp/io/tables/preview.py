"""A table whose spec is still being chosen: its plan, and some cells beside their rows."""

import threading
import weakref
from contextlib import ExitStack
from dataclasses import dataclass

import numpy as np
import pandas as pd
import xarray as xr

from tfmcp.io.table_files.database import explaining_memory
from tfmcp.io.table_files.table import SourceTable
from tfmcp.io.tables.aggregates import Aggregates
from tfmcp.io.tables.builder import count_rows, make_plan
from tfmcp.io.tables.plan import Plan
from tfmcp.io.tables.spec import TableSpec, minutes_in
from tfmcp.progress import Callback

_SEARCHED_VALUES = 20_000
_APPLIED_LATER = {"value_modes", "aggregate", "absent", "dates", "skip_gaps", "labels", "sparse"}
_APPLIED_LATER |= {"totals", "alike", "guessed", "names", "titles"}
_CELLS, _ROWS_OF_CELL, _COLUMNS = 3, 2, 12


@dataclass(frozen=True)
class TracedCells:
    """`cells` has a row for each row of the file that is shown. The totals count rows or values."""

    cells: pd.DataFrame
    series_total: float
    file_total: float


def trace(aggregates: Aggregates, plan: Plan) -> TracedCells:
    """The cells are those of the first, the middle and the last of the first file's early rows."""
    connection, part, spec = aggregates.connection, aggregates.table.parts[0], plan.spec
    value = "sum(total) / sum(filled)" if spec.aggregate == "mean" else "sum(total)"
    value = f"if(sum(filled) > 0, {value}, NULL)" if spec.values else "sum(n)"
    # The columns with a role come first, so that they are among those of a wide table.
    roles = [*spec.time, *spec.modes, *spec.values[:1], *spec.values[-1:], *part.columns]
    spelled = (part.columns[part.position(name)] for name in roles if part.has(name))
    names = list(dict.fromkeys(spelled))[:_COLUMNS]
    rows = f"(SELECT *, 0 AS file FROM {aggregates.rows(0, names)} LIMIT {_SEARCHED_VALUES})"
    with part.scanning(connection):
        early = connection.execute(plan.cells("tick, fields", "true", rows) + " ORDER BY cell").df()
    places = early.cell.unique()
    chosen = places[np.linspace(0, len(places) - 1, min(_CELLS, len(places))).astype(int)]
    early = early[early.cell.isin(chosen)].groupby("cell").head(_ROWS_OF_CELL)
    found = connection.execute(
        f"SELECT cell, {value} AS value, sum(n) AS n FROM ({plan.cells('aggregates.*', 'true')}) "
        f"WHERE cell IN ({', '.join(map(str, [-1, *chosen]))}) GROUP BY cell"
    ).df()
    shown = early.merge(found, on="cell")
    cells = pd.DataFrame(map(list, shown.fields), columns=names).add_prefix("Row: ")
    cells.insert(0, "Cell", [_cell_name(plan, cell) for cell in shown.cell])
    cells.insert(1, "Cell's value", shown.value)
    cells.insert(2, "Rows in cell", shown.n.astype(int))
    totals: tuple[float, ...] = plan.account.used, plan.account.rows
    if spec.values:
        each = f"SELECT {value} AS value FROM ({plan.cells('total, filled', 'true')}) GROUP BY cell"
        both = f"SELECT (SELECT sum(value) FROM ({each})), sum(total) FROM aggregates"
        totals = connection.execute(both).fetchall()[0]
    return TracedCells(cells, *totals)


def _cell_name(plan: Plan, cell: int) -> str:
    places = np.unravel_index(cell, plan.shape)
    time, *labels = (axis[at] for axis, at in zip(plan.coords.values(), places, strict=True))
    stamp = np.datetime_as_string(time, "auto") if isinstance(time, np.datetime64) else time
    return " · ".join(map(str, [stamp, *labels]))


class ImportPreview:
    """Holds the aggregates of the last spec, so that rows are seldom read again.

    Threads take turns.
    """

    def __init__(self, table: SourceTable) -> None:
        self.table = table
        self._last: tuple[Plan, TracedCells] | None = None
        self._aggregates: Aggregates | None = None
        self._lock = threading.Lock()
        self._open = ExitStack()
        weakref.finalize(self, self._open.close)

    def plan(self, spec: TableSpec, callback: Callback) -> tuple[Plan, TracedCells]:
        """To describe the series by. Its cells are to be had from `series`."""
        with self._lock, explaining_memory():
            if self._last is None or self._last[0].spec != spec:
                aggregates = self._counted(spec, callback)
                plan = make_plan(aggregates, spec, callback)
                plan.check_size()
                _ = plan.nbytes  # It must stay known once the aggregates close.
                self._last = plan, trace(aggregates, plan)
            return self._last

    def series(self, spec: TableSpec, callback: Callback) -> xr.DataArray:
        with self._lock, explaining_memory():
            series = make_plan(self._counted(spec, callback), spec, callback).series()
            self._release()
            return series

    def _counted(self, spec: TableSpec, callback: Callback) -> Aggregates:
        if self._aggregates is None or _counting(self._aggregates.spec) != _counting(spec):
            self._release()
            self._aggregates = self._open.enter_context(count_rows(self.table, spec, callback))
        return self._aggregates

    def _release(self) -> None:
        self._aggregates = None
        self._open.close()


def _counting(spec: TableSpec) -> dict[str, object]:
    """The choices that decide how rows are counted. Of periods, only those within a day do."""
    choices = {name: each for name, each in vars(spec).items() if name not in _APPLIED_LATER}
    return choices | {"period": minutes_in(spec.period)}
