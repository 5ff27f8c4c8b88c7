"""The sidebar: the panels, in the order of the work."""

from workbench.panels.base import Panel
from workbench.panels.bonds.panel import BondsPanel
from workbench.panels.caplets import CapletsPanel
from workbench.panels.correlation import CorrelationPanel
from workbench.panels.credit.curves import CreditPanel
from workbench.panels.credit.tranches import CdoPanel
from workbench.panels.curves.panel import CurvesPanel
from workbench.panels.fit import FitPanel
from workbench.panels.history.panel import HistoryPanel
from workbench.panels.hjm.panel import HjmPanel
from workbench.panels.inflation.panel import InflationPanel
from workbench.panels.lattice.panel import LatticePanel
from workbench.panels.local_volatility import LocalVolatilityPanel
from workbench.panels.pricing.panel import PricingPanel
from workbench.panels.quotes.panel import QuotesPanel
from workbench.panels.runs.panel import RunsPanel
from workbench.panels.short_rate.panel import ShortRatePanel
from workbench.panels.smile.panel import SmilePanel
from workbench.panels.snapshots.panel import SnapshotsPanel
from workbench.panels.xva.panel import XvaPanel

SECTIONS: dict[str, tuple[type[Panel], ...]] = {
    "MARKET": (QuotesPanel, CurvesPanel, CapletsPanel, HistoryPanel, CorrelationPanel),
    "LIBOR MARKET MODEL": (LocalVolatilityPanel, FitPanel),
    "SHORT-RATE MODELS": (ShortRatePanel, LatticePanel, HjmPanel),
    "MORE MARKETS": (SmilePanel, InflationPanel, CreditPanel, CdoPanel),
    "TRADES": (PricingPanel, XvaPanel, BondsPanel),
    "OVER TIME": (SnapshotsPanel, RunsPanel),
}
