"""Finding the table among the rows of a sheet or text file: its block, header and footnotes."""

import re
import textwrap
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import chain, islice

from tfmcp.data.labels import column_names
from tfmcp.errors import Ambiguous, InputError
from tfmcp.io.dated_names import header_times
from tfmcp.io.table_files.numbers import MISSING

Row = Sequence[str]

_FIGURE = re.compile(r"[-+−]?[.,]?\d[\d\s.,:/TZ+-]*")
_YEAR = re.compile(r"(?:19|20)\d\d")
_DATE = re.compile(r"\d{1,4}[-/.]\d{1,2}[-/.]\d{2,4}\b.*")
ALL = "all"
_FIGURE_START = re.compile(r"[-+−($€£]?[.,]?\d")
_NUMERIC = re.compile(r"[-+−($€£]?[.,]?\d[\d\s.,:/%)-]*\w?")
_MOST_KEYS = 100_000
_MOST_OFFERED = 30


@dataclass(frozen=True)
class Header:
    """`start` is the first row of data. In a `ragged` table, rows leave off empty last fields."""

    columns: tuple[str, ...]
    start: int
    titles: int
    named: bool
    ragged: bool


def find_header(rows: Sequence[Row], header: bool) -> Header:
    """Tell titles, header and data apart. At least one of `rows` must hold something."""
    filled = [i for i, row in enumerate(rows) if extent(row)]
    if not header:
        return Header(column_names([""] * max(map(extent, rows))), 0, 0, False, True)
    top = _header_position(rows, filled)
    names, titles = list(rows[top]), filled.index(top)
    for upper in (top, top - 1):
        if 0 <= upper < len(rows) - 2 and (joined := _two_rows(*rows[upper : upper + 3])):
            names, titles, top = joined, filled.index(upper), upper + 1
            break
    else:
        above = [*rows[top - 1], *[""] * len(names)] if top else []
        blanks = [i for i in range(extent(names)) if not names[i].strip()]
        # A name that is merged down over two rows stands in the upper one.
        if above and any(blanks) and all(above[i].strip() for i in blanks):
            names = [name.strip() or above[i] for i, name in enumerate(names)]
    body = [rows[i] for i in filled if i > top]
    named = not _is_data(names, body)
    # A trailing delimiter makes no column, unless there are values under it.
    width = min(len(names), max(map(extent, [names, *body])))
    columns = column_names(names[:width] if named else [""] * width)
    # The last row proves nothing: it may be a footnote, or cut short.
    ragged = any(1 < len(row) < width for row in body[:-1])
    return Header(columns, top + named, titles, named, ragged)


def extent(row: Row) -> int:
    """The number of fields up to the last one that holds something."""
    return next((i for i in range(len(row), 0, -1) if row[i - 1].strip()), 0)


def holds_times(row: Row) -> bool:
    """Whether a row names a run of times, one for each column."""
    return len(header_times(row)) > 2


def _header_position(rows: Sequence[Row], filled: list[int]) -> int:
    extents = Counter(extent(rows[i]) for i in filled)
    usual = max(extents, key=lambda n: (extents[n] * (n > 1), n))
    # One blank is allowed, for the unnamed index column that R and pandas write.
    wide = [
        i
        for i in filled
        if extent(rows[i]) >= usual - 1
        and sum(map(bool, map(str.strip, rows[i]))) >= max(min(usual, 2), usual * 0.6)
    ] or filled
    first_figures = next((n for n, i in enumerate(wide) if _mostly_data(rows[i])), 0)
    leading = wide[: max(first_figures, 1)]
    if wide[1:] and not first_figures and _are_alike(rows[wide[0]], rows[wide[1]]):
        # The header may leave every column of labels unnamed.
        above = (i for i in filled if i < wide[0] and extent(rows[i]) >= usual)
        leading = [i for i in above if "".join(rows[i][:1]).strip() == ""] or leading
    # Of several lines of words above the figures, the header fits the table best. On a tie it is
    # the first of the last group: a title is set off by a blank line, a line of units is not.
    set_off = [i for i in leading if i == 0 or not extent(rows[i - 1])]
    return max(
        leading,
        key=lambda i: (extent(rows[i]) >= usual, -_padded(rows[i]), i if i in set_off else -i),
    )


