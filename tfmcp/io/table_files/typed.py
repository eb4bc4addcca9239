"""Formats whose columns have types: Parquet, Feather, JSON Lines, Stata, R, and a DataFrame."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow as pa

from tfmcp.data.labels import column_names, with_value_labels
from tfmcp.data.limits import check_unpacked
from tfmcp.errors import InputError
from tfmcp.io.damage import reading
from tfmcp.io.muting import muted
from tfmcp.io.r_objects import parsed_r
from tfmcp.io.table_files.database import connect, literal, path_literal, scanning
from tfmcp.io.table_files.table import TableFile


def open_parquet(path: Path) -> TableFile:
    import pyarrow.parquet as pq

    scan = f"read_parquet({path_literal(path)}, hive_partitioning = false)"
    return _described(path.name, scan, pq.read_schema(path))


def open_feather(path: Path, copy: Path) -> TableFile:
    """It is copied to Parquet a batch at a time, so that it need not fit in memory."""
    import pyarrow.feather
    import pyarrow.parquet as pq

    def without_views(kind: Any) -> Any:
        if pa.types.is_dictionary(kind):
            return pa.dictionary(kind.index_type, without_views(kind.value_type))
        return pa.large_string() if kind == pa.string_view() else kind

    with reading(path.name), pa.memory_map(str(path)) as file:
        magic = file.read_at(4, 0)
        if magic == b"ARRO":
            reader = pa.ipc.open_file(file)
            batches = map(reader.get_batch, range(reader.num_record_batches))
        elif magic == b"FEA1":
            reader = pyarrow.feather.read_table(path)
            batches = reader.to_batches()
        else:
            reader = batches = pa.ipc.open_stream(file)
        n_bytes = 0
        # Polars keeps text as views, which Parquet's writer does not take everywhere.
        schema = pa.schema(field.with_type(without_views(field.type)) for field in reader.schema)
        with pq.ParquetWriter(copy, schema) as writer:
            for batch in batches:
                check_unpacked(n_bytes := n_bytes + batch.get_total_buffer_size(), path.name)
                batch.validate(full=True)
                writer.write_batch(batch.cast(schema))
    return replace(open_parquet(copy), name=path.name)


def open_json(path: Path, copy: Path) -> TableFile:
    """Every field is read as text, so that a time keeps its offset and an ID its zeros."""
    with path.open("rb") as file:
        if file.read(3) == b"\xef\xbb\xbf":
            with copy.open("wb") as plain:
                plain.writelines(file)
        else:
            copy = path
        file.seek(0)
        is_list = file.read(4096).lstrip(b"\xef\xbb\xbf \t\r\n").startswith(b"[")
        file.seek(max(0, path.stat().st_size - 4096))
        # DuckDB takes a list that stops after any of its rows for a whole one.
        if is_list and not file.read().rstrip().endswith(b"]"):
            raise InputError(f"{path.name} is cut short. Download or export it again.")
    source = f"{path_literal(copy)}, hive_partitioning = false, records = true"
    with connect() as connection:
        every = f"read_json({source}, sample_size = -1, maximum_depth = 1)"
        names = [row[0] for row in connection.execute(f"DESCRIBE FROM {every}").fetchall()]
    fields = ", ".join(f"{literal(name)}: 'VARCHAR'" for name in names)
    return _described(path.name, f"read_json({source}, columns = {{{fields}}})", ())


def open_stata(path: Path) -> TableFile:
    """Values with labels, such as the numbers of states, are read as their labels."""
    with reading(path.name), muted(), pd.read_stata(path, iterator=True) as reader:
        frame, labels = reader.read(convert_categoricals=False), reader.value_labels()
        # pandas refuses a label that two values share, and has no public list of whose they are.
        for column, name in zip(frame, reader._lbllist, strict=True):
            if name in labels:
                frame[column] = with_value_labels(frame[column], labels[name])
    return open_frame(frame, path.name)


def open_frame(frame: pd.DataFrame, name: str = "The DataFrame") -> TableFile:
    if isinstance(frame.index, pd.DatetimeIndex | pd.PeriodIndex) and frame.index.name is None:
        frame = frame.rename_axis("time")
    if named := [n for n in frame.index.names if n is not None and n not in frame.columns]:
        frame = frame.reset_index(named)
    if frame.shape[1] == 0:
        raise InputError(f"{name} has no columns. Give it a time column and labels.")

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
    with scanning(name):
        part = _described(name, "frame", rows.schema, rows)
    return replace(part, columns=column_names(names))


def _described(name: str, scan: str, schema: Any, frame: Any = None) -> TableFile:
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


def open_r(path: Path) -> list[TableFile]:
    """One table for each data frame. Those of an .RData file are called after their objects."""
    with parsed_r(path) as (root, convert):
        found = convert(root)
    if isinstance(found, pd.DataFrame):
        return [open_frame(_with_row_names(found), path.name)]
    objects = found if isinstance(found, dict) else {}
    frames = {str(key): each for key, each in objects.items() if isinstance(each, pd.DataFrame)}
    if not frames:
        raise InputError(
            f"{path.name} holds no data frame. Read an array with tfmcp.load, or in R turn what it "
            "holds into one with as.data.frame, and save that."
        )
    return [
        replace(open_frame(_with_row_names(frame), f"{key} in {path.name}"), title=key)
        for key, frame in frames.items()
    ]


def _with_row_names(frame: pd.DataFrame) -> pd.DataFrame:
    is_numbered = all(str(name).isdecimal() for name in frame.index[:100])
    return frame if is_numbered else frame.rename_axis("row name")
