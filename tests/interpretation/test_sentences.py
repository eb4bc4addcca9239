"""Every share in a sentence is read back from its text and held against the data."""

import re
from dataclasses import replace

import numpy as np
import pytest
import xarray as xr

import tfmcp
from tests.planted import ODD_ANALYSES, analysed, commuting, counted, dated, on
from tfmcp.changes.signals import signals_of
from tfmcp.interpretation.claims import busy_hours, quotable_share
from tfmcp.interpretation.scaled_fit import Wording
from tfmcp.interpretation.sentences import (
    describe_findings,
    describe_pattern,
    pattern_headline,
    pattern_numbers,
)
from tfmcp.interpretation.tables import pattern_listing
from tfmcp.interpretation.views import flow_modes
from tfmcp.wording import amount, percent, rounded, signed_percent, two_places


def quoted(text):
    return [float(each) / 100 for each in re.findall(r"([\d.]+)%", text)]


def test_the_sentences_tell_what_was_planted():
    a = counted()
    assert a.titles == ("Mornings from A to B", "Evenings from C to D")
    assert pattern_headline(a.rename(["Work", ""]), 0) == "Mornings from A to B"
    text = pattern_numbers(a, 0).split(" It has")[0].split(" Through")[0]
    assert re.sub(r"[\d,]+(%| a day)", "#", text) == (
        "The pattern makes up # of trips, about #. "
        "Of these, # are between 6:00 and 9:00; # start in A; # end in B."
    )
    planted = [400 * 3.48 / (400 * 3.48 + 100 * 4.48), 3.06 / 3.48, 1.03 / 1.18, 1.03 / 1.18]
    np.testing.assert_allclose(quoted(text), planted, atol=0.016)
    daily = float(a.series.sum()) / len(a.series)
    assert describe_findings(a) == f"2 patterns make up the {amount(daily)} trips a day."


def test_values_that_do_not_add_up_are_quoted_per_cell():
    week = 1 + (np.arange(140) % 7 == 2)
    noise = np.random.default_rng(0).normal(1, 0.01, (140, 4, 3))
    series = dated(week[:, None, None] * np.outer([1, 2, 3, 4], [1, 2, 3]) * noise)
    a = analysed(series.assign_attrs(units="%"), 1)
    assert not a.dataset.summary.is_total
    low, high = re.findall(
        r"average per cell runs from (\S+) on \w+ to (\S+)", pattern_numbers(a, 0)
    )[0]
    np.testing.assert_allclose([float(low), float(high)], [5, 10], rtol=0.02)


@pytest.mark.parametrize("peak", [1.5, 10, 30, 45, 50, 200])
def test_a_route_is_named_only_with_more_than_half_of_the_trips(peak):
    trips, ends = commuting([f"z{n}" for n in range(20)]), np.r_[peak, np.ones(19)]
    raw = (
        trips.raw.sum(["pickup", "dropoff"]).values[:, None, None]
        * np.outer(ends, np.roll(ends, 1))[..., None]
    )
    a = counted(replace(trips, raw=trips.raw.copy(data=raw)), r=1)
    on_route = float(a.series[:, 0, 1].sum() / a.series.sum())
    assert ("from z0 to z1" in a.titles[0].lower()) == (on_route > 0.5)


def check_against_the_data(a):
    """No clause gives its labels more trips than they have. Returns how many were checked."""
    series, checked = a.series, 0
    origin, destination = flow_modes(a)
    for i in range(a.fit.r):
        text = pattern_numbers(a, i)
        daily = float(re.search(r"about ([\d,.]+) a day", text)[1].replace(",", ""))
        assert daily == pytest.approx(a.factors().iloc[:, i].mean(), rel=0.005)
        for share, verb, names in re.findall(
            r"([\d.]+)% (start|end)s? in (.+?)(?:;|\.$|\. )", text
        ):
            mode = origin if verb == "start" else destination
            rows = [a.labels(mode).index(name) for name in names.split(" or ")]
            share = float(share) / 100
            assert share == pytest.approx(a.loadings(mode).iloc[rows, i].sum(), abs=0.005)
            assert (share - 0.005) * daily <= 1.06 * series.isel({mode: rows}).sum() / len(series)
            checked += 1
    return checked


