"""Inflation: breakevens, forwards, real rates and volatilities."""

from workbench.panels.base import Panel
from workbench.panels.inflation.panel import InflationPanel

PANELS: tuple[type[Panel], ...] = (InflationPanel,)
