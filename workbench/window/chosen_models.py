"""The model that each panel shows, and the folder of a run, as a workspace keeps them."""

from typing import Protocol, runtime_checkable

from engine.files.workspace_records import WindowRecord
from workbench.document.state import View
from workbench.panels.base import Panel
from workbench.panels.runs.panel import RunsPanel
from workbench.panels.views import VIEWS
from workbench.window.contents import PANELS

_NAMES = {kind: name for name, kind in PANELS.items()}


@runtime_checkable
class _Choosing(Protocol):
    """A panel with a choice of models."""

    def choose(self, view: View) -> None: ...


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
            elif isinstance(panel, _Choosing) and panel.views:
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
        if isinstance(panel, RunsPanel):
            panel.choose(name, self._saved.run_folder)
        elif isinstance(panel, _Choosing) and name in VIEWS:
            panel.choose(VIEWS[name])
