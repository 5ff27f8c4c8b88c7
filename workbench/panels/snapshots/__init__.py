"""Pinned results, and their differences."""

from workbench.panels.base import Panel

PANELS: tuple[type[Panel], ...] = ()
