"""The curves, what they are compared with, and the conventions behind them."""

from workbench.panels.curves.panel import CurvesPanel

__all__ = ["CurvesPanel"]
