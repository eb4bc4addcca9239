"""Text files long enough for DuckDB to read in several runs and buffers."""

from dataclasses import replace

import pytest

from tfmcp import InputError
from tfmcp.io.table_files import database, delimited

HEADER = "day,zone,remark\n"


def trips(size, end="\n"):
    row = f'2019-01-01,a,"{"x, y " * 100}"{end}'
    return HEADER.replace("\n", end) + row * (count := size // len(row) + 1), count


@pytest.mark.parametrize("end", ["\n", "\r\n"])
@pytest.mark.parametrize("size", [8_000_000, 16_000_000, 25_000_000])
def test_no_row_is_lost_at_the_edge_of_a_run_or_a_buffer(read, size, end):
    text, count = trips(size, end)
    assert read(text, "day", ["zone"]).sum() == count


def test_a_row_that_the_reader_passes_over_is_an_error(read, monkeypatch):
    scan = delimited._scan

    def losing_a_row(*arguments):
        found = scan(*arguments)
        return replace(found, scan=f"(FROM {found.scan} OFFSET 1)")

    monkeypatch.setattr(delimited, "_scan", losing_a_row)
    with pytest.raises(InputError, match=r"Only 9 of the 10 rows of table\.csv"):
        read(trips(5000)[0], "day", ["zone"])


def test_a_last_line_longer_than_the_buffer_is_refused(read):
    with pytest.raises(InputError, match="not made of lines"):
        read(trips(400_000)[0] + "2019-01-02,b," + "x" * 17_000_000, "day", ["zone"])


def test_a_statement_short_of_memory_gets_more_up_to_a_point(monkeypatch):
    def collect(numbers):
        with database.connect() as connection:
            connection.execute("SET threads = 2; SET memory_limit = '10MB'")
            query = f"CREATE TABLE t AS SELECT list(range)[-1] // 2 FROM range({numbers})"
            database.watch(connection, query, lambda _: None)
            return connection.table("t").fetchall()

    monkeypatch.setenv("TFMCP_TABLE_THREAD_BYTES", "5e6")
    assert collect(2_000_001) == [(1_000_000,)]
    with pytest.raises(InputError, match="raise TFMCP_TABLE_THREAD_BYTES"):
        collect(50_000_001)
