"""`tfmcp build`: a flag for each option of `from_table`."""

import numpy as np
import pandas as pd
import pytest

import tfmcp
from tests.cli.running import run
from tests.io.tables.published import DAYS, LANDS, VALUES, YEARS, across, csv, long, zipped

ROLES = "--time date --modes land --value sales"
PLAIN = long().to_csv(index=False)
WITH_TOTAL = long(values=np.c_[VALUES, VALUES.sum(axis=1)], lands=[*LANDS, "All"])
WEEKLY = [["year", "week", *LANDS], *([2018, 10 + k, *row] for k, row in enumerate(VALUES))]
QUARTER_HOURS = pd.date_range("2020-01-01", periods=6, freq="15min")
CASES = {
    "": ({"t.csv": PLAIN}, DAYS),
    "--time columns --modes land": ({"t.csv": csv(across(YEARS.year))}, YEARS),
    "--time file --modes land --value sales": (
        {f"{day:%Y%m%d}.csv": rows.iloc[:, 1:].to_csv() for day, rows in long().groupby("date")},
        DAYS,
    ),
    "--block 2": (
        {"t.csv": f"One\n{long(values=VALUES + 1).to_csv(index=False)}\nTwo\n{PLAIN}"},
        DAYS,
    ),
    "--member b.csv": ({"t.zip": zipped({"a.csv": csv(WEEKLY), "b.csv": PLAIN})}, DAYS),
    f"{ROLES} --rename day=date": ({"t.csv": PLAIN.replace("date", "day")}, DAYS),
    f"{ROLES} --missing -1,-2": ({"t.csv": f"{PLAIN}2020-01-30,Alder,-2\n"}, DAYS),
    f"{ROLES} --totals drop": ({"t.csv": WITH_TOTAL.to_csv()}, DAYS),
    f"{ROLES} --where land={' --where land='.join(LANDS)}": ({"t.csv": WITH_TOTAL.to_csv()}, DAYS),
    f"{ROLES} --period 15min": ({"t.csv": long(QUARTER_HOURS).to_csv()}, QUARTER_HOURS),
    "--weeks epi": ({"t.csv": csv(WEEKLY)}, pd.date_range("2018-03-04", periods=6, freq="7D")),
}


@pytest.mark.parametrize("flags", CASES)
def test_each_flag(tmp_path, flags):
    files, times = CASES[flags]
    for name, content in files.items():
        (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
    assert not run("build", *tmp_path.iterdir(), *flags.split(), "-o", tmp_path / "out.nc")
    series = tfmcp.load(tmp_path / "out.nc")
    np.testing.assert_array_equal(series.time, times)
    np.testing.assert_array_equal(series, VALUES)


def test_running_totals_are_saved_with_the_step_that_differences_them(tmp_path):
    long(values=VALUES.cumsum(axis=0)).to_csv(path := tmp_path / "t.csv")
    assert not run("build", path, "--difference", "-o", tmp_path / "out.nc")
    np.testing.assert_array_equal(tfmcp.analyze(tmp_path / "out.nc", r=1).series, VALUES[1:])


def test_fit_takes_the_answer_to_a_question_about_a_table(tmp_path, capsys):
    (path := tmp_path / "t.zip").write_bytes(zipped({"a.csv": csv(WEEKLY), "b.csv": PLAIN}))
    assert run("fit", path, "-r", 1)
    assert "--member" in capsys.readouterr().err
    assert not run("fit", path, "-r", 1, "--member", "b.csv", "-o", tmp_path / "out.nc")
    np.testing.assert_array_equal(tfmcp.open_analysis(tmp_path / "out.nc").series.time, DAYS)
