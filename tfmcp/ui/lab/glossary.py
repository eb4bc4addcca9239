"""What the Lab's charts measure, and who takes part."""

import streamlit as st

from tfmcp.estimators.methods import METHODS
from tfmcp.simulation.method_comparison import COMPARED_METHODS, ORACLE, ORDINARY_CP

_DESCRIPTIONS = {
    **{name: method.description for name, method in METHODS.items()},
    ORDINARY_CP: "Least squares on the series itself from one random start, with no lag.",
    ORACLE: "Estimates each loading with everything else known: the other loadings, the factors "
    "and the noise's correlation. On average no real method can do better.",
}


def explain_methods() -> None:
    with st.expander("The error and the methods"):
        st.markdown(
            "The **loading error** is the sine of the angle between a true loading and its "
            "estimate, for the worst pattern and mode, once the patterns are paired up: "
            r"$\max_{i,k} \sqrt{1 - (\hat a_{ik}^\top a_{ik})^2}$."
        )
        st.markdown(
            "\n".join(f"- **{n}**: {_DESCRIPTIONS[m]}" for m, n in COMPARED_METHODS.items())
        )
