"""Gaussian short-rate models: Hull-White and G2++."""
