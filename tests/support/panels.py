"""The way to each model in the window."""

from workbench.document.state import SURFACES
from workbench.panels.caplets import CapletsPanel
from workbench.panels.correlation import CorrelationPanel
from workbench.panels.credit.curves import CreditPanel
from workbench.panels.credit.tranches import CdoPanel
from workbench.panels.curves.panel import CurvesPanel
from workbench.panels.history.panel import HistoryPanel
from workbench.panels.hjm.panel import HjmPanel
from workbench.panels.inflation.panel import InflationPanel
from workbench.panels.local_volatility import LocalVolatilityPanel
from workbench.panels.short_rate.panel import ShortRatePanel
from workbench.panels.smile.panel import SmilePanel

OWN_PANELS = {
    "curve": CurvesPanel,
    "caplets": CapletsPanel,
    "correlation": CorrelationPanel,
    "pca": HistoryPanel,
    "hjm": HjmPanel,
    "inflation": InflationPanel,
    "credit": CreditPanel,
    "cdo": CdoPanel,
}


def pick(box, title):
    at = box.findText(title)
    assert at >= 0, f"{title} is not on offer"
    box.setCurrentIndex(at)
    box.activated.emit(at)


def go_to(window, model):
    """As a user would. Returns what exports the model."""
    if model.name in OWN_PANELS:
        window.show_panel(OWN_PANELS[model.name])
    elif surface := next((view for view in SURFACES if view.model is model), None):
        pick(window.show_panel(LocalVolatilityPanel).surface_choice, surface.title)
    elif model.name == "dupire":
        window.show_panel(LocalVolatilityPanel).beside.setChecked(True)
        return window.panel.export_button.click
    elif model.name in ("sabr", "wu-zhang", "levy", "sabr-lmm"):
        pick(window.show_panel(SmilePanel).model, model.title)
    else:
        pick(window.show_panel(ShortRatePanel).model_choice, model.title)
    return window.export_action.trigger
