"""Contracts as plain data."""
