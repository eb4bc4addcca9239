"""Opening files or a DataFrame as one table, without reading them whole."""

import os
import shutil
import tempfile
import weakref
from collections.abc import Iterable, Mapping
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd

from tfmcp.data.labels import column_names, name_key, natural_key
from tfmcp.errors import InputError
from tfmcp.io.files import unpack
from tfmcp.io.table_files.database import connect, path_literal, reading, trimmed, watch
from tfmcp.io.table_files.delimited import open_delimited
from tfmcp.io.table_files.table_file import TableFile
from tfmcp.io.table_files.workbook import open_workbook
from tfmcp.progress import Callback, within

_WORKBOOKS = (".xlsx", ".xlsm", ".xlsb", ".xls", ".ods")
_PARQUET = (".parquet", ".pq")
TABLE_SUFFIXES = (".csv", ".tsv", ".tab", ".txt", *_WORKBOOKS, *_PARQUET)

_SAMPLE_CELLS = 1_000_000
_SMALL_TABLE_ROWS = 1_000_000


class Table:
    """One or more files with matching columns. Their temporary copies last as long as it does."""

    def __init__(self) -> None:
        self.parts: list[TableFile] = []
        self.notes: list[str] = []
        self.folder = Path(tempfile.mkdtemp(prefix="tfmcp-"))
        weakref.finalize(self, shutil.rmtree, self.folder, ignore_errors=True)

    @cached_property
    def columns(self) -> tuple[str, ...]:
        """The columns that every file has, as the first spells them."""
        keys = [set(map(name_key, part.columns)) for part in self.parts]
        return tuple(c for c in self.parts[0].columns if all(name_key(c) in k for k in keys))

    def spelling(self, column: str) -> str | None:
        """The name that `column` has in the table, or None if no file has it."""
        part = next((part for part in self.parts if part.has(column)), None)
        return part.columns[part.position(column)] if part else None

    @cached_property
    def samples(self) -> list[pd.DataFrame]:
        """The first rows of each file, as text."""
        with connect() as connection:
            return [_as_text(connection, part, self._sample_rows(part)) for part in self.parts]

    def scan(
        self, connection: Any, number: int, query: str, callback: Callback, action: str = "Reading"
    ) -> None:
        """Run a statement that reads the whole of one file."""
        part = self.parts[number]
        start, stop = number / len(self.parts), (number + 1) / len(self.parts)
        with reading(part.name):
            part.attach(connection)
            watch(connection, query, within(callback, start, stop, f"{action} {part.name}"))

    def varies(self, column: str) -> bool:
        """Whether a column that is constant in the first rows takes another value later."""
        with connect() as connection:
            for part in self.parts:
                others = f"{trimmed(part.sql(column))} NOT IN ('', ?) AND NOT {part.misshapen}"
                query = f"SELECT 1 FROM {part.scan} WHERE {others} LIMIT 1"
                with reading(part.name):
                    part.attach(connection)
                    if connection.execute(query, [self.sample(column).max()]).fetchall():
                        return True
        return False

    @property
    def is_sampled_whole(self) -> bool:
        pairs = zip(self.parts, self.samples, strict=True)
        # Blank rows count towards a sample, and there may be one after every row.
        return all(len(rows) < self._sample_rows(part) // 2 for part, rows in pairs)

    def _sample_rows(self, part: TableFile) -> int:
        return max(200, _SAMPLE_CELLS // len(self.parts) // len(part.columns))

    def sample(self, column: str) -> pd.Series:
        """The first values of one column, from every file that has it."""
        found = [
            rows.iloc[:, part.position(column)]
            for part, rows in zip(self.parts, self.samples, strict=True)
            if part.has(column)
        ]
        return pd.concat(found, ignore_index=True)


def open_table(
    source: Any,
    *,
    encoding: str | None = None,
    sheet: str | None = None,
    aliases: Mapping[str, str] | None = None,
    header: bool = True,
) -> Table:
    """Open a path, several paths or a DataFrame. `aliases` renames columns, old name to new."""
    table = Table()
    if isinstance(source, pd.DataFrame):
        table.parts.append(_open_frame(source))
    else:
        for number, path in enumerate(_files(source, table)):
            copy = table.folder / f"{number}.csv"
            table.parts.append(_open_file(path, copy, encoding, sheet, header))
    renamed = {name_key(old): new for old, new in (aliases or {}).items()}
    table.parts = [
        replace(part, columns=column_names(renamed.get(name_key(c), c) for c in part.columns))
        for part in table.parts
    ]
    table.notes += [note for part in table.parts for note in part.notes]
    return table


def read_text_table(path: Path | str, header: bool = True) -> pd.DataFrame:
    """A small table as trimmed text, with "" in empty cells and no blank rows."""
    table = open_table(path, header=header)
    part, *others = table.parts
    if others:
        raise InputError(f"{Path(path).name} holds {len(table.parts)} tables. Give just one.")
    with connect() as connection:
        rows = _as_text(connection, part, _SMALL_TABLE_ROWS + 1)
        with reading(part.name):
            width = len(part.columns)
            overlong = f"SELECT c0 FROM {part.scan} WHERE {part.misshapen} AND c{width} <> ''"
            surplus = part.delimiter and connection.execute(f"{overlong} LIMIT 1").fetchall()
    if len(rows) > _SMALL_TABLE_ROWS:
        raise InputError(
            f"{part.name} has more than {_SMALL_TABLE_ROWS:,} rows. Keep one row for each label."
        )
    if surplus:
        raise InputError(
            f"The row of {part.name} that starts with {surplus[0][0]!r} has more fields than the "
            f"header. Put quotes around text that contains {part.delimiter!r}."
        )
    return rows


def _as_text(connection: Any, part: TableFile, limit: int) -> pd.DataFrame:
    positions = range(len(part.columns))
    texts = ", ".join(f"coalesce({trimmed(f'c{i}')}, '')" for i in positions)
    with reading(part.name):
        part.attach(connection)
        query = f"SELECT {texts} FROM (FROM {part.scan} LIMIT {limit})"
        found = connection.sql(query).to_arrow_table().rename_columns(list(part.columns))
        found.validate(full=True)
        rows = found.to_pandas()
    return rows[(rows != "").any(axis=1)].reset_index(drop=True)


def _files(source: Any, table: Table) -> list[Path]:
    given = [source] if isinstance(source, str | os.PathLike) else source
    given = list(given) if isinstance(given, Iterable) else [given]
    if not given or not all(isinstance(path, str | os.PathLike) for path in given):
        raise InputError("A table must be a path, a list of paths or a pandas DataFrame.")
    paths = [Path(path).expanduser() for path in given]
    if len({path.resolve() for path in paths}) < len(paths):
        raise InputError("A file is listed twice, so its rows would count twice. List it once.")
    files = []
    for number, path in enumerate(paths):
        if not path.exists():
            raise InputError(f"There is no file {path}. Check the name and the folder.")
        members = list(filter(Path.is_file, path.rglob("*"))) if path.is_dir() else [path]
        unpacked = []
        for position, member in enumerate(members):
            folder = table.folder / f"{number}-{position}"
            folder.mkdir()
            is_workbook = member.suffix.lower() in _WORKBOOKS
            unpacked += [member] if is_workbook else unpack(member, folder)
        files += _tables_among(unpacked, path, table.notes)
    return files


def _tables_among(files: list[Path], origin: Path, notes: list[str]) -> list[Path]:
    if len(files) == 1:
        return files
    tables = [file for file in files if file.suffix.lower() in TABLE_SUFFIXES]
    # Next to other tables, a .txt file is a read-me or a licence.
    tables = [file for file in tables if file.suffix.lower() != ".txt"] or tables
    tables = [file for file in tables if not file.stem.lower().startswith(("readme", ".", "~$"))]
    if not tables:
        raise InputError(f"{origin.name} holds no table. Give CSV, TSV, Excel or Parquet files.")
    if others := sorted(file.name for file in files if file not in tables):
        notes.append(f"{origin.name}: not read, as they are not tables: {', '.join(others[:10])}.")
    return sorted(tables, key=lambda file: natural_key(str(file)))


def _open_file(
    path: Path, copy: Path, encoding: str | None, sheet: str | None, header: bool
) -> TableFile:
    with reading(path.name):
        with path.open("rb") as file:
            magic = file.read(4)
        # The content decides where it can: many an ".xls" export is tab-separated text.
        if magic == b"PAR1" or path.suffix.lower() in _PARQUET:
            return _open_parquet(path)
        if magic in (b"PK\x03\x04", b"\xd0\xcf\x11\xe0"):
            return open_workbook(path, copy, sheet, header)
        return open_delimited(path, copy, encoding, header)


def _open_parquet(path: Path) -> TableFile:
    import pyarrow.parquet as pq

    scan = f"read_parquet({path_literal(path)}, hive_partitioning = false)"
    return _typed_part(path.name, scan, pq.read_schema(path))


def _open_frame(frame: pd.DataFrame) -> TableFile:
    import pyarrow as pa

    if isinstance(frame.index, pd.DatetimeIndex | pd.PeriodIndex) and frame.index.name is None:
        frame = frame.rename_axis("time")
    if named := [n for n in frame.index.names if n is not None and n not in frame.columns]:
        frame = frame.reset_index(named)
    if frame.shape[1] == 0:
        raise InputError("The DataFrame has no columns. Give it a time column and labels.")

    def to_arrow(column: pd.Series) -> Any:
        if isinstance(column.dtype, pd.PeriodDtype):
            column = column.dt.start_time
        if not isinstance(column.dtype, pd.IntervalDtype):
            try:
                return pa.array(column, from_pandas=True)
            except (pa.ArrowException, OverflowError):
                pass  # A column of mixed objects is read as a CSV file of it would be.
        return pa.array(column.astype("string"), from_pandas=True)

    names = [".".join(map(str, c)) if isinstance(c, tuple) else str(c) for c in frame.columns]
    arrays = [to_arrow(frame.iloc[:, i]) for i in range(len(names))]
    rows = pa.table(arrays, names=[f"c{i}" for i in range(len(names))])
    with reading("The DataFrame"):
        part = _typed_part("The DataFrame", "frame", rows.schema, rows)
    return replace(part, columns=column_names(names))


def _typed_part(name: str, scan: str, schema: Any, frame: Any = None) -> TableFile:
    with connect() as connection:
        if frame is not None:
            connection.register("frame", frame)
        described = connection.execute(f"DESCRIBE FROM {scan}").fetchall()
    positions = ", ".join(f"c{i}" for i in range(len(described)))
    return TableFile(
        name=name,
        columns=column_names(row[0] for row in described),
        types=tuple(row[1] for row in described),
        scan=f"{scan} AS source({positions})",
        frame=frame,
        timezones={i: f.type.tz for i, f in enumerate(schema) if getattr(f.type, "tz", None)},
    )
