"""How one block is read, each field with its reason, and each open to correction."""

from PySide6.QtCore import QSignalBlocker, Signal
from PySide6.QtWidgets import QComboBox, QGridLayout, QWidget

from engine.files.hints import CHOICES
from engine.files.importer.reading import Block
from engine.market.conventions import Conventions
from engine.market.quote import KINDS, UNITS, VOL_TYPES
from workbench.widgets.layout import label, restate

_FIELDS = {
    "kind": ("Kind", "What the figures quote."),
    "vol": ("Volatility", "Normal (Bachelier) or Black (lognormal, perhaps shifted)."),
    "unit": ("Unit", "The unit of the figures."),
    "shift": ("Shift", "Of shifted Black volatilities, as 3% or 0.03."),
    "currency": ("Currency", "The currency of the quotes."),
    "index": ("Index", "The rate that they are on, which sets their conventions."),
    "date": ("Date", "The day of the quotes, as 2026-01-15."),
    "date_order": ("Date order", "Day first (dmy), month first (mdy) or year first (ymd)."),
    "rows": ("Rows are", "What runs down the matrix: option expiries or swap tenors."),
    "strikes": ("Strikes", "Absolute rates, or offsets from the money."),
    "smile": ("Smile", "Full volatilities, or spreads to add to the ATM volatility."),
}
_QUESTIONS = {"vol": "volatility type", "rows": "orientation", "smile": "kind of smile", "strikes": "kind of strikes"}
_TYPED = ("shift", "date")
_ALWAYS = ("kind", "currency", "index")


def asked_for(block: Block) -> str:
    return " and ".join(_QUESTIONS.get(each.field, each.field.replace("_", " ")) for each in block.questions)


class ReadingForm(QWidget):
    """An empty answer leaves the field to inference again."""

    corrected = Signal(str, str)

    def __init__(self, conventions: Conventions) -> None:
        super().__init__()
        self._conventions = conventions
        self._shown: dict[str, str] = {}
        self.editors = {name: QComboBox() for name in _FIELDS}
        self.reasons = {name: label(role="muted", wrap=True) for name in _FIELDS}
        self._captions = {name: label(title) for name, (title, _) in _FIELDS.items()}
        grid = QGridLayout(self)
        grid.setContentsMargins(0, 0, 0, 0)
        grid.setVerticalSpacing(4)
        grid.setColumnStretch(2, 1)
        for at, (name, editor) in enumerate(self.editors.items()):
            editor.setToolTip(f"{_FIELDS[name][1]} On the command line: --{name.replace('_', '-')}")
            editor.setFixedWidth(editor.fontMetrics().horizontalAdvance("EURIBOR12M") + 44)
            editor.setEditable(name in _TYPED)
            editor.setInsertPolicy(QComboBox.InsertPolicy.NoInsert)
            editor.activated.connect(lambda _, name=name: self._answer(name))
            if typing := editor.lineEdit():
                typing.setPlaceholderText("YYYY-MM-DD" if name == "date" else "3%")
                typing.editingFinished.connect(lambda name=name: self._answer(name))
            for place, widget in enumerate((self._captions[name], editor, self.reasons[name])):
                grid.addWidget(widget, at, place)
        grid.setRowStretch(len(_FIELDS), 1)

    def show_block(self, block: Block) -> None:
        reading, questions = block.reading, {each.field: each for each in block.questions}
        currency = reading.currency
        indices = self._conventions.of_currency(currency) if currency else self._conventions.indices
        options = {
            "kind": sorted(KINDS),
            "unit": list(UNITS),
            "vol": list(VOL_TYPES),
            "currency": sorted({each.currency for each in self._conventions.indices}),
            "index": list(dict.fromkeys(each.index for each in indices)),
            **{name: list(answers) for name, answers in CHOICES.items()},
        }
        for name, editor in self.editors.items():
            value, question = getattr(reading, name), questions.get(name)
            text = self._shown[name] = "" if value is None else f"{value * 100:g}%" if name == "shift" else str(value)
            # The plausible answers to an open question come first.
            offered = dict.fromkeys([*(question.answers if question else ()), *options.get(name, ()), text])
            with QSignalBlocker(editor):
                editor.clear()
                if name not in _TYPED:
                    editor.setPlaceholderText("choose…" if question else "as read")
                editor.addItems([each for each in offered if each])
                editor.setCurrentIndex(editor.findText(text))
            reason = self.reasons[name]
            why = block.reasons.get(name, "only where the file does not say")
            restate(reason, why, "warning" if question else "muted")
            for widget in (self._captions[name], editor, reason):
                widget.setVisible(name in block.reasons or name in _ALWAYS)

    def _answer(self, name: str) -> None:
        text = self.editors[name].currentText().strip()
        if text != self._shown.get(name):
            self._shown[name] = text
            self.corrected.emit(name, text)
