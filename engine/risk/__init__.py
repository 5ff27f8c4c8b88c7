"""Hedge ratios, scenarios and xVA."""
