"""Yields, durations and hedges of bills and bonds (Wu, chapter 3)."""
