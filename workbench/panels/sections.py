"""The sidebar: the panels, in the order of the work."""

from workbench.panels.base import Panel
from workbench.panels.caplets import CapletsPanel
from workbench.panels.correlation import CorrelationPanel
from workbench.panels.curves import CurvesPanel
from workbench.panels.fit import FitPanel
from workbench.panels.local_volatility import LocalVolatilityPanel
from workbench.panels.quotes.panel import QuotesPanel

SECTIONS: dict[str, tuple[type[Panel], ...]] = {
    "MARKET": (QuotesPanel, CurvesPanel, CapletsPanel, CorrelationPanel),
    "LIBOR MARKET MODEL": (LocalVolatilityPanel, FitPanel),
}
