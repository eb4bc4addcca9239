"""One server and one Chromium, and for each test a new visitor."""

import os

import pytest

from tests.browser.driver import Visitor, find_chromium, open_browser, serve


@pytest.fixture(scope="session")
def browser():
    if not find_chromium():
        reason = "Chromium is not on PATH: install it, or set TFMCP_CHROMIUM to its location"
        if os.environ.get("CI") == "true":
            pytest.fail(reason)
        pytest.skip(reason)
    with open_browser() as browser:
        yield browser


@pytest.fixture(scope="session")
def server_log(tmp_path_factory):
    return tmp_path_factory.mktemp("server") / "log.txt"


@pytest.fixture(scope="session")
def server(browser, server_log):
    """The app's address."""
    with serve(server_log) as url:
        yield url


@pytest.fixture
def visit(browser, server, server_log):
    """Makes visitors. The test fails on any exception, or any request that leaves the server."""
    visitors = []
    logged = len(server_log.read_text())

    def new_visitor(url=server, **options):
        visitors.append(Visitor(browser, url, **options))
        return visitors[-1]

    yield new_visitor
    problems = [problem for visitor in visitors for problem in visitor.problems]
    for visitor in visitors:
        visitor.page.close()
    news = server_log.read_text()[logged:]
    assert "Uncaught app" not in news, news
    assert not problems


@pytest.fixture
def app(visit):
    """A visitor who has not opened a page yet."""
    return visit()
