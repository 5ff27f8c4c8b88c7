"""A model's parameters, as a form that edits the document."""

from engine.errors import InputError
from engine.fitting.parametric import ParametricResult, ParametricSettings
from workbench.document.document import Document
from workbench.document.state import View
from workbench.widgets.parameter_form import ParameterForm


class Parameters(ParameterForm):
    def __init__(self, document: Document, view: View) -> None:
        assert issubclass(view.model.settings, ParametricSettings)
        super().__init__(view.model.settings)
        self._document, self._view = document, view
        self._others: dict[str, float] = {}
        self.edited.connect(self._change)

    def refresh(self, **others: float) -> None:
        """A free parameter shows what the last fit found, from its `values` or else from `others`."""
        settings, outcome = self._document.state.settings(self._view), self._document.outcomes.get(self._view)
        assert isinstance(settings, ParametricSettings)
        self._others = others
        result = outcome.run.result if outcome and outcome.run else None
        self.show_values(settings, others | (result.values if isinstance(result, ParametricResult) else {}))

    def _change(self, name: str, value: object, gesture: int) -> None:
        try:
            self._document.change_settings(self._view, {name: value}, gesture)
            self.error.say("")
            # The same value again changes no state, but its text still wants tidying.
            self.refresh(**self._others)
        except InputError as error:
            self.error.say(str(error))
