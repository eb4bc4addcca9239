"""A simulation as a data set that remembers its truth, from settings as people type them."""

import re

from tfmcp.data.dataset import Dataset
from tfmcp.errors import InputError
from tfmcp.simulation.generator import simulate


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


def simulated_dataset(
    dims: str, T: int, r: int, *, w: str, delta: float, ar: str, psi: float, seed: int
) -> Dataset:
    """`tfmcp.simulate`, with its lists as text. A blank `ar` takes the default."""
    simulation = simulate(
        parse_dims(dims),
        T,
        r,
        w=parse_numbers(w, "the strength w"),
        delta=delta,
        ar=parse_numbers(ar, "AR coefficients") if ar.strip() else None,
        psi=psi,
        seed=seed,
    )
    description = (
        f"Simulated with r = {r}, strength w = {w.strip()}, coherence δ = {delta:g} "
        f"({simulation.delta:.2f} realised), noise correlation ψ = {psi:g}"
        + (f", AR coefficients {ar.strip()}" if ar.strip() else "")
        + f" and seed {seed}. The signal has {simulation.signal_to_noise:.2g} times the noise's "
        "sum of squares."
    )
    return Dataset(
        "Simulated series",
        simulation.series,
        description=description,
        preset={"r": r},
        truth=simulation.loadings,
    )
