import pytest
from PySide6.QtCore import QMimeData, QPointF, Qt, QUrl
from PySide6.QtGui import QDropEvent, QGuiApplication

import engine
from tests.support.markets import HEADER
from workbench.panels.caplets import CapletsPanel
from workbench.panels.quotes.panel import QuotesPanel

LEFT = Qt.MouseButton.LeftButton
CURVE = "USD SOFR OIS 2026-01-15\nTerm\tRate (%)\n1Y\t3.5\n2Y\t3.45\n5Y\t3.6\n10Y\t3.9\n"
# Black percent and normal basis points are both plausible for these.
MATRIX = "Swaptions\n\t1Y\t2Y\t5Y\n3M\t52\t53\t54\n1Y\t55\t56\t56\n2Y\t57\t57\t56\n"


def dialog(app):
    app.settle()
    opened = app.window.files.dialog
    app.qtbot.waitUntil(lambda: not opened.jobs.busy)
    return opened


def answer(app, field, text):
    editor = dialog(app).form.editors[field]
    if editor.isEditable():
        editor.lineEdit().selectAll()
        app.qtbot.keyClicks(editor.lineEdit(), text)
        app.qtbot.keyClick(editor, Qt.Key.Key_Return)
    else:
        editor.setCurrentText(text)
        editor.activated.emit(editor.currentIndex())
    return dialog(app)


def paste(app, text):
    QGuiApplication.clipboard().setText(text)
    app.qtbot.keyClick(app.window.sidebar, Qt.Key.Key_V, Qt.KeyboardModifier.ControlModifier)
    return dialog(app)


def accept(app):
    app.qtbot.mouseClick(dialog(app).import_button, LEFT)
    assert app.window.files.dialog is None
    app.qtbot.waitUntil(lambda: not app.window.files.reader.busy)


@pytest.mark.parametrize("day", ["20220331", "20250930"])
def test_a_vendors_workbook_calibrates_in_one_click(app, markets, choose_file, day):
    choose_file(markets / "chen-sofr" / f"SOFR_Market_Data_{day}.xlsx")
    app.window.files.ask_to_open()
    assert [block.reading.skip for block in dialog(app).attempt.scan.blocks] == [False, True, False, False]
    accept(app)
    assert len(app.result().fitted) == 258
    assert app.result().rms <= 0.5
    assert app.result().volatility.min() > 0


def test_pasted_blocks_are_asked_about_previewed_and_added(app):
    opened = paste(app, CURVE)
    assert opened.chart.series[0].y == pytest.approx([3.5, 3.45, 3.6, 3.9])
    assert opened.form.editors["index"].currentText() == "SOFR"
    accept(app)

    opened = paste(app, MATRIX)
    assert opened.adding.isChecked()
    assert not opened.import_button.isEnabled()
    assert "needs an answer" in opened.status.text()
    assert answer(app, "vol", "normal").chart.series[0].y == pytest.approx([52, 53, 54])
    accept(app)
    assert [row.quote.value for row in app.result().fitted][:2] == [0.0052, 0.0053]
    app.window.undo_action.trigger()
    assert len(app.document.state.market.quotes) == 4


def test_a_paste_does_not_join_a_sample_unasked(app):
    app.open("sofr")
    opened = paste(app, MATRIX)
    assert not opened.adding.isChecked()
    assert "date" in {question.field for question in opened.attempt.scan.blocks[0].questions}
    opened.adding.click()
    assert dialog(app).form.editors["date"].currentText() == "2026-01-15"
    opened.reject()
    assert app.document.undo_stack.count() == 0


