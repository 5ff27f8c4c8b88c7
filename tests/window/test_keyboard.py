import re
from collections import Counter

import pytest
from PySide6.QtCore import QPoint, Qt
from PySide6.QtGui import QAction, QKeySequence
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication, QDateEdit, QLabel, QWidget

from tests.support.random_actions.controls import controls_of
from workbench.document.state import LMM
from workbench.window.keys import KeyList


def press(app, keys):
    QTest.keySequence(QApplication.focusWidget() or app.window, QKeySequence(keys))
    return app.window.focusWidget()


def tab(app, keys):
    """A date takes a press for each of its three parts."""
    left = app.window.focusWidget()
    presses = 3 if isinstance(left, QDateEdit) else 1
    return next((stop for _ in range(presses) if (stop := press(app, keys)) is not left), left)


def shows_focus(widget):
    focused = widget.grab().toImage()
    widget.clearFocus()
    plain = widget.grab().toImage()
    widget.setFocus(Qt.FocusReason.TabFocusReason)
    return focused != plain


def menus(app):
    return [each.menu() for each in app.window.menuBar().actions()]


def repeated(names):
    return [name for name, count in Counter(names).items() if count > 1]


def box_of(widget):
    return widget.rect().translated(widget.mapTo(widget.window(), QPoint()))


def test_tab_goes_through_every_panel_in_reading_order_and_no_key_has_two_uses(app):
    app.open("gbp-1995")
    app.document.edit_blotter("price quickly", models=("hull-white",))
    window = app.window
    own = [key.toString() for menu in menus(app) for action in menu.actions() for key in action.shortcuts()]
    assert repeated(own) == []
    seen_in_focus = set()
    for kind in window.sidebar.entries:
        panel = window.show_panel(kind)
        app.qtbot.waitUntil(lambda: not app.document.jobs.busy, timeout=60_000)
        press(app, "Esc")
        app.qtbot.wait(20)
        assert press(app, "Ctrl+L") is window.sidebar
        visited = []
        while panel.isAncestorOf(stop := tab(app, "Tab")):
            assert stop not in visited, f"{kind.title} traps the focus"
            if type(stop) not in seen_in_focus:
                seen_in_focus.add(type(stop))
                assert shows_focus(stop), stop
            visited.append(stop)
        usable = [each for each in controls_of(panel) if each.isEnabled()]
        assert {each for each in usable if each.focusPolicy() & Qt.FocusPolicy.TabFocus} <= set(visited), kind.title
        assert [tab(app, "Shift+Tab") for _ in visited] == visited[::-1], kind.title
        in_side = [panel.regions[1].isAncestorOf(each) for each in visited]
        assert in_side == sorted(in_side), kind.title
        for first, second in zip(map(box_of, visited), map(box_of, visited[1:]), strict=False):
            assert second.top() > first.bottom() or second.left() > first.right() or second.intersects(first), kind
        local = {key.toString() for each in panel.findChildren(QAction) for key in each.shortcuts()}
        assert local.isdisjoint(own), kind.title
        assert [
            each for each in panel.findChildren(QWidget) if re.search(r"(?<!&)&\w", each.property("text") or "")
        ] == []


def test_every_command_has_a_letter_of_its_own_in_its_menu(app):
    for owner in (app.window.menuBar(), *menus(app)):
        texts = [each.text() for each in owner.actions() if not each.isSeparator()]
        assert repeated(re.search(r"&(\w)", text)[1].lower() for text in texts) == []


def test_the_keys_reach_every_panel_and_region(app):
    window, kinds = app.window, list(app.window.sidebar.entries)
    press(app, "Ctrl+1")
    press(app, "Ctrl+PgUp")
    assert type(window.panel) is kinds[-1]
    press(app, "Ctrl+PgDown")
    assert type(window.panel) is kinds[0]
    QTest.keyClicks(press(app, "Ctrl+L"), "bo")
    assert window.panel.title == "Bonds"
    middle, side = window.panel.regions
    assert middle.isAncestorOf(press(app, "F6"))
    assert side.isAncestorOf(press(app, "F6"))
    assert press(app, "F6") is window.sidebar
    assert side.isAncestorOf(press(app, "Shift+F6"))


@pytest.mark.parametrize("redo", ["Ctrl+Y", "Ctrl+Shift+Z"])
def test_undo_and_redo_work_from_the_field_that_was_just_typed_in(app, redo):
    field = app.window.panel.forms[LMM].editors["tolerance"]
    field.setFocus()
    field.selectAll()
    QTest.keyClicks(field, "2\r")
    assert app.document.state.settings(LMM).tolerance == 2
    QTest.keyClicks(field, "5")
    press(app, "Ctrl+Z")
    assert (field.text(), app.document.state.settings(LMM).tolerance) == ("2", 2)
    press(app, "Ctrl+Z")
    assert app.document.state.settings(LMM).tolerance == 0.5
    press(app, redo)
    assert app.document.state.settings(LMM).tolerance == 2


def test_f1_lists_the_keys_and_ctrl_w_closes(app):
    press(app, "F1")
    listing = app.window.findChild(KeyList)
    assert {"Export", "Ctrl+E", "Edit a cell"} <= {each.text() for each in listing.findChildren(QLabel)}
    with app.qtbot.waitActive(app.window):
        listing.close()
        app.window.activateWindow()
    press(app, "Ctrl+W")
    assert not app.window.isVisible()