def test_the_flights_sentences_are_true_of_the_flights():
    a = tfmcp.analyze(tfmcp.datasets.load("flights"), 3, "hope", h=7)
    assert min(a.loadings("origin").min()) < 0
    np.testing.assert_allclose(a.factors(), a.volumes)
    assert check_against_the_data(a) >= 4


@pytest.mark.filterwarnings("ignore:Used 64,783")
def test_the_green_taxis_sentences_are_true_of_the_trips(shared):
    modes = ["PULocationID", "DOLocationID", "hour"]
    trips = shared / "data/trips/green_tripdata_2023-02.parquet"
    assert check_against_the_data(
        analysed(tfmcp.from_table(trips, "lpep_pickup_datetime", modes), 3)
    )


def test_a_share_that_the_data_do_not_have_is_not_quoted():
    a = counted()
    assert quotable_share(a, 0, "pickup", [0]) == pytest.approx(1.03 / 1.18, abs=0.01)
    rolled = a.series.roll(pickup=1)
    other = on(a, dataset=replace(a.dataset, raw=rolled))
    assert "start in" not in pattern_numbers(other, 0)


def test_a_destination_that_comes_first_is_still_the_destination():
    a = counted(commuting(modes=("exit", "entry")))
    assert "from B to A" in a.titles[0]


def test_a_run_of_slots_is_named_by_its_ends():
    shape = np.outer([5, 1, 1], np.isin(np.arange(12), (3, 4, 5)) + 0.1)
    level = 2 + np.sin(np.arange(40) / 3)
    series = dated(xr.DataArray(level[:, None, None] * shape, dims=("time", "site", "slot")))
    a = replace(analysed(series, 1), wording=Wording(units="kWh", mode_names=(("site", "meter"),)))
    spread = f"Of this, {5 / 7:.0%} is in meter 0; {3.3 / 4.2:.0%} is in slot 3 to 5."
    assert spread in pattern_numbers(a, 0)
    assert "of the total in kWh" in pattern_numbers(a, 0)


@pytest.mark.parametrize("kind", ODD_ANALYSES)
def test_sentences_do_not_depend_on_the_scale_and_use_no_experts_term(kind):
    a = ODD_ANALYSES[kind]()
    text = " ".join([describe_findings(a), describe_pattern(a, 0)])
    assert describe_pattern(a.rescaled(False), 0) == describe_pattern(a, 0)
    assert not re.search("nan|inf|squares|about the mean|eigenvalue", text)


def test_figures_are_rounded_as_people_quote_them():
    assert list(map(amount, [24_149, 999.7, 7.254, -0.031, 0])) == [
        "24,100", "1,000", "7.25", "−0.031", "0",
    ]  # fmt: skip
    assert list(map(percent, [0.284, 0.074, 0.0001, 0.997, 1, -0.02, -1e-9])) == [
        "28%", "7.4%", "under 0.1%", "99.7%", "100%", "−2.0%", "0.0%",
    ]  # fmt: skip


def test_a_route_that_nobody_takes_is_not_named():
    trips = commuting()
    ends = np.r_[3, np.ones(5)]
    rates = np.outer(ends, ends)[..., None] * (1 - np.eye(6))[..., None] * np.ones(24)
    trips.raw.values = np.random.default_rng(0).poisson(rates, trips.raw.shape)
    a = counted(trips, r=1, method="poisson")
    assert a.titles == ("To and from A",)


def test_one_spike_among_many_is_not_called_a_peak():
    trips = commuting()
    trips.raw.values = np.random.default_rng(0).poisson(
        np.where(np.arange(24) % 3, 1, 5) + 2 * (np.arange(24) == 12), trips.raw.shape
    )
    assert counted(trips, r=1).titles == ("The whole series",)


@pytest.mark.parametrize(("units", "size"), [("trips", "{} trips"), ("", "total of {}")])
def test_the_lead_gives_the_mean_total_with_or_without_units(units, size):
    trips = commuting()
    trips.raw.attrs["units"] = units
    mean = f"{round(trips.raw.values.sum() / len(trips.raw), -1):,.0f}"
    lead = describe_findings(counted(trips, method="poisson"))
    assert lead == f"2 patterns make up the {size.format(mean)} a day."


