"""Files that differ: in the names of their columns, or so much that they are other tables."""

import re
from collections.abc import Mapping, Sequence

import pandas as pd

from tfmcp.data.labels import name_key, name_words
from tfmcp.errors import Ambiguous, InputError
from tfmcp.io.dated_names import header_times
from tfmcp.io.dates import parse_day, split_stamp
from tfmcp.io.table_files.table import SourceTable, TableFile
from tfmcp.io.tables.columns import END, START, Column, describe_rows, find_time
from tfmcp.io.tables.spec import Options, named_columns
from tfmcp.wording import listed

_SYNONYMS = {
    **dict.fromkeys(START, "start"),
    **dict.fromkeys(END | {"stop"}, "end"),
    **dict.fromkeys(("at", "date", "datetime", "timestamp"), "time"),
    **dict.fromkeys(("lng", "long", "longitude"), "lon"),
    **dict.fromkeys(("number", "no", "code"), "id"),
    "amt": "amount",
    "latitude": "lat",
    "ride": "trip",
    "rental": "trip",
}
_SIDES = {"start", "end"}
_ENOUGH = 0.5
_MOST_OFFERED = 12
_MOST_TIMES = 2000


def rename_as_given(table: SourceTable, options: Options) -> SourceTable:
    rename = options.get("rename") or {}
    if not isinstance(rename, Mapping):
        raise InputError(f'rename is {rename!r}. Give old and new names, as in {{"old": "new"}}.')
    if unknown := [old for old in rename if table.spelling(str(old)) is None]:
        table = table.changed(table.parts, f"No file has a column {unknown[0]!r} to rename.")
    return table.renamed(rename) if rename else table


def rename_as_proposed(table: SourceTable, options: Options) -> SourceTable:
    """A guess pairs the columns. One who names columns is told how, and left to decide."""
    named = [column for column in named_columns(options) if table.spelling(column)]
    lacking = [c for c in named if not all(part.has(c) for part in table.parts)]
    if table.columns == table.all_columns or (named and not lacking):
        return table
    if not named and options.get("rename") is not None:
        return table
    pairs = propose(table, lacking[0] if lacking else None)
    said = "; ".join(f"{old} as {new}" for old, new in pairs.items())
    if pairs and not named:
        note = f"The files name some columns differently, and were read with {said}."
        parts = table.renamed(pairs).parts
        return table.changed(parts, f"{note}\nTo pair them otherwise, set rename.", pairs=pairs)
    needed = {old: new for old, new in pairs.items() if name_key(new) in map(name_key, lacking)}
    if needed:
        column = next(iter(needed.values()))
        name = next(part.name for part in table.parts if not part.has(column))
        flags = " ".join(f"--rename '{old}={new}'" for old, new in needed.items())
        raise InputError(
            f"{name} has no column {column!r}, and seems to have it under another name. If so, "
            f"set rename={needed!r} ({flags})."
        )
    return table


def propose(table: SourceTable, column: str | None = None) -> dict[str, str]:
    """Old names to new. The new are those of the last file, or of the last that has `column`."""
    headers = {part.columns: rows for part, rows in zip(table.parts, table.samples, strict=True)}
    last = next(part for part in reversed(table.parts) if column is None or part.has(column))
    new = describe_rows(headers.pop(last.columns))
    pairs: dict[str, str] = {}
    for rows in headers.values():
        pairs = pair_columns(describe_rows(rows), new) | pairs
    return pairs


def pair_columns(old: Sequence[Column], new: Sequence[Column]) -> dict[str, str]:
    """The columns that only one side has, paired by their names and by what they hold."""
    old_keys, new_keys = ({name_key(c.name) for c in side} for side in (old, new))
    alone = sum(c.numeric for c in old) == sum(c.numeric for c in new) == 1
    scores = [
        (_likeness(a, b, alone), a.name, b.name)
        for a in [c for c in old if name_key(c.name) not in new_keys][:60]
        for b in [c for c in new if name_key(c.name) not in old_keys][:60]
    ]
    pairs: dict[str, str] = {}
    for score, before, after in sorted(scores, key=lambda each: -each[0]):
        if score >= _ENOUGH and before not in pairs and after not in pairs.values():
            pairs[before] = after
    return {c.name: pairs[c.name] for c in old if c.name in pairs}


