"""The saved analysis, tables and the report."""
