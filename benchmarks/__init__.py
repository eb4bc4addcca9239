"""Measurements behind the figures in the docs. Run them on a quiet machine."""
