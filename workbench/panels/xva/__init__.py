"""Exposure and valuation adjustments."""

from workbench.panels.base import Panel

PANELS: tuple[type[Panel], ...] = ()
