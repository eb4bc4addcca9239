import sys

import pytest

from tests.ui.driver import Page


@pytest.fixture(autouse=True)
def _main_module_restored(monkeypatch):
    """Streamlit makes the page `__main__`, which processes that later tests spawn would run."""
    monkeypatch.setitem(sys.modules, "__main__", sys.modules["__main__"])


@pytest.fixture
def page():
    return Page()
