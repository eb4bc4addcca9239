"""Opening files or a DataFrame as one table, and naming the formats that are not read."""

import fnmatch
import os
import re
from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from tfmcp.data.labels import natural_key
from tfmcp.errors import InputError
from tfmcp.io.damage import explaining_full_disk
from tfmcp.io.files import TemporaryFolder, first_bytes, given_name, unpack
from tfmcp.io.r_objects import R_SUFFIXES
from tfmcp.io.table_files import typed
from tfmcp.io.table_files.database import connect, scanning
from tfmcp.io.table_files.delimited import open_delimited
from tfmcp.io.table_files.table import SourceTable, TableFile, as_text
from tfmcp.io.table_files.workbook import open_workbook
from tfmcp.wording import listed

_SMALL_TABLE_ROWS = 1_000_000
_DATED_FOLDER = re.compile(r"\D*(?:19|20)\d\d[-_.\w]{0,6}")

_TEXT = (".csv", ".tsv", ".tab", ".txt")
_WORKBOOKS = (".xlsx", ".xlsm", ".xlsb", ".xls", ".ods")
_PARQUET = (".parquet", ".pq")
_FEATHER = (".feather", ".arrow", ".ipc")
_JSON_LINES = (".jsonl", ".ndjson")
_STATA = (".dta",)
TABLE_SUFFIXES = (*_TEXT, *_WORKBOOKS, *_PARQUET, *_FEATHER, *_JSON_LINES, *_STATA, *R_SUFFIXES)

_EXPORT = "Export the table as CSV or Parquet."
_REPACK = "Unpack it, or pack it as .zip or .gz."
_DOCUMENT = "Look for a CSV or Excel download of the table."
_ARRAY = "Read it with tfmcp.load, or drop it on the Data page."
# What it is, the remedy, how such a file begins, and its suffixes.
_OTHERS: tuple[tuple[str, str, tuple[bytes, ...], str], ...] = (
    ("an SPSS file", _EXPORT, (b"$FL2", b"$FL3"), ".sav .zsav .por"),
    ("a SAS file", _EXPORT, (b"HEADER RECORD*", bytes(12) + b"\xc2\xea\x81"), ".sas7bdat .xpt"),
    ("an SQLite database", _EXPORT, (b"SQLite format 3",), ".sqlite .sqlite3"),
    ("a database", _EXPORT, (b"\0\1\0\0Standard ",), ".db .duckdb .mdb .accdb"),
    ("a dBase file", _EXPORT, (), ".dbf"),
    ("an ORC file", _EXPORT, (), ".orc"),
    ("an Avro file", _EXPORT, (b"Obj\x01",), ".avro"),
    ("an fst or qs file of R", _EXPORT, (), ".fst .qs"),
    ("a PC-Axis file", _EXPORT, (b"CHARSET=", b"AXIS-VERSION="), ".px"),
    ("a Numbers spreadsheet", _EXPORT, (), ".numbers"),
    (
        "a Python pickle, which is never opened since it can run code",
        _EXPORT,
        (b"\x80\x02c", b"\x80\x03c", b"\x80\x04\x95", b"\x80\x05\x95"),
        ".pkl .pickle .joblib .pt .pth",
    ),
    ("a PDF document", _DOCUMENT, (b"%PDF-",), ".pdf"),
    ("a text document or slides", _DOCUMENT, (b"{\\rtf",), ".doc .docx .odt .rtf .ppt .pptx"),
    ("a web page", _DOCUMENT, (b"<!doctype html", b"<html", b"<table"), ".html .htm"),
    ("an XML file", _EXPORT, (b"<?xml",), ".xml"),
    ("a picture", _DOCUMENT, (b"\x89PNG", b"\xff\xd8\xff", b"GIF8"), ".png .jpg .jpeg .gif"),
    ("a TIFF raster", "Convert it to NetCDF.", (b"II*\0", b"MM\0*"), ".tif .tiff"),
    ("a GRIB file", "Convert it to NetCDF.", (b"GRIB\0", b"GRIB\xff"), ".grib .grb .grib2 .grb2"),
    ("a 7-Zip archive", _REPACK, (b"7z\xbc\xaf",), ".7z"),
    ("a RAR archive", _REPACK, (b"Rar!\x1a",), ".rar"),
    ("a tar archive", _REPACK, (), ".tar .tgz"),
    ("a bzip2 archive", _REPACK, (b"BZh91AY",), ".bz2"),
    ("an xz archive", _REPACK, (b"\xfd7zXZ",), ".xz"),
    ("a Zstandard archive", _REPACK, (b"\x28\xb5\x2f\xfd",), ".zst"),
    ("a gzip archive", "End its name in .gz.", (b"\x1f\x8b\x08",), ""),
    (
        "an array file",
        _ARRAY,
        (b"\x93NUMPY", b"\x89HDF", b"CDF\1", b"CDF\2", b"MATLAB 5.0"),
        ".npz",
    ),
)


