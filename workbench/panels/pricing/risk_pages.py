"""The delta ladder, the vega map and the scenarios, of the selected trades together."""

from collections.abc import Callable
from typing import Any

import numpy as np
from PySide6.QtCore import Signal

from engine.fitting.result import FitRow
from engine.market.quote import OPTION_KINDS, in_unit
from engine.numerics.arrays import Floats
from engine.study.hedging import Ratio
from workbench.panels.miss_grid import MissGrid
from workbench.panels.pricing.figures import AmountChart, AmountTable, NamedChart, money
from workbench.panels.pricing.pages import Answers, Page, Subject
from workbench.panels.pricing.work import Question
from workbench.widgets.chart import Series
from workbench.widgets.layout import boxed, chooser, column
from workbench.widgets.table import Column
from workbench.widgets.theme import ColourScale

_ERROR = "The standard error; for several trades, the sum of theirs, which is an upper bound"
# Of the largest delta.
_SLIGHT = 0.005


class _RiskPage(Page):
    measure = ""

    def questions(self, subject: Subject) -> list[Question]:
        return [Question(self.topic, subject.view, terms) for terms in subject.trades]

    def show_answers(self, subject: Subject, answers: Answers) -> None:
        """A sum that lacks a trade would mislead."""
        lacking = [pair for pair in answers if pair[1].value is None]
        super().show_answers(subject, lacking or answers)
        if answers[1:] and (refused := [question.terms["id"] for question, each in lacking if each.notes]):
            self.say(f"{refused[0]}: {self.notice.text()}")

    def ratios(self, answers: Answers) -> list[Ratio]:
        totals: dict[object, Ratio] = {}
        for _, answer in answers:
            for each in answer.value:
                if each.measure == self.measure:
                    key = each.quote.instrument if each.quote else each.name
                    totals[key] = _added(totals[key], each) if key in totals else each
        return list(totals.values())

    @staticmethod
    def columns(title: str, ratios: list[Ratio], decimals: int, tip: str) -> list[Column]:
        error = Column("±", lambda each: each.stderr, decimals, _ERROR)
        return [Column(title, lambda each: each.value, decimals, tip), *[error] * any(each.stderr for each in ratios)]


def _added(one: Ratio, other: Ratio) -> Ratio:
    def both(name: str) -> Any:
        pair = getattr(one, name), getattr(other, name)
        return None if None in pair else sum(pair)

    return one._replace(
        value=both("value"), stderr=both("stderr"), notional=both("notional"), note=one.note or other.note
    )


def _values(ratios: list[Ratio]) -> Floats:
    return np.array([each.value for each in ratios], dtype=float)


class DeltaPage(_RiskPage):
    title, topic, measure = "Delta", "ratios", "delta"

    def __init__(self) -> None:
        self.chart = NamedChart("")
        super().__init__(AmountTable(), self.chart, (400, 520))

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
            self.table.scrollTo(self.table.rows.index(shown[0], 0), AmountTable.ScrollHint.PositionAtTop)
        names = [quote.term or "Spot" for at in shown if (quote := ratios[at].quote)]
        rates = [not (each.quote and each.quote.kind == "fx") for each in ratios]
        self.chart.title = f"Delta ladder: {money(values[rates].sum(), subject.decimals + 1)} in all"
        self.chart.show_named(names, bars, f"{subject.currency} per bp", "Curve quote")
        return ""


class VegaPage(_RiskPage):
    title, topic, measure = "Vega", "ratios", "vega"
    quote_clicked = Signal(object)

    def __init__(self) -> None:
        self.grid, self.shows = MissGrid(), chooser("What the map shows", ["Vega", "Hedge notional"])
        super().__init__(AmountTable(), self.grid)
        self._halves.insertWidget(0, boxed(column(self.shows, (self.table, 1))))
        self._halves.setSizes([370, 550])
        self._again: Callable[[], object] = lambda: None
        self.shows.currentIndexChanged.connect(lambda: self._again())
        self.grid.row_clicked.connect(lambda row: self.quote_clicked.emit(row.quote))

    def fill(self, subject: Subject, answers: Answers) -> str:
        self._again = lambda: self.fill(subject, answers)
        ratios = sorted(self.ratios(answers), key=lambda each: -abs(each.value or 0.0))
        if not ratios:
            why = "; ".join(answers[0][1].notes)
            return f"{why[:1].upper()}{why[1:]}." if why else "No volatility quote bears on this model."
        bumps = " or ".join(sorted({"bp" if each.quote and each.quote.vol == "normal" else "1%" for each in ratios}))
        unit, several = f"{subject.currency} per {bumps}", len({each.quote and each.quote.index for each in ratios}) > 1
        hedge = "The notional of the quoted option that cancels this vega: buy if positive, sell if negative"
        columns = [
            Column("Quote", lambda each: f"{each.quote.index} {each.name}" if several else each.name),
            *self.columns(unit, ratios, subject.decimals + 1, "The gain as this volatility rises, once refitted"),
            Column("Hedge", lambda each: each.notional, max(subject.decimals - 2, 0), hedge),
        ]
        self.table.show_records(columns, ratios)
        own = [each for each in ratios if each.notional is not None]
        placed = {FitRow(each.quote, used=True): each for each in own if each.quote and each.quote.kind in OPTION_KINDS}
        self.grid.setVisible(bool(placed))
        if placed:
            total = money(float(_values(own).sum()), subject.decimals + 1)
            self._map(placed, subject, f"Vega ({unit}): {total} in all")
        return ""

    def _map(self, placed: dict[FitRow, Ratio], subject: Subject, title: str) -> None:
        name, unit = "value", 1.0
        if self.shows.currentIndex():
            largest = max(abs(each.notional or 0.0) for each in placed.values())
            unit, word = (1e6, " millions") if largest >= 1e6 else (1e3, " thousands") if largest >= 1e3 else (1.0, "")
            name, title = "notional", f"Notional to buy ({subject.currency}{word})"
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
        self.chart = AmountChart("Gain, with the model fitted again", "Size (bp)")
        super().__init__(AmountTable(), self.chart)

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
        self.chart.show_series(series, subject.currency)
        return ""
