"""The panels that bring in a visitor's files."""
