"""Choosing the number of patterns and the lag."""
