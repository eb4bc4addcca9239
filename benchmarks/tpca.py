"""Tensor PCA on simulated portfolios: its loading error, and how often its intervals cover."""

import numpy as np

import tfmcp
from benchmarks.common import print_table
from tfmcp.measures.matching import aligned_to
from tfmcp.moments.algebra import rebuild, unit_columns

SEEDS, STEPS, WEIGHTS = range(40), 200, (12, 5, 3)


def row(memory: float) -> list[str]:
    rows, columns = (unit_columns(np.c_[np.ones(d), np.linspace(-1, 1, d)]) for d in (8, 6))
    truth = rows[:, [0, 1, 0]], columns[:, [0, 0, 1]]
    errors, covered = [], []
    for seed in SEEDS:
        random = np.random.default_rng(seed)
        factors = random.standard_normal((STEPS, 3))
        for t in range(1, STEPS):
            factors[t] = memory * factors[t - 1] + np.sqrt(1 - memory**2) * factors[t]
        values = rebuild(truth, factors * WEIGHTS) + random.standard_normal((STEPS, 8, 6))
        fit = tfmcp.fit(values, 3, method="tpca")
        errors.append(tfmcp.loading_error(fit.loadings, truth))
        true, (lower, upper) = aligned_to(truth, fit.loadings), tfmcp.intervals(values, fit)
        covered.append(
            (np.vstack(lower) <= np.vstack(true)) & (np.vstack(true) <= np.vstack(upper))
        )
    return [
        f"Factors with autocorrelation {memory}",
        f"{np.mean(covered):.1%}",
        f"{np.median(errors):.3f}",
    ]


def main() -> None:
    print_table(
        [
            f"Simulated portfolios, {len(SEEDS)} draws of {STEPS} × 8 × 6",
            "Tensor PCA",
            "Median error",
        ],
        map(row, (0, 0.7)),
    )


if __name__ == "__main__":
    main()
