"""A private DuckDB connection with bounded memory, and its errors in plain words."""

import glob
import tempfile
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import AbstractContextManager, contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING, TypeAlias

import pyarrow as pa

from tfmcp.data.limits import Limit
from tfmcp.errors import InputError
from tfmcp.io.damage import explaining_full_disk, reading
from tfmcp.progress import Callback, Progress

if TYPE_CHECKING:
    from duckdb import DuckDBPyConnection

Connection: TypeAlias = "DuckDBPyConnection"

THREAD_BYTES = Limit("TFMCP_TABLE_THREAD_BYTES", 300_000_000, "bytes")
BLANKS = " \t\u00a0\u202f\u200b\ufeff"
_POLL_SECONDS = 0.2
_DOUBLINGS = 3


@contextmanager
def connect() -> Iterator[Connection]:
    """Past `THREAD_BYTES` a thread, the connection works in a temporary folder of its own."""
    import duckdb

    with explaining_full_disk(), tempfile.TemporaryDirectory(prefix="tfmcp-") as folder:
        settings: dict[str, str | bool | int | float | list[str]] = {
            "temp_directory": folder,
            "autoinstall_known_extensions": False,
            "autoload_known_extensions": False,
        }
        with duckdb.connect(config=settings) as connection:
            _allow(connection, THREAD_BYTES.value)
            connection.execute("SET TimeZone = 'UTC'; SET enable_external_file_cache = false")
            # Refused in a notebook that lacks ipywidgets. The share done then stays at zero.
            with suppress(duckdb.InvalidInputException):
                connection.execute("SET enable_progress_bar = true")
                connection.execute("SET enable_progress_bar_print = false")
            with explaining_memory():
                yield connection


def _allow(connection: Connection, thread_bytes: int) -> None:
    threads = scalar(connection, "SELECT current_setting('threads')")
    connection.execute(f"SET memory_limit = '{max(2, threads) * thread_bytes}B'")


@contextmanager
def explaining_memory() -> Iterator[None]:
    import duckdb

    try:
        yield
    except duckdb.OutOfMemoryException as error:
        raise InputError(
            "Grouping the rows takes more working memory or temporary disk space than there is. "
            f"Choose fewer modes or a longer period, or raise {THREAD_BYTES.variable}."
        ) from error
    except MemoryError as error:
        raise InputError(
            "The series needs more memory than is free. Choose fewer modes or a longer period, "
            "or write it to a .zarr store with tfmcp build."
        ) from error


def watch(connection: Connection, query: str, callback: Callback) -> None:
    """Run a long statement and report the share done. If `callback` raises, the statement stops."""
    import duckdb

    # DuckDB keeps a few bytes for every group that it moves to disk, which a file with a hundred
    # million of them adds up to more than the usual allowance.
    for doubling in range(1, _DOUBLINGS + 1):
        try:
            return _watch_once(connection, query, callback)
        except duckdb.OutOfMemoryException:
            _allow(connection, THREAD_BYTES.value * 2**doubling)
    return _watch_once(connection, query, callback)


def _watch_once(connection: Connection, query: str, callback: Callback) -> None:
    with ThreadPoolExecutor(1) as pool:
        running = pool.submit(connection.execute, query)
        try:
            callback(Progress("Reading", share=0.0))
            while not wait([running], _POLL_SECONDS).done:
                callback(Progress("Reading", share=max(0.0, connection.query_progress() / 100)))
        finally:
            # One interrupt would be lost if it came before the statement began.
            while not running.done():
                connection.interrupt()
                wait([running], _POLL_SECONDS)
        running.result()


def scanning(name: str) -> AbstractContextManager[None]:
    """Blame the file called `name` for what DuckDB or Arrow cannot read inside the block."""
    import duckdb

    errors = (duckdb.Error, pa.ArrowException, OSError, UnicodeDecodeError)
    return reading(name, errors, unless=duckdb.OutOfMemoryException)


def scalar(connection: Connection, query: str) -> int:
    """The one whole number that a query gives, with 0 for NULL."""
    return int(connection.execute(query).fetchall()[0][0] or 0)


def literal(text: str) -> str:
    """`text` as an SQL string. Column names never need this: SQL knows columns by position."""
    return "'" + text.replace("'", "''") + "'"


def path_literal(path: Path) -> str:
    """DuckDB takes every path for a pattern, so "trips[1].csv" must be escaped."""
    return literal(glob.escape(str(path.resolve())))


def trimmed(column: str) -> str:
    """SQL for a column as text without the blanks around it."""
    return f"trim({column}::VARCHAR, '{BLANKS}')"
