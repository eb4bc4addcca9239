"""From files to labelled series. Knows no estimator."""
