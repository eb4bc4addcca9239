"""The public `Analysis`, used through public names alone."""

import pickle
import subprocess
import sys

import geopandas
import numpy as np
import pandas as pd
import pytest
import shapely

import tfmcp
from tests.planted import HOSTILE, commuting, hostile, planted
from tfmcp.preparation import KeepLabels, SquareRoot
from tfmcp.resources import APP_ROOT

SERIES = commuting().raw
ZONES = geopandas.GeoDataFrame(
    {"code": list("FEDCBA"), "name": [f"Zone {code}" for code in "fedcba"]},
    geometry=[shapely.box(j, 40, j + 1, 41) for j in range(6)],
    crs=4326,
)


@pytest.fixture(scope="module")
def a():
    return tfmcp.analyze(SERIES, 2, "hope", zones=ZONES).rename(["Mornings", "Evenings"])


def test_it_is_the_fit_of_the_chosen_days_after_the_preparation():
    steps = [KeepLabels("hour", range(5, 23)), SquareRoot()]
    found = tfmcp.analyze(SERIES, 2, "refined", days="sat,sun", prepare=steps, h=2)
    by_hand = np.sqrt(SERIES[SERIES["time"].dt.dayofweek > 4].sel(hour=range(5, 23)))
    np.testing.assert_allclose(found.series, by_hand)
    np.testing.assert_allclose(found.fit.factors, tfmcp.fit(by_hand, 2, 2, "refined").factors)


def test_the_tables_are_labelled_shares_that_multiply_back(a):
    tables = [a.loadings(mode) for mode in a.fit.modes]
    assert tables[0].idxmax().to_dict() == {"Mornings": "A", "Evenings": "C"}
    assert a.factors().index.equals(SERIES.get_index("time"))
    np.testing.assert_allclose([table.abs().sum() for table in tables], 1)
    rebuilt = np.einsum("ir,jr,hr,tr->tijh", *tables, a.factors())
    np.testing.assert_allclose(rebuilt, a.fit.fitted())


def test_changing_a_table_leaves_the_analysis_alone(a):
    table = a.factors()
    table.iloc[:] = 0
    assert a.factors().to_numpy().all()


@pytest.mark.parametrize(
    "zones",
    [ZONES, ZONES.to_crs(3857), ZONES.set_index("code"), ZONES.set_index("code").geometry],
    ids=["degrees", "projected", "index", "GeoSeries"],
)
def test_each_label_gets_its_own_zone_back(zones):
    found = tfmcp.analyze(SERIES, 2, "hope", zones=zones).loadings("pickup", geometry=True)
    assert isinstance(found, geopandas.GeoDataFrame)
    np.testing.assert_allclose(found.bounds["minx"], [5, 4, 3, 2, 1, 0], atol=1e-3)
    assert found["Pattern 1"].idxmax() == "A"


def test_a_label_without_a_zone_is_named_and_kept():
    with pytest.warns(UserWarning, match="Labels with no zone: F"):
        found = tfmcp.analyze(SERIES, 2, "hope", zones=ZONES[1:])
    assert found.loadings(0, geometry=True).geometry.isna().tolist() == [False] * 5 + [True]


def test_a_table_of_coordinates_is_binned_into_a_geodataframe():
    rows = pd.DataFrame({"day": ["2024-01-01", "2024-01-02"], "x": [0.5, 5.5], "y": 40.5})
    series = tfmcp.from_table(rows, "day", "zone=x:y", zones=ZONES)
    assert series.idxmax("zone").values.tolist() == ["F", "A"]


def test_intervals_lie_around_the_loadings_and_narrow_with_the_level(a):
    wide, narrow = a.intervals(), a.intervals(0.5)
    assert wide.loc[("pickup", "A", "Mornings"), "loading"] == a.loadings(0).loc["A", "Mornings"]
    assert (wide["lower"] < narrow["lower"]).all()
    assert (narrow["lower"] < narrow["loading"]).all()
    np.testing.assert_allclose(wide["lower"] + wide["upper"], 2 * wide["loading"], atol=1e-12)


def test_a_forecast_keeps_to_the_kind_of_day():
    ahead = tfmcp.analyze(SERIES, 2, "hope", days="business", country="US").forecast(5).mean
    assert ahead["time"].dt.day.values.tolist() == [1, 2, 3, 6, 7]


