"""One file per method, and the table of methods."""
