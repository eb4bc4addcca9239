"""Excel and OpenDocument workbooks: one sheet is written out as CSV."""

import datetime as dt
import re
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from itertools import chain, islice
from pathlib import Path
from typing import Any

from tfmcp.data.limits import check_unpacked
from tfmcp.errors import Ambiguous, InputError
from tfmcp.io.table_files.delimited import layout_of, rewrite, text_part
from tfmcp.io.table_files.layout import Row, extent
from tfmcp.io.table_files.table_file import TableFile

# Calamine holds the whole rectangle around a sheet's cells, at this many bytes a cell.
_CELL_BYTES = 32
_HEAD_ROWS = 500


def open_workbook(path: Path, copy: Path, sheet: str | None, header: bool) -> TableFile:
    from python_calamine import CalamineWorkbook

    with _reading(path):
        _check_size(path)
        with path.open("rb") as file, CalamineWorkbook.from_filelike(file) as book:
            name = _choose_sheet(book, sheet, path.name)
            rows = _rows(book, name)
            head = list(islice(rows, _HEAD_ROWS))
            layout = layout_of(path.name, head, header)
            scan = rewrite(islice(chain(head, rows), layout.start, None), layout, copy)
            several = len(book.sheet_names) > 1
    part = text_part(path.name, layout, scan, header)
    notes = (f"{path.name}: the sheet {name!r} was read.",) if several and sheet is None else ()
    return replace(part, notes=part.notes + notes)


@contextmanager
def _reading(path: Path) -> Iterator[None]:
    try:
        yield
    except (InputError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # Calamine's panics on damaged files are not Exceptions.
        raise InputError(
            f"{path.name} cannot be read as a workbook. It may be damaged or protected by a "
            "password: save it again as .xlsx or CSV."
        ) from error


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


def _choose_sheet(book: Any, sheet: str | None, file_name: str) -> str:
    from python_calamine import SheetVisibleEnum

    names = book.sheet_names
    if sheet is not None and sheet in names:
        return sheet
    if len(names) == 1:
        return names[0]
    if sheet is not None:
        raise InputError(f"{file_name} has no sheet {sheet!r}. Choose from {', '.join(names)}.")
    visible = [s.name for s in book.sheets_metadata if s.visible == SheetVisibleEnum.Visible]
    tables = [
        name
        for name in visible
        if sum(extent(row) > 1 for row in islice(_rows(book, name), _HEAD_ROWS)) > 2
    ]
    if len(tables) > 1:
        raise Ambiguous(
            f"{file_name} has tables on {len(tables)} sheets. Which one holds the data?",
            "sheet",
            {name: name for name in tables},
            f"Set sheet (--sheet) to one of {', '.join(tables)}.",
        )
    return (tables or visible or names)[0]


def _rows(book: Any, name: str) -> Iterator[Row]:
    sheet = book.get_sheet_by_name(name)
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
