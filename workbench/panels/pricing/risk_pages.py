"""The delta ladder, the vega map and the scenarios, of the selected trades together."""

from collections.abc import Callable
from typing import Any

import numpy as np
from PySide6.QtCore import Signal

from engine.fitting.result import FitRow
from engine.market.quote import OPTION_KINDS, in_unit
from engine.numerics.arrays import Floats
from engine.study.hedging import Ratio
from workbench.panels.amounts import Unit, money
from workbench.panels.miss_grid import MissGrid
from workbench.panels.pricing.named_chart import NamedChart
from workbench.panels.pricing.pages import Answers, Subject, TradePage
from workbench.panels.pricing.work import Question
from workbench.widgets.chart import Chart, Series
from workbench.widgets.layout import boxed, chooser, column, sentence
from workbench.widgets.table import Column, RecordTable
from workbench.widgets.theme import ColourScale

_ERROR = "The standard error; for several trades, the sum of theirs, which is an upper bound"
_VEGA = "The gain, once refitted, as a normal volatility rises 1 bp, or a Black one 1%"
# Of the largest delta.
_SLIGHT = 0.005


class _RiskPage(TradePage):
    measure = ""

    def questions(self, subject: Subject) -> list[Question]:
        return [Question(self.topic, subject.view, terms) for terms in subject.trades]

    def show_answers(self, subject: Subject, answers: Answers) -> None:
        """A sum that lacks a trade, or mixes new figures with old, would mislead."""
        lacking = [(question, each) for question, each in answers if each.value is None or each.outdated]
        if not (lacking and answers[1:]):
            super().show_answers(subject, answers)
        elif refused := [f"{question.terms['id']}: {each.notes[0]}." for question, each in lacking if each.notes]:
            self.say(refused[0])
        else:
            self.say(f"{len(answers) - len(lacking)} of the {len(answers)} trades are worked out.")

    def ratios(self, answers: Answers) -> list[Ratio]:
        """Under one calibration, every trade has its ratios in the same order."""
        return [
            _total(each)
            for each in zip(*(one.value for _, one in answers), strict=True)
            if each[0].measure == self.measure
        ]

    @staticmethod
    def columns(title: str, ratios: list[Ratio], decimals: int, tip: str) -> list[Column]:
        error = Column("±", lambda each: each.stderr, decimals, _ERROR)
        return [Column(title, lambda each: each.value, decimals, tip), *[error] * any(each.stderr for each in ratios)]


def _total(ratios: tuple[Ratio, ...]) -> Ratio:
    parts = dict(zip(Ratio._fields, zip(*ratios, strict=True), strict=True))
    sums: dict[str, Any] = {
        name: None if None in parts[name] else sum(parts[name]) for name in ("value", "stderr", "notional")
    }
    return ratios[0]._replace(**sums, note=next(filter(None, parts["note"]), ""))


def _values(ratios: list[Ratio]) -> Floats:
    return np.array([each.value for each in ratios], dtype=float)


class DeltaPage(_RiskPage):
    title, topic, measure = "Delta", "ratios", "delta"

    def __init__(self) -> None:
        self.chart = NamedChart("")
        super().__init__(RecordTable(), self.chart, (400, 520))

    def fill(self, subject: Subject, answers: Answers) -> str:
        ratios = self.ratios(answers)
        tip = "The gain as this quote's rate rises 1 bp, with the other quotes and the quoted volatilities held"
        columns = [
            Column("Index", lambda each: each.quote.index),
            Column("Quote", lambda each: each.name),
            *self.columns(f"{subject.currency} per bp", ratios, subject.decimals + 1, tip),
        ]
        self.table.show_records(columns, ratios)
        values = _values(ratios)
        # Of each curve, the chart keeps the quotes from the first that matters to the last.
        indices = np.array([each.quote.index if each.quote else "" for each in ratios])
        felt = np.abs(values) > _SLIGHT * np.abs(values).max()
        shown = [
            at for at, own in enumerate(felt & (indices == indices[:, None])) if own[at:].any() and own[: at + 1].any()
        ]
        places, heights, owners = np.arange(len(shown), dtype=float), values[shown], indices[shown]
        bars = [
            Series(name, places[owners == name], heights[owners == name], "bars", at)
            for at, name in enumerate(dict.fromkeys(owners.tolist()))
        ]
        if shown and not self.table.verticalScrollBar().value():
            self.table.scrollTo(self.table.rows.index(shown[0], 0), RecordTable.ScrollHint.PositionAtTop)
        names = [quote.term or "Spot" for at in shown if (quote := ratios[at].quote)]
        rates = [not (each.quote and each.quote.kind == "fx") for each in ratios]
        self.chart.title = f"Delta ladder: {money(values[rates].sum(), subject.decimals + 1)} in all"
        self.chart.show_named(
            names, bars, f"Delta ({subject.currency} per bp)", "Curve quote", "No curve quote moves its price."
        )
        return ""


