"""Labels that are packed into one column or written once for many rows, and rows kept by label."""

from collections.abc import Mapping
from dataclasses import replace

import pandas as pd

from tfmcp.data.labels import label_key, name_key
from tfmcp.errors import InputError
from tfmcp.io.table_files.database import literal, trimmed
from tfmcp.io.table_files.table import SourceTable, TableFile
from tfmcp.io.tables.spec import Options, as_names, named_columns
from tfmcp.wording import listed

_MOST_LEVELS = 4


def split(table: SourceTable, options: Options) -> SourceTable:
    """Several keys in one column, as Eurostat's "unit,sex,geo\\time" holds "NR,F,DE"."""
    corner = table.parts[0].columns[0]
    if not set(corner) & set(",\\") or name_key(corner) in map(name_key, named_columns(options)):
        return table
    parts = [_split(*each) for each in zip(table.parts, table.samples, strict=True)]
    return table.changed(parts)


def _split(part: TableFile, rows: pd.DataFrame) -> TableFile:
    # After the backslash comes the name of what runs across the header.
    keys, backslash, _ = part.columns[0].partition("\\")
    names = [name.strip() for name in keys.split(",")]
    commas = rows.iloc[:, 0].str.count(",")
    if not all(names) or not (commas == len(names) - 1).mean() > 0.9:
        return part
    # "City, State" over "Austin, TX" is one label.
    if not backslash and (len(names) == 1 or ", " in keys):
        return part
    pieces = [
        (name, f"split_part(c0::VARCHAR, ',', {place})", "VARCHAR")
        for place, name in enumerate(names, 1)
    ]
    return part.selecting([*pieces, *range(1, len(part.columns))])


def fill_down(table: SourceTable, options: Options) -> SourceTable:
    """A label written once for a run of rows, as merged cells and pivot tables leave it."""
    if not table.is_sampled_whole:
        return table
    depths = [_depth(rows) for rows in table.samples]
    if not any(depths):
        return table
    return table.changed(map(_filled, table.parts, depths))


def _depth(rows: pd.DataFrame) -> int:
    """How many of the first columns head runs of rows, within which the next column starts anew."""
    written = (rows.iloc[:, : _MOST_LEVELS + 1] != "").to_numpy()
    depth = int(written.all(axis=0).argmax()) if len(rows) else 0
    if not depth or not written[0, :depth].all():
        return 0
    starts, inner = written[:, depth - 1], rows.iloc[:, depth]
    is_nested = (written[:, : depth - 1] <= written[:, 1:depth]).all()
    repeats = pd.DataFrame({"run": starts.cumsum(), "inner": inner}).duplicated().any()
    recurs = starts.sum() > 1 and inner.nunique() * starts.sum() <= 1.25 * len(rows)
    return depth if is_nested and recurs and not repeats else 0


def _filled(part: TableFile, depth: int) -> TableFile:
    if not depth:
        return part
    width = len(part.columns)
    numbered = part.selecting([*range(width), ("row", "row_number() OVER ()", "BIGINT")])
    above = f"last_value(nullif({{}}, '') IGNORE NULLS) OVER (ORDER BY c{width})"
    # A blank row stays blank.
    labels = [
        (name, f"if({trimmed(f'c{depth}')} <> '', {above.format(trimmed(f'c{i}'))}, '')", "VARCHAR")
        for i, name in enumerate(part.columns[:depth])
    ]
    note = f"{part.name}: a blank in {listed(part.columns[:depth])} repeats the label above it."
    return replace(numbered.selecting([*labels, *range(depth, width)]), notes=(*part.notes, note))


def keep_rows(table: SourceTable, options: Options) -> SourceTable:
    """Only those that have one of the chosen values in each column of `where`."""
    where = options.get("where")
    if not where:
        return table
    if not isinstance(where, Mapping) or not all(map(as_names, where.values())):
        raise InputError(f'where is {where!r}. Give columns and values, as in {{"unit": ["kg"]}}.')
    wanted = {str(column): as_names(values) for column, values in where.items()}
    kept = table.changed(
        replace(part, kept=" AND ".join(_condition(part, *each) for each in wanted.items()))
        for part in table.parts
    )
    for column, values in wanted.items():
        found = {_key(text) for text in kept.sample(column).unique()}
        lacking = [value for value in values if _key(value) not in found]
        if lacking and kept.is_sampled_whole:
            known = sorted(set(table.sample(column)) - {""})
            if len(lacking) < len(values):
                kept = kept.changed(kept.parts, f"No row is kept for {column} = {listed(lacking)}.")
            elif not set(map(_key, known)) & set(map(_key, values)):
                raise InputError(
                    f"No row has {column} = {listed(values)}. Choose from {listed(known, 20)}."
                )
    return kept


def _key(text: str) -> str:
    return {"True": "true", "False": "false"}.get(text, label_key(text))


def _condition(part: TableFile, column: str, values: tuple[str, ...]) -> str:
    # As with labels, 140 is also written 140.0, and a date with a time of midnight.
    keys = [*map(_key, values)]
    spellings = [key + end for key in keys for end in ("", ".0", " 00:00:00")] + list(values)
    return f"coalesce({trimmed(part.sql(column))}, '') IN ({', '.join(map(literal, spellings))})"