def _likeness(a: Column, b: Column, are_only_numbers: bool) -> float:
    ours, theirs = _words(a.name), _words(b.name)
    sides = ours & _SIDES, theirs & _SIDES
    if (all(sides) and sides[0] != sides[1]) or a.is_dated != b.is_dated:
        return 0
    by_name = len(ours & theirs) / max(1, len(ours | theirs))
    if a.is_dated:
        return _ENOUGH + by_name
    if by_name == 1:
        return 2
    if a.numeric != b.numeric:
        return 0
    shared = len(a.values & b.values) / min(len(a.values), len(b.values))
    if not a.numeric or (a.is_label and b.is_label):
        return (by_name + shared) * (shared > 0.2)
    # "Site 1" and "Site 2" are two series, and not two names for one.
    return by_name * (ours <= theirs or theirs <= ours) + _ENOUGH * are_only_numbers


def _words(name: str) -> set[str]:
    spaced = re.sub(r"(?i)^(start|stop|end)(?=time|date|station)", r"\1 ", name)
    return {_SYNONYMS.get(word, word) for word in name_words(spaced)}


class _Kind:
    """Files that can be read together, judged by the first."""

    def __init__(self, part: TableFile, rows: pd.DataFrame) -> None:
        self.parts = [part]
        across = header_times(part.columns)
        self.columns = describe_rows(rows.drop(columns=[part.columns[i] for i in across]))
        self.names = _names(part)
        time = find_time(self.columns)
        texts = set(time[0].texts) if time else {text for _, text in across.values()}
        days = {split_stamp(text)[0] for text in sorted(texts)[:_MOST_TIMES]}
        self.times = {parse_day(day) or parse_day(day, True) or day for day in days}

    def takes(self, other: "_Kind") -> bool:
        if bool(self.times) != bool(other.times):
            return False
        shared, sizes = len(self.names & other.names), (len(self.names), len(other.names))
        if shared >= 0.8 * max(sizes):
            return True
        # Files that differ more are one table only if one goes on where the other stops.
        paired = len(pair_columns(self.columns, other.columns))
        return shared + paired >= min(sizes) / 2 and len(self.times & other.times) < 2


def choose(table: SourceTable, options: Options) -> SourceTable:
    named = named_columns(options)
    if options.get("member") or len({part.columns for part in table.parts}) == 1:
        return table
    if named and all(part.has(c) for part in table.parts for c in named if table.spelling(c)):
        return table
    kinds = _kinds(table)
    if len(kinds) == 1:
        return table
    dated = [kind for kind in kinds if kind.times]
    if len(dated) == 1:
        others = [part for kind in kinds if kind is not dated[0] for part in kind.parts]
        names = listed([part.name for part in others], 6)
        note = f"Not taken for data, as they hold no times: {names}.\nTo read one, set member."
        return table.changed(dated[0].parts, note, unread=others)
    raise _question(dated or kinds)


def _names(part: TableFile) -> frozenset[str]:
    across = header_times(part.columns)
    return frozenset(name_key(c) for i, c in enumerate(part.columns) if i not in across)


def _kinds(table: SourceTable) -> list[_Kind]:
    kinds: list[_Kind] = []
    by_names: dict[frozenset[str], _Kind] = {}
    for part, rows in zip(table.parts, table.samples, strict=True):
        if _names(part) not in by_names:
            new = _Kind(part, rows)
            by_names[new.names] = next((kind for kind in kinds if kind.takes(new)), new)
            if by_names[new.names] is new:
                kinds.append(new)
                continue
        by_names[_names(part)].parts.append(part)
    return kinds


def _question(kinds: Sequence[_Kind]) -> Ambiguous:
    groups = [list(dict.fromkeys(part.name for part in kind.parts)) for kind in kinds]
    singles = [name for group in groups for name in group]
    choices: dict[str, str | list[str]] = {}
    if len(singles) <= _MOST_OFFERED:
        choices |= {name: name for name in singles}
    choices |= {listed(group, 2): group if group[1:] else group[0] for group in groups}
    return Ambiguous(
        "The files hold unlike tables. Which one holds the data?",
        "member",
        choices | {"All of them, together": "*"},
        f"Set member (--member) to one or more of {listed(singles, _MOST_OFFERED)}. If they are "
        'one table under other column names, set it to "*" and use rename (--rename).',
    )
