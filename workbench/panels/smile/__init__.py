"""Smiles: the cube, its densities, and the models side by side."""

from workbench.panels.base import Panel
from workbench.panels.smile.panel import SmilePanel

PANELS: tuple[type[Panel], ...] = (SmilePanel,)
