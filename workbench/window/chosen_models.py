"""The model that each panel shows, and the folder of a run, as a workspace keeps them."""

from engine.files.workspace_records import WindowRecord
from workbench.document.state import SHORT_RATE
from workbench.panels.base import Panel
from workbench.panels.lattice.panel import LatticePanel
from workbench.panels.pricing.panel import PricingPanel
from workbench.panels.pricing.side import VIEWS
from workbench.panels.runs.panel import RunsPanel
from workbench.panels.short_rate.panel import ShortRatePanel
from workbench.panels.smile.panel import SmilePanel
from workbench.panels.smile.views import SMILES
from workbench.window.contents import PANELS

_NAMES = {kind: name for name, kind in PANELS.items()}


class ChosenModels:
    """What was saved for a panel waits here until that panel is first shown."""

    def __init__(self) -> None:
        self._saved = WindowRecord()
        self._panels: list[Panel] = []

    @property
    def models(self) -> dict[str, str]:
        models = dict(self._saved.models)
        for panel in self._panels:
            if isinstance(panel, RunsPanel):
                models |= {_NAMES[RunsPanel]: panel.chosen.model.name} if panel.chosen else {}
            elif isinstance(panel, ShortRatePanel | LatticePanel | SmilePanel | PricingPanel) and panel.views:
                models[_NAMES[type(panel)]] = panel.views[0].model.name
        return models

    @property
    def run_folder(self) -> str:
        for panel in self._panels:
            if isinstance(panel, RunsPanel):
                return str(folder.absolute()) if (folder := panel.side.chosen_folder) else ""
        return self._saved.run_folder

    def meet(self, panel: Panel) -> None:
        self._panels.append(panel)
        self._choose(panel)

    def restore(self, saved: WindowRecord) -> None:
        self._saved = saved
        for panel in self._panels:
            self._choose(panel)

    def _choose(self, panel: Panel) -> None:
        """A model that the panel does not offer leaves it as it is."""
        name = self._saved.models.get(_NAMES.get(type(panel), ""), "")
        smiles = [view.model.name for view in SMILES]
        if isinstance(panel, RunsPanel):
            panel.choose(name, self._saved.run_folder)
        elif isinstance(panel, ShortRatePanel) and name in SHORT_RATE:
            panel.choose(SHORT_RATE[name])
        elif isinstance(panel, PricingPanel) and name in VIEWS:
            panel.choose(VIEWS[name])
        elif isinstance(panel, LatticePanel) and name in SHORT_RATE:
            panel.model.setCurrentText(SHORT_RATE[name].title)
        elif isinstance(panel, SmilePanel) and name in smiles:
            panel.model.setCurrentIndex(smiles.index(name))
            panel.model.activated.emit(smiles.index(name))
