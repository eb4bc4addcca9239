"""Tables that could pass for something else. Each is read right, or else something is said."""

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
)
from tfmcp import InputError
from tfmcp.io.any_data import as_dataset
from tfmcp.io.tables.account import TableWarning

ROLES = "date", "land", "sales"


def block(values, corner="", times=MONTHS):
    return [[corner, *LANDS], *([f"{t:%Y%m}", *row] for t, row in zip(times, values, strict=True))]


STACKS = {
    "titles": [["Sales"], *block(VALUES), [], ["Shops"], *block(VALUES + 1)],
    "no blank line": [["Sales"], *block(VALUES, "month"), ["Shops"], *block(VALUES + 1, "month")],
    "padded": [
        ["Sales", "", "", ""],
        *block(VALUES),
        [""] * 4,
        ["Shops", "", "", ""],
        *block(VALUES + 1),
    ],
    "one header": [
        *block(VALUES, "month")[:1],
        ["Sales"],
        *block(VALUES)[1:],
        [],
        ["Shops"],
        *block(VALUES + 1)[1:],
    ],
    "no titles": [*block(VALUES, "month"), [], *block(VALUES + 1, "month")],
    "time across": [["Sales"], *across(MONTHS.strftime("%Y-%m")), [], ["Shops"]]
    + [[c + 1 if isinstance(c, np.integer) else c for c in r] for r in across(MONTHS.date)],
}


@pytest.mark.parametrize("name", STACKS)
def test_stacked_blocks_are_asked_about(read, name):
    with pytest.raises(InputError, match="holds 2 blocks"):
        read(csv(STACKS[name]))
    assert_panel(read(csv(STACKS[name]), block=2), MONTHS, VALUES + 1)


def test_blocks_of_a_sheet_are_chosen_by_title_or_become_a_mode(read):
    book = workbook({"Data": STACKS["titles"]})
    assert_panel(read(book, name="t.xlsx", block="sales"), MONTHS)
    series = read(book, name="t.xlsx", block="all")
    assert_panel(series.sel(file="Shops"), MONTHS, VALUES + 1)


def test_a_header_that_comes_back_on_each_page_is_no_block(read):
    rows = block(VALUES, "month")
    assert_panel(read(csv([*rows[:4], [], rows[0], *rows[4:]])), MONTHS)


@pytest.mark.parametrize("kinds", [("index", "growth"), (1, 2)])
def test_the_column_that_tells_measurements_apart_is_named(read, kinds):
    rows = pd.concat([long(values=VALUES / k).assign(MEASURE=m) for k, m in enumerate(kinds, 1)])
    with pytest.warns(TableWarning, match="though they differ in MEASURE"):
        tfmcp.from_table(rows, *ROLES)
    assert_panel(read(rows.to_csv(index=False)).sel(MEASURE=kinds[0]), DAYS)


@pytest.mark.parametrize("code", [-200, -99.99, 9999])
def test_codes_for_missing(read, code):
    times, values = pd.date_range("2020-01-01", periods=20), np.linspace(1, 9, 60).reshape(3, -1).T
    values = np.random.default_rng(0).permuted(values, axis=0)
    values[[2, 9, 11], [0, 1, 1]] = np.nan
    rows = long(times, np.nan_to_num(values, nan=code))
    with pytest.warns(TableWarning, match=rf"missing=\[{code:g}\]"):
        assert (tfmcp.from_table(rows, *ROLES) == code).sum() == 3
    text = rows.to_csv(index=False, sep=";", decimal=",") + f"Total;;{round(3 * code)}\n"
    assert_panel(read(text), times, values)
    assert_panel(read(text, *ROLES, missing=[code]), times, values)
    assert (tfmcp.from_table(rows, *ROLES, missing=[]) == code).sum() == 3


def test_a_code_does_not_hide_that_units_differ(write):
    values = np.random.default_rng(0).uniform(1, 2, (40, 2)) * [1, 1000]
    values[::8] = -200
    rows = pd.DataFrame(values, pd.date_range("2020-01-01", periods=40), ["CO", "sensor"])
    with pytest.warns(TableWarning, match="Prepared"):
        np.testing.assert_allclose(as_dataset(write(rows.to_csv())).series.std("time"), 1)


def test_a_code_is_left_out_before_rows_are_averaged(read):
    rows = pd.concat([long(), long(), long(values=VALUES * 0 - 999)[:4]]).to_csv(index=False)
    assert_panel(read(rows, *ROLES, aggregate="mean", missing=-999), DAYS)


