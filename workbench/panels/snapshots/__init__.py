"""Pinned results, and their differences."""
