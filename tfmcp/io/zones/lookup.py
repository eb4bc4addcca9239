"""`Lookup`: a table with a row for each label, such as the attributes of a zone file."""

import re
from dataclasses import dataclass, field
from functools import cached_property

import pandas as pd

from tfmcp.errors import InputError

# Columns that GIS programs add by themselves. They match labels by chance as often as by design.
_BOOKKEEPING = re.compile(r"(ogc_|o)?fid_?\d*|object_?id_?\d*|[og]id|cartodb_id|index|row|shape_.*")
_ID_WORDS = re.compile(r"(id|code|key|fips|no|num|number|zip)\d*$")
_NAME_WORDS = re.compile(r"name|^(zone|label|title|nom|nombre|naam)$")
_MOST_GROUP_COLUMNS = 12


@dataclass(frozen=True, eq=False)
class Lookup:
    name: str
    table: pd.DataFrame
    """Text, with "" where there is none."""
    notes: tuple[str, ...] = field(default=(), kw_only=True)
    """What was assumed, mended or left out in reading it."""

    @cached_property
    def id_columns(self) -> list[str]:
        """All columns, the likeliest to hold IDs first."""

        def promise(column: str) -> tuple[bool, bool, bool, int]:
            distinct = self._distinct(column)
            return (
                not _BOOKKEEPING.fullmatch(column.lower()),
                2 * distinct > len(self.table),
                bool(_ID_WORDS.search(column.lower())),
                distinct,
            )

        return sorted(self.table.columns, key=promise, reverse=True)

    def name_column(self, id_column: str) -> str:
        """The column that best names the zones of `id_column`, which may be that column itself."""

        def promise(column: str) -> tuple[bool, bool, bool, float]:
            values = self.table[column]
            one_each = values.groupby(self.table[id_column]).nunique().mean() < 1.1
            # Names hold lower-case or non-Latin letters, or several words. Codes do not.
            wordy = values.str.contains(r"[a-z]{2}|[A-Z]{4}|[A-Z] [A-Z]|[^ -~]").mean()
            telling = 2 * self._distinct(column) > self._distinct(id_column)
            return (
                column == id_column or bool(one_each and telling and wordy > 0.5),
                bool(_NAME_WORDS.search(column.lower())),
                column == id_column and wordy > 0.5,
                wordy,
            )

        return max(self.id_columns, key=promise)

    @cached_property
    def group_columns(self) -> list[str]:
        """The columns in which rows share values, such as boroughs, the coarsest first."""
        shared = [
            column
            for column in self.table.columns
            if 1 < self._distinct(column) < 0.9 * len(self.table)
            and not _BOOKKEEPING.fullmatch(column.lower())
            and not self.table[column].str.fullmatch(r"-?\d*\.\d+").any()
        ]
        return sorted(shared, key=self._distinct)[:_MOST_GROUP_COLUMNS]

    def column(self, wanted: str) -> str:
        """The column of this name, in any letter case."""
        for column in sorted(self.table.columns, key=lambda column: column != wanted):
            if column.casefold() == wanted.strip().casefold():
                return str(column)
        raise InputError(
            f"{self.name} has no column {wanted!r}. Choose from {', '.join(self.table.columns)}."
        )

    def _distinct(self, column: str) -> int:
        return len(set(self.table[column]) - {""})
