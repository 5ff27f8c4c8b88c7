"""The curves, what they are compared with, and the conventions behind them."""
