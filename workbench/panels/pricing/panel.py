"""The blotter, priced under each model side by side, and what lies behind the selected trade's price."""

from collections.abc import Callable, Sequence

from PySide6.QtCore import Qt, QTimer
from PySide6.QtGui import QHideEvent
from PySide6.QtWidgets import QSplitter

from engine.market.quote import Message, Quote
from workbench.document.document import Document
from workbench.document.jobs import Jobs
from workbench.document.state import TWO_CURRENCIES, View
from workbench.panels.amounts import decimals_for, money
from workbench.panels.base import Panel
from workbench.panels.pages import Veil
from workbench.panels.pricing import pages, risk_pages
from workbench.panels.pricing.blotter import BlotterView, short_title
from workbench.panels.pricing.pages import Answers, Subject, TradePage
from workbench.panels.pricing.side import ModelChoices, TradeEditor
from workbench.panels.pricing.trades import notional_of
from workbench.panels.pricing.work import Desk, Question
from workbench.panels.views import PRICING, own_settings
from workbench.widgets.figure import Figure
from workbench.widgets.layout import boxed, chooser, column, row, set_choices, tab_bar
from workbench.widgets.one_of import OneOf
from workbench.widgets.theme import theme

# Answers that come faster than this are drawn together.
_DRAW_MS = 150
_PAGES = (
    *(pages.ModelsPage, pages.CashFlowsPage, pages.ExercisePage, pages.ConvergencePage, pages.AdjustmentsPage),
    *(risk_pages.DeltaPage, risk_pages.VegaPage, risk_pages.ScenariosPage),
)