class VegaPage(_RiskPage):
    title, topic, measure = "Vega", "ratios", "vega"
    quote_clicked = Signal(object)

    def __init__(self) -> None:
        self.grid, self.shows = MissGrid(), chooser("What the map shows", ["Map the vegas", "Map the hedge notionals"])
        super().__init__(RecordTable(), self.grid)
        self._halves.insertWidget(0, boxed(column(self.shows, (self.table, 1))))
        self._halves.setSizes([390, 530])
        self._again: Callable[[], object] = lambda: None
        self.shows.currentIndexChanged.connect(lambda: self._again())
        self.grid.row_clicked.connect(lambda row: self.quote_clicked.emit(row.quote))

    def fill(self, subject: Subject, answers: Answers) -> str:
        self._again = lambda: self.fill(subject, answers)
        ratios = sorted(self.ratios(answers), key=lambda each: -abs(each.value or 0.0))
        if not ratios:
            why = "; ".join(answers[0][1].notes)
            return sentence(why) or "No volatility quote bears on this model."
        if not any(each.value for each in ratios):
            return "No quoted volatility moves this price."
        sizes = {"bp" if each.quote.vol == "normal" else "1%" for each in ratios if each.quote}
        bumps = " or ".join(sorted(sizes)) or "bump"
        unit, several = f"{subject.currency} per {bumps}", len({each.quote and each.quote.index for each in ratios}) > 1
        hedge = "The notional of the quoted option that cancels this vega: buy if positive, sell if negative"
        columns = [
            Column("Quote", lambda each: f"{each.quote.index} {each.name}" if several else each.name),
            *self.columns(unit, ratios, subject.decimals + 1, _VEGA),
            Column("Hedge notional", lambda each: each.notional, max(subject.decimals - 2, 0), hedge),
        ]
        self.table.show_records(columns, ratios)
        own = [each for each in ratios if each.notional is not None]
        placed = {FitRow(each.quote, used=True): each for each in own if each.quote and each.quote.kind in OPTION_KINDS}
        self.grid.setVisible(bool(placed))
        self.shows.setVisible(bool(placed))
        if placed:
            total = money(float(_values(own).sum()), subject.decimals + 1)
            self._map(placed, subject, f"Vega ({unit}): {total} in all")
        return ""

    def _map(self, placed: dict[FitRow, Ratio], subject: Subject, title: str) -> None:
        name, unit = "value", 1.0
        if self.shows.currentIndex():
            unit, word = Unit.fitting(subject.currency, [each.notional or 0.0 for each in placed.values()])
            name, title = "notional", f"Notional to buy ({word})"
        figures = {row: getattr(each, name) / unit for row, each in placed.items()}
        scale = ColourScale.spanning(np.array(list(figures.values())), True, least=1e-12)

        def read_out(row: FitRow) -> str:
            each, bump = placed[row], in_unit(placed[row].bump or 0.0, row.quote.usual_unit)
            side = "buy" if (each.notional or 0.0) > 0 else "sell"
            amount = money(abs(each.notional or 0.0), subject.decimals)
            return f"{each.name} at {row.quote.show()}: {each.value:,.4g} per {bump}; {side} {amount}"

        decimals = int(np.clip(2 - np.floor(np.log10(scale.high)), 0, 6))
        self.grid.show_figures(list(placed), figures.get, title, True, decimals, read_out, scale)


class ScenariosPage(_RiskPage):
    title, topic, measure = "Scenarios", "scenarios", "scenario"

    def __init__(self) -> None:
        self.chart = Chart("Gain, with the model fitted again", "Size (bp)")
        super().__init__(RecordTable(), self.chart)

    def fill(self, subject: Subject, answers: Answers) -> str:
        ratios = self.ratios(answers)
        if not ratios:
            return "There are no scenarios. Give their sizes under Models, such as 25,100."
        tip = "Parallel moves every rate; a twist moves the 10Y rate against the 2Y. Quoted volatilities are held"
        columns = [
            Column("Scenario", lambda each: each.name, tooltip=tip),
            *self.columns(f"Gain ({subject.currency})", ratios, subject.decimals, tip),
            *[Column("Note", lambda each: each.note)] * any(each.note for each in ratios),
        ]
        self.table.show_records(columns, ratios)
        series = []
        for at, shape in enumerate(("parallel", "twist")):
            own = [
                (float(e.name.split()[1]), e.value) for e in ratios if e.name.startswith(shape) and e.value is not None
            ]
            sizes, gains = np.array(sorted([(0.0, 0.0), *own])).T
            series += [Series(shape.title(), sizes, gains, colour=at), Series("", sizes, gains, "points", at)]
        self.chart.show_series(series, f"Gain ({subject.currency})")
        return ""
