"""What a fit means, and whether to trust it."""
