"""A student simulates, and moves the sidebar's coherence."""

import re

import pytest

import tfmcp

pytestmark = pytest.mark.slow


def errors_shown(app):
    found = re.search(r"HOPE, (0\.\d+); cPCA, (0\.\d+)", app.main.inner_text())
    return list(map(float, found.groups()))


def errors_at(delta):
    drawn = tfmcp.simulate(delta=delta)
    fits = [tfmcp.fit(drawn.series, 3, method=method) for method in ("hope", "cpca")]
    return [round(tfmcp.loading_error(fit.loadings, drawn.loadings), 3) for fit in fits]


def test_one_slider_shows_cpcas_bias_growing_while_hope_holds(app):
    app.open("data")
    app.click("Simulate", role="tab")
    app.main.get_by_role("button", name="Simulate", exact=True).click()
    app.wait()
    app.go("Compare")
    before = errors_shown(app)
    assert before == errors_at(0.2)

    slider = app.sidebar.get_by_role("slider", name="Coherence")
    for _ in range(5):
        slider.press("PageUp")
    app.wait(1000)
    delta = float(slider.input_value())
    after = errors_shown(app)
    assert delta > 0.6
    assert after == errors_at(delta)
    assert after[0] < 1.3 * before[0] < 1.7 * before[1] < after[1]
    assert "Alike: " in app.main.inner_text()

    app.page.reload()
    app.wait(1000)
    assert (float(slider.input_value()), errors_shown(app)) == (delta, after)
    app.go("Loadings")
    assert app.chart("true-loadings").locator(".trace.bars").count() == 6
    assert f"{after[0]:.3f}" in app.main.inner_text()
    app.sidebar.get_by_role("combobox").first.click()
    assert app.page.get_by_role("option", name="Simulated series").count() == 1
