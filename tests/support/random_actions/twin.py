"""The panel on show against a new one with no past, which works out its prices, exposures and plots afresh."""

from collections import Counter

import numpy as np
from PySide6.QtCore import QItemSelectionModel, Qt
from PySide6.QtGui import QColor
from PySide6.QtWidgets import (
    QAbstractButton,
    QAbstractSpinBox,
    QComboBox,
    QLineEdit,
    QSlider,
    QTabBar,
    QTableView,
)

from tests.support.random_actions.controls import choose, controls_of, enter
from tests.support.random_actions.user import busy, spin, wait_for
from workbench.document.document import Document
from workbench.document.jobs import Jobs
from workbench.panels.pages import Veil
from workbench.widgets.figure import Figure
from workbench.widgets.theme import theme

_GRIDS = {"cells": "values", "heights": "z"}
_MOST_ROWS = 300
_MOST_CONTROLS_SET = 25


def check_twin(user, seconds):
    """Passed over if the twin's controls cannot be set as the panel's are, or if its jobs take too long."""
    panel, document = user.window.panel, Document()
    # With the same calibrations, which have their own check, every figure must agree exactly.
    document.state, document.surface = user.document.state, user.document.surface
    document.saved_results = user.document.saved_results
    document.outcomes = {view: each for view in user.document.outcomes if (each := user.document.current(view))}
    twin = type(panel)(document)
    try:
        twin.setAttribute(Qt.WidgetAttribute.WA_DontShowOnScreen)
        twin.resize(panel.size())
        twin.show()
        if _set_alike(panel, twin, seconds) and document.state is user.document.state and not busy(user.window):
            _compare(user, panel, twin)
    finally:
        twin.hide()
        for jobs in (document.jobs, *twin.findChildren(Jobs)):
            jobs.close()
        twin.deleteLater()
        spin()


def _set_alike(panel, twin, seconds):
    for _ in range(_MOST_CONTROLS_SET):
        pairs = _pairs(panel, twin)
        unlike = [(own, other) for own, other in pairs if _value(own) != _value(other)]
        if not any(other.isEnabled() and _set(other, _value(own)) for own, other in unlike):
            settled = not busy(twin)
            if settled or not wait_for(twin, seconds):
                return settled and not unlike and len(pairs) == len(_named(panel))
    return False


def _named(panel):
    seen, named = Counter(), {}
    for each in controls_of(panel):
        if isinstance(each, QTableView | Figure) or _value(each) is not None:
            name = type(each), type(each.parent()), each.toolTip()
            seen[name] += 1
            named[name, seen[name]] = each
    return named


def _pairs(panel, twin):
    others = _named(twin)
    return [(each, others[name]) for name, each in _named(panel).items() if name in others]


def _value(control):
    if isinstance(control, QAbstractButton):
        return control.isChecked() if control.isCheckable() else None
    if isinstance(control, QComboBox):
        return control.currentText()
    if isinstance(control, QTabBar):
        return control.currentIndex()
    if isinstance(control, QLineEdit | QAbstractSpinBox):
        return control.text()
    if isinstance(control, QTableView) and control.model():
        return list(dict.fromkeys(each.siblingAtColumn(0).data() for each in control.selectedIndexes()))
    return control.value() if isinstance(control, QSlider) else None


def _set(control, value):
    """True if the control took the value."""
    if isinstance(control, QAbstractButton):
        control.click()
    elif isinstance(control, QComboBox) and control.findText(value) >= 0:
        choose(control, control.findText(value))
    elif isinstance(control, QTabBar):
        control.setCurrentIndex(value)
    elif isinstance(control, QLineEdit | QAbstractSpinBox):
        enter(control, value)
    elif isinstance(control, QSlider):
        control.setValue(value)
    elif isinstance(control, QTableView):
        model, flag = control.model(), QItemSelectionModel.SelectionFlag
        rows = {model.index(at, 0).data(): at for at in range(model.rowCount())}
        for at, name in enumerate(each for each in value if each in rows):
            how = flag.Select if at else flag.ClearAndSelect
            control.selectionModel().setCurrentIndex(model.index(rows[name], 0), how | flag.Rows)
    return _value(control) == value


def _compare(user, panel, twin):
    if any(not user.document.current(view) for view in panel.views):
        return
    for own, other in _pairs(panel, twin):
        if _greyed(own):
            continue
        if isinstance(own, QTableView) and own.model() and own.model().rowCount() <= _MOST_ROWS:
            due = _cells(other)
            stale = [(*place, text) for place, texts in _cells(own).items() for text in texts - due.get(place, texts)]
            assert not stale, f"{panel.title} shows {stale[:3]}; afresh, {[due[each[:2]] for each in stale[:3]]}"
            user.checked["tables against a new panel"] += bool(due)
        elif isinstance(own, Figure) and own.title == other.title:
            due = _plotted(other)
            for name, values in _plotted(own).items():
                if name in due:
                    said = f"{panel.title} plots a stale '{name}' in '{own.title}'"
                    assert np.shape(values) == np.shape(due[name]), said
                    assert np.allclose(values, due[name], equal_nan=True), said
            user.checked["plots against a new panel"] += bool(due)


def _greyed(widget):
    faint = not widget.isEnabled() or any(isinstance(each, Veil) and each.isVisible() for each in widget.children())
    return faint or (not widget.isWindow() and _greyed(widget.parentWidget()))


def _cells(table):
    """The texts that are not greyed, by the first cell of their row and their heading, since rows may be sorted."""
    model, cells, grey = table.model(), {}, QColor(theme().muted)
    for column in range(model.columnCount()):
        heading = model.headerData(column, Qt.Orientation.Horizontal)
        for row in range(model.rowCount()):
            index = model.index(row, column)
            if index.data() and index.data(Qt.ItemDataRole.ForegroundRole) != grey:
                cells.setdefault((model.index(row, 0).data(), heading), set()).add(index.data())
    return cells


def _plotted(figure):
    lines = {f"{at} {each.name}": each.y for at, each in enumerate(getattr(figure, "series", ()))}
    return lines | {
        name: getattr(held, field) for name, field in _GRIDS.items() if (held := getattr(figure, name, None))
    }
