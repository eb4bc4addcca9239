"""A private DuckDB connection with bounded memory, and its errors in plain words."""

import glob
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

from tfmcp.data.limits import Limit
from tfmcp.errors import InputError

if TYPE_CHECKING:
    from duckdb import DuckDBPyConnection

THREAD_BYTES = Limit("TFMCP_TABLE_THREAD_BYTES", 200_000_000, "bytes")


@contextmanager
def connect() -> Iterator["DuckDBPyConnection"]:
    """Past `THREAD_BYTES` a thread, the connection works in a temporary folder of its own."""
    import duckdb

    with tempfile.TemporaryDirectory(prefix="tfmcp-") as folder:
        settings: dict[str, str | bool | int | float | list[str]] = {
            "temp_directory": folder,
            "autoinstall_known_extensions": False,
            "autoload_known_extensions": False,
        }
        with duckdb.connect(config=settings) as connection:
            [(threads,)] = connection.execute("SELECT current_setting('threads')").fetchall()
            connection.execute(
                f"SET memory_limit = '{max(2, threads) * THREAD_BYTES.value}B';"
                "SET TimeZone = 'UTC'; SET enable_progress_bar = false;"
                "SET enable_external_file_cache = false"
            )
            try:
                yield connection
            except duckdb.OutOfMemoryException as error:
                raise InputError(
                    "Grouping the rows takes more working memory or temporary disk space than "
                    "there is. Choose fewer modes or a longer period, or raise "
                    f"{THREAD_BYTES.variable}."
                ) from error


@contextmanager
def reading(name: str) -> Iterator[None]:
    """Blame the file called `name` for what DuckDB or Arrow cannot read inside the block."""
    import duckdb
    import pyarrow as pa

    try:
        yield
    except duckdb.OutOfMemoryException:
        raise
    except (duckdb.Error, pa.ArrowException, OSError, UnicodeDecodeError) as error:
        cause = str(error).partition("\n")[0][:200]
        raise InputError(
            f"{name} cannot be read ({cause}). It may be damaged or cut short: download or "
            "export it again."
        ) from error


def literal(text: str) -> str:
    """`text` as an SQL string. Column names never need this: SQL knows columns by position."""
    return "'" + text.replace("'", "''") + "'"


def path_literal(path: Path) -> str:
    """DuckDB takes every path for a pattern, so "trips[1].csv" must be escaped."""
    return literal(glob.escape(str(path.resolve())))


def trimmed(column: str) -> str:
    """SQL for a column as text without the blanks around it."""
    return f"trim({column}::VARCHAR, ' \t\u00a0\u202f\u200b\ufeff')"
