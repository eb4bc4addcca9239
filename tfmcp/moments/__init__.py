"""The only code that reads a whole series: blocked products and the lagged spectrum."""
