"""A series in hand: its labels, calendar, zones and preparation. Knows no file and no estimator."""
