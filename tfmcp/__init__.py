"""Find and explain patterns in tensor time series with the CP factor model."""
