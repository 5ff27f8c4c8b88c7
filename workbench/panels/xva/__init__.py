"""Exposure and valuation adjustments."""

from workbench.panels.base import Panel
from workbench.panels.xva.panel import XvaPanel

PANELS: tuple[type[Panel], ...] = (XvaPanel,)
