"""A second set of curves to lay over the first: another interpolation or date, or the currency's others."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import get_args

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QWidget

from engine.curves.bootstrap import Curves
from engine.curves.curve import Curve
from engine.curves.interpolation import Interpolation
from engine.progress import Progress
from engine.study.study import Study
from workbench.document.document import Document
from workbench.document.jobs import Jobs
from workbench.document.state import CURVE, State
from workbench.widgets.layout import Remark, chooser, column, label, sentence, set_choices

_NOTHING, _OTHER_DATE, _OTHER_INDICES = "nothing", "another date", "the other indices"


@dataclass(frozen=True, eq=False)
class Compared:
    """`label` is empty for curves of other indices."""

    state: State
    label: str
    curves: dict[str, Curve]


class Comparison(QWidget):
    changed = Signal()

    def __init__(self, document: Document) -> None:
        super().__init__()
        self._document, self._study = document, Study()
        self._asked: tuple[State, str, str] | None = None
        self.latest: Compared | None = None
        self.jobs = Jobs(self)
        self.what = chooser("Another date, interpolation or index, drawn dashed over the curves")
        self.date = chooser("The date to compare with")
        self.error = Remark()
        self.setLayout(column(label("Compare with", "heading"), self.what, self.date, self.error))
        self.what.currentIndexChanged.connect(self.refresh)
        self.date.currentIndexChanged.connect(self.refresh)
        self.jobs.produced.connect(self._arrived)
        self.jobs.failed.connect(self._fail)

    @property
    def current(self) -> Compared | None:
        return self.latest if self.latest and self.latest.state is self._document.state else None

    def refresh(self) -> None:
        state, choice = self._document.state, self._document.state.choice
        self.setVisible(choice is not None)
        if choice is None or self._asked == self._request():
            return
        same = [each for each in state.choices if each.currency == choice.currency]
        dates = sorted({each.date for each in same if each.index == choice.index} - {choice.date}, reverse=True)
        others = {each.index for each in same if each.date == choice.date} - {q.index for q in state.chosen.quotes}
        own = dict(state.settings(CURVE))["interpolation"]
        offered = [_OTHER_DATE] * bool(dates) + [_OTHER_INDICES] * bool(others)
        set_choices(self.what, [_NOTHING, *offered, *(each for each in get_args(Interpolation) if each != own)])
        set_choices(self.date, [str(date) for date in dates])
        self._asked = _, what, date = self._request()
        self.date.setVisible(what == _OTHER_DATE)
        if what == _NOTHING:
            self.jobs.cancel()
            self._arrived(None)
            return

        def work(progress: Progress) -> Iterator[Compared]:
            settings, market, name = state.settings(CURVE), state.chosen, what
            if what == _OTHER_DATE:
                market, name = state.market.select(date, choice.currency, choice.index), date
            elif what == _OTHER_INDICES:
                whole = state.market.select(choice.date, choice.currency)
                market, name = replace(whole, quotes=tuple(q for q in whole.quotes if not q.vol)), ""
            else:
                settings = settings.model_copy(update={"interpolation": what})
            result = self._study.calibrate(CURVE.model, settings, market, progress).result
            assert isinstance(result, Curves)
            yield Compared(state, name, result.by_index)

        self.jobs.start(work)

    def _request(self) -> tuple[State, str, str]:
        return self._document.state, self.what.currentText(), self.date.currentText()

    def _arrived(self, compared: Compared | None) -> None:
        before, self.latest = self.latest, compared
        self.error.say("")
        if compared is not before:
            self.changed.emit()

    def _fail(self, why: str) -> None:
        self._arrived(None)
        self.error.say(sentence(why))
