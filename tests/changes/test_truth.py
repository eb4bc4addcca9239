"""What is said of a change is true of the raw data, whatever the unit and the preparation."""

import re

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import tfmcp
from tests.changes.planted_breaks import DESIGNS, NOISES, Design, break_steps, quiet_year, simulated
from tests.planted import analysed
from tfmcp.changes.breaks import breaks_of
from tfmcp.changes.descriptions import describe, main_findings
from tfmcp.changes.events import events_of
from tfmcp.data.dataset import Dataset
from tfmcp.data.label_totals import count_unit
from tfmcp.errors import InputError
from tfmcp.preparation import Center, Difference, Log, RemoveSeason, Scale, SquareRoot

PREPARATIONS = {
    "none": [],
    "log": [Log()],
    "root": [SquareRoot()],
    "movement": [Log(), Difference(), RemoveSeason(), Scale()],
    "centred": [Center()],
}
KINDS = ("counts", "rare counts", "seasonal", "trending", "signed", "gaps", "far from zero")

NUMBER = r"(−?[\d,]*\.?\d+)"
CLAIM = re.compile(
    r"the (total|mean)(?: for (zone|slot) (\d+))? (?:"
    rf"was {NUMBER}% (above|below) usual: {NUMBER} kg against {NUMBER}"
    rf"|was {NUMBER} kg, where {NUMBER} is usual"
    rf"|(rose|fell)(?: by {NUMBER}%,)? from {NUMBER} to {NUMBER} kg)"
)


def drawn(kind, seed):
    """200 days with a lasting shift, two bad days and two local surges, of any size and side."""
    random, time = np.random.default_rng(seed), np.arange(200)[:, None, None]
    rates = random.gamma(3, 0.15 if kind == "rare counts" else 20, (1, 7, 5)) * np.ones(time.shape)
    rates *= 1 + 0.4 * (kind == "seasonal") * np.sin(time * 2 * np.pi / 7)
    rates *= np.exp(0.006 * time * (kind == "trending"))
    rates[random.integers(60, 140) :, : random.choice([2, 7])] *= random.choice([0.3, 2.5])
    for day in random.choice(200, 2):
        rates[day] *= random.choice([0.1, 5])
    for day in random.choice(200, 2):
        rates[day, random.integers(7)] *= 12
    values = random.poisson(rates).astype(float)
    values += {"signed": -60.5, "far from zero": 1e5}.get(kind, 0)
    if kind == "gaps":
        values[random.choice(200, 15)] = np.nan
    days = {"time": pd.date_range("2019-01-01", periods=200)}
    return xr.DataArray(values, days, ["time", "zone", "slot"], attrs={"units": "kg"})


def prepared(series, steps, r=2):
    return analysed(Dataset("Simulated", series, steps=steps), r, max_iter=10)


def agrees(text, value):
    """To the digits that are shown, or to three significant ones."""
    shown = float(text.replace(",", "").replace("−", "-"))
    return abs(shown - value) <= max(0.501 * 10.0 ** -len(text.partition(".")[2]), abs(value) / 199)


def raw_figures(series, row, sentence):
    """What the manual says is compared, from the dates alone."""
    day = pd.Timedelta(days=1)
    if "usual" in row._fields:
        like = series.reindex([row.when + 7 * k * day for k in range(-4, 5) if k])
        return series[row.when], like.median()
    before, after = re.search(r"means of the (\d+) days before and (\d*) ?after", sentence).groups()
    old = series[row.start - int(before) * day : row.start - day]
    return series[row.end :][: int(after or before)].mean(), old.mean()


