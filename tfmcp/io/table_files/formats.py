"""The table formats that are read, and names for those that are not."""

from pathlib import Path

from tfmcp.errors import InputError

TEXT = (".csv", ".tsv", ".tab", ".txt")
WORKBOOKS = (".xlsx", ".xlsm", ".xlsb", ".xls", ".ods")
PARQUET = (".parquet", ".pq")
FEATHER = (".feather", ".arrow", ".ipc")
JSON_LINES = (".jsonl", ".ndjson")
STATA = (".dta",)
R = (".rds", ".rdata", ".rda")
TABLE_SUFFIXES = (*TEXT, *WORKBOOKS, *PARQUET, *FEATHER, *JSON_LINES, *STATA, *R)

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
