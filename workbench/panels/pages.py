"""A panel's tabs, a page that works out its own figures, and the grey over what is outdated."""

from collections.abc import Callable, Mapping
from typing import Any

from PySide6.QtCore import QEvent, QObject, Qt, QTimer, Signal
from PySide6.QtGui import QColor, QHideEvent, QPainter, QPaintEvent, QShowEvent
from PySide6.QtWidgets import QLayout, QPushButton, QStackedWidget, QTabBar, QWidget

from engine.progress import Progress
from workbench.document.document import Document
from workbench.document.jobs import Jobs
from workbench.widgets.layout import Item, boxed, column, label, restate, row, sentence
from workbench.widgets.theme import theme

# Figures that land sooner than this replace the old ones without a flicker of grey.
_GREY_AFTER_MS = 200


class Tabs(QTabBar):
    """The bar and its `stack` of pages are laid out apart, so that controls can stand beside the bar."""

    def __init__(self, pages: Mapping[str, QWidget | QLayout]) -> None:
        super().__init__(drawBase=False, expanding=False)
        self._titles, self.stack = list(pages), QStackedWidget()
        for title, page in pages.items():
            self.addTab(title)
            self.stack.addWidget(page if isinstance(page, QWidget) else boxed(page))
        self.currentChanged.connect(self.stack.setCurrentIndex)

    @property
    def title(self) -> str:
        return self._titles[self.currentIndex()]

    def open(self, title: str) -> None:
        self.setCurrentIndex(self._titles.index(title))

    def offer(self, title: str, offered: bool) -> None:
        """If the tab on show is withdrawn, the first that remains takes its place."""
        shown = self.title
        self.setTabVisible(self._titles.index(title), offered)
        if not offered and shown == title:
            self.setCurrentIndex(next(filter(self.isTabVisible, range(self.count()))))


class Veil(QWidget):
    """Greys its parent, and lets the mouse through."""

    def __init__(self, parent: QWidget) -> None:
        super().__init__(parent)
        self._delay = QTimer(self, singleShot=True, interval=_GREY_AFTER_MS)
        self._delay.timeout.connect(lambda: self.cover(True))
        self.setAttribute(Qt.WidgetAttribute.WA_TransparentForMouseEvents)
        self.hide()
        parent.installEventFilter(self)

    def cover(self, outdated: bool) -> None:
        self._delay.stop()
        self.setVisible(outdated)
        self.raise_()

    def cover_soon(self) -> None:
        if self.isHidden() and not self._delay.isActive():
            self._delay.start()

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        if event.type() == QEvent.Type.Resize and isinstance(watched, QWidget):
            self.setGeometry(watched.rect())
        return False

    def paintEvent(self, event: QPaintEvent) -> None:
        grey = QColor(theme().window)
        grey.setAlpha(175)
        with QPainter(self) as painter:
            painter.fillRect(self.rect(), grey)


class Page(QWidget):
    """Shows what a job of its own finds, or why it found nothing. It works only while it is on show."""

    changed = Signal()
    """When `found` or `current` has."""
    waiting = "Working…"

    def __init__(self, document: Document, body: QLayout, *above: Item) -> None:
        """What is `above` the body stays when there are no figures, so that another choice can be made."""
        super().__init__()
        self.document, self.jobs = document, Jobs(self)
        self.found: Any = None
        self.current = False
        self._work: Callable[[Progress], Any] | None = None
        self._asked: tuple[object, ...] = ()
        self._answered: tuple[object, ...] = ()
        self._drawn_in: object = None
        self._stopped = False
        self.body, self.notice, self.again = boxed(body), label(wrap=True), QPushButton("Run again")
        self.veil = Veil(self.body)
        self.notice.setAlignment(Qt.AlignmentFlag.AlignCenter)
        self.notice.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        said = column(None, row(None, (self.notice, 6), None), row(None, self.again, None), None)
        self._said = boxed(said)
        self.setLayout(column(*above, (self.body, 1), self._said))
        self._say("")
        self.again.clicked.connect(self.jobs.resume)
        self.jobs.produced.connect(self._receive)
        self.jobs.failed.connect(self._fail)
        self.jobs.busy_changed.connect(self._wait)

    def show_found(self, found: Any) -> None:
        raise NotImplementedError

    def compute(self, work: Callable[[Progress], Any], *subject: object) -> None:
        """`show_found` gets what `work` returns. `subject` is all that it depends on: an equal one is not run again."""
        state = self.document.state
        market = state.name, state.choice
        if (asked := (market, *subject)) != self._asked:
            self._work, self._asked, self._stopped = work, asked, False
            self.current = self.found is not None and asked == self._answered
            if self.current:
                self.jobs.cancel()
                self._uncover()
            else:
                # Another market's figures are not merely outdated: they must not be seen at all.
                if self._answered[:1] != (market,) or not self.isVisible():
                    self.found = None
                self._start()
            self.changed.emit()
        self._catch_up()

    def outdate(self) -> None:
        """The figures may no longer hold, and what new ones need is still being calibrated."""
        self._work, self._asked = None, ()
        self.current = self._stopped = False
        self._start()

    def showEvent(self, event: QShowEvent) -> None:
        self._catch_up()

    def hideEvent(self, event: QHideEvent) -> None:
        if self.jobs.busy and not event.spontaneous():
            self.jobs.cancel()

    def _catch_up(self) -> None:
        if not self.isVisible():
            return
        if not (self.current or self._stopped or self.jobs.busy):
            self._start()
        if self.found is not None and self._drawn_in is not theme():
            self._draw()

    def _start(self) -> None:
        if (work := self._work) and self.isVisible():
            self.jobs.start(lambda progress: iter([work(progress)]))
        else:
            self.jobs.cancel()
        self._wait(True)

    def _wait(self, busy: bool) -> None:
        if busy:
            self._stopped = False
            self._say("" if self.found is not None else self.waiting if self._work else "Waiting for the calibration.")
            self.veil.cover_soon()

    def _receive(self, found: Any) -> None:
        self.found, self.current, self._answered = found, True, self._asked
        self._draw()
        self._uncover()
        self.changed.emit()

    def _uncover(self) -> None:
        self.veil.cover(False)
        self._say("")

    def _fail(self, why: str) -> None:
        """A job that is no longer busy was interrupted, and can run again. A refusal is the answer."""
        if self.jobs.busy:
            self.found, self.current = None, True
            self._say(sentence(why), "problem")
            self.changed.emit()
        elif not self.current:
            self._stopped = True
            self.veil.cover(True)
            self._say(sentence(why), "warning")

    def _draw(self) -> None:
        self._drawn_in = theme()
        self.show_found(self.found)

    def _say(self, text: str, role: str = "muted") -> None:
        restate(self.notice, text, role)
        self.again.setVisible(self._stopped)
        self._said.setVisible(bool(text))
        self.body.setVisible(self.found is not None)
