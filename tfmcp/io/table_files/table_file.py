"""One file of a table, ready for DuckDB to scan."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from tfmcp.data.labels import name_key
from tfmcp.errors import InputError

if TYPE_CHECKING:
    from duckdb import DuckDBPyConnection

INTEGERS = ("TINYINT", "SMALLINT", "INTEGER", "BIGINT", "UTINYINT", "USMALLINT", "UINTEGER")
_FRACTIONS = ("FLOAT", "DOUBLE", "DECIMAL", "UBIGINT", "HUGEINT")


@dataclass(frozen=True, kw_only=True)
class TableFile:
    """`scan` is SQL for the rows, whose columns are c0, c1, …, so that no name reaches SQL.

    `misshapen` is SQL for whether a row has too many or too few fields. `timezones` holds the
    zone that a column declares, by position. `least_rows` was counted without DuckDB.
    """

    name: str
    columns: tuple[str, ...]
    types: tuple[str, ...]
    scan: str
    least_rows: int = 0
    misshapen: str = "false"
    delimiter: str | None = None
    frame: Any = None
    timezones: dict[int, str] = field(default_factory=dict)
    guessed_encoding: str | None = None
    notes: tuple[str, ...] = ()

    def attach(self, connection: "DuckDBPyConnection") -> None:
        """Make `scan` valid on this connection."""
        if self.frame is not None:
            connection.register("frame", self.frame)

    @property
    def is_columnar(self) -> bool:
        return "read_parquet(" in self.scan

    def has(self, column: str) -> bool:
        return name_key(column) in map(name_key, self.columns)

    def position(self, column: str) -> int:
        keys = [name_key(name) for name in self.columns]
        if name_key(column) not in keys:
            shown = ", ".join(self.columns[:30]) + (", …" if len(keys) > 30 else "")
            raise InputError(
                f"{self.name} has no column {column!r}. Choose from its columns, or leave the "
                f"file out: {shown}."
            )
        return keys.index(name_key(column))

    def sql(self, column: str) -> str:
        return f"c{self.position(column)}"

    def type(self, column: str) -> str:
        return self.types[self.position(column)]

    def is_number(self, column: str) -> bool:
        return self.type(column).partition("(")[0] in INTEGERS + _FRACTIONS
