"""From files to labelled series, and back. Knows no estimator."""
