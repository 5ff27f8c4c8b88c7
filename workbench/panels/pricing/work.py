"""The panel's figures: each is worked out once, on a worker, and kept by the content of its inputs."""

from collections import defaultdict, deque
from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Literal, NamedTuple, get_args

from PySide6.QtCore import QObject, Signal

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


class _Keys:
    """What an answer depends on beside the calibration, worked out once for a blotter."""

    def __init__(self, blotter: Blotter) -> None:
        self.blotter = blotter
        self._terms = {each["id"]: frozenset(each.items() - {("id", each["id"])}) for each in blotter.trades}
        shared, fixings = PricingSettings.model_fields.keys() - {"bound"}, frozenset(blotter.fixings.items())
        values = dict(blotter.settings)
        self._settings = {
            topic: (
                topic,
                fixings,
                frozenset((name, values[name]) for name in (*shared, *_OWN_SETTINGS.get(topic, ()))),
            )
            for topic in get_args(Topic)
        }

    def of(self, question: Question) -> Hashable:
        return self._terms.get(question.terms["id"]), self._settings[question.topic]


class Desk(QObject):
    """One question is a job, so that a calibration's arrival or an edit interrupts only work that it makes useless."""

    answered = Signal()

    def __init__(self, document: Document, parent: QObject) -> None:
        super().__init__(parent)
        self._document, self.jobs = document, Jobs(self)
        self._sheets: dict[View, dict[Result, _Sheet]] = defaultdict(dict)
        self._latest: dict[tuple[Topic, View, str], Answer] = {}
        self._running: tuple[Question, _Sheet, Hashable] | None = None
        self._queue: deque[Question] = deque()
        self._state, self._keys = document.state, _Keys(document.state.blotter)
        self._under: dict[View, _Sheet | Answer] = {}
        self.doing = ""
        self.jobs.produced.connect(self._receive)
        self.jobs.failed.connect(lambda why: self._receive(Answer(None, (why,))))

    def answer(self, question: Question) -> Answer:
        """Failing a current one, the last that this trade had."""
        found, slot = self._current(question), (question.topic, question.view, question.terms["id"])
        if found is not None:
            self._latest[slot] = found
            return found
        return Answer(self._latest.get(slot, Answer()).value, outdated=True)

    def lacks(self, questions: Iterable[Question]) -> bool:
        return any(self._current(each) is None for each in questions)

    def want(self, questions: Sequence[Question]) -> None:
        """Answers these in order, as their models' calibrations allow. A price must come before what rests on it."""
        self._follow_document()
        self._queue = deque(questions)
        if self.jobs.busy and self._running:
            question, sheet, key = self._running
            if question in questions and (sheet, key) == (self._sheet(question.view), self._keys.of(question)):
                return
        self._start_next()

    def _start_next(self) -> None:
        while self._queue:
            question = self._queue.popleft()
            if self._current(question) is None and isinstance(sheet := self._sheet(question.view), _Sheet):
                break
        else:
            self._running = None
            self.jobs.cancel()
            return
        price, blotter = None, self._keys.blotter
        if question.topic in ("adjustments", "ratios", "scenarios"):
            price = self._current(question._replace(topic="price"))
        self._running = question, sheet, self._keys.of(question)
        self.doing = f"{question.terms['id']} under {question.view.model.title}"
        self.jobs.start(lambda progress: iter([sheet.work_out(question, blotter, price, progress)]))

    def _receive(self, answer: Answer) -> None:
        if self._running:
            (question, sheet, key), self._running = self._running, None
            sheet.answers[key] = answer
            if len(sheet.answers) > _ANSWERS_KEPT + len(get_args(Topic)) * len(self._keys.blotter.trades):
                del sheet.answers[next(iter(sheet.answers))]
            self.answer(question)
            self._start_next()
            self.answered.emit()

    def _current(self, question: Question) -> Answer | None:
        self._follow_document()
        if not isinstance(sheet := self._sheet(question.view), _Sheet):
            return sheet
        price = None if question.topic == "price" else self._current(question._replace(topic="price"))
        # What cannot be priced has nothing else, and only a rule that was fitted on paths needs a bound.
        if price and (price.value is None or (question.topic == "bound" and price.value.valuation.rule is None)):
            return price
        return sheet.answers.get(self._keys.of(question))

    def _sheet(self, view: View) -> _Sheet | Answer | None:
        """Or the refusal of a model that cannot be calibrated; None while it is being calibrated."""
        if view not in self._under and (outcome := self._document.current(view)):
            sheets = self._sheets[view]
            if outcome.run is None:
                self._under[view] = Answer(None, (str(outcome.error),))
            else:
                result = outcome.run.result
                self._under[view] = sheets[result] = sheets.pop(result) if result in sheets else _Sheet(outcome.run)
                if len(sheets) > _RUNS_KEPT:
                    del sheets[next(iter(sheets))]
        return self._under.get(view)

    def _follow_document(self) -> None:
        """Another market's answers must not be seen at all, and a deleted trade's need not be kept."""
        earlier, state = self._state, self._document.state
        if state is not earlier:
            self._state, self._under = state, {}
            if (state.name, state.choice) != (earlier.name, earlier.choice):
                self._latest.clear()
            if state.blotter is not earlier.blotter:
                self._keys, ids = _Keys(state.blotter), {each["id"] for each in state.blotter.trades}
                self._latest = {slot: each for slot, each in self._latest.items() if slot[2] in ids}
