"""Trades: their prices under each model, and their hedges."""

from workbench.panels.base import Panel

PANELS: tuple[type[Panel], ...] = ()
