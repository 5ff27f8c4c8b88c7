"""Hedge ratios and scenarios."""