def test_noise_is_not_trusted_and_planted_patterns_are(a):
    assert a.diagnose().trusted is True
    noise = tfmcp.analyze(planted(w=0.0).series, 2, "hope").diagnose()
    assert noise.trusted is False
    assert "problem" in set(noise.to_frame()["level"])


def test_a_result_is_computed_once_and_follows_the_names(a):
    reports = []
    a.diagnose()
    renamed = a.rename(["Early", "Late"]).diagnose(callback=reports.append)
    assert not reports
    assert "Early" in " ".join(renamed.to_frame()["finding"])


def test_a_pattern_that_one_fit_lacks_shows_in_the_comparison(a):
    table = a.compare(tfmcp.analyze(SERIES, 1, "hope")).to_frame()
    assert table.loc["Mornings", "the other"] > 0.99
    assert np.isnan(table.loc["Evenings", "the other"])


def test_a_saved_analysis_can_do_all_that_it_did(a, tmp_path):
    found = tfmcp.open_analysis(a.save(tmp_path / "a.nc"))
    assert (found.reason, found.summary()) == (a.reason, a.summary())
    assert found.loadings(0, geometry=True).equals(a.loadings(0, geometry=True))
    np.testing.assert_array_equal(found.fit.transform(SERIES[:2]), a.fit.transform(SERIES[:2]))
    again = tfmcp.analyze(tmp_path / "a.nc", 2, "hope")
    assert again.loadings(0, geometry=True).geometry.notna().all()


def test_it_goes_to_another_process(a):
    a.diagnose()
    assert pickle.loads(pickle.dumps(a)).factors().equals(a.factors())


def test_a_sample_brings_its_zones_even_when_cut():
    flights = tfmcp.datasets.load("flights")
    cut = tfmcp.analyze(flights[:30].sum("hour", keep_attrs=True), 1, "hope")
    assert cut.loadings("origin", geometry=True).geometry.notna().all()


@pytest.mark.parametrize(
    ("call", "said"),
    [
        (lambda a: tfmcp.analyze(SERIES, 2, rank=3), "no option 'rank'"),
        (lambda a: tfmcp.analyze(SERIES, 2, "pca"), "Unknown method 'pca'"),
        (lambda a: tfmcp.analyze(SERIES, 2, zones=pd.DataFrame()), "GeoDataFrame"),
        (lambda a: tfmcp.analyze(SERIES, 2, prepare=[SquareRoot]), "their brackets"),
        (lambda a: tfmcp.analyze("absent.nc"), "absent.nc"),
        (lambda a: a.loadings("hours"), "'pickup', 'dropoff', 'hour'"),
        (lambda a: a.loadings("hour", geometry=True), "has no zones"),
        (lambda a: a.rename(["one"]), "1 names for 2 patterns"),
        (lambda a: a.compare(SERIES), "cannot be compared"),
        (lambda a: a.forecast(0), "at least 1"),
        (lambda a: a.report("report.pdf"), r"\.html"),
        (lambda a: a.plot.flows(3), "from 1 to 2"),
        (lambda a: a.plot.label("pickup", "Z"), "no pickup 'Z'"),
        (lambda a: tfmcp.analyze(SERIES, 1, "hope").plot.maps(), "No mode has zones"),
        (lambda a: tfmcp.datasets.load("trains"), "flights"),
    ],
)
def test_a_wrong_call_names_its_cause(a, call, said):
    with pytest.raises(tfmcp.InputError, match=said):
        call(a)


def test_no_repr_is_longer_than_a_screen(a):
    sim = tfmcp.simulate((30, 30), 60, 8)
    fit = tfmcp.fit(sim.series, 8)
    shown = [a, a.plot, a.plot.maps(), a.diagnose(), a.forecast(), a.compare(a), sim, fit]
    shown += [tfmcp.coherence(fit), tfmcp.select_lag(sim.series, 2), tfmcp.select_rank(sim.series)]
    for each in shown:
        assert sum(len(line) // 100 + 1 for line in repr(each).splitlines()) <= 24, type(each)


def test_notebooks_show_names_as_text():
    found = hostile()
    for each in (found, found.fit, found.diagnose()):
        assert "<img" not in each._repr_html_()
    assert HOSTILE[0] in found._repr_html_()


def test_an_uninstalled_checkout_knows_its_version():
    code = "import tfmcp; print(tfmcp.__version__)"
    said = subprocess.check_output([sys.executable, "-S", "-c", code], cwd=APP_ROOT, text=True)
    assert said.strip() == tfmcp.__version__
