"""Work survives in a real browser, whose storage holds the key."""

import os
import time

from tests.browser.driver import serve
from tests.planted import planted
from tfmcp.io.store import save


def analyse(app, path):
    save(planted(r=2, T=60).series, path)
    app.open("data")
    app.upload(path)
    app.click("Analyse this array")
    app.fill("Patterns (r)", 2)


def shown(app):
    return app.sidebar.get_by_role("combobox").first.input_value()


def test_a_reload_keeps_the_work_and_only_its_own_browser_is_offered_it(visit, tmp_path):
    app = visit()
    analyse(app, tmp_path / "mine.npz")
    app.open("loadings")
    assert (shown(app), app.field("Patterns (r)").input_value()) == ("mine.npz", "2")

    app.open("lab")
    app.click("Share")
    assert app.key not in app.page.content() + app.page.url

    stranger = visit()
    stranger.open("data")
    assert "mine.npz" not in stranger.page.content()

    second_tab = visit(key=app.key)
    second_tab.open("data")
    second_tab.click("mine.npz")
    assert shown(second_tab) == "mine.npz"

    stranger.click("Manage saved work")
    stranger.click("Use another browser")
    with stranger.page.expect_navigation():
        stranger.field("Or enter the key from another browser").fill(app.key)
        stranger.page.keyboard.press("Enter")
    stranger.main.get_by_role("button", name="mine.npz").wait_for()


def test_an_open_tab_outlives_a_restart_and_hears_of_expiry(visit, tmp_path):
    with serve(tmp_path / "log.txt") as url:
        app = visit(url)
        analyse(app, tmp_path / "mine.npz")
        app.main.get_by_text("In use").wait_for()
        app.open("data")
    with serve(tmp_path / "log.txt", port=int(url.rpartition(":")[2])):
        app.wait(quiet_ms=1500)
        app.go("Loadings")
        assert shown(app) == "mine.npz"

        [folder] = (tmp_path / "workspaces" / "visitors").iterdir()
        app.page.goto("about:blank")
        os.utime(folder, (time.time() - 31 * 86_400,) * 2)
        app.open("data")
        assert "has expired" in app.main.inner_text()
        assert not folder.exists()
