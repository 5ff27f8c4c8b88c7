from operator import itemgetter

import numpy as np
import pytest
from PySide6.QtCore import QPoint, QPointF, Qt
from PySide6.QtGui import QGuiApplication, QImage, QWheelEvent
from PySide6.QtWidgets import QApplication, QLineEdit

from workbench.widgets.chart import Chart, Series
from workbench.widgets.drag_slider import DragSlider
from workbench.widgets.figure import tick_labels
from workbench.widgets.heat_map import Axis, Cells, HeatMap
from workbench.widgets.layout import Counter, boxed, chooser, column
from workbench.widgets.table import Column, RecordTable
from workbench.widgets.theme import ColourScale, theme

Key = Qt.Key
YEARS = np.arange(1.0, 6.0)


@pytest.fixture
def shown(qtbot):
    """Shows a widget after a field that has the focus."""
    boxes = []

    def show(widget):
        boxes.append(box := boxed(column(first := QLineEdit(), (widget, 1))))
        qtbot.addWidget(box)
        box.resize(480, 320)
        with qtbot.waitActive(box):
            box.show()
            box.activateWindow()
        first.setFocus()
        return widget

    return show


def test_a_chart_reads_out_with_units_and_passes_over_gaps(shown):
    chart = shown(Chart("", "Time (years)", "Price (USD)"))
    chart.show_series([Series("Bond", YEARS, np.array([1e6, 1234567.8, np.nan, 2e6, 3e6]))])
    assert chart.describe(2.9, 1e6) == "Bond: 1,234,568 USD at 2 years"
    chart.show_series([Series("", np.ones(3), np.array([1.0, 2.0, 3.0]), "points")], "Rate (%)")
    assert chart.describe(1, 2.1) == "2% at 1 years"
    chart.show_series([Series("Most", YEARS, YEARS + 2, "band", base=YEARS)])
    assert chart.describe(2, 4) == "2 to 4% at 2 years"


def test_the_axis_widens_for_its_labels_before_it_is_painted(shown):
    chart = shown(Chart("", "Time (years)"))
    chart.show_series([Series("", YEARS, 1e7 * YEARS)])
    QApplication.processEvents()
    assert chart._plot.getAxis("left").width() > chart.fontMetrics().horizontalAdvance("50,000,000")


def test_a_hidden_chart_waits_to_be_shown_and_then_draws_its_latest_series(shown):
    chart = Chart("", "Time (years)")
    for height in (1, 100):
        chart.show_series([Series("", YEARS, height * YEARS)])
    assert not chart.children()
    shown(chart).grab()
    assert chart._view.isVisible()
    assert chart._plot.viewRange()[1] == pytest.approx([100, 500], abs=50)


def test_a_short_axis_still_has_two_labels(shown):
    chart = shown(Chart("", "Time (years)"))
    ((_, ticks),) = chart._plot.getAxis("left").tickValues(-30, 480, 40)
    assert ticks == [0, 200, 400]
    ((_, ticks),) = chart._plot.getAxis("left").tickValues(10, 680, 40)
    assert ticks == [200, 400, 600]


def test_ticks_share_their_decimals():
    assert tick_labels([3.8, 4.0, 4.2]) == ["3.8", "4.0", "4.2"]
    assert tick_labels([0.0, 20000.0]) == ["0", "20,000"]


def test_a_figure_shows_its_focus_but_does_not_save_it_or_trap_tab(shown, qtbot, tmp_path):
    chart = shown(Chart("", "Time (years)"))
    chart.show_series([Series("", YEARS, YEARS)])
    qtbot.keyClick(QApplication.focusWidget(), Key.Key_Tab)
    assert chart.grab().toImage().pixelColor(0, 50).name() == theme().accent
    chart.save(tmp_path / "chart.png")
    assert QImage(str(tmp_path / "chart.png")).pixelColor(0, 50).name() != theme().accent
    whole = chart._plot.viewRect()
    for key in (Key.Key_Plus, Key.Key_Right):
        qtbot.keyClick(chart, key)
    assert chart._plot.viewRect().width() < whole.width()
    assert chart._plot.viewRect().center().x() > whole.center().x()
    qtbot.keyClick(chart, Key.Key_Home)
    chart.grab()
    assert chart._plot.viewRect() == whole
    qtbot.keyClick(chart, Key.Key_Tab)
    assert not chart.hasFocus()


def test_the_keys_walk_a_heat_map_over_its_blanks(shown, qtbot):
    heat, values = shown(HeatMap("")), np.array([[1.0, np.nan, 3.0], [4.0, 5.0, 6.0]])
    axes = Axis.named("Expiry", "ab"), Axis.named("Tenor", "xyz")
    heat.show_cells(Cells(values, *axes, ColourScale.spanning(values), lambda *cell: f"{values[cell]:g}"))
    seen = []
    for key in (Key.Key_Right, Key.Key_Right, Key.Key_Right, Key.Key_Down, Key.Key_Left):
        qtbot.keyClick(heat, key)
        seen.append(heat.readout)
    assert seen == ["1", "3", "3", "6", "5"]
    with qtbot.waitSignal(heat.clicked) as clicked:
        qtbot.keyClick(heat, Key.Key_Return)
    assert clicked.args == [1, 1]


def test_a_table_groups_thousands_fits_its_width_and_keeps_its_place(shown):
    table = shown(RecordTable())
    columns = [Column("Amount", itemgetter(0), 2), Column("Note", itemgetter(1))]
    records = [(1234.5, "long " * 60), (float("nan"), ""), *((float(at), "") for at in range(99))]
    table.show_records(columns, records)
    QApplication.processEvents()
    assert [table.rows.index(at, 0).data() for at in range(2)] == ["1,234.50", ""]
    assert table.horizontalHeader().length() == table.viewport().width()
    table.verticalScrollBar().setValue(40)
    table.show_records(columns, records)
    QApplication.processEvents()
    assert table.verticalScrollBar().value() == 40
    table.copy()
    assert QGuiApplication.clipboard().text().splitlines()[1].startswith("1234.5\t")


@pytest.mark.parametrize("make", [lambda: chooser("", "abc"), lambda: Counter(-5, 5), lambda: DragSlider(9, 1)])
def test_scrolling_past_a_setting_leaves_it_alone(shown, make):
    control = shown(make())
    value = getattr(control, "value", None) or control.currentIndex
    notch = QPoint(0, 120 if isinstance(control, DragSlider) else -120)
    unheld = Qt.MouseButton.NoButton, Qt.KeyboardModifier.NoModifier, Qt.ScrollPhase.NoScrollPhase, False
    for focused in (False, True):
        QApplication.sendEvent(control, QWheelEvent(QPointF(5, 5), QPointF(5, 5), QPoint(), notch, *unheld))
        assert bool(value()) == focused
        control.setFocus()
