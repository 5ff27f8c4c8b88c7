"""The sidebar: the panels, in the order of the work."""

from workbench.panels import credit, inflation, lattice, pricing, runs, smile, snapshots, xva
from workbench.panels.base import Panel
from workbench.panels.bonds.panel import BondsPanel
from workbench.panels.caplets import CapletsPanel
from workbench.panels.correlation import CorrelationPanel
from workbench.panels.curves import CurvesPanel
from workbench.panels.fit import FitPanel
from workbench.panels.history.panel import HistoryPanel
from workbench.panels.hjm.panel import HjmPanel
from workbench.panels.local_volatility import LocalVolatilityPanel
from workbench.panels.quotes.panel import QuotesPanel
from workbench.panels.short_rate.panel import ShortRatePanel

SECTIONS: dict[str, tuple[type[Panel], ...]] = {
    "MARKET": (QuotesPanel, CurvesPanel, CapletsPanel, HistoryPanel, CorrelationPanel),
    "LIBOR MARKET MODEL": (LocalVolatilityPanel, FitPanel),
    "SHORT-RATE MODELS": (ShortRatePanel, *lattice.PANELS, HjmPanel),
    "MORE MARKETS": (*smile.PANELS, *inflation.PANELS, *credit.PANELS),
    "TRADES": (*pricing.PANELS, *xva.PANELS, BondsPanel),
    "OVER TIME": (*snapshots.PANELS, *runs.PANELS),
}
