"""The Lab: every method in the Playground, the lessons on real samples, and shared links."""

import json
import random
import time
from urllib.parse import parse_qs, urlsplit

import numpy as np
import pytest
from streamlit.testing.v1 import AppTest

import tfmcp
from tfmcp.estimators.methods import METHODS
from tfmcp.interpretation.sentences import describe_findings
from tfmcp.resources import APP_ROOT
from tfmcp.simulation.counts import SCENARIOS, CountDesign, simulate_counts
from tfmcp.simulation.experiments import Experiment
from tfmcp.ui.core import results
from tfmcp.ui.core.cache import Cache
from tfmcp.ui.lab.lessons import delayed_flights

SMALL = {"T": "50", "d": "6"}
SWEEP = {"view": "Experiments", "configuration": "Own sweep", "replications": "2", **SMALL}


class Lab:
    """A new session on a link. As a browser does, it writes each control to the address."""

    def __init__(self, query):
        self.app = AppTest.from_file(APP_ROOT / "app.py", default_timeout=120)
        self.app.switch_page("pages/lab.py")
        self.app.query_params.update(query)
        self.run()

    def run(self):
        self.app.run()
        while (run := self.app.session_state.get("lab-run")) and run.is_running:
            time.sleep(0.02)
        if run:
            self.app.run()
        assert not self.app.exception

    def controls(self):
        return {
            node.key: node
            for node in self.app.main
            if getattr(getattr(node, "proto", None), "query_param_key", "")
            and hasattr(node, "set_value")
        }

    def set(self, key, value):
        control = self.controls()[key]
        control.set_value(value)
        spelled = getattr(control, "format_func", str)
        self.app.query_params[key] = (
            [*map(spelled, value)] if isinstance(value, list) else spelled(value)
        )
        self.run()

    def press(self, label):
        next(button for button in self.app.button if button.label == label).click()
        self.run()

    @property
    def link(self):
        return parse_qs(urlsplit(self.app.main.code[0].value).query, keep_blank_values=True)

    @property
    def charts(self):
        return [json.loads(chart.proto.spec) for chart in self.app.get("plotly_chart")]

    def says(self, *kinds):
        kinds = kinds or ("markdown", "caption", "info", "warning", "error", "text")
        texts = [element.value for kind in kinds for element in getattr(self.app.main, kind)]
        return " ".join(texts).replace("\\", "")


@pytest.fixture
def restart(monkeypatch):
    """Forgets every result, as a new server would have."""
    return lambda: monkeypatch.setattr(results, "CACHE", Cache(10**9, results.QUEUE.waiting_for))


def random_value(control, draw):
    if control.type == "slider":
        most = {"T": 100, "d": 8, "modes": 3}.get(control.key, control.max)
        value = control.min + control.step * draw.randint(
            0, int((most - control.min) / control.step)
        )
        return type(control.value)(round(value, 2))
    if control.type == "number_input":
        return draw.randint(1, 3)
    if control.type == "toggle":
        return draw.random() < 0.5
    if control.key == "method":
        return draw.choice(list(METHODS))
    if control.key.startswith("methods_"):
        return draw.sample(["cpca", "hope", "tpca", "oracle"], 2)
    if control.key == "vary":
        return draw.choice(["delta", "w", "psi", "h"])
    if control.key.startswith("values_"):
        return ", ".join(draw.sample(control.value.split(", "), 2))
    return draw.choice(control.options)


def shuffle(lab, draw, fixed):
    """Sets every control once, those that others bring up included."""
    done = set(fixed)
    while keys := [k for k, c in lab.controls().items() if k not in done and not c.disabled]:
        done.add(keys[0])
        lab.set(keys[0], random_value(lab.controls()[keys[0]], draw))


LESSONS = ["1 Model", "2 Coherence", "6 Uniqueness", "7 Limits", "10 Study"]
STARTS = [{"lesson": lesson} for lesson in LESSONS]
STARTS += [{"view": view, **SMALL} for view in ("Playground", "Playground", "Step by step")]
STARTS += [SWEEP, SWEEP]


