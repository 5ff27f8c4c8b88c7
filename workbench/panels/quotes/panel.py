"""The quotes panel: a tab for each family, and the selected quote's details at the side."""

from dataclasses import replace
from typing import Any

from PySide6.QtCore import QSignalBlocker
from PySide6.QtGui import QGuiApplication, QKeySequence
from PySide6.QtWidgets import QCheckBox, QDoubleSpinBox

from engine.market.quote import PAST_KINDS, Message, Quote
from engine.models.lmm.model import Lmm
from workbench.document.document import Document, Outcome
from workbench.document.markets import Choice
from workbench.document.state import State, View
from workbench.panels.base import Panel
from workbench.panels.quotes.grids import QuoteGrid, lay_out
from workbench.panels.quotes.model import QuoteModel, describe
from workbench.panels.surfaces import is_smooth_in_lognormal, volatility_heights
from workbench.widgets.layout import Remark, chooser, column, form, label, row, set_choices, set_tabs, tab_bar
from workbench.widgets.surface import Surface
from workbench.widgets.table import Table

_HELP = (
    "Type over a value, or paste a block from a spreadsheet, and the fit follows. "
    "Delete excludes a quote, or takes it back in. A * marks a weight. Ctrl+Z undoes."
)


class QuotesPanel(Panel):
    title = "Quotes"

    def __init__(self, document: Document) -> None:
        super().__init__(document)
        self.grids: list[QuoteGrid] = []
        self._laid_out: State | None = None
        self.families = tab_bar()
        self.variant = chooser("The strike and volatility type shown")
        self.families.currentChanged.connect(self.catch_up)
        self.variant.currentIndexChanged.connect(self.catch_up)
        self.axes, self.error = label(role="muted"), Remark()

        self.model = QuoteModel(document)
        self.model.refused.connect(self.error.say)
        self.table = Table()
        self.table.setModel(self.model)
        self.table.selectionModel().selectionChanged.connect(self._show_selection)
        self.table.command("Paste values", QKeySequence.StandardKey.Paste, self.paste)
        self.table.command("Exclude or include", "Del", self.toggle_exclusion)

        self.selected, self.facts = label(role="heading", wrap=True), label(wrap=True)
        self.exclude = QCheckBox()
        self.exclude.setToolTip("An excluded quote is kept, and priced, but not fitted.")
        self.exclude.clicked.connect(self.toggle_exclusion)
        self.weight = QDoubleSpinBox(decimals=2, maximum=1e6, singleStep=0.5)
        self.weight.setKeyboardTracking(False)
        self.weight.setToolTip("The weight of this quote's squared miss in a fit to a tolerance. Zero excludes it.")
        self.weight.valueChanged.connect(lambda weight: self._change("weight", weight=weight))
        self.preview = Surface("", thumbnail=True)
        self.preview.setMinimumHeight(210)
        self.preview.hide()
        self._previewed: object = None
        fields = form({"Exclude": self.exclude, "Weight": self.weight})
        self.arrange(
            column(row(self.families, None, self.axes, self.variant), (self.table, 1), self.error),
            column(self.selected, fields, self.facts, None, self.preview, label(_HELP, "muted", wrap=True)),
        )

    @property
    def views(self) -> tuple[View, ...]:
        return (self.document.surface,)

    def refresh(self, force: bool = False) -> None:
        state = self.document.state
        if state is not self._laid_out:
            self._laid_out, self.grids = state, lay_out(state.chosen.quotes)
            self.error.hide()
            set_tabs(self.families, self._family_names(), "Swaptions")
        family = self.families.tabText(self.families.currentIndex())
        variants = [grid for grid in self.grids if grid.family == family]
        set_choices(self.variant, [grid.name for grid in variants])
        grid = variants[self.variant.currentIndex()] if variants else None
        self.variant.setVisible(bool(grid and grid.name != family))
        self.axes.setText(grid.axes if grid else "")

        outcome = self.document.current(self.views[0])
        messages: list[Message] = [*state.findings, *(outcome.run.messages if outcome and outcome.run else ())]
        if outcome or not self.document.jobs.busy or not self.messages.count():
            self.messages.show_messages(messages)
        if self.model.show_grid(grid, {each.quote: each for each in reversed(messages) if each.quote}):
            self._size_columns()
        self.table.viewport().update()
        self._show_selection()
        self._show_preview(outcome)
        if state.choice is None:
            self.show_no_quotes()
            return
        self.show_content()
        quotes = state.chosen.quotes
        excluded = sum(not quote.active for quote in quotes)
        others = len(state.market.quotes) - len(quotes)
        self.headline.setText(
            f"{len(quotes):,} quotes from {state.name}"
            + f", {excluded} excluded" * bool(excluded)
            + f"; {others:,} more are of other dates or indices" * bool(others)
        )
        if outcome:
            self.details.setText(f"LMM: {outcome.run.result.headline() if outcome.run else outcome.error}")
        elif self.views[0] not in self.document.outcomes:
            self.details.setText("LMM: calibrating…" if self.document.jobs.busy else "LMM: not calibrated")
        self.details.setEnabled(bool(outcome))

    def reveal(self, quote: Quote) -> None:
        """Selects the quote; or, if it has been edited since, the one that took its place."""
        state = self.document.state
        if state.choice and quote.date != state.choice.date and quote.kind not in PAST_KINDS:
            day = Choice(quote.date, state.choice.currency, state.choice.index)
            if day in state.choices:
                self.document.apply("change of market", replace(state, choice=day))
        self.refresh()
        found = [
            (held != quote, at, cell)
            for at, grid in enumerate(self.grids)
            for cell, held in grid.cells.items()
            if held.instrument == quote.instrument
        ]
        if found:
            _, at, cell = min(found)
            self.families.setCurrentIndex(self._family_names().index(self.grids[at].family))
            self.variant.setCurrentText(self.grids[at].name)
            self.table.setCurrentIndex(self.model.index(*cell))
            self.table.setFocus()

    def paste(self) -> None:
        selected = self.table.selectedIndexes()
        if not selected:
            return
        top, left = min(each.row() for each in selected), min(each.column() for each in selected)
        lines = [line.split("\t") for line in QGuiApplication.clipboard().text().splitlines()]
        texts = {(top + i, left + j): text for i, line in enumerate(lines) for j, text in enumerate(line)}
        if any(i >= self.model.rowCount() or j >= self.model.columnCount() for i, j in texts):
            self.error.say("The pasted block runs past the edge of the grid. Nothing was changed.")
        else:
            self.model.enter(texts)

    def toggle_exclusion(self) -> None:
        exclude = not all(quote.excluded for quote in self._selection())
        self._change("exclude" if exclude else "include", excluded=exclude)

    def _selection(self) -> list[Quote]:
        return [quote for index in self.table.selectedIndexes() if (quote := self.model.quote(index))]

    def _change(self, verb: str, **changes: Any) -> None:
        if quotes := self._selection():
            self.document.edit_quotes(f"{verb} {describe(quotes)}", [(q, replace(q, **changes)) for q in quotes])

    def _show_preview(self, outcome: Outcome | None) -> None:
        """The surface follows each edit here too. Only a refit under way may leave the last one standing."""
        model = outcome.run.result if outcome and outcome.run else None
        if isinstance(model, Lmm) and model is not self._previewed:
            lognormal, self._previewed = is_smooth_in_lognormal(model), model
            title = f"Local volatility ({'%' if lognormal else 'bp normal'})"
            self.preview.show_heights(volatility_heights(model, lognormal), title)
        refitting = outcome is None and self.document.jobs.busy and self.views[0] in self.document.outcomes
        self.preview.setVisible(model is not None or (refitting and self.preview.isVisible()))

    def _family_names(self) -> list[str]:
        return list(dict.fromkeys(grid.family for grid in self.grids))

    def _size_columns(self) -> None:
        metrics = self.fontMetrics()
        least = metrics.horizontalAdvance("000.00") + 12
        for at, heading in enumerate(self.model.grid.columns):
            longest = metrics.horizontalAdvance("0" * self.model.longest(at)) + 12
            self.table.setColumnWidth(at, max(least, longest, metrics.size(0, heading.text).width() + 22))

    def _show_selection(self) -> None:
        quotes = self._selection()
        self.selected.setText(describe(quotes) if quotes else "No quote selected")
        for control in (self.exclude, self.weight):
            control.setEnabled(bool(quotes))
        self.exclude.setChecked(bool(quotes) and all(quote.excluded for quote in quotes))
        weight = quotes[0].weight if quotes else 1.0
        if weight != self.weight.value():
            with QSignalBlocker(self.weight):
                self.weight.setValue(weight)
        self.facts.setText(self._facts(quotes[0]) if len(quotes) == 1 else "")

    def _facts(self, quote: Quote) -> str:
        lines = [f"Market: {quote.show()}"]
        if quote.bid is not None and quote.ask is not None:
            lines.append(f"Bid {quote.show(quote.bid)}, ask {quote.show(quote.ask)}")
        outcome = self.document.current(self.views[0])
        for run in outcome.run.chain if outcome and outcome.run else ():
            for found in (each for each in run.result.rows if each.quote.value == quote.value and each.quote == quote):
                if found.model is not None:
                    lines += [f"Model: {quote.show(found.model)}", f"Miss: {found.miss:+.2f} {run.result.miss_unit}"]
                lines += [f"Not fitted: {found.note}"] if found.note else []
        lines.append(f"\nFrom {quote.source}")
        return "\n".join(lines)
