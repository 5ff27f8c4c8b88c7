"""A model's parameters: each is fitted, or fixed at a value that is typed or dragged."""

from collections.abc import Mapping

from PySide6.QtCore import QSignalBlocker, Qt, Signal
from PySide6.QtWidgets import QCheckBox, QLineEdit, QWidget

from engine.fitting.parametric import ParametricSettings, Range
from workbench.widgets.drag_slider import DragSlider
from workbench.widgets.layout import Remark, column, label, row
from workbench.widgets.settings_form import field_tooltip

_STOPS = 400


class ParameterForm(QWidget):
    """Emits a name, what the user asked for (a number, text or "fit") and a gesture that one drag's changes share."""

    edited = Signal(str, object, int)

    def __init__(self, settings: type[ParametricSettings]) -> None:
        super().__init__()
        self.rows: dict[str, ParameterRow] = {}
        for name, within in settings.ranges().items():
            field = settings.model_fields[name]
            self.rows[name] = made = ParameterRow(field.title or name, within)
            made.setToolTip(field_tooltip(field, f"--set {name}=…"))
            made.edited.connect(lambda value, gesture, name=name: self.edited.emit(name, value, gesture))
        self.error = Remark()
        self.setLayout(column(*self.rows.values(), self.error))

    def show_values(self, settings: ParametricSettings, fitted: Mapping[str, float]) -> None:
        """`fitted` holds what the last fit found, if there is one."""
        for name, each in self.rows.items():
            each.setVisible(settings.applies(name))
            free = getattr(settings, name) == "fit"
            each.show_value(fitted.get(name) if free else getattr(settings, name), free)

    def show_error(self, text: str) -> None:
        self.error.say(text)


class ParameterRow(QWidget):
    edited = Signal(object, int)

    def __init__(self, title: str, within: Range) -> None:
        super().__init__()
        self._within, self._text = within, ""
        self._value: float | None = None
        self.fit = QCheckBox("fit")
        self.fit.clicked.connect(self._ticked)
        self.number = QLineEdit()
        self.number.setAlignment(Qt.AlignmentFlag.AlignRight)
        self.number.setFixedWidth(11 * self.fontMetrics().averageCharWidth())
        self.number.editingFinished.connect(self._typed)
        self.slider = DragSlider(_STOPS, _STOPS // 20)
        self.slider.valueChanged.connect(lambda: self._show_number(self._dragged))
        self.slider.moved.connect(lambda gesture: self.edited.emit(self._dragged, gesture))
        layout = column(row((label(title), 1), self.number, self.fit), self.slider)
        layout.setSpacing(0)
        self.setLayout(layout)

    def show_value(self, value: float | None, free: bool) -> None:
        self._value = value
        self.fit.setChecked(free)
        if self.slider.in_use:
            return
        if not self.number.isModified():
            self._show_number(value)
        low, high = self._within.usual_low, self._within.usual_high
        share = 0.5 if value is None else min(max((value - low) / (high - low), 0), 1)
        with QSignalBlocker(self.slider):
            self.slider.setValue(round(_STOPS * share))

    @property
    def _dragged(self) -> float:
        low, high = self._within.usual_low, self._within.usual_high
        return round(low + (high - low) * self.slider.value() / _STOPS, 10)

    def _show_number(self, value: float | None) -> None:
        self._text = "" if value is None else self._within.show(value)
        self.number.setText(self._text)

    def _ticked(self, free: bool) -> None:
        self.edited.emit("fit" if free else self._dragged if self._value is None else self._value, -1)

    def _typed(self) -> None:
        text = self.number.text().strip()
        self.number.setModified(False)
        if text != self._text:
            # A bare number is in the unit that the box shows.
            bare = self._within.unit != "decimal" and text[-1:].isdigit()
            self.edited.emit(f"{text}{self._within.unit}" if bare else text or "fit", -1)
