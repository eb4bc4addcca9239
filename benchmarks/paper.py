"""The paper's simulations: configurations I to V, with 100 replications each."""

from benchmarks.common import print_table
from tfmcp.simulation.design import Design
from tfmcp.simulation.experiments import CONFIGURATIONS, Experiment, as_table, linearity, medians
from tfmcp.simulation.method_comparison import COMPARED_METHODS

_FEWER_STARTS = Experiment(Design(delta=0.1), (("starts", (1, 10)),), ("als", "oals"))


def main() -> None:
    experiments = {name: each.experiment for name, each in CONFIGURATIONS.items()}
    for name, experiment in {**experiments, "III with fewer starts": _FEWER_STARTS}.items():
        errors = medians(as_table(experiment.run()), experiment.varied_names)
        print(f"Configuration {name}, median errors. {experiment.describe()}\n")
        shown = errors.rename(columns=COMPARED_METHODS).reset_index()
        print_table(shown.columns, shown.itertuples(index=False))
        if name == "I":
            print(f"A straight line through cPCA's has R² = {linearity(errors['cpca']):.3f}.\n")


if __name__ == "__main__":
    main()