@pytest.mark.slow
@pytest.mark.parametrize(("seed", "start"), list(enumerate(STARTS)))
def test_a_link_draws_what_its_maker_saw(seed, start, restart):
    maker, draw = Lab(start), random.Random(seed)
    shuffle(maker, draw, ["lesson", "configuration"])
    if start is SWEEP:
        maker.press("Run")
        shuffle(maker, draw, set(maker.controls()) - {"chart", "log"})
    if "view" in start:
        restart()
    for query in (maker.link, maker.app.query_params):
        reader = Lab(query)
        assert maker.charts
        assert reader.charts == maker.charts
        assert reader.says() == maker.says()
        assert reader.link == maker.link


@pytest.mark.slow
def test_a_link_has_the_results_on_show_after_the_settings_have_moved_on(restart):
    maker = Lab(SWEEP)
    maker.press("Run")
    maker.set("w", 2.0)
    maker.set("chart", "Medians")
    assert "From the last run" in maker.says()
    restart()
    reader = Lab(maker.link)
    assert maker.charts
    assert reader.charts == maker.charts
    assert reader.controls()["w"].value == 6


@pytest.mark.slow
def test_a_stopped_run_opens_stopped_and_a_class_fits_each_series_once(monkeypatch, restart):
    measured, measure = [], Experiment.measure
    monkeypatch.setattr(Experiment, "measure", lambda *a: measured.append(a[1]) or measure(*a))
    restart()
    first, second = (Lab(SWEEP | {"done": "3"}) for _ in range(2))
    assert first.app.get("progress")[0].proto.text == "Stopped: 3 of 10 series"
    assert first.charts == second.charts
    second.press("Continue")
    assert second.link["done"] == ["10"]
    assert measured == list(range(10))
    second.app.session_state["view"] = second.app.query_params["view"] = "Step by step"
    second.run()
    assert "done" not in second.link


@pytest.mark.slow
@pytest.mark.parametrize(
    ("query", "message"),
    [
        ({"view": "Nowhere"}, "view=Nowhere is not on offer"),
        ({"lesson": "99 Magic"}, "lesson=99 Magic is not on offer"),
        ({"day": "many"}, "day=many is not on offer"),
        ({"view": "Playground", "T": "1000000", "d": "6"}, "T=1000000 is not on offer"),
        (SWEEP | {"replications": "5000"}, "replications=5000 is not on offer"),
        (SWEEP | {"done": "11"}, "do not go with its settings"),
        (SWEEP | {"done": "-1"}, "do not go with its settings"),
        (SWEEP | {"done": "1", "modes": "4", "d": "60"}, "the Lab takes 4,000,000"),
    ],
)
def test_an_edited_link_gets_a_message_and_runs_nothing(query, message):
    lab = Lab(query)
    assert message in lab.says()
    assert "lab-run" not in lab.app.session_state


@pytest.mark.slow
def test_a_link_that_spells_out_defaults_gets_no_message():
    query = {"view": "Playground", "method": "HOPE", "w": "6", "delta": "0.4", "from": "mail"}
    assert "not on offer" not in Lab(query | SMALL).says()


@pytest.mark.slow
def test_the_playground_has_every_method_and_poisson_gets_counts():
    lab = Lab({"view": "Playground", "method": "Poisson", "T": "100", "d": "8"})
    labels = {method.label for method in METHODS.values()}
    assert set(lab.controls()["method"].options) == labels
    assert "choose **Plain counts**" in lab.says("info")
    lab.set("series", "Plain counts")
    [bars] = next(chart for chart in lab.charts if len(chart["data"]) == 1)["data"]
    drawn, truth = (
        dict(zip(bars["y"], bars["x"], strict=True)),
        simulate_counts(SCENARIOS["Plain counts"], zones=8, T=100, r=2, mean=6),
    )
    assert set(drawn) == labels
    fit = tfmcp.fit(truth.series, 2, method="poisson")
    assert drawn["Poisson"] == pytest.approx(tfmcp.loading_error(fit.loadings, truth.loadings))
    lab.press("Analyse this series in the app")
    assert lab.app.session_state["_session"].workspace.dataset.raw.equals(truth.series)


def test_the_true_factors_of_counts_rebuild_what_is_expected():
    drawn = CountDesign(w=3.0, T=20, d=5, r=2).draw(1)
    rebuilt = np.einsum("tr,ir,jr->tij", drawn.factors * drawn.weights, *drawn.loadings)
    truth = simulate_counts(SCENARIOS["Plain counts"], zones=5, T=20, r=2, mean=3, seed=1)
    np.testing.assert_allclose(rebuilt, truth.expected)


