"""The public interface as plain data, in the form in which each release is pinned."""

import dataclasses
import importlib
import inspect
import pkgutil
import re

import typer

import tfmcp
import tfmcp.cli
from tfmcp.data.samples import load_sample
from tfmcp.resources import APP_ROOT

REQUIRED = "required"


def parameters(function):
    return [
        [p.name, p.kind.name, REQUIRED if p.default is p.empty else repr(p.default)]
        for p in inspect.signature(function).parameters.values()
    ]


def results():
    """One of everything that a public function hands back."""
    simulation, reports = tfmcp.simulate((6, 5), T=60, r=2), []
    series = simulation.series
    fit = tfmcp.fit(series, 2, max_iter=1, callback=reports.append)
    return {
        "simulate": simulation,
        "fit": fit,
        "fit.settings": fit.settings,
        "fit.notices": fit.notices[0],
        "fit.callback": reports[-1],
        "coherence": tfmcp.coherence(fit.loadings),
        "select_rank": tfmcp.select_rank(series),
        "select_lag": tfmcp.select_lag(series, 2),
        "forecast": tfmcp.forecast(series, 2),
        "load_sample": load_sample("flights"),
    }


def members(result):
    """Fields and properties as None, and methods as their parameters."""
    names = {field.name for field in dataclasses.fields(result)} | set(dir(type(result)))
    return {
        name: parameters(getattr(result, name))
        if inspect.isfunction(getattr(type(result), name, None))
        else None
        for name in sorted(names)
        if not name.startswith("_")
    }


def commands():
    found = {}
    for module in pkgutil.iter_modules(tfmcp.cli.__path__):
        if function := getattr(importlib.import_module(f"tfmcp.cli.{module.name}"), "command", 0):
            program = typer.Typer(add_completion=False)
            program.command()(function)
            found[module.name] = {
                flag if flag.startswith("-") else f"argument {position}": (
                    REQUIRED if option.required else str(option.default)
                )
                for position, option in enumerate(typer.main.get_command(program).params)
                for flag in (*option.opts, *option.secondary_opts)
            }
    return found


def environment_variables():
    code = "\n".join(path.read_text("utf-8") for path in APP_ROOT.glob("tfmcp/**/*.py"))
    return sorted(set(re.findall(r'"(TFMCP_\w+)"', code)))
