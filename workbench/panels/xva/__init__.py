"""Exposure and valuation adjustments."""
