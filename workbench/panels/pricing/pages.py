"""What the panel shows of one trade's price: by model, by cash flow, by exercise date, and as it converges."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from operator import attrgetter
from typing import Any, ClassVar

import numpy as np
from PySide6.QtCore import Qt
from PySide6.QtWidgets import QSplitter, QStackedWidget, QWidget

from engine.numerics.arrays import BP
from engine.pricing.outcome import Valuation
from workbench.document.state import View
from workbench.panels.pricing.blotter import short_title
from workbench.panels.pricing.named_chart import NamedChart
from workbench.panels.pricing.trades import Terms
from workbench.panels.pricing.work import Answer, Question, Topic
from workbench.widgets.chart import Series
from workbench.widgets.layout import label, sentence
from workbench.widgets.table import Column, RecordTable
from workbench.widgets.theme import theme

Answers = Sequence[tuple[Question, Answer]]


@dataclass(frozen=True)
class Subject:
    """The selected trades, and the models to see them under."""

    trades: Sequence[Terms]
    view: View
    views: Sequence[View]
    currency: str
    notional: float
    decimals: int
    bounds: bool


class TradePage(QStackedWidget):
    """A table beside a figure, or the reason that there are none."""

    title: ClassVar[str]
    topic: ClassVar[Topic]
    every_model: ClassVar[bool] = False

    def __init__(self, table: RecordTable, figure: QWidget | None, sizes: Sequence[int] = (480, 440)) -> None:
        super().__init__()
        self.table, self.notice = table, label(role="muted", wrap=True)
        self.notice.setAlignment(Qt.AlignmentFlag.AlignCenter)
        self.notice.setContentsMargins(60, 0, 60, 0)
        self._halves = QSplitter(childrenCollapsible=False)
        for each in filter(None, (table, figure)):
            self._halves.addWidget(each)
        self._halves.setSizes(list(sizes))
        self.addWidget(self.notice)
        self.addWidget(self._halves)

    def questions(self, subject: Subject) -> list[Question]:
        views = subject.views if self.every_model else [subject.view]
        return [Question(self.topic, view, subject.trades[0]) for view in views]

    def show_answers(self, subject: Subject, answers: Answers) -> None:
        if any(answer.value is not None for _, answer in answers):
            text = self.fill(subject, answers)
        else:
            reasons = [note for _, answer in answers for note in answer.notes]
            text = sentence(reasons[0]) if reasons else "Not yet worked out."
        self.say(text)

    def say(self, text: str) -> None:
        self.notice.setText(text)
        self.setCurrentWidget(self.notice if text else self._halves)

    def fill(self, subject: Subject, answers: Answers) -> str:
        """Returns why there is nothing to show, if so."""
        raise NotImplementedError


def _valuations(answers: Answers) -> dict[View, Valuation]:
    return {question.view: answer.value.valuation for question, answer in answers if answer.value}


@dataclass(frozen=True)
class _ByModel:
    view: View
    price: Answer
    bound: Answer

    def figure(self, name: str) -> Any:
        answer = self.bound if name.startswith("bound") else self.price
        found = answer.value.valuation if answer.value else None
        shown = found and (found.bound is not None if name.startswith("bound") else name != "stderr" or found.samples)
        return getattr(found, name) if shown else None


class ModelsPage(TradePage):
    title, topic, every_model = "By model", "price", True

    def __init__(self) -> None:
        self.chart = NamedChart("Price by model")
        super().__init__(RecordTable(self._ink), self.chart, (175, 215))
        self._halves.setOrientation(Qt.Orientation.Vertical)

    def questions(self, subject: Subject) -> list[Question]:
        prices = super().questions(subject)
        return prices + [each._replace(topic="bound") for each in prices if subject.bounds]

    def show_answers(self, subject: Subject, answers: Answers) -> None:
        self.say(self.fill(subject, answers))

    def fill(self, subject: Subject, answers: Answers) -> str:
        by_topic = {(question.topic, question.view): answer for question, answer in answers}
        rows = [_ByModel(v, by_topic["price", v], by_topic.get(("bound", v), Answer())) for v in subject.views]
        priced = [each for each in rows if each.price.value]
        prices = np.array([each.figure("value") for each in priced])
        middle, decimals = float(np.median(prices)) if priced else 0.0, subject.decimals

        def apart(each: _ByModel) -> float | None:
            price = each.figure("value")
            return None if price is None or not subject.notional else (price - middle) / abs(subject.notional) / BP

        def how(each: _ByModel) -> str:
            return "; ".join([*filter(None, [each.figure("method")]), *each.price.notes]) or "…"

        bound = "What a simulated right is worth at most; a rule fitted by regression gives the least"
        columns = [
            Column("Model", lambda each: each.view.model.title),
            Column(f"Price ({subject.currency})", partial(_ByModel.figure, name="value"), decimals),
            Column("±", partial(_ByModel.figure, name="stderr"), decimals, "The simulation's standard error"),
            Column("Dual bound", partial(_ByModel.figure, name="bound"), decimals, bound),
            Column("± ", partial(_ByModel.figure, name="bound_stderr"), decimals, "The bound's standard error"),
            Column("Gap (bp)", apart, 1, "From the models' median price, in bp of the notional"),
            Column("Method", how),
        ]
        # Of the simulations' columns, only those that a model fills.
        filled = [each for at, each in enumerate(columns) if at not in (2, 3, 4) or any(map(each.value, rows))]
        self.table.show_records(filled, rows)
        series = [Series("Price", np.arange(len(priced), dtype=float), prices, "points")] if priced else []
        if bounded := [(at, each.figure("bound")) for at, each in enumerate(priced) if each.figure("bound")]:
            series.append(Series("Dual bound", *np.array(bounded).T, "points", 1))  # type: ignore[call-arg]
        for at, each in enumerate(priced):
            if error := each.figure("stderr"):
                series.append(Series("", np.full(2, at), prices[at] + error * np.array([-2.0, 2.0])))
        self.chart.title = "Price by model" + ", ± 2 standard errors" * any(each.figure("stderr") for each in priced)
        self.chart.show_named(
            [each.view.model.title for each in priced],
            series,
            f"Price ({subject.currency})",
            "",
            "No model has given a price.",
        )
        return ""

    def _ink(self, row: _ByModel, at: int) -> str | None:
        title = self.table.rows.columns[at].title
        if row.price.outdated or (title in ("Dual bound", "± ") and row.bound.outdated):
            return theme().muted
        return theme().warning if row.price.notes and (title == "Method" or not row.price.value) else None


class CashFlowsPage(TradePage):
    title, topic = "Cash flows", "details"

    def __init__(self) -> None:
        self.chart = NamedChart("Present value by payment date")
        super().__init__(RecordTable(), self.chart, (600, 320))

    def fill(self, subject: Subject, answers: Answers) -> str:
        flows = _valuations(answers)[subject.view].cash_flows
        if not flows:
            return f"{subject.view.model.title} values this trade whole, and gives no cash flows for it."
        expected = "In the currency paid, net of any exercise: the present value over the discount factor"
        columns = [
            Column("Leg", lambda each: each.leg),
            *(Column(name.title(), attrgetter(name)) for name in ("start", "end", "payment")),
            Column("Ccy", lambda each: each.currency),
            Column("Expected", lambda each: each.expected, subject.decimals, expected),
            Column(f"PV ({subject.currency})", lambda each: each.present_value, subject.decimals),
        ]
        self.table.show_records(columns, flows)
        dates = sorted({each.payment for each in flows})
        net = np.bincount([dates.index(each.payment) for each in flows], [each.present_value for each in flows])
        bars = Series("Net", np.arange(len(dates), dtype=float), net.astype(float), "bars")
        self.chart.show_named([f"{each:%Y-%m}" for each in dates], [bars], f"Net PV ({subject.currency})", "Payment")
        return ""


class ExercisePage(TradePage):
    title, topic, every_model = "Exercise", "details", True

    def __init__(self) -> None:
        self.chart = NamedChart("Probability of exercise")
        super().__init__(RecordTable(), self.chart, (510, 410))

    def fill(self, subject: Subject, answers: Answers) -> str:
        chances = {view: dict(found.exercises) for view, found in _valuations(answers).items() if found.exercises}
        if not chances:
            return "This trade has no right to exercise."
        dates = sorted({date for each in chances.values() for date in each})

        def percent(own: Mapping[Any, float], day: object) -> float:
            return 100 * (sum(own.values()) if day == "Total" else own.get(day, 0.0))

        tip = "In %, under the forward measure of the last exercise date"
        columns = [Column(f"{short_title(view)} %", partial(percent, own), 1, tip) for view, own in chances.items()]
        self.table.show_records([Column("Date", str), *columns], [*dates, "Total"])
        places = np.arange(len(dates), dtype=float)
        style: Any = "line" if dates[1:] else "points"
        lines = [
            Series(short_title(view), places, np.array([percent(own, day) for day in dates]), style, at)
            for at, (view, own) in enumerate(chances.items())
        ]
        self.chart.show_named([f"{each:%Y-%m}" for each in dates], lines, "Probability (%)", "Exercise date")
        return ""


class ConvergencePage(TradePage):
    title, topic = "Convergence", "details"

    def __init__(self) -> None:
        self.chart = NamedChart("")
        super().__init__(RecordTable(), self.chart, (320, 600))

    def fill(self, subject: Subject, answers: Answers) -> str:
        found = _valuations(answers)[subject.view]
        if not found.convergence:
            return (
                f"This price is a formula's ({found.method}). Set the method to grid or simulation to see one converge."
            )
        size = "Paths" if found.samples else "Nodes" if found.method == "pde" else "Steps"
        columns = [
            Column(size, lambda each: each.size, 0),
            Column(f"Price ({subject.currency})", lambda each: each.value, subject.decimals + 1),
            *[Column("±", lambda each: each.stderr, subject.decimals + 1, "The standard error")] * bool(found.samples),
        ]
        self.table.show_records(columns, found.convergence)
        _, values, errors = np.array(found.convergence).T
        places = np.arange(len(values), dtype=float)
        series = [Series("Price", places, values), Series("", places, values, "points")]
        if found.samples:
            series += [
                Series(f"{each:+} standard errors", places, values + each * errors, "dashed", 1) for each in (2, -2)
            ]
        else:
            series.append(Series("As priced", places, np.full(len(values), found.value), "dashed", 1))
        self.chart.title = f"{subject.view.model.title}, {found.method}"
        self.chart.show_named(
            [f"{each.size:,}" for each in found.convergence], series, f"Price ({subject.currency})", size
        )
        return ""


class AdjustmentsPage(TradePage):
    title, topic = "Adjustments", "adjustments"

    def __init__(self) -> None:
        super().__init__(RecordTable(), None)

    def fill(self, subject: Subject, answers: Answers) -> str:
        rows = answers[0][1].value
        if not rows:
            return "No coupon of this trade needs one. Futures, in-arrears, CMS, CMT, delayed and quanto rates do."

        def scaled(title: str, name: str, unit: float, decimals: int, tip: str = "") -> Column:
            return Column(title, lambda each: getattr(each, name) / unit, decimals, tip)

        book = "By the formulas of Wu ch. 8, at the model's volatility"
        parts = [name for name in ("futures", "convexity", "timing", "quanto") if any(getattr(r, name) for r in rows)]
        alone = f"Of the rate alone, with no spread, cap or floor, in {subject.currency}"
        columns = [
            *(Column(name.title(), attrgetter(name)) for name in ("payment", "kind")),
            scaled("Forward (%)", "forward", 0.01, 4, "Unadjusted"),
            scaled("Vol (bp)", "volatility", BP, 1, "Normal, at the money, under the model"),
            *(scaled(f"{name.title()} (bp)", name, BP, 2, book) for name in parts),
            scaled("Adjusted (%)", "adjusted", 0.01, 4, book),
            scaled("Model (%)", "model", 0.01, 4, "The rate's mean under the model, which the price uses"),
            scaled("Unadjusted PV", "unadjusted_value", 1.0, subject.decimals, alone),
            scaled("Adjusted PV", "model_value", 1.0, subject.decimals, f"{alone}, at the model's mean"),
        ]
        self.table.show_records(columns, rows)
        return ""