def test_blocks_are_outlined_picked_and_can_be_left_out(app):
    opened = paste(app, f"{CURVE}\n\n{MATRIX}")
    assert opened.blocks.currentRow() == 1
    view, area = opened.view, opened.attempt.scan.blocks[0].area
    inside = view.visualRect(view.model().index(area.bottom, area.right))
    assert view.outline(area).contains(inside.center())
    opened.include.click()
    assert dialog(app).status.text() == "4 quotes are ready."
    app.qtbot.mouseClick(view.viewport(), LEFT, pos=inside.center())
    assert opened.blocks.currentRow() == 0
    assert opened.include.isChecked()


def test_a_bad_correction_is_refused_in_place(app):
    paste(app, CURVE)
    opened = answer(app, "date", "someday")
    assert opened.error.isVisible()
    assert opened.form.editors["date"].currentText() == "2026-01-15"
    assert answer(app, "date", "2026-02-03").attempt.market.quotes[0].date.month == 2


def test_a_saved_reading_serves_tomorrows_file_here_and_in_python(app, tmp_path, choose_file):
    today, tomorrow, reading = tmp_path / "monday.txt", tmp_path / "tuesday.txt", tmp_path / "desk.json"
    today.write_text(f"{CURVE}\n\n{MATRIX}")
    tomorrow.write_text(today.read_text().replace("01-15", "01-16").replace("52", "51"))
    app.window.files.open_paths([today])
    choose_file(reading)
    app.qtbot.mouseClick(answer(app, "vol", "normal").save_button, LEFT)
    dialog(app).reject()

    dropped = QMimeData()
    dropped.setUrls([QUrl.fromLocalFile(str(tomorrow))])
    app.window.dropEvent(QDropEvent(QPointF(), Qt.DropAction.CopyAction, dropped, LEFT, Qt.KeyboardModifier.NoModifier))
    app.qtbot.mouseClick(dialog(app).reuse_button, LEFT)
    accept(app)
    first = app.result().fitted[0].quote
    assert (str(first.date), first.value, first.vol) == ("2026-01-16", 0.0051, "normal")
    assert engine.read_quotes(tomorrow, reading=reading).quotes == app.document.state.market.quotes


def test_a_panel_that_lacks_its_quotes_loads_them(app, tmp_path, choose_file):
    paste(app, CURVE)
    accept(app)
    panel = app.panel(CapletsPanel)
    assert "no USD SOFR cap quotes" in panel.notice.text()
    (tmp_path / "caps.csv").write_text(HEADER + "2026-01-15,USD,cap,SOFR,,2Y,ATM,85,bp,normal\n")
    choose_file(tmp_path / "caps.csv")
    app.qtbot.mouseClick(panel.load_button, LEFT)
    assert len(app.result().fitted) == 1


def test_the_checks_show_in_the_quotes_panel_and_follow_edits(app, tmp_path):
    rows = [f"2026-01-15,USD,ois,SOFR,,{n}Y,,{4.5 if n == 4 else 3.5},%,,," for n in range(1, 8)]
    rows += [
        "2026-01-15,USD,ois,SOFR,,8Y,,3.5,%,,3.52,3.48",
        "2026-01-15,USD,ois,SOFR,,1Y,,3.6,%,,,",
        "2026-01-09,USD,ois,SOFR,,9Y,,3.5,%,,,",
    ]
    (tmp_path / "checked.csv").write_text(HEADER.strip() + ",bid,ask\n" + "\n".join(rows))
    app.window.files.open_paths([tmp_path / "checked.csv"])
    panel = app.panel(QuotesPanel)

    def counts():
        app.settle()
        return [
            sum(part in each.text for each in panel.messages.messages)
            for part in ("neighbours", "crossed", "first is used", "stale")
        ]

    assert counts() == [1, 1, 1, 1]
    assert "Quotes panel" in app.window.error.text()
    cell = next(cell for cell, quote in panel.model.grid.cells.items() if quote.label.startswith("4Y"))
    panel.model.enter({cell: "3.5"})
    assert counts() == [0, 1, 1, 1]
    panel.model.enter({cell: "2.5"})
    assert counts() == [1, 1, 1, 1]
