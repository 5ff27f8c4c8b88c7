"""The bond calculator."""