class PricingPanel(Panel):
    title = "Pricing"

    def __init__(self, document: Document) -> None:
        super().__init__(document)
        self.desk = Desk(document, self)
        self.blotter = BlotterView(document, self.desk)
        self.tabs, self._built = tab_bar(*(kind.title for kind in _PAGES)), dict[type[TradePage], TradePage]()
        self._stack = OneOf(self._build_page)
        self.veil = Veil(self._stack)
        self.model_choice = chooser("The model that this page shows, and whose parameter set is exported")
        halves = QSplitter(Qt.Orientation.Vertical, childrenCollapsible=False)
        halves.addWidget(self.blotter)
        halves.addWidget(boxed(column(row((self.tabs, 1), self.model_choice), (self._stack, 1))))
        halves.setSizes([300, 700])
        self.editor, self._models = TradeEditor(self.blotter), OneOf(self._build_choices)
        self.side_tabs = tab_bar("Trade", "Models")
        self.arrange(column(halves), column(self.side_tabs, self.editor, self._models, None))
        self.details.hide()

        self._said: list[Message] = []
        self._stopped = False
        self._followed: tuple[View, ...] = ()
        self._drawn: tuple[object, Answers] = None, ()
        self._soon = QTimer(self, singleShot=True, interval=_DRAW_MS)
        self._soon.timeout.connect(self.catch_up)
        self.desk.answered.connect(self._draw_soon)
        self.desk.jobs.busy_changed.connect(self._draw_soon)
        self.desk.jobs.status.connect(lambda text: self.blotter.status.setText(f"{self.desk.doing}: {text}"))
        for signal in (self.tabs.currentChanged, self.model_choice.activated, self.blotter.selected):
            signal.connect(self._resume)
        self.side_tabs.currentChanged.connect(self.catch_up)
        self.blotter.said.connect(self._say)
        self.blotter.stop.clicked.connect(self._toggle)
        document.changed.connect(self._changed)

    @property
    def views(self) -> tuple[View, ...]:
        ticked = self._ticked
        chosen = [view for view in ticked if short_title(view) == self.model_choice.currentText()]
        return tuple(dict.fromkeys([*chosen, *ticked]))

    @property
    def page(self) -> TradePage:
        return self._built[_PAGES[self.tabs.currentIndex()]]

    def refresh(self, force: bool = False) -> None:
        state, ticked, chosen = self.document.state, self._ticked, self.blotter.chosen
        set_choices(self.model_choice, [short_title(view) for view in ticked])
        if self.views != self._followed:
            self._followed = self.views
            self.views_changed.emit()
        self.editor.setVisible(self.side_tabs.currentIndex() == 0)
        self._models.setVisible(self.editor.isHidden())
        if self.editor.isHidden():
            self._models.show_only(None)
            self.choices.show_state()
        self.editor.show_trade(chosen[0] if chosen else None)
        self._stack.show_only(_PAGES[self.tabs.currentIndex()])
        if state.choice is None:
            self.show_no_quotes()
            return
        self.show_content()
        subject = self._subject(state.choice.currency) if chosen and ticked else None
        own = self.page.questions(subject) if subject else []
        # The selected trades come first, but a dual bound is slow and can wait for every price.
        views, trades = self.views, {each["id"]: each for each in (*chosen, *state.blotter.trades)}
        prices = [Question("price", view, terms) for terms in trades.values() for view in views]
        first = len(chosen) * len(ticked)
        urgent, later = ([each for each in own if (each.topic == "bound") == slow] for slow in (False, True))
        self.desk.want([] if self._stopped else [*prices[:first], *urgent, *prices[first:], *later])

        self.blotter.show_prices(ticked, state.choice.currency)
        answers = [(each, self.desk.answer(each)) for each in own]
        self._show_page(subject, answers, force)
        of_chosen = [(each, self.desk.answer(each)) for each in prices[: len(ticked)]] if subject else []
        self._show_headline(subject, of_chosen)
        self._show_messages([*of_chosen, *answers])
        self._show_progress(self.desk.lacks([*own, *prices[::-1]]))

    def choose(self, view: View) -> None:
        set_choices(self.model_choice, [short_title(each) for each in self._ticked], short_title(view))
        self._resume()

    def stop_jobs(self, running: Sequence[Jobs]) -> None:
        self._stopped = True
        self.refresh()

    def resume_jobs(self, idle: Sequence[Jobs]) -> None:
        self._resume()

    def hideEvent(self, event: QHideEvent) -> None:
        self.desk.want([])

    @property
    def _ticked(self) -> list[View]:
        return [view for name, view in PRICING.items() if name in self.document.state.blotter.models]

    def _build_page(self, kind: Callable[[], TradePage]) -> TradePage:
        page = kind()
        self._built[type(page)] = page
        for figure in page.findChildren(Figure):
            figure.failed.connect(lambda why: self._say([Message("problem", why)]))
        if isinstance(page, risk_pages.VegaPage):
            page.quote_clicked.connect(self._reveal)
        return page

    def _build_choices(self, _: None) -> ModelChoices:
        self.choices = ModelChoices(self.document, self.form(TWO_CURRENCIES, own_settings(TWO_CURRENCIES)))
        return self.choices

    def _subject(self, currency: str) -> Subject:
        chosen, blotter = self.blotter.chosen, self.document.state.blotter
        notional = notional_of(chosen[0]) or 0.0
        return Subject(
            chosen, self.views[0], self._ticked, currency, notional, decimals_for(notional), blotter.settings.bound
        )

    def _show_page(self, subject: Subject | None, answers: Answers, force: bool) -> None:
        page = self.page
        drawing = page, theme(), subject, [(id(each.value), each.notes, each.outdated) for _, each in answers]
        if subject is None:
            page.say("Tick a model under Models." if self.blotter.trades else "Add a trade, or load a file of them.")
        elif force or drawing != self._drawn[0]:
            page.show_answers(subject, answers)
        # The answers are kept so that their identities stay theirs.
        self._drawn = drawing, answers
        shown = [each for _, each in answers if each.value is not None and not page.notice.text()]
        self.veil.cover((all if page.topic == "price" else any)(each.outdated for each in shown) and bool(shown))
        self.model_choice.setVisible(not page.every_model and subject is not None)

    def _show_headline(self, subject: Subject | None, prices: Answers) -> None:
        found = [each.value.valuation.value for _, each in prices if each.value and not each.outdated]
        if subject is None:
            self.headline.setText(f"{len(self.blotter.trades)} trades" if self.blotter.trades else "No trades")
            return
        low, high = (money(each(found, default=0.0), subject.decimals) for each in (min, max))
        text = f"{subject.currency} {low}" if found else "…" if any(a.outdated for _, a in prices) else "no price"
        if found[1:] and low == high:
            text += f" under each of {len(found)} models"
        elif found[1:]:
            share = f" ({(max(found) - min(found)) / abs(subject.notional) * 1e4:.1f} bp)" if subject.notional else ""
            spread = money(max(found) - min(found), subject.decimals)
            text += f" to {high} under {len(found)} models, a spread of {spread}{share}"
        summed = len(subject.trades) > 1 and self.page.topic in ("ratios", "scenarios")
        self.headline.setText(
            f"{len(subject.trades)} trades together" if summed else f"{subject.trades[0]['id']}: {text}"
        )

    def _show_messages(self, answers: Answers) -> None:
        """Each reason once, after the models that give it."""
        models: dict[str, dict[str, None]] = {}
        for question, answer in answers:
            for note in answer.notes:
                models.setdefault(note, {})[question.view.model.title] = None
        own = [Message("warning", f"{', '.join(names)}: {note}") for note, names in models.items()]
        for view in self._ticked:
            outcome = self.document.current(view)
            if (
                missed := [each for each in outcome.run.messages if each.level == "problem"]
                if outcome and outcome.run
                else []
            ):
                own.append(missed[0]._replace(text=f"{view.model.title}: {missed[0].text}"))
        self.messages.show_messages([*self._said, *own])

    def _show_progress(self, unfinished: bool) -> None:
        pricing, calibrating = self.desk.jobs.busy, self.document.jobs.busy
        idle = "Calibrating…" if calibrating else "Outdated" if unfinished else ""
        self.blotter.status.setText(f"{self.desk.doing}…" if pricing else idle)
        self.blotter.stop.setText("Cancel" if pricing or calibrating else "Price again")
        self.blotter.stop.setVisible(unfinished)

    def _draw_soon(self) -> None:
        if not self.desk.jobs.busy:
            self.catch_up()
        elif not self._soon.isActive():
            self._soon.start()

    def _toggle(self) -> None:
        if self.desk.jobs.busy or self.document.jobs.busy:
            self.stop_jobs([self.desk.jobs])
            self.document.jobs.cancel()
        else:
            self._resume()

    def _resume(self) -> None:
        self._stopped = False
        if self.isVisible():
            self.views_changed.emit()
            self.refresh()

    def _changed(self) -> None:
        stale, self._said = self._said or self._stopped, []
        if stale:
            self._resume()

    def _say(self, messages: list[Message]) -> None:
        self._said = messages
        self.refresh()

    def _reveal(self, quote: Quote) -> None:
        """A ratio's quote is the parameter set's copy."""
        for each in self.document.state.chosen.quotes:
            if each.instrument == quote.instrument:
                self.document.quote_wanted.emit(each)
                return
