"""Ordinary files give the same result as clean ones, and damaged ones no crash."""

import gzip
import io
import zipfile

import numpy as np
import pandas as pd
import pytest

from tfmcp import InputError

ROWS = pd.DataFrame(
    {
        "date": np.repeat(pd.date_range("2019-01-10", periods=12), 3),
        "shop": ["Café Zoë", "NA", "007"] * 12,
        "sales": np.arange(36) * 410.25 + 0.5,
    }
)
CLEAN = ROWS.to_csv(index=False)


def zipped(text):
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w") as archive:
        archive.writestr("folder/sales.csv", text)
    return file.getvalue()


def excel(**options):
    file = io.BytesIO()
    ROWS.to_excel(file, index=False, **options)
    return file.getvalue()


FORMS = {
    "bom.csv": CLEAN.encode("utf-8-sig"),
    "utf16.txt": ROWS.to_csv(index=False, sep="\t").encode("utf-16"),
    "legacy.csv": CLEAN.encode("cp1252"),
    "german.csv": ROWS.to_csv(index=False, sep=";", decimal=",", date_format="%d.%m.%Y"),
    "sep.csv": "sep=|\n" + ROWS.to_csv(index=False, sep="|"),
    "thousands.csv": ROWS.assign(sales=ROWS.sales.map("{:,.2f}".format)).to_csv(index=False),
    "title.csv": "Sales by shop\n\n" + CLEAN,
    "blank.csv": CLEAN.replace("\n", "\r\n\r\n"),
    "header.csv": CLEAN.replace("date,shop,sales", " Date , SHOP,Sales "),
    "shuffled.csv": ROWS.sample(frac=1, random_state=0).to_csv(index=False),
    "sales.csv.gz": gzip.compress(CLEAN.encode(), mtime=0),
    "sales.zip": zipped(CLEAN),
    "sales.xlsx": excel(startrow=2),
    "sales.parquet": ROWS.to_parquet(),
}


@pytest.mark.parametrize("name", FORMS)
def test_every_form_gives_the_same_series(read, name):
    series = read(FORMS[name], "date", "shop", "sales", name=name)
    expected = ROWS.pivot(index="date", columns="shop", values="sales")
    assert series.to_pandas().to_dict() == expected.to_dict()


@pytest.mark.parametrize(
    ("text", "option", "expected"),
    [
        ("t,k,v\n01/02/2019,a,1\n", {"dayfirst": True}, ("2019-02-01", 1)),
        ("t;k;v\n2019-01-01;a;1,234\n", {"decimal": "."}, ("2019-01-01", 1234)),
    ],
)
def test_a_truly_ambiguous_file_names_the_option(read, text, option, expected):
    with pytest.raises(InputError, match=next(iter(option))):
        read(text, "t", "k", "v")
    series = read(text, "t", "k", "v", **option)
    assert (str(series.time.values[0])[:10], series.item()) == expected


@pytest.mark.parametrize("name", ["bom.csv", "utf16.txt", *list(FORMS)[-4:]])
def test_a_damaged_file_is_read_or_refused(read, name):
    content, random = FORMS[name], np.random.default_rng(0)
    refused = 0
    for trial in range(16):
        damaged = bytearray(content[: random.integers(len(content))] if trial % 2 else content)
        for position in random.integers(len(damaged), size=3) if trial % 2 == 0 else ():
            damaged[position] = random.integers(256)
        try:
            series = read(bytes(damaged), "date", "shop", "sales", name=name)
        except InputError:
            refused += 1
            continue
        assert series.dims == ("time", "shop")
        # Only formats with a checksum can tell a changed digit from a true one.
        if name.endswith((".gz", ".zip", ".xlsx")):
            assert series.sum() == ROWS.sales.sum()
    assert refused or name.endswith((".csv", ".txt"))
