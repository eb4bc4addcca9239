"""Public files as their publishers ship them, against pandas, and the cases with known answers."""

import json
import warnings
import zipfile

import numpy as np
import pandas as pd
import pytest

import tfmcp

pytestmark = pytest.mark.filterwarnings("ignore::tfmcp.io.tables.account.TableWarning")


@pytest.fixture
def published(shared):
    return shared / "data/published"


def assert_cells(series, expected):
    """`expected` has an index level for each axis, and all the values that are not missing."""
    found, expected = series.to_series().dropna(), expected.dropna().astype(float)
    assert len(found) == len(expected)
    np.testing.assert_allclose(found.reindex(expected.index), expected)


def test_frenchs_first_block(published):
    path = published / "25_Portfolios_5x5.CSV"
    top = next(k for k, line in enumerate(path.read_text().splitlines()) if "SMALL LoBM" in line)
    rows = pd.read_csv(path, skiprows=top, nrows=1146, index_col=0, na_values=-99.99)
    series = tfmcp.from_table(path, block=1)
    np.testing.assert_array_equal(
        series.time, pd.to_datetime(rows.index.astype(str), format="%Y%m")
    )
    np.testing.assert_allclose(series, rows.to_numpy().reshape(-1, 5, 5))


def test_air_quality_without_its_codes(published):
    path = published / "AirQualityUCI.csv"
    rows = pd.read_csv(path, sep=";", decimal=",", usecols=range(15)).dropna(subset="Date")
    days = pd.to_datetime(rows.pop("Date"), dayfirst=True)
    rows = rows.set_index([days, rows.pop("Time").str[:2].astype(int)]).replace(-200, np.nan)
    assert_cells(series := tfmcp.from_table(path), rows.stack())
    assert series.sel(variable="CO(GT)").mean().round(2) == 2.15


def test_oecd_measures_stay_apart(published):
    rows = pd.read_csv(path := next(published.glob("OECD*")), dtype={"Value": str})
    rows["TIME"] = pd.to_datetime(rows.TIME.astype(str), format="%Y")
    expected = rows.set_index(["TIME", "SUBJECT", "LOCATION", "MEASURE"]).Value
    assert_cells(series := tfmcp.from_table(path), expected)
    assert series.LOCATION_name.sel(LOCATION="AUS") == "Australia"


def test_ercot_hours_ending_without_the_total(published):
    rows = pd.read_excel(path := published / "Native_Load_2020.xlsx", engine="calamine")
    stamps = rows.pop("HourEnding")
    keys = [pd.to_datetime(stamps.str[:10]), stamps.str[11:13].astype(int) - 1]
    assert_cells(tfmcp.from_table(path), rows.drop(columns="ERCOT").groupby(keys).mean().stack())


def test_fluview_has_every_cdc_week(published):
    with zipfile.ZipFile(path := published / "FluViewPhase2Data.zip") as archive:
        rows = pd.read_csv(archive.open("ILINet.csv"), skiprows=1, na_values="X")
    weeks = rows.groupby(["YEAR", "WEEK"]).ngroup()
    sundays = pd.Timestamp("2010-10-03") + pd.to_timedelta(7 * weeks, "D")
    values = rows.set_index([sundays, "REGION"]).iloc[:, [4, -3, -2, -1]]
    assert_cells(tfmcp.from_table(path, member="ILINet.csv"), values.stack())


def test_johns_hopkins_by_country(published):
    rows = pd.read_csv(path := published / "time_series_covid19_confirmed_global.csv")
    totals = rows.iloc[:, 4:].groupby(rows["Country/Region"]).sum().T
    totals.index = pd.to_datetime(totals.index, format="%m/%d/%y")
    assert_cells(tfmcp.from_table(path), totals.stack())


def test_world_bank_countries_without_their_groups(published):
    with zipfile.ZipFile(path := published / "API_SP.POP.TOTL.zip") as archive:
        data, countries, _ = map(archive.open, sorted(archive.namelist()))
        rows, countries = pd.read_csv(data, skiprows=4), pd.read_csv(countries)
    groups = countries["Country Code"][countries.Region.isna()]
    rows = rows[~rows["Country Code"].isin(groups)].set_index("Country Name").loc[:, "1960":"2018"]
    assert_cells(tfmcp.from_table(path), rows.T.rename(index=pd.Timestamp).stack())


def test_eurostat_countries_without_their_unions(published):
    rows = pd.read_csv(path := published / "tps00001.tsv", sep="\t", index_col=0, dtype=str)
    rows = rows.rename(index=lambda key: key[4:], columns=lambda year: pd.Timestamp(year.strip()))
    numbers = rows[rows.index.str.len() == 2].T.stack().str.extract(r"(\d+)")[0]
    assert_cells(tfmcp.from_table(path), numbers)


def test_bart_matrices_without_their_margins(published):
    paths, months = sorted(published.glob("Ridership*")), {}
    for path in paths:
        rows = pd.read_excel(path, engine="calamine", header=1, index_col=0)
        rows = rows.loc[:"Entries", :"Exits"].iloc[:-1, :-1].rename(index=str, columns=str)
        months[pd.to_datetime(path.stem[-6:], format="%Y%m")] = rows.stack()
    assert_cells(tfmcp.from_table(paths, sheet="Weekday OD"), pd.concat(months))


def test_the_cases_with_their_calls_and_unaided(shared):
    def attempt(paths, **options):
        with warnings.catch_warnings(record=True, action="always") as said:
            try:
                series = tfmcp.from_table(paths, **options)
            except tfmcp.InputError as error:
                return None, str(error)
        return series, " ".join(str(each.message) for each in said)

    for case in json.loads((shared / "cases/expected.json").read_text()):
        paths = [shared / "cases" / name for name in case["files"]]
        series, _ = attempt(paths, **case["call"])
        found = [list(series.shape), str(series.time.values[0])[:10], series.isnull().sum()]
        assert found == [case["shape"], case["first_step"], case["missing_cells"]], case
        assert series.sum() == pytest.approx(case["total"]), case
        guessed, said = attempt(paths)
        if guessed is None:
            assert case["unaided_may_say"] in said, case
        else:
            assert (len(guessed), guessed.sum()) == pytest.approx((len(series), case["total"])), (
                case
            )
