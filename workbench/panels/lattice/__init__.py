"""The lattice viewer."""

from workbench.panels.base import Panel
from workbench.panels.lattice.panel import LatticePanel

PANELS: tuple[type[Panel], ...] = (LatticePanel,)
