"""Checks of a fit against its data and the assumptions of the model."""
