"""Excel and OpenDocument workbooks: each chosen sheet is written out as CSV."""

import datetime as dt
import re
import zipfile
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from itertools import islice
from pathlib import Path
from typing import Any

from tfmcp.data.labels import name_words
from tfmcp.data.limits import check_unpacked
from tfmcp.errors import Ambiguous, InputError
from tfmcp.io.damage import reading
from tfmcp.io.dated_names import time_of_sheet
from tfmcp.io.table_files.delimited import open_rows
from tfmcp.io.table_files.header import Row, extent
from tfmcp.io.table_files.table import TableFile

EVERY_SHEET = "*"
# Calamine holds the whole rectangle around a sheet's cells, at this many bytes a cell.
_CELL_BYTES = 32
_HEAD_ROWS = 500


def open_workbook(
    path: Path, scratch: Path, sheet: str | None, block: int | str | None, header: bool
) -> list[TableFile]:
    from python_calamine import CalamineWorkbook

    parts = []
    # Calamine's panics derive from BaseException.
    with reading(path.name, BaseException, "save it as .xlsx or CSV, without any password"):
        _check_size(path)
        with path.open("rb") as file, CalamineWorkbook.from_filelike(file) as book:
            names = _choose_sheets(book, sheet, path.name)
            for number, name in enumerate(names):
                (folder := scratch / str(number)).mkdir()
                rows = partial(_rows, book.get_sheet_by_name(name))
                shown = f"{path.name} ({name})" if names[1:] else path.name
                for part in open_rows(shown, rows, folder, block, header):
                    if names[1:]:
                        part = replace(part, title=f"{name} {part.title}".strip())
                    elif book.sheet_names[1:] and sheet != name:
                        note = f"{path.name}: the sheet {name!r} was read."
                        part = replace(part, notes=(*part.notes, note))
                    parts.append(part)
    return parts


def _check_size(path: Path) -> None:
    if not zipfile.is_zipfile(path):
        return
    with zipfile.ZipFile(path) as archive:
        check_unpacked(sum(member.file_size for member in archive.infolist()), path.name)
        for name in archive.namelist():
            if "worksheets/" in name and name.endswith(".xml"):
                with archive.open(name) as sheet:
                    cells = _rectangle(iter(lambda: sheet.read(1 << 22), b""))
                check_unpacked(cells * _CELL_BYTES, path.name)


def _rectangle(blocks: Iterator[bytes]) -> int:
    """The cells from A1 to a sheet's farthest row and column."""
    height, letters, tail = 0, {b"A"}, b""
    for block in blocks:
        found = re.findall(rb' r="([A-Z]{1,7})(\d{1,10})"(?![^<>]*/>)', tail + block)
        height = max([height, *(int(row) for _, row in found)])
        letters.update(column for column, _ in found)
        tail = block[-32:]
    last = max(letters, key=lambda column: (len(column), column))
    return height * sum((code - 64) * 26**place for place, code in enumerate(reversed(last)))


def _choose_sheets(book: Any, sheet: str | None, file_name: str) -> list[str]:
    from python_calamine import SheetVisibleEnum

    names = book.sheet_names
    if sheet in names or len(names) == 1:
        return [str(sheet) if sheet in names else names[0]]
    if sheet not in (None, EVERY_SHEET):
        # Publishers reword a name from one month to the next: "Weekday", "Avg Weekday".
        words = set(name_words(str(sheet)))
        close = [
            n for n in names if words and (words <= (own := set(name_words(n))) or own <= words)
        ]
        if len(close) == 1:
            return close
        raise InputError(f"{file_name} has no sheet {sheet!r}. Choose from {', '.join(names)}.")
    visible = [s.name for s in book.sheets_metadata if s.visible == SheetVisibleEnum.Visible]

    def holds_table(name: str) -> bool:
        rows = islice(_rows(book.get_sheet_by_name(name)), _HEAD_ROWS)
        return sum(extent(row) > 1 for row in rows) > 2

    tables = list(filter(holds_table, visible))
    if len(tables) < 2:
        return (tables or visible or names)[:1]
    dated = [name for name in tables if time_of_sheet(name, file_name)]
    if sheet == EVERY_SHEET or len(dated) == len(tables) > 2:
        return dated if len(dated) > 1 else tables
    together = "The sheets with a time in their names" if dated[1:] else "All sheets, together"
    raise Ambiguous(
        f"{file_name} has tables on {len(tables)} sheets. Which one holds the data?",
        "sheet",
        {name: name for name in tables} | {together: EVERY_SHEET},
        f'Set sheet (--sheet) to one of {", ".join(tables)}, or to "*" for all together.',
    )


def _rows(sheet: Any) -> Iterator[Row]:
    if sheet.start is not None:
        for row in sheet.iter_rows():
            yield [_text(cell) for cell in row[-sheet.width :]]


def _text(cell: Any) -> str:
    if isinstance(cell, float):
        return str(int(cell)) if cell.is_integer() else repr(cell)
    if type(cell) is dt.date:
        return f"{cell} 00:00:00"
    if isinstance(cell, dt.datetime):
        # Excel keeps time as a fraction of a day, so 08:00 may come back as 07:59:59.999.
        return str((cell + dt.timedelta(milliseconds=5)).replace(microsecond=0))
    return str(cell)
