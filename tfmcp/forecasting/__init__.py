"""Forecasts from a seasonal mean and the factors of what it leaves, and their backtest."""
