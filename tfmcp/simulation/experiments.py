"""The paper's experiments, and sweeps of your own: many draws of each design, fitted many ways."""

import itertools
from collections.abc import Callable, Iterable, Iterator
from dataclasses import asdict, dataclass, replace
from typing import Any, TypeAlias

import pandas as pd

from tfmcp.data.limits import check_shape
from tfmcp.errors import InputError
from tfmcp.estimators.validation import check_settings, check_whole_number
from tfmcp.model import Settings
from tfmcp.simulation.contest import CONTESTANTS, PAPER_METHODS, Contest
from tfmcp.simulation.design import LABELS, Design

Row: TypeAlias = dict[str, Any]

COLUMNS = ("replication", "seed", *LABELS, "realised_delta", "signal_to_noise", "method", "error")
# Each experiment's seed owns this many seeds of series, so that two experiments share no draw.
MOST_REPLICATIONS = 10_000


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

    @property
    def designs(self) -> list[Design]:
        return [
            self.base.changed(dict(zip(self.varied_names, values, strict=True)))
            for values in itertools.product(*(values for _, values in self.varied))
        ]

    @property
    def n_series(self) -> int:
        return len(self.designs) * self.replications

    def check(self) -> None:
        """Refuse now what would otherwise fail in the middle of the run."""
        check_whole_number("The number of replications", self.replications, 1)
        check_whole_number("The seed", self.seed, 0)
        if self.replications > MOST_REPLICATIONS:
            raise InputError(
                f"{self.replications:,} replications are more than the {MOST_REPLICATIONS:,} that "
                "one seed gives. Run the rest with another seed."
            )
        unknown = [name for name in self.methods if name not in CONTESTANTS]
        if unknown or not self.methods:
            problem = f"Unknown method {unknown[0]!r}" if unknown else "There is no method to run"
            raise InputError(f"{problem}. Choose from {', '.join(CONTESTANTS)}.")
        for design in self.designs:
            # The generator checks its own settings, and a tiny series is enough for that.
            replace(design, T=min(design.T, 1), d=min(design.d, design.r)).draw(0)
            check_shape({"time": design.T, **{str(k + 1): d for k, d in enumerate(design.dims)}})
            check_settings(Settings(design.r, design.h, n_starts=design.starts), design.T)

    def run(self, tick: Callable[[], object] = lambda: None) -> Iterator[list[Row]]:
        """Each series' rows, one per method, as they come. `tick` may raise to stop the run.

        A replication goes through every design before the next begins, so a run that is stopped
        early is a smaller run of the same experiment. Its designs share their random numbers, so
        differences between them are due to the settings.
        """
        self.check()
        designs = self.designs
        for replication in range(self.replications):
            seed = self.seed * MOST_REPLICATIONS + replication
            for design in designs:
                tick()
                contest = Contest(design, seed, tick)
                shared = {"replication": replication + 1, "seed": seed, **asdict(design)}
                shared["realised_delta"] = contest.truth.delta
                shared["signal_to_noise"] = contest.truth.signal_to_noise
                yield [
                    {**shared, "method": name, "error": contest.error(name)}
                    for name in self.methods
                ]


def as_table(results: Iterable[list[Row]]) -> pd.DataFrame:
    """One row per series and method."""
    return pd.DataFrame(itertools.chain.from_iterable(results), columns=COLUMNS)


def medians(table: pd.DataFrame, by: list[str]) -> pd.DataFrame:
    """Median errors: the settings in `by` down, and the methods across in the order run."""
    errors = table.groupby([*by, "method"])["error"].median().unstack("method")
    return errors[table["method"].unique()]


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
        "And on tensors with three modes?",
        Experiment(Design(d=20, modes=3), (("w", (5.0, 10.0, 15.0)), _LENGTHS), _FIVE_METHODS),
    ),
}
