"""The lattice viewer."""

from workbench.panels.base import Panel

PANELS: tuple[type[Panel], ...] = ()