def test_with_a_large_label_often_missing_the_pages_share_one_mean_and_poisson_makes_it_up():
    values = np.outer(np.linspace(1, 1.2, 40), [500, 20, 30, 10, 5, 40])
    values = np.random.default_rng(0).poisson(100 * values).astype(float)
    values[25:, 0] = np.nan
    a = tfmcp.analyze(values, 1, "poisson")
    assert quoted(pattern_numbers(a, 0))[0] == pytest.approx(1, abs=0.02)
    np.testing.assert_allclose(a.observed_level, signals_of(a).whole)
    assert np.abs(np.diff(np.log(a.observed_level))).max() < 0.15


def one_pattern(values, **labels):
    level = 2 + np.sin(np.arange(40) / 3)
    series = xr.DataArray(np.multiply.outer(level, values), labels, ("time", *labels))
    return analysed(dated(series), 1)


@pytest.mark.parametrize(
    ("values", "headline"),
    [
        ([10, 7, 1, 1], "Site a and b"),
        ([10, 5, 1, 1], "Site a"),
        ([10, 1, 1, -8], "Site a against d"),
        ([10, 1, 1, -4], "Led by site a"),
    ],
)
def test_a_rival_or_an_opposite_is_named_only_if_it_is_large(values, headline):
    assert one_pattern(values, site=list("abcd")).titles == (headline,)


def test_longitudes_past_180_are_called_west():
    a = one_pattern(np.outer([5, 1], [1, 1, 5]), lat=[-2.5, 2.5], lon=[160.0, 200.0, 240.0])
    assert a.titles == ("Strongest near 2.5°S 120°W",)


@pytest.mark.parametrize("busy", [[6, 7, 8], [22, 23, 0, 1]])
def test_busy_hours_may_pass_midnight(busy):
    assert busy_hours(np.isin(np.arange(24), busy) + 0.1) == busy


def test_figures_are_rounded_and_never_cut_off_or_a_signed_zero():
    assert rounded(-0.7167, ".1%") == "−71.7%"
    assert [rounded(-1e-4, spec) for spec in (".0%", "+.1%", ".2f")] == ["0%", "0.0%", "0.00"]
    assert list(map(signed_percent, [-0.7167, -1e-5, 1.09])) == ["−72%", "0%", "+109%"]
    assert list(map(two_places, [0.937, 0.897, 0.8996, 0.9, 0.997, 1 - 1e-9, -1e-9])) == [
        "0.94", "0.897", "0.8996", "0.90", "0.997", "1.00", "0.00",
    ]  # fmt: skip


@pytest.mark.parametrize("empty", [np.nan, 0])
@pytest.mark.parametrize("method", ["poisson", "hope"])
def test_a_hub_is_named_though_the_loadings_favour_a_spoke(empty, method):
    routes, stops = np.full((6, 6), float(empty)), ["A", "B", "C", "D", "F", "Hub"]
    routes[-1, :-1] = routes[:-1, -1] = [30, 20, 25, 35, 60]
    level = 2 + np.sin(np.arange(40) / 3)
    series = xr.DataArray(
        level[:, None, None] * routes, {"time": range(40), "from": stops, "to": stops}
    )
    text = describe_pattern(analysed(series, 1, method=method), 0, titled=True)
    assert "Hub" in text.split(". ")[0]
    assert "both ends" not in text


def test_a_pattern_larger_than_the_data_is_not_said_to_make_them_up():
    a = counted(r=1, method="poisson")
    a = replace(a, fit=replace(a.fit, weights=a.fit.weights * 1.05))
    assert pattern_numbers(a, 0).startswith("The pattern overstates trips by 5.0%")
    assert "105%" not in a.summary() + describe_findings(a) + pattern_listing(a).to_string()


def test_scattered_dates_are_not_counted_as_days():
    days = np.sort(np.random.default_rng(0).choice(1100, 120, replace=False))
    series = commuting().raw.assign_coords(time=np.datetime64("2019-01-01") + days)
    text = analysed(series, method="poisson").summary()
    assert not re.search("120 days| a day", text)
