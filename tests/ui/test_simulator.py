import numpy as np
import pytest

import tfmcp
from tests.ui.driver import Page
from tfmcp.io import store
from tfmcp.preparation import Scale
from tfmcp.simulation.as_dataset import typed_dataset


def simulate(page, kind="The paper's design", **fields):
    page.open("Simulate")
    page.set("button_group", "Kind of series", kind)
    for label, value in fields.items():
        page.widget("text_input" if isinstance(value, str) else "number_input", label).set_value(
            value
        )
    page.press("Simulate")


def move(page, kind, name, value):
    getattr(page.app.sidebar, kind)(key=f"sidebar-{name}").set_value(value)
    page.run()


def workspace(page):
    return page.app.session_state["_session"].workspace


def test_simulated_counts_have_the_chosen_troubles_and_say_so(page):
    page.open("Simulate")
    page.set("button_group", "Kind of series", "Counts")
    page.set("number_input", "Days", 40)
    page.set("button_group", "Troubles", ["weekly", "bad_cell"])
    page.press("Simulate")
    assert (page.dataset.raw.shape, int(page.dataset.raw.max())) == ((40, 30, 24), 9999)
    assert "a shared weekly rhythm and one bad cell" in page.dataset.description
    assert page.dataset.raw.attrs["simulated"]


def test_compare_ranks_the_methods_by_their_error_against_the_truth(page):
    page.open("Simulate")
    page.press("Simulate")
    page.go("compare")
    dataset = page.dataset
    errors = [
        tfmcp.loading_error(tfmcp.fit(dataset.raw, 3, method=method).loadings, dataset.truth)
        for method in ("hope", "cpca")
    ]
    said = " ".join(box.value for box in page.app.info).replace("\\", "")
    assert "HOPE, {:.3f}; cPCA, {:.3f}.".format(*errors) in said


@pytest.mark.slow
def test_the_sidebar_draws_the_series_anew_in_its_place_and_keeps_the_settings(page):
    simulate(page, Shape="8 × 7", Signal="8, 7, 6")
    move(page, "selectbox", "method", "cpca")
    move(page, "number_input", "h", 2)
    move(page, "number_input", "r", 2)
    settings, entries = page.settings, len(workspace(page).entries())
    page.go("loadings")
    move(page, "slider", "simulation-delta", 0.7)
    move(page, "number_input", "simulation-T", 150)
    move(page, "number_input", "simulation-seed", 4)
    wanted = tfmcp.simulate((8, 7), 150, 3, w=(8, 7, 6), delta=0.7, seed=4)
    np.testing.assert_array_equal(page.dataset.raw, wanted.series)
    np.testing.assert_array_equal(page.dataset.truth[0], wanted.loadings[0])
    assert "δ = 0.7" in page.dataset.description
    assert (page.settings, len(workspace(page).entries())) == (settings, entries)
    assert "Pattern 3, missed" in page.says("caption")

    move(page, "text_input", "simulation-w", "strong")
    assert "Cannot read 'strong'" in page.says("warning")
    np.testing.assert_array_equal(page.dataset.raw, wanted.series)

    page.go("tune")
    assert "true r is **3**" in page.says("info")
    page.open("Coherence")
    assert f"true coherence is **δ = {wanted.delta:.2f}**" in page.says("info")
    page.go("data")
    page.open("Simulate")
    assert page.widget("slider", "Coherence").value == 0.7


@pytest.mark.slow
def test_what_was_chosen_for_counts_stays_when_they_are_drawn_anew(page):
    simulate(page, "Counts", Zones=8, Days=60)
    page.go("factors")
    settings, before = page.settings, tfmcp.coherence(page.dataset.truth).delta
    move(page, "slider", "simulation-overlap", 0.9)
    assert tfmcp.coherence(page.dataset.truth).delta > before + 0.5
    assert (page.settings, workspace(page).model.automatic) == (settings, frozenset())
    assert "Broad lines are the true factors" in page.says("caption")


@pytest.mark.slow
def test_a_preparation_outlasts_a_new_draw_and_the_pages_say_that_it_hides_the_truth(page):
    simulate(page, Shape="8 × 7")
    workspace(page).revise(page.dataset.with_step(Scale()))
    page.run()
    move(page, "number_input", "simulation-seed", 1)
    assert (page.dataset.steps, page.dataset.recipe["seed"]) == ((Scale(),), 1)
    for stem in ("loadings", "factors", "compare"):
        page.go(stem)
        assert "true patterns are not known" in page.says("info")


@pytest.mark.slow
def test_a_file_from_the_command_has_the_controls_even_beyond_their_range(tmp_path, monkeypatch):
    dataset = typed_dataset("6,5", 50, 2, 0, w="8", ar="", delta=0.995, psi=0.1)
    store.save(dataset, tmp_path / "a.nc")
    monkeypatch.setenv("TFMCP_OPEN", str(tmp_path / "a.nc"))
    page = Page()
    page.open("Simulate")
    move(page, "number_input", "simulation-T", 60)
    wanted = tfmcp.simulate((6, 5), 60, 2, delta=0.995)
    np.testing.assert_array_equal(page.dataset.raw, wanted.series)


@pytest.mark.slow
def test_business_days_without_holidays_and_fits_at_other_lags_are_called_so(page):
    simulate(page, "Counts", Zones=8, Days=60)
    move(page, "selectbox", "method", "hope")
    move(page, "number_input", "r", 2)
    move(page, "selectbox", "days", "business")
    assert "Holidays count as business days" in page.says("caption")
    page.go("compare")
    page.open("Ranks and lags")
    page.set("button_group", "Other lags", [2])
    assert [*page.app.dataframe[0].value.index] == ["r = 2, h = 1", "r = 3, h = 1", "r = 2, h = 2"]
