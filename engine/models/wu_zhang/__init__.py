"""The market model with square-root stochastic volatility (Wu §10.2-10.5)."""
