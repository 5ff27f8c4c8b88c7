"""Correlation of forward rates, and its reduction to a few factors."""
