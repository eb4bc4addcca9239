"""The statistical thresholds of a comparison. `measures.similarity` says what counts as alike."""

from dataclasses import dataclass


@dataclass(frozen=True)
class ComparisonThresholds:
    related: float = 0.5
    """Below this similarity, two patterns are not counterparts, and each is shown on its own."""
    same_on_same_steps: float = 0.985
    """Fits of the same steps share their noise, so they must be this alike to be the same. At
    0.95 a loading is off by 0.31 of its length, which is cPCA's bias at a high coherence."""
    year_steps: int = 10
    """A year is offered from this many time steps on, so that one of months counts."""
    year_share: float = 0.5
    """And from this share of the fullest year's steps: less would compare seasons, not years."""
    held_out: float = 0.2
    """Models are also scored on this last share of the steps, with loadings from the rest."""


THRESHOLDS = ComparisonThresholds()
