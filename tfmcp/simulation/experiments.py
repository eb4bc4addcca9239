"""The paper's experiments and sweeps of your own, and their runs in the background."""

import itertools
import logging
from collections.abc import Iterable, Iterator
from concurrent.futures import CancelledError, Executor
from dataclasses import asdict, dataclass, field
from functools import cached_property, partial
from typing import Any, TypeAlias

import pandas as pd

from tfmcp.errors import InputError
from tfmcp.estimators.validation import check_whole_number
from tfmcp.progress import Callback, Progress, silent
from tfmcp.simulation.design import LABELS, Design
from tfmcp.simulation.method_comparison import COMPARED_METHODS, PAPER_METHODS, MethodComparison
from tfmcp.study import Store

Row: TypeAlias = dict[str, Any]

COLUMNS = ("replication", "seed", *LABELS, "realised_delta", "signal_to_noise", "method", "error")
# Each experiment's seed owns this many seeds of series, so that two experiments share no draw.
MOST_REPLICATIONS = 10_000
_SYMBOLS = {"r": "r", "modes": "K", "d": "d", "T": "T", "w": "w", "delta": "δ", "psi": "ψ"}


@dataclass(frozen=True)
class Experiment:
    base: Design
    varied: tuple[tuple[str, tuple[float, ...]], ...]
    """Settings with their values. Every combination is run, and the last setting moves fastest."""
    methods: tuple[str, ...] = PAPER_METHODS
    replications: int = 100
    seed: int = 0

    @property
    def varied_names(self) -> list[str]:
        return [name for name, _ in self.varied]

    @cached_property
    def designs(self) -> list[Design]:
        return [
            self.base.changed(dict(zip(self.varied_names, values, strict=True)))
            for values in itertools.product(*(values for _, values in self.varied))
        ]

    @property
    def n_series(self) -> int:
        return len(self.designs) * self.replications

    def describe(self) -> str:
        """The series in one sentence, by the settings that do not vary."""
        fixed = [name for name in _SYMBOLS if name not in self.varied_names]
        kept = ", ".join(f"{_SYMBOLS[name]} = {getattr(self.base, name):g}" for name in fixed)
        return f"Simulated with {kept}."

    def command(self) -> str:
        """The command line that gives the same results, from the nearest configuration."""

        def options(name: str) -> list[str]:
            preset = CONFIGURATIONS[name].experiment
            words = [name]
            if self.varied != preset.varied:
                words += [f"--vary {n}={','.join(map(str, values))}" for n, values in self.varied]
            for setting, value in asdict(self.base).items():
                if value != getattr(preset.base, setting) and setting not in self.varied_names:
                    words.append(f"--set {setting}={value}")
            return words

        shortest = min(map(options, CONFIGURATIONS), key=len)
        nearest = " ".join(shortest)
        return (
            f"tfmcp experiment {nearest} --methods {','.join(self.methods)} "
            f"--replications {self.replications} --seed {self.seed} -o errors.csv"
        )

    def check(self) -> None:
        """Refuse now what would otherwise fail in the middle of the run."""
        check_whole_number("The number of replications", self.replications, 1)
        check_whole_number("The seed", self.seed, 0)
        if self.replications > MOST_REPLICATIONS:
            raise InputError(
                f"{self.replications:,} replications are more than the {MOST_REPLICATIONS:,} that "
                "one seed gives. Run the rest with another seed."
            )
        unknown = [name for name in self.methods if name not in COMPARED_METHODS]
        if unknown or not self.methods:
            problem = f"Unknown method {unknown[0]!r}" if unknown else "There is no method to run"
            raise InputError(f"{problem}. Choose from {', '.join(COMPARED_METHODS)}.")
        for design in self.designs:
            design.check()

    def run(self, callback: Callback = silent) -> Iterator[list[Row]]:
        """Each series' rows as they come. `callback` may raise to stop the run."""
        self.check()
        return (self.measure(position, callback) for position in range(self.n_series))

    def measure(self, position: int, callback: Callback = silent) -> list[Row]:
        """One row per method for the series at this position in the run.

        A replication goes through every design before the next begins, so a run that is stopped
        early is a smaller run of the same experiment. Its designs share their seed, so
        differences between them are due to the settings.
        """
        callback(Progress("Simulating"))
        replication, place = divmod(position, len(self.designs))
        design, seed = self.designs[place], self.seed * MOST_REPLICATIONS + replication
        comparison = MethodComparison(design, seed, callback)
        shared = {"replication": replication + 1, "seed": seed, **asdict(design)}
        shared["realised_delta"] = comparison.truth.delta
        shared["signal_to_noise"] = comparison.truth.signal_to_noise
        return [
            {**shared, "method": name, "error": comparison.error(name)} for name in self.methods
        ]


def as_table(results: Iterable[list[Row]]) -> pd.DataFrame:
    """One row per series and method."""
    return pd.DataFrame(itertools.chain.from_iterable(results), columns=COLUMNS)


def medians(table: pd.DataFrame, by: list[str]) -> pd.DataFrame:
    """Median errors: the settings in `by` down, and the methods across in the order run."""
    errors = table.groupby([*by, "method"])["error"].median().unstack("method")
    return errors[table["method"].unique()]


def linearity(errors: pd.Series) -> float:
    """R² of the straight line through errors indexed by a setting."""
    return errors.corr(errors.index.to_series()) ** 2


@dataclass(frozen=True)
class Configuration:
    question: str
    experiment: Experiment


_LENGTHS = ("T", (100, 200, 400))
_FIVE_METHODS = PAPER_METHODS[:5]

# The paper's text gives neither ψ nor the values of T, nor II's values of w, nor III's of δ.
CONFIGURATIONS = {
    "I": Configuration(
        "How does coherence affect cPCA and HOPE?",
        Experiment(
            Design(r=2, w=6.0),
            (("delta", tuple(step / 20 for step in range(11))),),
            ("cpca", "hope"),
        ),
    ),
    "II": Configuration(
        "Do more data and a stronger signal cure cPCA?",
        Experiment(
            Design(r=2),
            (("w", (4.0, 8.0, 16.0, 32.0)), ("T", (100, 400, 1600))),
            ("cpca", "hope"),
        ),
    ),
    "III": Configuration(
        "How do the seven methods rank as coherence grows?",
        Experiment(Design(), (("delta", (0.01, 0.05, 0.1, 0.2, 0.3, 0.4, 0.5)),)),
    ),
    "IV": Configuration(
        "How do length and strength affect five methods on matrices?",
        Experiment(Design(delta=0.1), (("w", (4.0, 8.0, 12.0)), _LENGTHS), _FIVE_METHODS),
    ),
    "V": Configuration(
        "How do length and strength affect five methods on three modes?",
        Experiment(Design(d=20, modes=3), (("w", (5.0, 10.0, 15.0)), _LENGTHS), _FIVE_METHODS),
    ),
}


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
