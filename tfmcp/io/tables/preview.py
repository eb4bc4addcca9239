"""A table whose recipe is still being chosen. Its rows are read again only when they must be."""

import threading
import weakref
from contextlib import ExitStack
from dataclasses import replace

import xarray as xr

from tfmcp.io.table_files.database import Progress, explaining_memory
from tfmcp.io.table_files.sources import Table
from tfmcp.io.tables.aggregates import Tally
from tfmcp.io.tables.builder import count_rows, make_plan
from tfmcp.io.tables.plan import Outline, Plan
from tfmcp.io.tables.spec import Recipe

_REMEMBERED_OUTLINES = 4


class Draft:
    """Holds the tally of the last recipe until its series is built. Threads take turns."""

    def __init__(self, table: Table) -> None:
        self.table = table
        self._outlines: list[tuple[Recipe, Outline]] = []
        self._tally: Tally | None = None
        self._lock = threading.Lock()
        self._open = ExitStack()
        weakref.finalize(self, self._open.close)

    def outline(self, recipe: Recipe, progress: Progress) -> Outline:
        with self._lock, explaining_memory():
            found = next((outline for known, outline in self._outlines if known == recipe), None)
            if found is None:
                found = self._plan(recipe, progress).outline
                self._outlines = [(recipe, found), *self._outlines][:_REMEMBERED_OUTLINES]
            return found

    def series(self, recipe: Recipe, progress: Progress) -> xr.DataArray:
        with self._lock, explaining_memory():
            series = self._plan(recipe, progress).series()
            self._release()
            return series

    def _plan(self, recipe: Recipe, progress: Progress) -> Plan:
        if self._tally is None or _counting(self._tally.recipe) != _counting(recipe):
            self._release()
            self._tally = self._open.enter_context(count_rows(self.table, recipe, progress))
        return make_plan(self._tally, recipe, progress)

    def _release(self) -> None:
        self._tally = None
        self._open.close()


def _counting(recipe: Recipe) -> Recipe:
    """The recipe without the choices that apply only after the rows are counted."""
    return replace(
        recipe,
        period="hour" if recipe.period == "hour" else None,
        value_modes=None,
        aggregate="sum",
        absent="missing",
        dates="dense",
        skip_gaps=False,
        labels={},
    )