def _two_rows(upper: Row, lower: Row, first: Row) -> list[str] | None:
    """The names, if the upper row heads groups of columns whose names in the lower row repeat."""
    heads = [cell.strip() for cell in upper] + [""] * len(lower)
    names = [cell.strip() for cell in lower[: extent(lower)]]
    start = next((i for i, name in enumerate(names) if name and name in names[i + 1 :]), None)
    if start is None or not heads[start] or not _mostly_data(first):
        return None
    if any(_FIGURE.fullmatch(name) or name.lower() in MISSING for name in names[start:]):
        return None
    groups = [heads[start]]
    for head in heads[start + 1 : len(names)]:
        groups.append(head or groups[-1])
    pairs = list(zip(groups, names[start:], strict=True))
    # Under names that all differ, a row with repeats is one of units, or of data.
    if len(set(pairs)) < len(pairs) or 2 * len(set(groups)) > len(pairs):
        return None
    is_dated = holds_times(dated := [f"{group} {name}" for group, name in pairs])
    keys = [name or head for name, head in zip(names[:start], heads, strict=False)]
    return keys + (dated if is_dated else [f"{group} | {name}" for group, name in pairs])


def _padded(row: Row) -> bool:
    """Whether the row reads like a sentence that its commas cut up: "Trips, by zone, daily"."""
    return len(row) > 1 and all(cell.startswith(" ") for cell in row[1:])


def _mostly_data(row: Row) -> bool:
    figures = sum(bool(_FIGURE.fullmatch(cell.strip())) for cell in row)
    return figures > 0 and not (extent(row) == 2 and row[0].strip().endswith(":"))


def _are_alike(row: Row, other: Row) -> bool:
    """Whether both are rows of data, with their figures in the same places."""
    shapes = [[bool(_FIGURE.fullmatch(cell.strip())) for cell in each] for each in (row, other)]
    return any(shapes[0]) and shapes[0] == shapes[1] and not holds_times(row)


def _is_data(row: Row, body: Sequence[Row]) -> bool:
    """Whether the first row is just like the next: a date over a date, or figures throughout."""
    # A blank corner has the labels of a matrix beside it, which may well be numbers.
    if not body or (not row[0].strip() and body[0][0].strip()):
        return False
    if all(_YEAR.fullmatch(each[0].strip()) for each in (row, body[0])) and _are_alike(
        row, body[0]
    ):
        return True
    pairs = [(a.strip(), b.strip()) for a, b in zip(row, body[0], strict=False) if a.strip()]
    is_dated = any(_DATE.fullmatch(a) and _DATE.fullmatch(b) for a, b in pairs)
    is_like = is_dated or all(_FIGURE.fullmatch(a) for a, _ in pairs)
    return is_like and (not holds_times(row) or holds_times(body[0]))


@dataclass
class Block:
    """Its data lie in the rows from `start` up to `stop`."""

    title: str
    header: Row | None
    start: int
    stop: int = 0
    keys: set[str] = field(default_factory=set)
    digits: int = 0
    """In its first field, if that is a number: 4 for years and 6 for months."""

    def rows(self, every: Iterable[Row]) -> Iterator[Row]:
        return chain([self.header] if self.header else [], islice(every, self.start, self.stop))


def find_blocks(rows: Iterable[Row]) -> list[Block]:
    """A header that is only repeated, as in joined files or on each page, starts no new block."""
    blocks: list[Block] = []
    titles: list[str] = []
    header: Row | None = None
    after_gap = after_blank = is_set_off = True
    for position, row in enumerate(rows):
        cells = [cell for cell in map(str.strip, row) if cell]
        if not cells:
            after_gap = after_blank = True
            continue
        last = blocks[-1] if blocks else None
        if len(cells) == 1:
            titles = cells if after_blank else titles + cells
            after_gap = True
        elif _is_header(row, cells, last, after_gap, bool(titles or header)):
            if header is not None:  # That was a title with commas in it.
                above = ", ".join(filter(None, map(str.strip, header)))
                titles = [above] if is_set_off else [*titles, above]
            header, is_set_off = row, after_blank
        else:
            key = _key(row)
            if last is None or header or (titles and len(last.keys) > 1 and key in last.keys):
                title = " ".join(titles[:2])
                last = Block(title, header or (last.header if last else None), position)
                last.digits = len(first) if (first := row[0].strip()).isdecimal() else 0
                blocks.append(last)
            if len(last.keys) < _MOST_KEYS:
                last.keys.add(key)
            last.stop, header, titles, after_gap = position + 1, None, [], False
        after_blank = False
    return _joined(blocks)