@pytest.mark.parametrize("total", ["00", "Beech"])
def test_a_total_is_found_whatever_its_name(read, total):
    rows = long(values=np.c_[VALUES, VALUES.sum(axis=1)], lands=[*LANDS, total])
    with pytest.warns(TableWarning, match=f"'{total}' is the sum of 3"):
        assert tfmcp.from_table(rows, *ROLES).sum() == 2 * VALUES.sum()
    assert tfmcp.from_table(rows, *ROLES, totals="keep").sum() == 2 * VALUES.sum()
    assert_panel(read(rows.to_csv(index=False)), DAYS)


def test_a_label_called_total_that_is_none_stays(read):
    lands = ["BP", "Shell", "Total"]
    assert_panel(read(long(lands=lands).to_csv(index=False)), DAYS, lands=lands)


def test_totals_in_both_margins_of_years_across(read):
    rows = [[*row, sum(row[1:]) if k else "Sum"] for k, row in enumerate(across(YEARS.year))]
    rows.append(["All", *VALUES.sum(axis=1), VALUES.sum()])
    assert_panel(read(csv(rows)), YEARS)


def test_a_row_for_the_whole_year_is_not_its_january(read):
    assert_panel(read(csv([*block(VALUES, "month"), [2019, *VALUES.sum(axis=0)]])), MONTHS)


@pytest.mark.parametrize(
    ("name", "flag"), [("Value", "{} p"), ("OBS_VALUE", "{}(e)"), ("Amount", "{}*"), ("x", "{}E")]
)
def test_the_value_is_found_beside_codes_names_and_flags(read, name, flag):
    rows = long(YEARS.year, VALUES / 10).rename(columns={"date": "TIME", "sales": name})
    rows = rows.assign(Time=rows.TIME, LAND=rows.land.str[0], PowerCode=0, Flags="")
    rows[name] = [flag.format(v) if k % 3 else v for k, v in enumerate(rows[name])]
    assert_panel(read(rows.to_csv(index=False)), YEARS, VALUES / 10)


def test_decimal_ids_are_labels_and_a_lost_zero_is_told(read):
    ids = ["4100.10", "4100.1", "4200.05", "5329.03"]
    rng, start = np.random.default_rng(0), pd.Timestamp("2023-05-01")
    rows = pd.DataFrame(rng.choice(ids, (90, 2)), columns=["start_station_id", "end_station_id"])
    rows["started_at"] = start + pd.to_timedelta(rng.integers(0, 9 * 86_400, 90), "s")
    series = read(rows.to_csv(index=False))
    assert series.start_station_id.values.tolist() == ["4100.10", "4200.05", "5329.03"]
    assert series.sum() == 90
    assert "both 4100.1 and 4100.10" in series.attrs["account"]


@pytest.mark.parametrize(
    ("header", "form"),
    [("YEAR,WEEK", "{},{}"), ("epiweek", "{}{:02}"), ("week", "{}-W{:02}")],
)
def test_a_week_53_that_only_the_cdc_has(read, header, form):
    weeks = [(2014, 51), (2014, 52), (2014, 53), (2015, 1), (2015, 2), (2015, 3)]
    rows = [[form.format(*week), *row] for week, row in zip(weeks, VALUES, strict=True)]
    sundays = pd.date_range("2014-12-14", periods=6, freq="7D")
    assert_panel(read(csv([[header, *LANDS], *rows])), sundays)


@pytest.mark.parametrize(("weeks", "first"), [(None, "03-05"), ("iso", "03-05"), ("epi", "03-04")])
def test_weeks_are_iso_unless_told(read, weeks, first):
    rows = [["year", "week", *LANDS], *([2018, 10 + k, *row] for k, row in enumerate(VALUES))]
    assert_panel(read(csv(rows), weeks=weeks), pd.date_range(f"2018-{first}", periods=6, freq="7D"))


@pytest.mark.parametrize(
    ("header", "form"),
    [
        ("Hour Ending", "{:%m/%d/%Y} {:02}:00"),
        ("time", "{:%Y-%m-%d} {:02}:00:00"),
        ("Date,HE", "{:%Y-%m-%d},{}"),
        ("Date,Hour", "{:%Y-%m-%d},{}"),
        ("Date,Hr_End", "{:%d-%b-%y},{:02}"),
        ("Datum,Uur", "{:%Y%m%d},{:02}:00"),
    ],
)
def test_hour_24_belongs_to_the_day_written(read, header, form):
    loads = np.random.default_rng(0).uniform(100, 900, (6, 24, 3)).round(1)
    rows = [[form.format(DAYS[d], h + 1), *loads[d, h]] for d, h in np.ndindex(6, 24)]
    series = read(csv([[header, *LANDS], *rows]))
    np.testing.assert_array_equal(series.time, DAYS)
    np.testing.assert_allclose(series, loads)


