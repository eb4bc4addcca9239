"""Each layout in several spellings, read with no roles given unless it needs them."""

import numpy as np
import pandas as pd
import pytest

import tfmcp
from tests.io.tables.published import (
    DAYS,
    LANDS,
    MONTHS,
    VALUES,
    YEARS,
    across,
    assert_panel,
    csv,
    long,
    workbook,
    zipped,
)
from tfmcp import InputError
from tfmcp.data.preparation import Difference
from tfmcp.io.any_data import as_dataset
from tfmcp.io.dated_names import header_times, time_in_name
from tfmcp.io.dates import parse_stamps
from tfmcp.io.file_kinds import file_kind

pytestmark = pytest.mark.filterwarnings("ignore::tfmcp.io.tables.account.TableWarning")

QUARTERS = pd.date_range("2019-01-01", periods=6, freq="QS")
CENSUSES = pd.date_range("1970", periods=6, freq="10YS")
WEEKS = pd.date_range("2019-12-30", periods=6, freq="7D")
FLOWS = np.random.default_rng(1).integers(10, 90, (6, 3, 3))


@pytest.mark.parametrize(
    ("times", "form"),
    [
        (YEARS, "%Y"),
        (YEARS, "%Y [YR%Y]"),
        (YEARS, "Y%Y"),
        (YEARS, "POPESTIMATE%Y"),
        (YEARS, "%Y.0"),
        (MONTHS, "%YM%m"),
        (MONTHS, "%b-%y"),
        (MONTHS, "%Y%m"),
        (MONTHS, "%B %Y"),
        (DAYS, "%m/%d/%y"),
        (DAYS, "X%m.%d.%y"),
        (DAYS, "%d.%m.%Y"),
        (DAYS, "%Y-%m-%d"),
        (WEEKS, "%G-W%V"),
    ],
    ids=lambda each: each if isinstance(each, str) else "",
)
def test_spellings_of_a_time_in_the_header(times, form):
    found = header_times(["land", *times.strftime(form)])
    assert list(found) == [1, 2, 3, 4, 5, 6]
    assert parse_stamps([text for _, text in found.values()]) == times.tolist()


@pytest.mark.parametrize(
    ("times", "names"),
    [
        (DAYS, DAYS.strftime("%m/%d/%y")),
        (YEARS, [f"{year}-{year - 1999}" for year in YEARS.year]),
        (CENSUSES, CENSUSES.year),
        (QUARTERS, [f"{day.quarter}Q{day:%y}" for day in QUARTERS]),
        (MONTHS, [f"{name} 2019" for name in ["Jan.", "Févr.", "März", "abril", "mei", "giugno"]]),
    ],
    ids=["days", "fiscal years", "censuses", "quarters", "foreign months"],
)
def test_time_across_the_columns_or_down_one(read, times, names):
    assert_panel(read(csv(across(names)) + ",,,,,,\n" * 2), times)
    assert_panel(read(long(names).to_csv(index=False)), times)


def test_a_header_of_two_rows(read):
    years = ["", 2019, "", "", "", 2020, ""]
    assert_panel(read(csv([years, *across(f"Q{q}" for q in QUARTERS.quarter)])), QUARTERS)
    columns = pd.MultiIndex.from_product([LANDS, LANDS])
    assert_panel(read(pd.DataFrame(FLOWS.reshape(6, 9), DAYS, columns).to_csv()), DAYS, FLOWS)


def test_a_label_written_once_holds_for_the_rows_under_it(read):
    cells = np.ndindex(3, 3)
    rows = [["" if j else LANDS[i], LANDS[j], *FLOWS[:, i, j]] for i, j in cells]
    assert_panel(read(csv([["from", "to", *YEARS.year], *rows])), YEARS, FLOWS)


def test_an_id_for_each_series_gives_way_to_the_grid_that_it_numbers(read):
    rows = [
        [YEARS[t].year, f"v{i}{j}", LANDS[i], j, FLOWS[t, i, j]] for t, i, j in np.ndindex(6, 3, 3)
    ]
    assert_panel(read(csv([["year", "vector", "land", "class", "value"], *rows])), YEARS, FLOWS)


def test_a_table_without_a_time_is_not_given_one(read):
    with pytest.raises(InputError, match="No time was found"):
        read(csv(across("uvwxyz")))


def test_time_across_a_workbook_under_a_title_and_newest_first(read):
    rows = [[row[0], *row[:0:-1]] for row in across(MONTHS.to_pydatetime())]
    sheet = [["Sales by land"], [], *rows, [], ["Source: the lands"]]
    assert_panel(read(workbook({"Data": sheet}), name="t.xlsx"), MONTHS)


def test_each_stem_in_the_header_is_a_variable(read):
    rows = zip(
        across("pop_" + YEARS.strftime("%Y")), across("gdp_" + YEARS.strftime("%Y")), strict=False
    )
    series = read(csv([*left, *right[1:]] for left, right in rows))
    assert series["variable"].values.tolist() == ["pop", "gdp"]
    assert_panel(series.sel(variable="gdp"), YEARS)


