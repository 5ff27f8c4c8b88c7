"""Credit curves and tranches."""

from workbench.panels.base import Panel

PANELS: tuple[type[Panel], ...] = ()
