"""Inflation curves and the inflation market model (Wu ch. 12)."""
