"""History runs: one model, calibrated on every date of a market."""
