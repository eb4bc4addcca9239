"""Forecasts from Holt–Winters smoothing and the factors of its errors, and their backtest."""