@pytest.mark.slow
@pytest.mark.parametrize("kind", KINDS)
def test_every_number_and_direction_is_that_of_the_raw_data(kind):
    checked = 0
    for seed, (name, steps) in enumerate(PREPARATIONS.items()):
        if kind == "signed" and name not in ("none", "centred"):
            steps = [Difference(), Center(), Scale()]
        raw = drawn(kind, seed + 10 * KINDS.index(kind))
        a = prepared(raw, steps)
        raw, scaled = raw.sel(time=a.series["time"]), a._scaled

        def pooled(how, mode="", label="", raw=raw):
            cells = raw.isel({mode: [int(label)]} if mode else {})
            return getattr(cells, {"total": "sum"}.get(how, how))(["zone", "slot"], skipna=False)

        rows = [*a.breaks().itertuples(), *a.events().itertuples()]
        for row, found in zip(rows, [*breaks_of(scaled), *events_of(scaled)], strict=True):
            sentence, how = describe(scaled, found), row.unit.split()[0]
            assert row.unit in ("total per day (kg)", "mean (kg)")
            if not found.moves:
                continue
            new, old = raw_figures(pooled(how).to_series(), row, sentence)
            assert (row[6:8] if "usual" in row._fields else row[7:5:-1]) == pytest.approx(
                (new, old)
            )
            moves = r"(Share of )?(?:Total|Mean|(zone|slot) (\d+)) (up|down)"
            for share, mode, label, side in re.findall(moves, row.what):
                now, then = raw_figures(pooled(how, mode, label).to_series(), row, sentence)
                rose = now * old > then * new if share else now > then
                assert rose == (side == "up"), row.what
            assert CLAIM.search(sentence), sentence
            for how, mode, label, *said in CLAIM.findall(sentence):
                new, old = raw_figures(pooled(how, mode, label).to_series(), row, sentence)
                percent, side = said[0] or said[7], said[1] or said[6]
                assert agrees(said[2] or said[4] or said[9], new), sentence
                assert agrees(said[3] or said[5] or said[8], old), sentence
                assert not side or (side in ("above", "rose")) == (new > old), sentence
                assert not percent or agrees(percent, abs(new / old - 1) * 100), sentence
                checked += 1
    assert checked >= 10


@pytest.mark.parametrize("name", PREPARATIONS)
def test_a_series_that_halves_fell_by_half_whatever_the_preparation(name):
    series = simulated(Design(T=120, spread=0.01))[0].astype(float)
    series[70:] /= 2
    a = prepared(series, PREPARATIONS[name])
    [found] = a.breaks().itertuples()
    assert (found.when, found.change) == (series["time"][70], pytest.approx(-0.5, abs=0.01))
    assert re.search("the total fell by (49|50|51)%", main_findings(a._scaled)[0])
    table = a.contrast("2015-04", against="2015-02")
    np.testing.assert_allclose(table["observed"], series.loc["2015-04"].sum("slot").mean("time"))
    assert set(table["unit"]) == {"total per day"}
    np.testing.assert_allclose(a.plot.changes().data[0].y[-5:], series[-5:].sum(["zone", "slot"]))


@pytest.mark.parametrize("kind", ["rare counts", "seasonal", "signed", "far from zero"])
def test_findings_do_not_depend_on_the_unit(kind):
    series, columns = drawn(kind, 3), ["when", "start", "end", "kind", "what", "change"]
    plain = analysed(series, 1)
    assert len(plain.events())
    for unit in (1000, 0.37):
        other = analysed(series * unit, 1)
        pd.testing.assert_frame_equal(plain.breaks()[columns], other.breaks()[columns])
        pd.testing.assert_frame_equal(plain.events()[columns], other.events()[columns])


def test_counts_are_known_in_any_unit_and_rounded_rates_are_not_counts():
    random = np.random.default_rng(0)
    counts = random.poisson(30, (80, 6))
    rates = (5 + np.cumsum(random.normal(0, 0.1, (80, 6)), axis=0)).round(1)
    units = [count_unit(xr.DataArray(x)) for x in (counts, counts / 1000, rates, counts**0.5)]
    assert units == pytest.approx([1, 0.001, 0, 0])


@pytest.mark.slow
@pytest.mark.parametrize("name", NOISES)
def test_a_quiet_year_has_under_one_false_event_in_two_series(name):
    years = [
        quiet_year(NOISES[name], shape, seed) for shape in ((15,), (9, 6)) for seed in range(10, 14)
    ]
    assert sum(len(analysed(year, 1).events()) for year in years) < len(years) / 2


@pytest.mark.parametrize("name", NOISES)
def test_an_outbreak_is_still_found_in_such_data(name):
    series = quiet_year(NOISES[name], (9, 40), 0).astype(float)
    series[200, 3] += 12 * series.std().item()
    assert analysed(series, 1).events()["when"][0] == series["time"][200]


@pytest.mark.slow
def test_large_shocks_that_fade_are_seldom_breaks():
    design = Design(freq=None, memory=0.9, signed=True, freedom=3)
    assert sum(len(break_steps(simulated(design, None, s)[0])) > 0 for s in range(100, 120)) <= 3


def test_sensitivity_lists_fewer_or_more():
    a = analysed(simulated(DESIGNS["volatile, with long memory"], "level")[0], 3)
    for search in (a.breaks, a.events):
        low, usual, high = (len(search(sensitivity=each)) for each in (0.3, 1, 2))
        assert low <= usual < high
    for wrong in (0, "high", np.nan):
        with pytest.raises(InputError, match="sensitivity must be a number above 0"):
            a.events(sensitivity=wrong)


