"""One small panel, and ways to write it as publishers do."""

import io
import zipfile

import numpy as np
import pandas as pd

LANDS = ["Alder", "Birch", "Cedar"]
VALUES = np.random.default_rng(0).integers(100, 900, (6, 3))
MONTHS = pd.date_range("2019-01-01", periods=6, freq="MS")
YEARS = pd.date_range("2011-01-01", periods=6, freq="YS")
DAYS = pd.date_range("2020-01-29", periods=6)


def csv(rows, mark=","):
    return "".join(mark.join(map(str, row)) + "\n" for row in rows)


def long(times=DAYS, values=VALUES, lands=LANDS):
    index = pd.MultiIndex.from_product([times, lands], names=["date", "land"])
    return pd.DataFrame({"sales": np.ravel(values)}, index).reset_index()


def across(names, corner="land"):
    return [[corner, *names], *([land, *row] for land, row in zip(LANDS, VALUES.T, strict=True))]


def zipped(files):
    with zipfile.ZipFile(content := io.BytesIO(), "w") as archive:
        for name, text in files.items():
            archive.writestr(name, text)
    return content.getvalue()


def workbook(sheets):
    with pd.ExcelWriter(content := io.BytesIO(), engine="xlsxwriter") as book:
        for name, rows in sheets.items():
            cells = pd.DataFrame([dict(enumerate(row)) for row in rows])
            cells.to_excel(book, sheet_name=name, header=False, index=False)
    return content.getvalue()


def assert_panel(series, times, values=VALUES, lands=LANDS):
    np.testing.assert_array_equal(series.time, times)
    assert series[series.dims[1]].values.tolist() == lands
    np.testing.assert_allclose(series, values)
