"""The sliders' series: what each method recovers of it, and HOPE one step at a time."""

import streamlit as st

from tfmcp.plots.lab import steps as plots
from tfmcp.plots.lab.errors import error_bars
from tfmcp.simulation.as_dataset import simulated_dataset
from tfmcp.simulation.counts import SCENARIOS, counts_dataset
from tfmcp.simulation.design import Design
from tfmcp.simulation.lab.steps import EVERY_METHOD, SWEEPS, Steps, step_through, try_every_method
from tfmcp.ui.core import navigation, state
from tfmcp.ui.core.charts import show
from tfmcp.ui.lab.controls import METHOD_LABELS, explain_methods, live_design, on_series, switch

_SWEEPS = ("cPCA", *(f"Sweep {n + 1}" for n in range(SWEEPS)))


def render() -> None:
    kind = switch("Series", ["The paper's design", *SCENARIOS], "series")
    design, seed = live_design(troubles := SCENARIOS.get(kind))
    trial = on_series(try_every_method, design, seed)
    left, right = st.columns([1, 2], gap="medium")
    with right:
        method = switch("Method", EVERY_METHOD, "method", format_func=METHOD_LABELS.get, wrap=True)
        label, answer = METHOD_LABELS[method], trial.answers.get(method)
        if answer:
            show(plots.loadings_over_truth(trial.truth.loadings, answer.loadings))
            st.caption(f"Bars are the true loadings. {label}'s dots should sit on their ends.")
        else:
            st.info(f"{label} takes no negative values. To try it, choose **Plain counts** above.")
    with left:
        note = "Counts in d zones × 24 hours, with a mean of w  \n" if troubles else ""
        st.markdown(
            f"{note}Realised coherence: **{trial.delta:.2f}**  \n"
            f"Signal-to-noise ratio: **{trial.signal_to_noise:.3g}**",
            help="With more than two patterns the realised δ falls short of the one set. The ratio "
            "is the signal's sum of squares over the noise's.",
        )
        show(error_bars(trial, method))
        st.caption("0 is exact. 1 means a pattern was missed.")
    if answer:
        st.caption(f"Broad lines are the true factors. Thin ones follow from {label}'s loadings.")
        show(plots.factors_over_truth(trial.truth.scores, answer.scores))
    if st.button("Analyse this series in the app", icon=":material/arrow_forward:"):
        if troubles:
            names = [name for name, is_on in vars(troubles).items() if is_on]
            dataset = counts_dataset(names, **design.options, overlap=0.0, seed=seed)
        else:
            dataset = simulated_dataset(design.dims, design.T, design.r, seed, **design.options)
        state.set_dataset(dataset)
        st.switch_page(navigation.page_file("overview"))
    explain_methods()


def render_steps() -> None:
    design, seed = live_design()
    steps = on_series(step_through, design, seed)
    stage = switch("Step", ("Spectrum", "Fold", *_SWEEPS), "step")
    if stage == "Spectrum":
        st.markdown(
            f"Flatten each time step into {design.d**design.modes:,} numbers, and take their "
            "covariance with the next step's. Each pattern that is strong enough gives one large "
            f"eigenvalue. Keep the top {design.r}."
        )
        show(plots.spectrum(steps))
    elif stage == "Fold":
        layout = ", here with the first mode down and the others across" * (design.modes > 2)
        st.markdown(
            f"Fold an eigenvector back into the shape of a time step{layout}. Its main direction "
            "in each mode is cPCA's loading. This is the one that cPCA gets most wrong. Red is "
            "above zero, blue below."
        )
        show(plots.folding(steps.fold))
    else:
        sweep = _SWEEPS.index(stage)
        st.markdown(_describe(design, steps, sweep))
        left, right = st.columns([1, 2], gap="medium")
        with left:
            show(plots.falling_error(steps, sweep))
        with right:
            show(plots.loadings_over_truth(steps.truth, steps.loadings[sweep]))


def _describe(design: Design, steps: Steps, sweep: int) -> str:
    errors = steps.errors
    if sweep == 0:
        return (
            "Eigenvectors must be orthogonal, so where patterns overlap, cPCA's loadings (dots) "
            f"miss the true ones (bars). HOPE starts here, with an error of **{errors[0]:.3f}**."
        )
    if design.modes == 1:
        return "With one mode there is no other to project along, so HOPE stops at cPCA's answer."
    change = f"The error goes from {errors[sweep - 1]:.3f} to **{errors[sweep]:.3f}**."
    if sweep == 1:
        return (
            "A sweep projects the data so that all patterns but one cancel, and estimates that "
            f"one's loading from what is left, for each pattern and mode in turn. {change}"
        )
    return (
        f"Better loadings make the other patterns cancel more fully in the next sweep. {change} "
        f"Left to run, HOPE ends at {steps.final_error:.3f}."
    )
