"""A class shares each figure and sentence, and nobody gets one that was made for another."""

from dataclasses import replace

import numpy as np
import plotly.io
import pytest

from tests.planted import commuting
from tests.ui.driver import Page
from tests.ui.test_workspace import analyse
from tfmcp.data.calendar import Subset
from tfmcp.diagnostics.diagnosis import diagnose
from tfmcp.interpretation.scaled_fit import ScaledFit
from tfmcp.model import Settings
from tfmcp.plots.panels import Panels
from tfmcp.study import Study
from tfmcp.ui.core import charts, results
from tfmcp.ui.core.cache import Cache

PAGES = ("overview", "loadings", "factors")
MINE = commuting()
FIT = Study(MINE).fit(Settings(r=2))


@pytest.fixture(autouse=True)
def _new_server(monkeypatch):
    monkeypatch.setattr(results, "CACHE", Cache(10**9, results.QUEUE.waiting_for))


@pytest.fixture
def builds(monkeypatch):
    """Grows with each figure that is built."""
    built, figure = [], Panels.figure
    monkeypatch.setattr(Panels, "figure", lambda *a, **k: built.append(1) or figure(*a, **k))
    return built


def seen(dataset=MINE, fit=FIT, **more):
    return ScaledFit(results.shared_study(dataset, Subset()), fit, **more)


def everything_on(page):
    """All that the pages send, figures included."""
    sent = []
    for stem in PAGES:
        page.go(stem)
        sent += [str(each.proto) for each in page.app.main if hasattr(each, "proto")]
    return " ".join(sent)


OTHERS = {
    "values": lambda: seen(replace(MINE, raw=MINE.raw + 1)),
    "labels": lambda: seen(replace(MINE, raw=MINE.raw.assign_coords(hour=np.arange(1, 25)))),
    "units": lambda: seen(replace(MINE, raw=MINE.raw.assign_attrs(units="secrets"))),
    "file name": lambda: seen(replace(MINE, name="secret.csv")),
    "zones": lambda: seen(commuting()),
    "names": lambda: seen(names=("Secret", "")),
    "saved titles": lambda: seen(fit=replace(FIT, titles=("Secret", "Other"))),
    "title": lambda: seen().annotated(title="Secret"),
    "names of modes": lambda: seen().annotated(mode_names={"hour": "secret"}),
    "scale": lambda: seen().rescaled(False),
    "a lag that is used": lambda: seen(fit=replace(FIT, settings=replace(FIT.settings, h=2))),
}


@pytest.mark.parametrize("difference", OTHERS)
def test_only_visitors_who_differ_in_nothing_share_a_result(difference):
    def new(_):
        return object()

    first = charts.shared(new, seen())
    assert charts.shared(new, seen()) is first
    assert charts.shared(new, OTHERS[difference]()) is not first


@pytest.mark.slow
def test_a_lag_that_the_method_ignores_changes_no_check():
    def checked(h):
        study = Study(MINE)
        return diagnose(ScaledFit(study, study.fit(Settings(r=2, h=h, method="tpca"))))

    one, seven = checked(1), checked(7)
    assert one.to_frame().equals(seven.to_frame())
    np.testing.assert_array_equal(one.evidence.links.lagged, seven.evidence.links.lagged)


@pytest.mark.slow
def test_the_second_visitor_builds_nothing_and_sees_none_of_the_first_one_s_words(builds):
    first = Page()
    first.app.sidebar.number_input(key="sidebar-r").set_value(2)
    everything_on(first)
    first.go("overview")
    first.set("text_input", "Name of pattern 1", "Secret")
    assert "Secret" in everything_on(first)
    assert builds

    builds.clear()
    second = Page()
    second.app.sidebar.number_input(key="sidebar-r").set_value(2)
    # The sample's method is Poisson, which uses no lag.
    second.app.sidebar.number_input(key="sidebar-h").set_value(7)
    assert "Secret" not in everything_on(second)
    assert (second.settings.h, len(builds)) == (7, 0)


@pytest.mark.slow
def test_the_same_values_under_other_labels_show_none_of_the_first(tmp_path):
    for name, other in (("Kilo", "Lima"), ("Lima", "Kilo")):
        data = commuting([f"{name}{n}" for n in "abcdef"], name=f"{name}.nc")
        sent = everything_on(analyse(Page(), tmp_path, f"{name}.nc", data))
        assert name in sent
        assert other not in sent


@pytest.mark.slow
def test_a_figure_becomes_json_once_for_each_kind_of_screen(monkeypatch):
    written, to_json = [], plotly.io.to_json
    monkeypatch.setattr(plotly.io, "to_json", lambda *a, **k: written.append(1) or to_json(*a, **k))

    def specs():
        page = Page()
        written.clear()
        page.go("factors")
        return [chart.proto.spec for chart in page.app.get("plotly_chart")]

    light = specs()
    assert len(written) == len(light) > 0
    assert specs() == light and not written
    monkeypatch.setattr(charts, "_screen", lambda: ("dark", "narrow"))
    assert not set(specs()) & set(light)
