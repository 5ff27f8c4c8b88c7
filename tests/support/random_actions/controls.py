"""Finds whatever can be clicked or typed in, knowing no panel, and works it as a hand would."""

from PySide6.QtCore import QPoint, QPointF, Qt
from PySide6.QtGui import QContextMenuEvent, QGuiApplication, QWheelEvent
from PySide6.QtTest import QTest
from PySide6.QtWidgets import (
    QAbstractButton,
    QAbstractItemView,
    QAbstractSpinBox,
    QApplication,
    QComboBox,
    QLineEdit,
    QMenu,
    QSlider,
    QTabBar,
    QTableView,
    QWidget,
)

from tests.support.random_actions.files import CLIPBOARDS
from workbench.widgets.figure import Figure

Key, LEFT, PLAIN = Qt.Key, Qt.MouseButton.LeftButton, Qt.KeyboardModifier.NoModifier
_TEXTS = ("", "0", "1", "2", "-1", "0.03", "0.5", "3%", "50bp", "1Y", "5Y", "ATM+50", "2027-03-15", "fit")
_NONSENSE = ("abc", "nan", "1e400", "0Y", "1900-01-01", "1,5", "&")
_KEYS = (Key.Key_Left, Key.Key_Right, Key.Key_Up, Key.Key_Down, Key.Key_Home, Key.Key_Plus, Key.Key_Minus)


def controls_of(owner):
    """Those on show, without their inner parts."""
    kinds = tuple(_HANDS)

    def within(widget):
        for child in widget.children():
            if isinstance(child, QWidget) and child.isVisible() and not child.isWindow():
                yield from [child] if isinstance(child, kinds) else within(child)

    # The address of a cluster is left alone, so that nothing is sent anywhere.
    return [each for each in within(owner) if "cluster" not in each.toolTip()]


def describe(control):
    words = control.text() if isinstance(control, QAbstractButton) else getattr(control, "title", control.toolTip())
    return f"{type(control).__name__} '{words[:50]}'"


def poke(control, random, note):
    note(f"  {describe(control)}")
    next(hand for kind, hand in _HANDS.items() if isinstance(control, kind))(control, random, note)


def choose(box, at):
    box.setCurrentIndex(at)
    box.activated.emit(at)
    box.textActivated.emit(box.itemText(at))


def enter(line, text):
    line.setFocus()
    line.selectAll()
    QTest.keyClick(line, Key.Key_Delete)
    QTest.keyClicks(line, text)
    QTest.keyClick(line, Key.Key_Return)


def text_for(old, random):
    """Mostly a number near the one that stands there."""
    try:
        if random.random() < 0.75:
            return str(round(int(old) * 1.2)) if old.isdigit() else f"{float(old) * random.uniform(0.9, 1.1):.5g}"
    except ValueError:
        pass
    return random.choice(_TEXTS if random.random() < 0.75 else _NONSENSE)


def edit_cell(table, index, random, note):
    table.setFocus()
    table.setCurrentIndex(index)
    QTest.keyClick(table, Key.Key_F2)
    if editor := table.indexWidget(index):
        if isinstance(editor, QLineEdit):
            _type(editor, random, note)
        else:
            QTest.keyClick(editor, Key.Key_Down)
            QTest.keyClick(editor, Key.Key_Return)
        # Enter commits through the event loop, sooner than a hand could do anything else.
        QApplication.sendPostedEvents(table.itemDelegateForIndex(index))


def pick_from(menu, random, note):
    offered = [each for each in menu.actions() if each.isEnabled() and not each.isSeparator()]
    if isinstance(menu, QMenu):
        menu.close()
    if offered:
        action = random.choice(offered)
        note(f"  command '{action.text()}'")
        action.trigger()


def _press(button, random, note):
    if menu := getattr(button, "menu", lambda: None)():
        menu.aboutToShow.emit()
        pick_from(menu, random, note)
    else:
        button.setFocus()
        button.click()


def _type(line, random, note):
    if not line.isReadOnly():
        note(f"  types '{(text := text_for(line.text(), random))}'")
        enter(line, text)


def _choose(box, random, note):
    if box.isEditable() and random.random() < 0.3:
        _type(box.lineEdit(), random, note)
    elif box.count():
        note(f"  chooses '{box.itemText(at := random.randrange(box.count()))}'")
        choose(box, at)


def _step(control, random, note):
    key = random.choice([Key.Key_Up, Key.Key_Down])
    note(f"  {key.name}")
    QTest.keyClick(control, key)


def _switch(bar, random, note):
    if bar.count():
        note(f"  tab '{bar.tabText(at := random.randrange(bar.count()))}'")
        bar.setCurrentIndex(at)


def _somewhere(widget, random):
    return QPoint(random.randrange(max(widget.width(), 1)), random.randrange(max(widget.height(), 1)))


def _drag(widget, random, note):
    start, end = _somewhere(widget, random), _somewhere(widget, random)
    QTest.mousePress(widget, LEFT, PLAIN, start)
    QTest.mouseMove(widget, end)
    QTest.mouseRelease(widget, LEFT, PLAIN, end)


def _use_list(view, random, note):
    model = view.model()
    columns = model.columnCount() if isinstance(view, QTableView) and model else 1
    if not (model and model.rowCount() and columns):
        return
    index = model.index(random.randrange(model.rowCount()), random.randrange(columns))
    way = random.choice(["click", "click", "edit", "command", "sort"] if isinstance(view, QTableView) else ["click"])
    note(f"  {way} at {index.row()}, {index.column()}")
    view.scrollTo(index)
    if way == "click":
        held = random.choice([PLAIN, PLAIN, Qt.KeyboardModifier.ShiftModifier])
        QTest.mouseClick(view.viewport(), LEFT, held, view.visualRect(index).center())
    elif way == "edit":
        edit_cell(view, index, random, note)
    elif way == "command":
        QGuiApplication.clipboard().setText(random.choice(CLIPBOARDS))
        pick_from(view, random, note)
    elif view.isSortingEnabled():
        view.sortByColumn(index.column(), random.choice(list(Qt.SortOrder)))


def _use_figure(figure, random, note):
    point, way = _somewhere(figure, random), random.choice(["hover", "click", "click", "drag", "zoom", "key", "menu"])
    note(f"  {way} at {point.x()}, {point.y()}")
    under = figure.childAt(point) or figure
    there = under.mapFrom(figure, point)
    if way == "hover":
        QTest.mouseMove(under, there)
    elif way == "click":
        QTest.mouseClick(under, LEFT, PLAIN, there)
    elif way == "drag":
        _drag(under, random, note)
    elif way == "zoom":
        places = QPointF(there), QPointF(under.mapToGlobal(there)), QPoint(), QPoint(0, random.choice([-120, 120]))
        wheel = QWheelEvent(*places, Qt.MouseButton.NoButton, PLAIN, Qt.ScrollPhase.NoScrollPhase, False)
        QApplication.sendEvent(under, wheel)
    elif way == "key":
        QTest.keyClick(figure, random.choice(_KEYS))
    else:
        QApplication.sendEvent(
            figure, QContextMenuEvent(QContextMenuEvent.Reason.Mouse, point, figure.mapToGlobal(point))
        )
        if menu := QApplication.activePopupWidget():
            pick_from(menu, random, note)


_HANDS = {
    QAbstractButton: _press,
    QLineEdit: _type,
    QComboBox: _choose,
    QAbstractSpinBox: _step,
    QSlider: _drag,
    QTabBar: _switch,
    QAbstractItemView: _use_list,
    Figure: _use_figure,
}