def test_numbered_stations_under_a_column_of_dates_are_not_years(read):
    rows = [["date", 2001, 2002, 2003], *([d, *v] for d, v in zip(DAYS, VALUES, strict=True))]
    assert_panel(read(csv(rows)), DAYS, lands=[2001, 2002, 2003])


@pytest.mark.parametrize("keyword", ["columns", "file"])
def test_a_column_of_that_name_wins_over_a_keyword(read, keyword):
    rows = long().rename(columns={"date": keyword})
    assert_panel(read(rows.to_csv(index=False), keyword, "land", "sales"), DAYS)


@pytest.mark.parametrize("corner", ["unit,geo\\time", "unit,geo\\TIME_PERIOD", "unit,geo"])
def test_packed_keys_and_flags(read, corner):
    rows = across([f"{q.year}Q{q.quarter} " for q in QUARTERS], corner)
    for row in rows[1:]:
        row[0], row[2], row[3] = f"NR,{row[0]}", f"{row[2]} ep", f"{row[3]} "
    rows[1][4] = ": c"
    expected = VALUES.astype(float)
    expected[3, 0] = np.nan
    assert_panel(read(csv(rows, "\t"), name="t.tsv"), QUARTERS, expected)


def test_running_totals_with_coordinates_are_data_and_are_differenced(write):
    days, steps = pd.date_range("2020-01-22", periods=24), np.tile(VALUES, (4, 1))
    rows = [["Province/State", "Country/Region", "Lat", "Long", *days.strftime("%m/%d/%y")]]
    rows += [["", LANDS[k], 10.5 * k, 20.5 + k, *steps[:, k].cumsum()] for k in range(3)]
    path = write(csv(rows))
    assert file_kind(path) == "table"
    dataset = as_dataset(path)
    assert dataset.steps == (Difference(),)
    np.testing.assert_array_equal(dataset.series, steps[1:])
    [zones] = dataset.zones.values()
    assert zones.centers["Birch"] == (21.5, 10.5)


def matrix(step, margins=False, labels=LANDS):
    flows = pd.DataFrame(FLOWS[step], labels, labels)
    if margins:
        flows["Exits"] = flows.sum(axis=1)
        flows.loc["Entries"] = flows.sum()
    return [["", *flows.columns], *flows.reset_index().to_numpy().tolist()]


@pytest.mark.parametrize(
    ("times", "form"),
    [
        (MONTHS, "od_%Y%m"),
        (MONTHS, "Ridership_%B%Y"),
        (MONTHS, "%m-%Y flows v2"),
        (YEARS, "flows %Y"),
        (DAYS, "%Y_%m_%d"),
    ],
    ids=lambda each: each if isinstance(each, str) else "",
)
def test_spellings_of_a_time_in_a_name(times, form):
    assert parse_stamps([time_in_name(name) for name in times.strftime(form)]) == times.tolist()


def test_one_matrix_a_file(read):
    files = {f"od_{t:%B%Y}.csv": csv(matrix(k, margins=True)) for k, t in enumerate(MONTHS)}
    assert_panel(read(files), MONTHS, FLOWS)


def test_a_busy_station_in_a_matrix_is_not_another_unit(write):
    flows = [pd.DataFrame(each * [1, 1, 1000], LANDS, LANDS) for each in FLOWS]
    paths = [write(each.to_csv(), f"{2011 + k}.csv") for k, each in enumerate(flows)]
    np.testing.assert_array_equal(as_dataset(paths).series, flows)


def test_two_matrices_for_each_time_stay_apart(read):
    names = [(f"{way}_{t:%Y-%m}.csv", k) for way in ("in", "out") for k, t in enumerate(MONTHS)]
    series = read({name: csv(matrix(k if "in" in name else 5 - k)) for name, k in names})
    assert_panel(series.sel(name="in"), MONTHS, FLOWS)
    assert_panel(series.sel(name="out"), MONTHS, FLOWS[::-1])


def test_one_bare_matrix_a_folder(read):
    files = {f"{year}/flows.csv": csv(FLOWS[k]) for k, year in enumerate(YEARS.year)}
    assert_panel(read(zipped(files), name="t.zip"), YEARS, FLOWS, [1, 2, 3])


def test_one_matrix_a_sheet_with_the_year_in_the_name_of_the_file(read):
    sheets = {f"{t:%B}": matrix(k, labels=[7, 12, 30]) for k, t in enumerate(MONTHS)}
    assert_panel(read(workbook(sheets), name="flows 2019.xlsx"), MONTHS, FLOWS, [7, 12, 30])


def test_a_station_that_opens_later_is_missing_until_then(read):
    files = {f"od_{t:%Y%m}.csv": csv(matrix(k)) for k, t in enumerate(MONTHS)}
    files["od_201901.csv"] = csv(row[:3] for row in matrix(0)[:3])
    expected = FLOWS.astype(float)
    expected[0, 2] = expected[0, :, 2] = np.nan
    assert_panel(read(files), MONTHS, expected)


