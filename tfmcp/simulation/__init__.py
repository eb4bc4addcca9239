"""The paper's generator and experiments."""
