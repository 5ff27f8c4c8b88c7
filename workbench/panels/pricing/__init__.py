"""Trades: their prices under each model, and their hedges."""
