"""Every public name is documented, its example runs, and the reference page says the same."""

import doctest
import inspect
import re

import pytest

from docs import make_reference

PUBLIC = dict(make_reference.public_objects())


@pytest.fixture(scope="module")
def given():
    exec(make_reference.SETUP, names := {})
    return names


@pytest.mark.parametrize("name", PUBLIC)
def test_the_docstring_is_complete_and_its_example_runs(name, given, tmp_path, monkeypatch):
    found = PUBLIC[name]
    sections = make_reference.sections(found)
    described = re.findall(r"^\**(\w[\w, ]*?)(?: : .*)?$", sections.get("Parameters", ""), re.M)
    assert {each.name for each in make_reference.parameters(found)} == {
        parameter for line in described for parameter in line.split(", ")
    }
    assert inspect.isclass(found) or "Returns" in sections

    monkeypatch.chdir(tmp_path)
    example = doctest.DocTestParser().get_doctest(sections["Examples"], dict(given), name, None, 0)
    failed, tried = doctest.DocTestRunner(optionflags=doctest.NORMALIZE_WHITESPACE).run(example)
    assert tried
    assert not failed


def test_the_reference_page_is_up_to_date():
    assert make_reference.TARGET.read_text("utf-8") == make_reference.reference(), "Run make docs."
