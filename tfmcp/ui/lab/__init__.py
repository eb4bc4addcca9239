"""The views of the Lab page."""
