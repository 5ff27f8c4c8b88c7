"""The dual-curve SABR market model (Wu ch. 14)."""
