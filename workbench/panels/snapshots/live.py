"""The view under which the window calibrates each model."""

from engine.catalog import MODELS
from engine.files.workspace import Snapshot
from workbench.document.state import CAPLETS, CAPS_ALONE, CORRELATION, CURVE, HISTORY, View
from workbench.panels.credit.curves import CREDIT
from workbench.panels.credit.tranches import CDO
from workbench.panels.inflation.panel import INFLATION
from workbench.panels.pricing.side import VIEWS
from workbench.panels.smile.dupire import DUPIRE

_OWN = (CURVE, CAPLETS, CORRELATION, HISTORY, DUPIRE, INFLATION, CREDIT, CDO)
LIVE = {name: View(each.title, each) for name, each in MODELS.items()} | VIEWS | {v.model.name: v for v in _OWN}


def live_views(snapshot: Snapshot) -> list[View]:
    """The view that it was most likely pinned from comes first."""
    if snapshot.held.model != CAPS_ALONE.model.name:
        return [view] if (view := LIVE.get(snapshot.held.model)) else []
    views = [LIVE[snapshot.held.model], CAPS_ALONE]
    return views[::-1] if CAPS_ALONE.fixed.items() <= snapshot.held.settings.items() else views
