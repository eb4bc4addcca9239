"""`tfmcp simulate`."""

from pathlib import Path
from typing import Annotated

import typer

from tfmcp.cli.shared import check_output, flag


def command(
    output: Annotated[
        Path, flag("A .nc or .npz file, which keep the truth, or .npy.", "--output", "-o")
    ],
    dims: Annotated[str, flag("The size of each mode.")] = "40,40",
    steps: Annotated[int, flag("The number of time steps.", "--steps", "-T")] = 400,
    rank: Annotated[int, flag("The number of patterns.", "--rank", "-r")] = 3,
    w: Annotated[str, flag("The strength of all patterns, or of each.", "--strength", "-w")] = "8",
    delta: Annotated[
        float, flag("Coherence: 0 for orthogonal patterns, near 1 for alike ones.")
    ] = 0.2,
    ar: Annotated[
        str, flag("The factors' AR(1) coefficients.", show_default="0.8 down to 0.6")
    ] = "",
    psi: Annotated[float, flag("The noise's correlation between labels.")] = 0.1,
    seed: Annotated[int, flag("The same seed gives the same series.")] = 0,
) -> None:
    """Write a simulated series with known patterns, in the paper's design."""
    from tfmcp.io import store
    from tfmcp.simulation.as_dataset import typed_dataset

    check_output(output, store.SUFFIXES)
    dataset = typed_dataset(dims, steps, rank, seed, w=w, delta=delta, ar=ar, psi=psi)
    store.save(dataset, output)
    typer.echo(f"Wrote {output}: {' × '.join(map(str, dataset.raw.shape))}. {dataset.description}")
