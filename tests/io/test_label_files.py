import numpy as np
import pytest
import xarray as xr

from tfmcp.data.samples import NEIGHBOURHOODS_FILE, TRIPS_FILE
from tfmcp.errors import InputError
from tfmcp.io.arrays.times import to_dates
from tfmcp.io.file_kinds import file_kind, label_lists, read_lookup
from tfmcp.io.zones.matching import attach_names
from tfmcp.series import display_names

LABELS = ["Café", "NA", "007", "Mill, North"]


@pytest.mark.parametrize(
    ("text", "kind"),
    [
        ("id,name\n1,Pier\n2,Park\n", "lookup"),
        ("stop_id,stop_lat,stop_lon\n1,40.5,-74\n2,41,-73\n", "zones"),
        ("id,shape\n1,POINT (1 2)\n2,POINT (3 4)\n", "zones"),
        ("Pier\nPark\n", "list"),
        ("t,north,south\n1,5,6\n2,7,8\n", "table"),
        ("north,south\n5.5,6\n7.5,8\n", "table"),
        ("case,seen,lat,lon\nA1,2019-01-01 10:00,40.5,-74\nB2,2019-01-02 11:00,41,-73\n", "table"),
        ("case,seen,lat,lon\nA1,1546336800,40.5,-74\nB2,1546336900,41,-73\n", "table"),
        ("when,north,south\n2019Q1,5,6\n2019Q2,7,8\n", "table"),
        ("when,north,south\nJan 2019,5,6\nFeb 2019,7,8\n", "table"),
        ("when,north,south\n1 Jan 19,5,6\n2 Jan 19,7,8\n", "table"),
        ("when,north,south\n1/2/19,5,6\n1/3/19,7,8\n", "table"),
    ],
)
def test_only_a_table_with_no_sign_of_time_describes_labels(tmp_path, text, kind):
    (tmp_path / "a.csv").write_text(text)
    assert file_kind(tmp_path / "a.csv") == kind


def test_dated_lines_are_data_without_a_reading_of_the_table(tmp_path, monkeypatch):
    monkeypatch.delattr("tfmcp.io.file_kinds.open_table")
    (tmp_path / "a.csv").write_text("seen,stop\n" + "2019-01-01 10:00,Pier\n" * 50)
    assert file_kind(tmp_path / "a.csv") == "table"


def test_other_files_go_by_their_names(tmp_path):
    assert [file_kind(TRIPS_FILE), file_kind(NEIGHBOURHOODS_FILE)] == ["table", "zones"]
    assert file_kind(tmp_path / "A.MAT") == "array"
    with pytest.raises(InputError, match="not in a format"):
        file_kind(tmp_path / "notes.docx")


def test_every_real_file_goes_to_its_reader(shared):
    files = [path for path in (shared / "data").rglob("*.*") if path.suffix != ".md"]
    assert {path.name: kind for path in files if (kind := file_kind(path)) != "table"} == {
        "manhattan_od_daily_2012_2021.npz": "array",
        "manhattan_od_hourly_2019.npz": "array",
        "ostia_monthly.nc": "array",
        "citibike_2019_2020.nc": "array",
        "gvar_levels.nc": "array",
        "influenza_germany.nc": "array",
        "sst_ndjfm_anom.nc": "array",
        "Birmingham.mat": "array",
        "Hangzhou.mat": "array",
        "taxi_zone_lookup.csv": "lookup",
        "taxi_zones.zip": "zones",
    }


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ("Café\nNA\n007\nMill, North", "utf-8"),
        ('station\r\nCafé\r\n\r\nNA\r\n007\r\n"Mill, North"\r\n  \r\n', "cp1252"),
        ("sep=;\nOur stations\n\nstation\n Café \nNA\n007\nMill, North\n", "utf-16"),
        (',name,line\n0,Café,A\n1,NA,A\n2,007,B\n3,"Mill, North",B\n', "utf-8-sig"),
        ("Café;A\nNA;A\n007;B\nMill, North;B\n", "utf-8"),
    ],
)
def test_a_list_gives_the_same_labels_however_it_was_saved(tmp_path, text, encoding):
    (tmp_path / "a.csv").write_bytes(text.encode(encoding))
    assert [labels.tolist() for labels in label_lists([tmp_path / "a.csv"])[4].values()] == [LABELS]


@pytest.mark.parametrize("texts", [["11 Jan 2019", "1 Feb 2019"], ["Jan 11, 2019", "Feb 1, 2019"]])
def test_dates_may_name_their_months(texts):
    assert (to_dates(np.array(texts)) == np.array(["2019-01-11", "2019-02-01"], "M8[D]")).all()


def test_a_lookup_names_the_labels_that_it_has(tmp_path):
    (tmp_path / "a.csv").write_text(
        "Borough,ID,Zone\nEast,140.0,Pier\nEast,236,Park\nWest,99,Hill\n"
    )
    series = xr.DataArray(
        np.ones((2, 3, 2)), {"time": [0, 1], "to": [140, 236, 300], "hour": [0, 99]}
    )
    named, matches = attach_names(series, read_lookup(tmp_path / "a.csv"))
    assert display_names(named, "to") == ["Pier", "Park", "300"]
    assert [(match.mode, match.labels_without_zone) for match in matches] == [("to", ("300",))]
