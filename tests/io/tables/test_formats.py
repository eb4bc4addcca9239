"""Formats other than text, and those that are refused by name."""

import errno
import gzip
import os
import pickle

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
import rdata

import tfmcp
from tests.io.tables.published import DAYS, across, assert_panel, long, workbook
from tfmcp import InputError
from tfmcp.io.file_kinds import file_kind
from tfmcp.io.table_files import delimited

pytestmark = pytest.mark.filterwarnings("ignore::tfmcp.io.tables.account.TableWarning")

ROWS = long()
AS_TEXT = ROWS.assign(date=ROWS.date.astype(str)).astype({"date": object, "land": object})
WRITERS = {
    "t.dta": lambda path: ROWS.astype({"land": "category"}).to_stata(
        path, write_index=False, convert_dates={"date": "td"}
    ),
    "new.dta": lambda path: ROWS.to_stata(path, version=118),
    "t.feather": ROWS.to_feather,
    "t.arrow": lambda path: ROWS.to_feather(path, compression="zstd"),
    "t.jsonl": lambda path: ROWS.to_json(path, orient="records", lines=True, date_format="iso"),
    "t.ndjson.gz": lambda path: AS_TEXT.to_json(path, orient="records", lines=True),
    "t.json": lambda path: AS_TEXT.to_json(path, orient="records", indent=2),
    "t.rds": lambda path: rdata.write_rds(path, AS_TEXT),
    "t.RData": lambda path: rdata.write_rda(path, {"sales": AS_TEXT, "n": 3.0}, compression="xz"),
}


@pytest.mark.parametrize("name", WRITERS)
def test_each_format_is_read_and_refused_when_cut_short(tmp_path, name):
    WRITERS[name](path := tmp_path / name)
    assert file_kind(path) == "table"
    assert_panel(tfmcp.from_table(path), DAYS)
    path.write_bytes(path.read_bytes()[: path.stat().st_size // 2 + 3])
    with pytest.raises(InputError, match=name):
        tfmcp.from_table(path)


def test_one_data_frame_of_several_is_a_member(tmp_path):
    rain = pd.DataFrame({"date": AS_TEXT.date, "gauge": AS_TEXT.land + "x", "mm": 1.5, "pH": 6.5})
    rdata.write_rda(path := tmp_path / "t.rda", {"rain": rain, "sales": AS_TEXT})
    with pytest.raises(InputError, match="member"):
        tfmcp.from_table(path)
    assert_panel(tfmcp.from_table(path, member="sales"), DAYS)


@pytest.mark.parametrize(
    ("name", "content", "what"),
    [
        ("t.sav", b"$FL2@(#) \xe9\0\0", "an SPSS file"),
        ("t.sas7bdat", bytes(12) + b"\xc2\xea\x81\x60", "a SAS file"),
        ("t.csv", b"SQLite format 3\0\x10", "an SQLite database"),
        ("t.csv", b"%PDF-1.7\n%\xe2\xe3", "a PDF document"),
        ("t.xls", b"<!DOCTYPE html>\n<html>", "a web page"),
        ("t.csv", pickle.dumps([1, "a"]), "a Python pickle"),
        ("t.csv", gzip.compress(b"a,b\n"), "a gzip archive"),
    ],
    ids=lambda each: each if isinstance(each, str) else "",
)
def test_any_other_format_is_named(read, name, content, what):
    with pytest.raises(InputError, match=f"it is {what}"):
        read(content, name=name)


def test_bad_text_in_parquet_matters_only_where_it_is_used(tmp_path):
    bad = pa.array([b"caf\xe9"] * len(ROWS)).view(pa.string())
    pq.write_table(pa.table(ROWS).append_column("note", bad), path := tmp_path / "t.parquet")
    assert file_kind(path) == "table"
    assert_panel(tfmcp.from_table(path), DAYS)
    assert_panel(tfmcp.from_table(path, "date", "land", "sales"), DAYS)
    with pytest.raises(InputError, match="parquet cannot be read"):
        tfmcp.from_table(path, "date", "note")


def test_a_full_disk_is_not_blamed_on_the_workbook(read, monkeypatch):
    def no_room(*_):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    monkeypatch.setattr(delimited, "_rewrite", no_room)
    with pytest.raises(InputError, match=r"^The disk is full[^\n]*$"):
        read(workbook({"Data": across(DAYS.date)}), name="t.xlsx")
