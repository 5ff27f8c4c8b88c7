"""Smiles: the cube, its densities, and the models side by side."""

from workbench.panels.base import Panel

PANELS: tuple[type[Panel], ...] = ()