def test_a_wave_leads_with_the_total_and_a_share_is_called_a_share():
    random = np.random.default_rng(0)
    rates = 300 * random.lognormal(0, 0.9, (200, 1)) * np.ones(5)
    rates[100] = 300 * np.array([2.5, 12, 12, 12, 12])
    a = analysed(xr.DataArray(random.poisson(rates), dims=["time", "zone"]), 1)
    assert a.events()["what"][0].startswith("Total up and Share of zone 0 down")
    assert re.match(r"At step 100, the total was [\d,]+% above usual", main_findings(a._scaled)[0])


def test_one_pattern_has_no_share():
    series, _ = simulated(Design(), "mix")
    series[50, :5] *= 3
    a = analysed(series, 1)
    assert len(a.events()) and "Share of P" not in " ".join(
        [*a.breaks()["what"], *a.events()["what"]]
    )


@pytest.mark.parametrize("freq", ["MS", "D", None])
def test_a_series_that_only_grows_has_no_event(freq):
    growth = np.exp(0.01 * np.arange(150))[:, None] * [1e6, 3e6, 9e6]
    values = growth * np.random.default_rng(0).lognormal(0, 1e-4, growth.shape)
    times = {"time": pd.date_range("1980-01-01", periods=150, freq=freq)} if freq else {}
    a = analysed(xr.DataArray(values, times, ["time", "state"]), 1)
    assert a.events().empty and a.breaks().empty


@pytest.mark.parametrize("jump", [0.7, 0.9, 1.1])
@pytest.mark.parametrize("seed", range(2))
def test_a_break_in_a_growing_series_is_not_credited_with_the_growth(jump, seed):
    growth = np.exp(0.02 * np.arange(100))[:, None] * [1e6, 3e6, 9e6]
    values = growth * np.random.default_rng(seed).lognormal(0, 2e-3, growth.shape)
    values[60:] *= jump
    times = {"time": pd.date_range("1900", periods=100, freq="YS")}
    [found] = analysed(xr.DataArray(values, times, ["time", "state"]), 1).breaks().itertuples()
    assert found.when.year == 1960
    assert 0.3 < np.log1p(found.change) / np.log(jump) < 2


def test_no_figure_is_pooled_over_unlike_units():
    values = np.random.default_rng(0).normal([10, 10, 1e5], [1, 1, 500], (200, 4, 3))
    values[120:, :, 0] += 5
    coords = {"variable": ["heat", "wind", "pressure"]}
    series = xr.DataArray(values, coords, ["time", "place", "variable"])
    a = prepared(series, [Center(), Scale("variable")], 1)
    [found] = a.breaks().itertuples()
    assert (found.when, found.unit) == (120, "total for heat (variable)")
    assert found.after - found.before == pytest.approx(20, abs=2)
    assert "for heat (variable) rose" in main_findings(a._scaled)[0]
    assert a.plot.changes().data and a.plot.contrast(150).data


@pytest.mark.parametrize("first", ["1500", "1750", "2150"])
def test_years_far_from_now_have_their_break(first):
    values = np.random.default_rng(0).poisson(np.repeat([100, 200], [71, 200])[:, None], (271, 4))
    years = pd.date_range(first, periods=271, freq="YS", unit="ns" if first == "1750" else "s")
    a = analysed(xr.DataArray(values, {"time": years}, ["time", "country"]), 1)
    assert a.breaks()["when"].tolist() == [years[71]] and a.events().empty


def test_a_quarterly_column_among_monthly_ones():
    values = np.random.default_rng(0).normal(size=(180, 6))
    values[np.arange(180) % 3 < 2, 5] = np.nan
    months = {"time": pd.date_range("2005", periods=180, freq="MS")}
    a = analysed(xr.DataArray(values, months, ["time", "variable"]), 1)
    assert a.breaks().empty and a.events().empty


def test_the_influenza_wave_of_2022_is_a_rise_and_no_summer_is_a_break(shared):
    a = tfmcp.analyze(shared / "data/panels/influenza_germany.nc", 2, "poisson")
    assert not a.breaks()["change"].lt(-0.9).any()
    wave = a.events().query("'2022-11' <= when < '2023'").iloc[0]
    assert wave["what"].startswith("Total up") and wave["change"] > 10