def test_hour_25_belongs_to_the_day_written(read):
    rows = [[d.date(), h, 1, 2] for d in DAYS for h in range(1, 25 + (d == DAYS[2]))]
    series = read(csv([["Date", "Hour Ending", "a", "b"], *rows]), ["Date", "Hour Ending"])
    assert series.sel(variable="a").values.tolist() == [24, 24, 25, 24, 24, 24]


@pytest.mark.parametrize(
    ("first", "form"), [(1949, "%d-%b-%y"), (1966, "%m/%d/%y"), (1997, "%b-%y"), (2015, "%d.%m.%y")]
)
def test_years_of_two_digits_keep_together(read, first, form):
    times = pd.date_range(f"{first}-01-31", periods=6, freq="12ME")
    series = read(long(times.strftime(form)).to_csv(index=False))
    assert series.time.dt.year.values.tolist() == times.year.tolist()


@pytest.mark.parametrize(
    ("page", "cities"),
    [
        ("cp1250", "Białystok Częstochowa Poznań"),
        ("cp1250", "Brno Plzeň Třebíč"),
        ("cp1250", "Győr Pécs Szeged"),
        ("cp1254", "Aydın Eskişehir Tekirdağ"),
        ("cp1257", "Kaunas Panevėžys Šiauliai"),
        ("cp1251", "Казань Москва Омск"),
        ("cp1252", "Besançon Köln Málaga"),
        ("cp932", "京都 名古屋 横浜"),
    ],
)
def test_a_guessed_code_page_is_right_or_among_the_readings(read, page, cities):
    content = long(lands=cities.split()).to_csv(index=False).encode(page)
    series = read(content)
    is_right = set(series.land.values) == set(cities.split())
    assert is_right or f"{page!r} gives" in series.attrs["account"]
    assert "does not say how its letters are encoded" in series.attrs["account"]
    assert set(read(content, encoding=page).land.values) == set(cities.split())


@pytest.mark.parametrize("stray", [1, 18])
def test_one_row_in_another_code_page_spoils_no_other(read, stray):
    lands = ["Genève", "Neuchâtel", "Zürich"]
    lines = long(lands=lands).to_csv(index=False).splitlines(keepends=True)
    content = b"".join(s.encode("cp1252" if k == stray else "utf-8") for k, s in enumerate(lines))
    assert_panel(read(content), DAYS, lands=lands)


@pytest.mark.parametrize("is_listed_apart", [False, True])
def test_a_group_with_an_unlisted_member_is_known_by_its_blank_region(read, is_listed_apart):
    people = np.random.default_rng(0).integers(10**5, 10**6, (41, 40))
    groups = [people[k : k + 8].sum(axis=0) for k in (0, 8, 16, 24, 33)]
    rows = pd.DataFrame([*people[:40], *groups], columns=range(1980, 2020))
    rows.insert(0, "Code", [f"C{k}" for k in range(45)])
    regions = rows[["Code"]].assign(Region=["North", "South"] * 20 + [""] * 5)
    files = {"a.csv": rows, "b.csv": regions} if is_listed_apart else {"a.csv": regions.merge(rows)}
    series = read({name: each.to_csv(index=False) for name, each in files.items()})
    np.testing.assert_array_equal(series, people[:40].T)
    assert "4 add up from other labels, and 1 more" in series.attrs["account"]


def test_excels_day_numbers_are_known_by_their_clock_times_under_any_name():
    times = pd.date_range("2024-03-10 08:00", periods=30, freq="9h")
    serials = ((times - pd.Timestamp("1899-12-30")) / pd.Timedelta(days=1)).to_numpy().round(6)
    rows = pd.DataFrame({"time": serials, "zone": list("AB") * 15})
    with pytest.warns(TableWarning, match="Excel's day numbers"):
        series = tfmcp.from_table(rows, "time", ["zone", "hour"])
    assert series.sel(time="2024-03-10", zone="B", hour=17) == 1
    halves = tfmcp.from_table(rows.assign(time=45_000 + np.arange(30) / 2), "time", ["zone"])
    assert halves.time.dtype.kind == "f"
