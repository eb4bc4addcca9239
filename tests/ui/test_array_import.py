import io

import numpy as np

from tests.planted import squares


def npy(values):
    np.save(buffer := io.BytesIO(), values)
    return buffer.getvalue()


def test_monthly_arrays_become_days_by_hour_on_the_right_zones_and_then_boroughs(page):
    parts = [np.random.default_rng(n).poisson(3, (6, 6, 24 * n)) for n in (31, 28)]
    zones = squares(list("123456")).to_frame().assign(borough=list("NNNSSS")).reset_index()
    files = {f"od_2019-0{k}.npy": npy(part) for k, part in enumerate(parts, 1)}
    page.drop(files | {"zones.geojson": zones.to_json(drop_id=True).encode()})
    page.press("Analyse this array")
    assert page.dataset.series.shape == (59, 6, 6, 24) and not page.dataset.zones
    assert "run from 0 to 5" in page.says("warning")
    page.press("Number the labels from 1")
    first = page.dataset.series.sel(mode_1=1, mode_2=6)[0]
    np.testing.assert_array_equal(first, parts[0][0, 5, :24])
    assert [len(each) for each in page.dataset.zones.values()] == [6, 6]
    page.open("Prepare")
    page.set("button_group", "Add a step", "Group labels")
    page.press("Apply")
    assert page.dataset.series.sel(mode_1_borough="N").sum() == sum(p[:3].sum() for p in parts)
    assert list(page.dataset.zones["mode_1_borough"].names) == ["N", "S"]


def test_the_page_asks_about_codes_and_then_totals(page):
    values = np.random.default_rng(0).poisson(30, (40, 5)).astype(float)
    stored = np.column_stack([values, values.sum(axis=1)])
    stored[::9, 2] = values[::9, 2] = -999
    page.drop({"a.npy": npy(stored)})
    page.press("Analyse this array")
    page.press("Read as missing")
    page.press("Leave the totals out")
    np.testing.assert_array_equal(page.dataset.series, np.where(values < 0, np.nan, values))
    assert not page.app.warning
