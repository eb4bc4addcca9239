import shlex
import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import pandas as pd
import pytest

import tfmcp
from tests.cli.running import run
from tfmcp.simulation.design import Design
from tfmcp.simulation.experiments import (
    CONFIGURATIONS,
    Experiment,
    Run,
    as_table,
    linearity,
    medians,
)
from tfmcp.study import Store

SMALL = Experiment(Design(d=8, T=80, r=2), (("delta", (0.1, 0.4)),), ("cpca", "hope"), 4, seed=2)


def wait_for(condition):
    deadline = time.monotonic() + 60
    while not condition() and time.monotonic() < deadline:
        time.sleep(0.005)
    assert condition()


def test_a_row_can_be_redone_from_its_own_columns():
    row = as_table(SMALL.run()).iloc[-1]
    sim = tfmcp.simulate((8, 8), 80, 2, w=row.w, delta=row.delta, psi=row.psi, seed=int(row.seed))
    fit = tfmcp.fit(sim.series, 2, method=row.method)
    assert tfmcp.loading_error(fit.loadings, sim.loadings) == row.error


def test_the_command_that_is_shown_gives_the_same_table(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert run(*shlex.split(SMALL.command())[1:]) == 0
    pd.testing.assert_frame_equal(pd.read_csv("errors.csv"), as_table(SMALL.run()))


def test_a_run_that_is_stopped_and_continued_ends_the_same():
    with ThreadPoolExecutor(1) as workers:
        first = Run(SMALL, SMALL.n_series, workers, Store())
        first.start()
        wait_for(lambda: first.results)
        first.stop()
        assert not first.is_running
        background = Run(SMALL, SMALL.n_series, workers, Store(), results=first.results.copy())
        background.start()
        wait_for(lambda: not background.is_running)
    pd.testing.assert_frame_equal(background.table(), as_table(SMALL.run()))


@pytest.mark.slow
def test_cpcas_error_is_linear_in_coherence_and_hopes_is_nearly_flat():
    experiment = replace(CONFIGURATIONS["I"].experiment, replications=8)
    errors = medians(as_table(experiment.run()), ["delta"])
    assert linearity(errors["cpca"]) > 0.9
    assert errors["hope"].max() < 1.4 * errors["hope"].min()
