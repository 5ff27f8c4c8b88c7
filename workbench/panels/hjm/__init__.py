"""The HJM model: its volatilities, simulated curves and bonds, fit, and option calculator."""
