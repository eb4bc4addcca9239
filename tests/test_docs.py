"""The manual's examples run, and what it names exists. `sh` blocks need a network or a server."""

import re
import shlex
from typing import get_args, get_type_hints

import pytest

from tests.cli.running import run
from tfmcp.model import Notice
from tfmcp.resources import APP_ROOT, SAMPLE_DIR

PAGES = {path.name: path for path in [APP_ROOT / "README.md", *APP_ROOT.glob("docs/*.md")]}
MANUAL = "\n".join(path.read_text("utf-8") for path in PAGES.values())


def blocks(text, language):
    return re.findall(rf"^```{language}\n(.*?)^```", text, re.MULTILINE | re.DOTALL)


def has_examples(name):
    return bool(blocks(PAGES[name].read_text("utf-8"), "(?:python|console)"))


@pytest.mark.slow
@pytest.mark.parametrize("name", sorted(filter(has_examples, PAGES)))
def test_the_examples_run(name, tmp_path, monkeypatch):
    text = PAGES[name].read_text("utf-8")
    (tmp_path / "sample_data").symlink_to(SAMPLE_DIR)
    monkeypatch.chdir(tmp_path)
    exec("\n".join(blocks(text, "python")), {})
    for line in filter(None, "".join(blocks(text, "console")).splitlines()):
        program, *arguments = shlex.split(line)
        assert (program, run(*arguments)) == ("tfmcp", 0), line


def test_commands_that_are_not_run_have_real_options(capsys, monkeypatch):
    monkeypatch.setenv("COLUMNS", "200")
    commands = re.findall(r"^tfmcp (\w+)(.*)", "".join(blocks(MANUAL, "sh")), re.MULTILINE)
    assert commands
    for command, rest in commands:
        assert run(command, "--help") == 0
        assert set(re.findall(r" (--?[a-z-]+)", rest)) <= set(capsys.readouterr().out.split())


def test_links_and_paths_lead_somewhere():
    for page in [*PAGES.values(), SAMPLE_DIR / "README.md"]:
        text = page.read_text("utf-8")
        for file, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", text):
            target = page.parent / (file or page.name)
            assert target.exists(), (page.name, file)
            if anchor:
                titles = re.findall(r"^#+ (.*)", target.read_text("utf-8").lower(), re.MULTILINE)
                assert anchor in [re.sub(r"[^\w ]", "", t).replace(" ", "-") for t in titles]
        for path in re.findall(r"`((?:tfmcp|tests)/[\w/.]*)`", text):
            assert (APP_ROOT / path).exists()


def test_the_readme_leads_to_every_page():
    readme = PAGES["README.md"].read_text("utf-8")
    assert [name for name in PAGES if name != "README.md" and f"(docs/{name})" not in readme] == []


def test_every_kind_of_notice_is_listed():
    listed = re.findall(r"^\| `(\w+)` \|", PAGES["python.md"].read_text("utf-8"), re.MULTILINE)
    assert sorted(listed) == sorted(get_args(get_type_hints(Notice)["kind"]))


def test_every_setting_is_documented_with_its_default():
    code = "\n".join(path.read_text("utf-8") for path in APP_ROOT.glob("tfmcp/**/*.py"))
    assert all(f"| `{name}` |" in MANUAL for name in re.findall(r'"(TFMCP_\w+)"', code))
    for name, default in re.findall(r'Limit\("(\w+)", ([\d_]+)', code):
        assert f"| `{name}` | {int(default):,} |" in MANUAL
