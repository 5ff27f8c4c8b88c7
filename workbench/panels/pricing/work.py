"""The panel's figures: each is worked out once, on a worker, and kept by the content of its inputs."""

from collections import defaultdict
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Literal, NamedTuple

from PySide6.QtCore import QObject, Signal

from engine.errors import InputError
from engine.fitting.result import Result
from engine.market.market import Market
from engine.pricing.adjustments import adjustments_of
from engine.pricing.valuation import PricingSettings
from engine.progress import Progress
from engine.study.calibration import parameter_set
from engine.study.hedging import Hedger
from engine.study.pricing import Priced, fixings_of, model_of, price_trade
from engine.study.study import Run
from workbench.document.document import Document
from workbench.document.jobs import Jobs
from workbench.document.state import Blotter, View
from workbench.panels.pricing.trades import Terms, checked

Topic = Literal["price", "bound", "details", "adjustments", "ratios", "scenarios"]
# Enough calibrations of one model for an undo, and answers under each for a long blotter.
_RUNS_KEPT, _ANSWERS_KEPT = 3, 4000
_OWN_SETTINGS = {"ratios": ("pathwise", "recalibrate"), "scenarios": ("scenarios",)}


class Question(NamedTuple):
    topic: Topic
    view: View
    terms: Terms


class Answer(NamedTuple):
    """With no `value`, the notes say why; with neither, it is yet to come."""

    value: Any = None
    notes: tuple[str, ...] = ()
    outdated: bool = False


@dataclass(eq=False)
class _Sheet:
    """The answers under one calibration. Only the worker touches its models."""

    run: Run
    answers: dict[Hashable, Answer] = field(default_factory=dict)

    @cached_property
    def _hedger(self) -> Hedger:
        return Hedger(parameter_set(self.run, Market(())))

    def work_out(self, question: Question, blotter: Blotter, price: Answer | None, progress: Progress) -> Answer:
        topic, hedger, settings = question.topic, self._hedger, blotter.settings
        try:
            if price is None:
                held, own = hedger.held, settings.model_copy(update={"bound": topic == "bound"})
                trade, fixings = checked(question.terms), fixings_of(held, blotter.fixings)
                priced = price_trade(held.model, model_of(held), trade, own, progress, fixings, topic == "details")
                return Answer(priced if priced.valuation else None, priced.reasons)
            priced = price.value
            assert isinstance(priced, Priced) and priced.deal
            if topic == "adjustments":
                return Answer(adjustments_of(priced.deal, model_of(hedger.held), progress, settings))
            if topic == "scenarios":
                return Answer(list(hedger.scenarios(priced, settings, progress)))
            return Answer(hedger.ratios(priced, settings, progress), tuple(hedger.notes(settings, progress)))
        except InputError as error:
            return Answer(None, (str(error),))


class Desk(QObject):
    """One question is a job, so that a calibration's arrival or an edit interrupts only work that it makes useless."""

    answered = Signal()

    def __init__(self, document: Document, parent: QObject) -> None:
        super().__init__(parent)
        self._document, self.jobs = document, Jobs(self)
        self._sheets: dict[View, dict[Result, _Sheet]] = defaultdict(dict)
        self._latest: dict[tuple[Topic, View, str], Answer] = {}
        self._market: object = None
        self._running: tuple[_Sheet, Hashable] | None = None
        self._wanted: Sequence[Question] = ()
        self._fixings: tuple[object, Hashable] = None, None
        self.doing = ""
        self.jobs.produced.connect(self._receive)
        self.jobs.crashed.connect(lambda text: self._receive(Answer(None, (text,))))

    def answer(self, question: Question) -> Answer:
        """Failing a current one, the last that this trade had."""
        state, slot = self._document.state, (question.topic, question.view, question.terms["id"])
        if (state.name, state.choice) != self._market:
            self._market = state.name, state.choice
            self._latest.clear()
        if (found := self._current(question)) is not None:
            self._latest[slot] = found
            return found
        earlier = self._latest.get(slot, Answer())
        return Answer(earlier.value, outdated=True)

    def want(self, questions: Sequence[Question]) -> None:
        """Answers these in order, as their models' calibrations allow. A price must come before what rests on it."""
        self._wanted = questions
        blotter = self._document.state.blotter
        open_ones = [
            (each, (sheet, self._key(each)))
            for each in questions
            if self._current(each) is None and (sheet := self._sheet(each.view))
        ]
        if self.jobs.busy and self._running in [place for _, place in open_ones]:
            return
        if not open_ones:
            self._running = None
            self.jobs.cancel()
            return
        question, (sheet, key) = open_ones[0]
        price = None
        if question.topic in ("adjustments", "ratios", "scenarios"):
            price = self._current(question._replace(topic="price"))
        self._running, self.doing = (sheet, key), f"{question.terms['id']} under {question.view.model.title}"
        self.jobs.start(lambda progress: (sheet.work_out(question, blotter, price, progress) for _ in range(1)))

    def _receive(self, answer: Answer) -> None:
        if self._running:
            (sheet, key), self._running = self._running, None
            sheet.answers[key] = answer
            if len(sheet.answers) > _ANSWERS_KEPT + len(self._wanted):
                del sheet.answers[next(iter(sheet.answers))]
            self.want(self._wanted)
            self.answered.emit()

    def _current(self, question: Question) -> Answer | None:
        outcome = self._document.current(question.view)
        if outcome and outcome.error:
            return Answer(None, (str(outcome.error),))
        if (sheet := self._sheet(question.view)) is None:
            return None
        price = None if question.topic == "price" else self._current(question._replace(topic="price"))
        # What cannot be priced has nothing else, and only a rule that was fitted on paths needs a bound.
        if price and (price.value is None or (question.topic == "bound" and price.value.valuation.rule is None)):
            return price
        return sheet.answers.get(self._key(question))

    def _sheet(self, view: View) -> _Sheet | None:
        outcome, sheets = self._document.current(view), self._sheets[view]
        if outcome is None or outcome.run is None:
            return None
        result = outcome.run.result
        sheets[result] = sheets.pop(result) if result in sheets else _Sheet(outcome.run)
        if len(sheets) > _RUNS_KEPT:
            del sheets[next(iter(sheets))]
        return sheets[result]

    def _key(self, question: Question) -> Hashable:
        blotter = self._document.state.blotter
        names = [*(n for n in PricingSettings.model_fields if n != "bound"), *_OWN_SETTINGS.get(question.topic, ())]
        terms = frozenset(pair for pair in question.terms.items() if pair[0] != "id")
        return question.topic, terms, tuple(getattr(blotter.settings, name) for name in names), self._fixings_key()

    def _fixings_key(self) -> Hashable:
        fixings = self._document.state.blotter.fixings
        if fixings is not self._fixings[0]:
            self._fixings = fixings, frozenset(fixings.items())
        return self._fixings[1]
