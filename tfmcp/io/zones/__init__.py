"""Read, match and simplify users' zone files."""
