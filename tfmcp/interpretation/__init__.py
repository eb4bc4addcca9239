"""A fit in the terms that people read it in: shares, places, times of day."""
