"""One or more files that are read as one table, and a look at their first rows."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import AbstractContextManager, suppress
from dataclasses import dataclass, field, replace
from functools import cached_property, reduce
from itertools import groupby
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from tfmcp.data.labels import column_names, name_key
from tfmcp.errors import InputError
from tfmcp.io.damage import DiskFullError
from tfmcp.io.files import TemporaryFolder, given_name
from tfmcp.io.table_files.database import BLANKS, Connection, connect, scanning, watch
from tfmcp.progress import Callback, within

INTEGERS = ("TINYINT", "SMALLINT", "INTEGER", "BIGINT", "UTINYINT", "USMALLINT", "UINTEGER")
_FRACTIONS = ("FLOAT", "DOUBLE", "DECIMAL", "UBIGINT", "HUGEINT")
_SAMPLE_CELLS = 1_000_000


class Doubt(str):
    """A note on a guess that may change the answer. It names the column at stake.

    The page asks, and offers `choices`: for each other reading, its options of `from_table`.
    The library warns. The words stay with the series, and are shown with its analysis.
    """

    choices: Mapping[str, Any]

    def __new__(cls, text: str, choices: Mapping[str, Any] | None = None) -> "Doubt":
        doubt = super().__new__(cls, text)
        doubt.choices = choices or {}
        return doubt

    @property
    def words(self) -> str:
        """Without the remedy, which names an option."""
        return self.partition("\n")[0]


@dataclass(frozen=True, kw_only=True)
class TableFile:
    """`scan` is SQL for the rows, whose columns are c0, c1, …, so that no name reaches SQL.

    `misshapen` is SQL for whether a row has too many or too few fields, and `kept` for whether it
    passes the user's filter. `timezones` holds the zone that a column declares, by position.
    `least_rows` was counted without DuckDB. `title` is that of a sheet, block or object, where a
    file gave several.
    """

    name: str
    columns: tuple[str, ...]
    types: tuple[str, ...]
    scan: str
    least_rows: int = 0
    misshapen: str = "false"
    kept: str = "true"
    title: str = ""
    delimiter: str | None = None
    frame: Any = None
    timezones: dict[int, str] = field(default_factory=dict)
    notes: tuple[str, ...] = ()

    def scanning(self, connection: Connection) -> AbstractContextManager[None]:
        """Make `scan` valid on this connection, and blame the file for what cannot be read."""
        if self.frame is not None:
            connection.register("frame", self.frame)
        return scanning(self.name)

    @property
    def is_columnar(self) -> bool:
        return "read_parquet(" in self.scan

    @property
    def label(self) -> str:
        """What tells it from the other files of its table."""
        return self.title or Path(given_name(self.name)).stem

    @cached_property
    def _positions(self) -> dict[str, int]:
        return {name_key(name): position for position, name in enumerate(self.columns)}

    def has(self, column: str) -> bool:
        return name_key(column) in self._positions

    def position(self, column: str) -> int:
        if not self.has(column):
            shown = ", ".join(self.columns[:30]) + (", …" if self.columns[30:] else "")
            raise InputError(
                f"{self.name} has no column {column!r}. Choose from its columns, or leave the "
                f"file out: {shown}."
            )
        found = self._positions[name_key(column)]
        # Beside "SUBJECT", the column "Subject" has been called "Subject (2)".
        if self.columns[found] != column and f"{column} (2)" in self.columns:
            return self.columns.index(f"{column} (2)")
        return found

    def sql(self, column: str) -> str:
        return f"c{self.position(column)}"

    def type(self, column: str) -> str:
        return self.types[self.position(column)]

    def is_number(self, column: str) -> bool:
        return self.type(column).partition("(")[0] in INTEGERS + _FRACTIONS

    def selecting(self, columns: Sequence[int | tuple[str, str, str]]) -> "TableFile":
        """The file with other columns: each the position of one here, or a name, SQL and a type."""
        made = [
            (self.columns[c], f"c{c}", self.types[c]) if isinstance(c, int) else c for c in columns
        ]
        fields = ", ".join(f"{sql} AS d{i}" for i, (_, sql, _) in enumerate(made))
        positions = ", ".join(f"c{i}" for i in range(len(made)))
        return replace(
            self,
            columns=column_names(name for name, _, _ in made),
            types=tuple(kind for _, _, kind in made),
            scan=f"(SELECT {fields}, {self.misshapen}, {self.kept} FROM {self.scan}) "
            f"AS source({positions}, misshapen, kept)",
            misshapen="misshapen",
            kept="kept",
            timezones={
                i: self.timezones[c]
                for i, c in enumerate(columns)
                if isinstance(c, int) and c in self.timezones
            },
        )


@dataclass(frozen=True, eq=False)
class SourceTable:
    """`folder` holds the files' temporary copies, which last as long as some table refers to it.

    A layout that makes a time column or value columns names them in `time` and `values`.
    `pairs` are the old and new names of the columns that were renamed on a guess. `unread` are
    files that came along and hold no data, such as lists of labels.
    """

    parts: Sequence[TableFile]
    remarks: tuple[str, ...] = ()
    folder: TemporaryFolder | None = None
    time: str | None = None
    values: tuple[str, ...] = ()
    pairs: Mapping[str, str] = field(default_factory=dict)
    unread: Sequence[TableFile] = ()

    def changed(self, parts: Iterable[TableFile], *remarks: str, **roles: Any) -> "SourceTable":
        return replace(self, parts=list(parts), remarks=self.remarks + remarks, **roles)

    def renamed(self, names: Mapping[str, str]) -> "SourceTable":
        """`names` go from old to new. A file need not have them all."""
        new = {name_key(str(old)): str(name) for old, name in names.items()}
        return self.changed(
            replace(part, columns=column_names(new.get(name_key(c), c) for c in part.columns))
            for part in self.parts
        )

    @property
    def notes(self) -> list[str]:
        """What holds for several files is said once."""
        alike: dict[str, list[str]] = {}
        for part in self.parts:
            for note in part.notes:
                alike.setdefault(note.removeprefix(part.name), []).append(note)
        said = list(self.remarks)
        for text, (first, *others) in alike.items():
            joined = f"{first.removesuffix(text)} (and {len(others):,} more){text}"
            said.append(joined if others and not isinstance(first, Doubt) else first)
        return said

    @cached_property
    def columns(self) -> tuple[str, ...]:
        """The columns that every file has, as the first spells them."""
        return tuple(c for c in self.parts[0].columns if all(part.has(c) for part in self.parts))

    @cached_property
    def all_columns(self) -> tuple[str, ...]:
        """Those that any file has."""
        names: dict[str, str] = {}
        for part in self.parts:
            for column in part.columns:
                names.setdefault(name_key(column), column)
        return tuple(names.values())

    def spelling(self, column: str) -> str | None:
        """The name that `column` has in the table, or None if no file has it."""
        part = next((part for part in self.parts if part.has(column)), None)
        return part.columns[part.position(column)] if part else None

    @cached_property
    def samples(self) -> list[pd.DataFrame]:
        """The first rows of each file, as text."""
        return self.rows_where(lambda part: "true")

    def sample(self, column: str) -> pd.Series:
        """The first values of one column, from every file that has it."""
        return self._sampled[column if column in self._sampled else str(self.spelling(column))]

    @cached_property
    def _sampled(self) -> dict[str, pd.Series]:
        return self.by_column(self.samples)

    def by_column(self, rows: Sequence[pd.DataFrame]) -> dict[str, pd.Series]:
        """Some rows of each file, joined into each column from the files that have it."""
        pieces: dict[str, list[pd.Series]] = {name: [] for name in self.all_columns}
        for _, run in groupby(zip(self.parts, rows, strict=True), lambda pair: pair[0].columns):
            (part, *_), frames = zip(*run, strict=True)
            texts = [each for _, each in pd.concat(frames, ignore_index=True).items()]
            for name in filter(part.has, pieces):
                pieces[name].append(texts[part.position(name)])
        return {
            name: pd.concat(found, ignore_index=True) if found[1:] else found[0]
            for name, found in pieces.items()
        }

    def rows_where(self, condition: Callable[[TableFile], str]) -> list[pd.DataFrame]:
        """Like `samples`, but of the rows anywhere in a file that meet its condition, in SQL."""
        with connect() as connection:
            return [as_text(connection, p, self._sample_rows(p), condition(p)) for p in self.parts]

    @property
    def is_sampled_whole(self) -> bool:
        pairs = zip(self.parts, self.samples, strict=True)
        # Blank rows count towards a sample, and there may be one after every row.
        return all(len(rows) < self._sample_rows(part) // 2 for part, rows in pairs)

    def _sample_rows(self, part: TableFile) -> int:
        return max(200, _SAMPLE_CELLS // len(self.parts) // len(part.columns))

    def scan(
        self, connection: Any, number: int, query: str, callback: Callback, action: str = "Reading"
    ) -> None:
        """Run a statement that reads the whole of one file."""
        part = self.parts[number]
        start, stop = number / len(self.parts), (number + 1) / len(self.parts)
        with part.scanning(connection):
            watch(connection, query, within(callback, start, stop, f"{action} {part.name}"))


def as_text(connection: Any, part: TableFile, limit: int, condition: str = "true") -> pd.DataFrame:
    """Trimmed, with "" in empty cells and no blank rows."""

    def read(positions: Iterable[int]) -> pd.DataFrame:
        names = [f"c{i}" for i in positions]
        texts = ", ".join(f"{name}::VARCHAR" for name in names)
        with part.scanning(connection):
            rows = f"FROM {part.scan} WHERE {part.kept} AND {condition} LIMIT {limit}"
            found = connection.sql(f"SELECT {texts} {rows}").to_arrow_table()
            found.validate(full=True)
        # DuckDB takes long to plan a function call for each of thousands of columns.
        columns = [pc.utf8_trim(column.fill_null(""), BLANKS) for column in found.columns]
        is_filled = reduce(pc.or_, (pc.not_equal(column, "") for column in columns))
        return pa.table(columns, names=names).filter(is_filled).to_pandas()

    positions = range(len(part.columns))
    try:
        rows = read(positions)
    except InputError as error:
        # Where columns are stored apart, a bad one matters only if it is used.
        if isinstance(error, DiskFullError) or not part.is_columnar:
            raise
        sound = []
        for position in positions:
            with suppress(InputError):
                read([position])
                sound.append(position)
        if not sound:
            raise
        rows = read(sound).reindex(columns=[f"c{i}" for i in positions], fill_value="")
    rows.columns = pd.Index(part.columns)
    return rows