@pytest.mark.slow
def test_what_the_lesson_on_movement_says_is_true():
    series = tfmcp.datasets.load("economies")
    level, movement = (tfmcp.analyze(series, view=view) for view in ("level", "movement"))
    assert (len(series.country), *series.time.dt.year[[0, -1]].values) == (30, 1960, 2017)
    assert (level.fit.r, movement.fit.r) == (1, 2)
    assert (level.factors().diff().dropna() > 0).mean().item() > 0.85
    largest = series.sel(indicator="GDP").mean("time").to_series().nlargest(2).index
    assert (
        set(level.loadings("country").iloc[:, 0].nlargest(2).index)
        == set(largest)
        == {"CHN", "USA"}
    )
    assert level.fit.explained > movement.fit.explained
    assert level.diagnose().verdicts["split_half"].level == "good"
    steps = [type(step).__name__ for step in movement.preparation]
    assert steps == ["Log", "Difference", "Center", "Scale"]

    prices, cycle = (movement.loadings("indicator").iloc[:, i] for i in range(2))
    assert set(prices.nlargest(2).index) == {"Export prices", "Import prices"}
    assert set(cycle.nlargest(3).index) == {"GDP", "Consumption", "Domestic demand"}
    assert [time.year for time in movement.factors().idxmin()] == [2015, 2009]
    growth = movement.factors().iloc[:, 1]
    assert growth[:"1973"].mean() > growth["1974":].max()
    prices, cycle = (movement.loadings("country").iloc[:, i] for i in range(2))
    assert (prices > 0).all()
    rich = {"AUS", "CAN", "DEU", "ESP", "FRA", "GBR", "ITA", "JPN", "KOR", "NLD", "TWN", "USA"}
    assert set(cycle.nlargest(8).index) <= rich
    assert cycle[["CHN", "IND"]].abs().max() < cycle.max() / 3


@pytest.mark.slow
def test_unrelated_series_that_grow_also_give_one_large_pattern():
    growth = np.random.default_rng(0).normal(0.03, 0.03, (58, 30, 7))
    fit = tfmcp.fit(np.exp(growth.cumsum(axis=0)), 1, center=True)
    assert fit.explained > 0.65


@pytest.mark.slow
def test_what_the_study_says_is_true(tmp_path):
    sample = tfmcp.datasets.load("delays")
    delayed_flights().to_csv(tmp_path / "flights.csv", index=False)
    read = tfmcp.from_table(tmp_path / "flights.csv")
    np.testing.assert_array_equal(read.transpose(*sample.dims), sample)

    lab, analysis = Lab({"lesson": "10 Study"}), tfmcp.analyze(sample)
    assert f"Used {sample.sum().item():,} of {sample.sum().item():,} rows" in lab.says()
    assert analysis.reason in lab.says()
    assert analysis.as_shares
    hours, places = (np.corrcoef(analysis.loadings(m).T).mean() for m in ("hour", "destination"))
    assert hours < places
    assert sum(6 <= peak <= 11 for peak in analysis.loadings("hour").idxmax()) == 1
    effects = analysis.drivers().loc["Total"]
    assert effects.loc["wind (mph)", "lower"] > 0 > effects.loc["visibility (mile)", "upper"]
    assert f"{-effects.loc['visibility (mile)', 'effect']:.0%} fewer delayed" in lab.says("info")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("lesson", "button", "name", "view"),
    [
        ("9 Movement", "open-level-overview", "World economies", "level"),
        ("9 Movement", "open-movement-overview", "World economies", "movement"),
        ("10 Study", "open-level-drivers", "New York flight delays", "level"),
    ],
)
def test_one_click_opens_the_lessons_fit_in_the_app(lesson, button, name, view):
    lab = Lab({"lesson": lesson})
    said = lab.says()
    lab.app.button(key=button).click()
    lab.run()
    analysis = lab.app.session_state["_session"].analysis
    assert lab.app.title[0].value == button.split("-")[-1].title()
    assert (analysis.dataset.name[: len(name)], analysis.dataset.view) == (name, view)
    assert analysis.reason in said or describe_findings(analysis) in said
