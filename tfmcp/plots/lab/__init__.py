"""Figures of simulated series, in type large enough for a projector."""
