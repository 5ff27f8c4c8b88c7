"""One model, calibrated on every date."""

from workbench.panels.base import Panel

PANELS: tuple[type[Panel], ...] = ()
