"""The keyboard's way through a window: Tab goes in reading order."""

from collections.abc import Iterator

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QScrollArea, QWidget


def stops_in(widget: QWidget) -> Iterator[QWidget]:
    """What Tab stops at, as it is laid out now. So no panel need state an order, nor keep it as its fields change."""
    if not (widget.isVisible() and widget.isEnabled()):
        return
    # A viewport only hands the focus on to its view.
    if widget.focusPolicy() & Qt.FocusPolicy.TabFocus and not (isinstance(widget, QScrollArea) or widget.focusProxy()):
        yield widget
        return
    children = [each for each in widget.children() if isinstance(each, QWidget) and not each.isWindow()]
    stops = {each: within for each in children if (within := list(stops_in(each)))}
    for child in _in_reading_order(list(stops)):
        yield from stops[child]


def step_focus(window: QWidget, forward: bool) -> bool:
    """For a window's `focusNextPrevChild`."""
    stops, current = list(stops_in(window)), window.focusWidget()
    if not forward:
        stops.reverse()
    # From a cell's editor, it goes on from the table.
    at = next((at for at, each in enumerate(stops) if current and each.isAncestorOf(current)), -1)
    if stops:
        give_focus(stops[(at + 1) % len(stops)])
    return bool(stops)


def give_focus(widget: QWidget) -> None:
    widget.setFocus(Qt.FocusReason.TabFocusReason)
    around = widget.parentWidget()
    while around:
        if isinstance(around, QScrollArea):
            around.ensureWidgetVisible(widget)
        around = around.parentWidget()


def _in_reading_order(siblings: list[QWidget]) -> list[QWidget]:
    """Cuts them into rows where it can, and else into columns."""
    for start, length in ((QWidget.y, QWidget.height), (QWidget.x, QWidget.width)):
        ordered, reach = sorted(siblings, key=start), 0
        for at, each in enumerate(ordered):
            if at and start(each) >= reach:
                return _in_reading_order(ordered[:at]) + _in_reading_order(ordered[at:])
            reach = max(reach, start(each) + length(each)) if at else start(each) + length(each)
    return siblings