def open_table(
    source: Any,
    *,
    encoding: str | None = None,
    sheet: str | None = None,
    block: int | str | None = None,
    member: str | Sequence[str] | None = None,
    header: bool = True,
) -> SourceTable:
    """Open a path, several paths or a DataFrame. `from_table` describes the options."""
    if isinstance(source, pd.DataFrame):
        return SourceTable([typed.open_frame(source)])
    with explaining_full_disk():
        folder = TemporaryFolder()
        notes: list[str] = []
        files = _files(source, folder.path, notes)
        wanted = [member] if isinstance(member, str) else list(member or ())
        chosen = [file for file in files if _is_among(file, wanted)]
        # The members of an .RData file are known only once it is open.
        chosen = chosen or [f for f in files if not wanted or f.suffix.lower() in R_SUFFIXES]
        # Files of one name may lie in a folder for each time.
        by_folder = len({path.name for path in chosen}) < len(chosen)
        by_folder &= all(_DATED_FOLDER.fullmatch(path.parent.name) for path in chosen)
        parts = []
        for number, path in enumerate(chosen):
            (scratch := folder.path / f"copy-{number}").mkdir()
            found = _open_file(path, scratch, encoding, sheet, block, header)
            if by_folder:
                found = [replace(part, title=part.title or path.parent.name) for part in found]
            is_named = not wanted or _is_among(path, wanted)
            parts += [p for p in found if is_named or p.title in wanted or p.name in wanted]
    if not parts:
        names = listed([file.name for file in files], 12)
        raise InputError(f"There is no member {listed(wanted)!r}. Choose from {names}.")
    return SourceTable(parts, () if wanted else tuple(notes), folder)


def read_text_table(path: Path | str, header: bool = True) -> pd.DataFrame:
    """A small table as trimmed text, with "" in empty cells and no blank rows."""
    table = open_table(path, header=header)
    part, *others = table.parts
    if others:
        raise InputError(f"{Path(path).name} holds {len(table.parts)} tables. Give just one.")
    with connect() as connection:
        rows = as_text(connection, part, _SMALL_TABLE_ROWS + 1)
        with scanning(part.name):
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


def _is_among(file: Path, wanted: list[str]) -> bool:
    """By its name, with or without its suffix or folders, or by a pattern such as "2019*"."""
    file = Path(*map(given_name, file.parts))
    path = file.as_posix().casefold()
    return any(
        path.endswith(f"/{name}")
        or name == file.stem.casefold()
        or ("*" in name and fnmatch.fnmatchcase(file.name.casefold(), name))
        for name in (str(name).casefold().replace("\\", "/") for name in wanted)
    )


def _files(source: Any, scratch: Path, notes: list[str]) -> list[Path]:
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
            unpacked += unpack(member, scratch / f"{number}-{position}")
        files += _tables_among(unpacked, path, notes)
    return files


def _tables_among(files: list[Path], origin: Path, notes: list[str]) -> list[Path]:
    if len(files) == 1:
        return files
    tables = [file for file in files if file.suffix.lower() in TABLE_SUFFIXES]
    # Next to other tables, a .txt file is a read-me or a licence.
    tables = [file for file in tables if file.suffix.lower() != ".txt"] or tables
    tables = [file for file in tables if not file.stem.lower().startswith(("readme", ".", "~$"))]
    if not tables:
        for file in files:
            refuse_other_format(file.name)
        raise InputError(f"{origin.name} holds no table. Give CSV, TSV, Excel or Parquet files.")
    if others := sorted(file.name for file in files if file not in tables):
        notes.append(f"{origin.name}: not read, as they are not tables: {', '.join(others[:10])}.")
    return sorted(tables, key=lambda file: (natural_key(file.name), natural_key(str(file))))


def _open_file(
    path: Path,
    scratch: Path,
    encoding: str | None,
    sheet: str | None,
    block: int | str | None,
    header: bool,
) -> list[TableFile]:
    """The tables in one file. Whatever has to be rewritten goes to the folder `scratch`."""
    suffix = path.suffix.lower()
    with scanning(path.name):
        head = first_bytes(path)
        # The content decides where it can: many an ".xls" export is tab-separated text.
        if head.startswith(b"PAR1") or suffix in _PARQUET:
            return [typed.open_parquet(path)]
        if head.startswith((b"ARROW1", b"FEA1")) or suffix in _FEATHER:
            return [typed.open_feather(path, scratch / "rows.parquet")]
        if head.startswith(b"<stata_dta>") or suffix in _STATA:
            return [typed.open_stata(path)]
        if suffix in R_SUFFIXES:
            return typed.open_r(path)
        if holds_records(head) or suffix in _JSON_LINES:
            return [typed.open_json(path, scratch / "rows.json")]
        refuse_other_format(path.name, head)
        if suffix in (".json", ".geojson"):
            raise InputError(
                f"{path.name} is JSON, but not a list of rows. Export it as JSON Lines or CSV."
            )
        if head.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
            return open_workbook(path, scratch, sheet, block, header)
        return open_delimited(path, scratch, encoding, block, header)


def refuse_other_format(name: str, head: bytes = b"") -> None:
    """Raise if the name or the first bytes are those of a known format that holds no table here."""
    start = head.removeprefix(b"\xef\xbb\xbf").lstrip().lower()
    by_content = (each for each in _OTHERS if start.startswith(tuple(map(bytes.lower, each[2]))))
    by_name = (each for each in _OTHERS if Path(name).suffix.lower() in each[3].split())
    if found := next(by_content, None) or next(by_name, None):
        raise InputError(
            f"{name} is not in a format that can be read as a table: it is {found[0]}. {found[1]}"
        )


def holds_records(head: bytes) -> bool:
    """Whether JSON that begins so is a list of rows, or has a row on each line."""
    text = b"".join(head.removeprefix(b"\xef\xbb\xbf").split(b" ")).strip()
    lines = text.split()
    is_rows = b"".join(lines).startswith(b'[{"') or (
        len(lines) > 1 and text.startswith(b'{"') and lines[0].endswith(b"}")
    )
    return is_rows and b'"geometry"' not in text
