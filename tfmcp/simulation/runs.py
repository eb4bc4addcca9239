"""Experiments that run in the background, taking turns on a few shared workers."""

import logging
from concurrent.futures import CancelledError, Executor
from dataclasses import dataclass, field
from functools import partial

import pandas as pd

from tfmcp.errors import InputError
from tfmcp.progress import Callback, Progress, silent
from tfmcp.simulation.experiments import Experiment, Row, as_table
from tfmcp.study import Store


@dataclass(eq=False)
class Run:
    """Goes to the back of the workers' queue after each series, so no run waits for a whole one."""

    experiment: Experiment
    goal: int
    """The number of series at which it ends."""
    workers: Executor
    store: Store
    """Runs that share one fit each series once."""
    report: Callback = silent
    """Hears of each fit's progress, and may pause it for more urgent work."""
    results: list[list[Row]] = field(default_factory=list)
    """To go on from a run that was stopped, start another with a copy of these."""
    problem: str | None = None
    """Why the run ended by itself before its goal."""

    @property
    def is_running(self) -> bool:
        return len(self.results) < self.goal

    def start(self) -> None:
        if self.is_running:
            self.workers.submit(self._take_turn)

    def stop(self) -> None:
        """Give up the series under way, and keep those that are done."""
        self.goal = len(self.results)

    def table(self) -> pd.DataFrame:
        return as_table(self.results[: self.goal])

    def _take_turn(self) -> None:
        def callback(progress: Progress) -> None:
            self.report(progress)
            if not self.is_running:
                raise CancelledError

        key = self.experiment, len(self.results)
        try:
            measure = partial(Experiment.measure, *key, callback)
            rows = self.store.get(key, measure, lambda: callback(Progress("Waiting")))
        except CancelledError:
            return
        except Exception as error:  # Nobody waits on this thread, so the run itself must tell.
            expected = isinstance(error, InputError)
            if not expected:
                logging.getLogger(__name__).exception("An experiment failed")
            self.problem = str(error) if expected else "A fit failed. Try other settings."
            self.stop()
        if self.is_running:
            self.results.append(rows)
            self.start()
