"""Tenors, calendars, conventions, quotes and markets."""