def test_a_list_for_each_time(read):
    files = {
        f"report_{day:%m-%d-%Y}.csv": rows.drop(columns="date").to_csv(index=False)
        for day, rows in long().groupby("date")
    }
    assert_panel(read(files), DAYS)


def test_a_name_without_a_time_is_refused(read):
    with pytest.raises(InputError, match="'extra' holds no time"):
        read({"od_201901.csv": csv(matrix(0)), "extra.csv": csv(matrix(1))}, "file", "column 1")


def trips(month, names):
    rng = np.random.default_rng(month)
    start = pd.Timestamp(2020, month, 1) + pd.to_timedelta(rng.integers(0, 28 * 86_400, 200), "s")
    columns = start, start + pd.Timedelta("7min"), *rng.choice(LANDS, (2, 200))
    return pd.DataFrame(dict(zip(names, columns, strict=True)))


NEW = ["started_at", "ended_at", "start_station_name", "end_station_name"]


@pytest.mark.parametrize(
    "old",
    [
        ["starttime", "stoptime", "start station name", "end station name"],
        ["start_time", "end_time", "from_station_name", "to_station_name"],
        ["Start date", "End date", "Start station", "End station"],
        ["Departure", "Return", "Departure station", "Return station"],
    ],
    ids=lambda names: names[0],
)
def test_renamed_columns_are_paired(read, old):
    files = {"a.csv": trips(1, old).iloc[:, ::-1], "b.csv": trips(2, NEW)}
    series = read({name: rows.to_csv(index=False) for name, rows in files.items()})
    rows = pd.concat([trips(1, NEW), trips(2, NEW)])
    np.testing.assert_array_equal(
        series.sum(["time", "hour"]), pd.crosstab(*rows[NEW[2:]].T.values)
    )
    np.testing.assert_array_equal(series.sum(series.dims[:3]), np.bincount(rows.started_at.dt.hour))


def test_with_named_columns_the_pairing_is_only_proposed(read):
    old = ["Start Time", "Stop Time", *NEW[2:]]
    files = {"a.csv": trips(1, old).to_csv(index=False), "b.csv": trips(2, NEW).to_csv(index=False)}
    with pytest.raises(InputError, match=r"set rename=..Start Time.: .started_at"):
        read(files, "started_at", NEW[2:])
    assert read(files, "started_at", NEW[2:], rename={"Start Time": "started_at"}).sum() == 400


def test_unlike_members_are_asked_about_and_notes_are_not(read):
    notes = {"docs/codes.csv": "code,meaning\nA,Alder\nB,Birch\n", "README.txt": "Hello"}
    sales = {"data/sales.csv": long().to_csv(index=False)}
    assert_panel(read(zipped(notes | sales), name="t.zip"), DAYS)
    rain = {"rain.csv": csv([["date", "gauge", "mm"], *([d, g, 1.5] for d in DAYS for g in "xy")])}
    with pytest.raises(InputError, match=r"member .* rain\.csv and sales\.csv"):
        read(zipped(notes | sales | rain), name="t.zip")
    for member in ("sales.csv", "data/sales.csv", "SALES"):
        assert_panel(read(zipped(notes | sales | rain), name="t.zip", member=member), DAYS)


@pytest.mark.parametrize("minutes", [5, 90, 7])
def test_steps_of_minutes(minutes):
    rows = trips(1, NEW).assign(started_at=lambda rows: rows.started_at.dt.floor("s"))
    series = tfmcp.from_table(rows, "started_at", NEW[2], period=f"{minutes}min")
    expected = rows.resample(f"{minutes}min", on="started_at").size()
    assert series.sum(NEW[2]).to_series().to_dict() == expected.to_dict()


def test_readings_every_ten_minutes_fall_into_slots_of_the_day(read):
    times = pd.date_range("2022-02-01", periods=6 * 144, freq="10min", name="stamp")
    rows = pd.DataFrame(np.random.default_rng(0).normal(size=(len(times), 2)), times, ["a", "b"])
    rows.index = [f"{t:%d.%m.%Y %H:%M} - {t + times.freq:%d.%m.%Y %H:%M}" for t in times]
    series = read(rows.to_csv())
    assert series["slot"].values[:2].tolist() == ["00:00", "00:10"]
    np.testing.assert_allclose(series, rows.to_numpy().reshape(6, 144, 2))


def test_rows_are_kept_by_a_column_and_the_rest_are_accounted_for(read):
    rows = pd.concat([long().assign(unit=1), long(values=VALUES * 7).assign(unit=2)])
    series = read(rows.to_csv(index=False), where={"unit": 1})
    assert_panel(series, DAYS)
    assert "Left out 18: not among the rows to keep" in series.attrs["account"]
    with pytest.raises(InputError, match=r"No row has unit = 3\. Choose from 1 and 2"):
        read(rows.to_csv(index=False), where={"unit": 3})