def _is_header(
    row: Row, cells: list[str], last: Block | None, after_gap: bool, titled: bool
) -> bool:
    if last and last.header and row == last.header:
        return True
    if not after_gap or len(set(cells)) < len(cells):
        return False
    if not any(map(_FIGURE_START.match, cells)):
        return not any(cell.lower() in MISSING for cell in cells)
    return (titled or not last) and (not row[0].strip() or holds_times(row))


def _key(row: Row) -> str:
    """What a row is of: its first field, and its words."""
    words = (
        c
        for c in map(str.strip, row[1:8])
        if not _FIGURE_START.match(c) and c.lower() not in MISSING
    )
    return "|".join([row[0].strip(), *words])


def _joined(blocks: list[Block]) -> list[Block]:
    # Lines such as "Revised, 2020-02-02" and footnotes make no table, and nor do words alone.
    widest = max((len(block.header or ()) for block in blocks), default=0)
    joined: list[Block] = []
    for block in blocks:
        last = joined[-1] if joined else None
        if last and block.header == last.header:
            is_sequel = last.keys.isdisjoint(block.keys) and abs(last.digits - block.digits) < 2
            # With no title to go by, it takes a gap and the very same rows to make a new block.
            is_set_off = block.start - last.stop > 1 and len(last.keys) == last.stop - last.start
            if not block.title and not ((last.title or is_set_off) and block.keys == last.keys):
                is_sequel = True
            if is_sequel or (block.title == last.title != ""):
                last.stop, last.keys = block.stop, last.keys | block.keys
                continue
        width = sum(map(bool, block.header or ()))
        if block.header and block.stop - block.start > 1 and (width > 2 or widest < 4):
            joined.append(block)
    return joined


def find_footnotes(last_rows: Sequence[Row]) -> list[Row]:
    """Of the last rows, those that are only remarks. One of two cells needs a blank row above."""
    filled = [[cell for cell in map(str.strip, row) if cell] for row in last_rows]
    width = max(map(len, filled), default=0)
    start = len(filled)
    for position in reversed(range(len(filled))):
        cells = filled[position]
        if len(cells) > min(2, width - 2) or any(map(_NUMERIC.fullmatch, cells[-1:])):
            break
        if not cells or (start == position + 1 and not cells[1:] and cells[0].strip(",;")):
            start = position
    return list(last_rows[start:]) if any(filled[start:]) else []


def choose_blocks(blocks: Sequence[Block], wanted: int | str | None, name: str) -> list[Block]:
    """By number from 1, by title, or all. With one block or none, the file is read whole."""
    if len(blocks) < 2:
        if wanted not in (None, 1, ALL, *(block.title for block in blocks)):
            raise InputError(
                f"{name} holds one table, so it has no block {wanted!r}. Leave it out."
            )
        return []
    if wanted == ALL:
        return list(blocks)
    for number, block in enumerate(blocks, 1):
        if str(wanted).strip().casefold() in (str(number), block.title.casefold()):
            return [block]
    choices: dict[str, int | str] = {}
    for number, block in enumerate(blocks[:_MOST_OFFERED], 1):
        title = textwrap.shorten(block.title, 110, placeholder="…") or "No title"
        choices[f"{number}. {title} ({block.stop - block.start:,} rows)"] = number
    remedy = f"Set block (--block) to one of these numbers: {'; '.join(choices)}."
    if wanted is not None:
        raise InputError(f"{name} has no block {wanted!r}. {remedy}")
    if len({(tuple(block.header or ()), block.digits) for block in blocks}) == 1:
        choices["All of them, told apart by their titles"] = ALL
        remedy += ' Or set it to "all", to tell them apart by their titles.'
    question = f"{name} holds {len(blocks)} blocks, one under another. Which one holds the data?"
    raise Ambiguous(question, "block", choices, remedy)
