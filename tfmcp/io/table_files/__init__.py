"""Opening table files of any format as rows that DuckDB can scan."""
