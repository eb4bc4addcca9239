"""Measures on loadings alone: coherence, error and similarity."""
