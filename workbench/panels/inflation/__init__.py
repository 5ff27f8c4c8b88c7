"""Inflation: breakevens, forwards, real rates and volatilities."""

from workbench.panels.base import Panel

PANELS: tuple[type[Panel], ...] = ()
