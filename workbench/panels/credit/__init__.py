"""Credit curves and tranches."""

from workbench.panels.base import Panel
from workbench.panels.credit.curves import CREDIT, CreditPanel
from workbench.panels.credit.tranches import CDO, CdoPanel

__all__ = ["CDO", "CREDIT", "PANELS"]

PANELS: tuple[type[Panel], ...] = (CreditPanel, CdoPanel)
