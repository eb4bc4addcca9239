"""A simulation as a data set that remembers its truth, from settings as people type them."""

import re
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from tfmcp.data.dataset import Dataset
from tfmcp.errors import InputError
from tfmcp.simulation.generator import Simulation, simulate


def parse_dims(text: str) -> tuple[int, ...]:
    """From "40,40", "40 × 40" or "40x40"."""
    parts = re.split(r"[\s,x×*]+", text.strip("() ").lower())
    if not all(re.fullmatch(r"[0-9]{1,12}", part) for part in parts):
        raise InputError(f"Cannot read {text!r} as a shape. Give whole numbers, such as 40,40.")
    return tuple(map(int, parts))


def parse_numbers(text: str, name: str) -> float | tuple[float, ...]:
    """One number for all patterns, or a list with one for each."""
    try:
        numbers = tuple(map(float, re.split(r"[\s,;]+", text.strip().replace("−", "-"))))
    except ValueError as error:
        raise InputError(
            f"Cannot read {text!r} as {name}. Give one number, or one for each pattern, such as "
            "0.8,0.7,0.6."
        ) from error
    return numbers[0] if len(numbers) == 1 else numbers


def typed_dataset(
    dims: str, T: int, r: int, seed: int, *, w: str, ar: str, **options: float
) -> Dataset:
    """`simulated_dataset`, with its lists as text. A blank `ar` takes the default."""
    strengths = parse_numbers(w, "the strength w")
    coefficients = parse_numbers(ar, "AR coefficients") if ar.strip() else None
    return simulated_dataset(parse_dims(dims), T, r, seed, w=strengths, ar=coefficients, **options)


def simulated_dataset(dims: Sequence[int], T: int, r: int, seed: int, **options: Any) -> Dataset:
    """With the `options` of `tfmcp.simulate`: w, delta, ar and psi."""
    simulation = simulate(dims, T, r, seed=seed, **options)
    said = {
        name: ", ".join(f"{x:g}" for x in np.ravel(v))
        for name, v in options.items()
        if v is not None
    }
    description = (
        f"Simulated with r = {r}, strength w = {said['w']}, coherence δ = {said['delta']} "
        f"({simulation.delta:.2f} realised), noise correlation ψ = {said['psi']}"
        + (f", AR coefficients {said['ar']}" if "ar" in said else "")
        + f" and seed {seed}. The signal has {simulation.signal_to_noise:.2g} times the noise's "
        "sum of squares."
    )
    recipe = {"dims": " × ".join(map(str, dims)), "T": T, "r": r, "seed": seed, **options}
    recipe |= {"w": said["w"], "ar": said.get("ar", "")}
    return replace(with_truth(simulation), description=description, preset={"r": r}, recipe=recipe)


def with_truth(drawn: Simulation) -> Dataset:
    """A pattern of no strength is not in the series, and so is no part of its truth."""
    planted = drawn.weights > 0
    truth = tuple(a[:, planted] for a in drawn.loadings) if planted.any() else None
    factors = (drawn.factors * drawn.weights)[:, planted]
    return Dataset("Simulated series", drawn.series, truth=truth, true_factors=factors)
