"""The paper's simulations: configurations I to V, with 100 replications each."""

from benchmarks.common import print_table
from tfmcp.simulation.contest import CONTESTANTS
from tfmcp.simulation.experiments import CONFIGURATIONS, as_table, linearity, medians


def main() -> None:
    for name, configuration in CONFIGURATIONS.items():
        experiment = configuration.experiment
        errors = medians(as_table(experiment.run()), experiment.varied_names)
        print(f"Configuration {name}, median errors. {experiment.describe()}\n")
        shown = errors.rename(columns=CONTESTANTS).reset_index()
        print_table(shown.columns, shown.itertuples(index=False))
        if name == "I":
            print(f"A straight line through cPCA's has R² = {linearity(errors['cpca']):.3f}.\n")


if __name__ == "__main__":
    main()
