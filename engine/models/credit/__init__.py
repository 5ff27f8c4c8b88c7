"""Survival curves, CDS and CDO tranches (Wu ch. 13)."""
