"""One model, calibrated on every date."""

from workbench.panels.base import Panel
from workbench.panels.runs.panel import RunsPanel

PANELS: tuple[type[Panel], ...] = (RunsPanel,)
