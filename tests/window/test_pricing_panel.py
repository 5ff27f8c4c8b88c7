import json
import threading

import pytest
from PySide6.QtCore import Qt
from PySide6.QtWidgets import QStyleOptionViewItem

import engine
from engine.files.trades import read_trades
from engine.study.hedging import hedge
from tests.support.markets import small_market
from workbench.document.state import EXAMPLE_TRADE, SHORT_RATE
from workbench.panels.pricing import work
from workbench.panels.pricing.panel import PricingPanel
from workbench.panels.pricing.trades import load_trades, save_trades
from workbench.panels.quotes.panel import QuotesPanel

BERMUDAN = EXAMPLE_TRADE | {"tenor": "3Y"}


@pytest.fixture
def panel(app):
    app.panel(PricingPanel)
    settings = app.document.state.blotter.settings.model_copy(update={"paths": 512, "scenarios": "25", "bound": False})
    app.document.edit_blotter("start", trades=(BERMUDAN,), models=("lmm", "hull-white"), settings=settings)
    app.document.open("synthetic", small_market())
    return app.panel(PricingPanel)


@pytest.fixture
def priced(monkeypatch):
    """The model and the id of each trade that is priced."""
    calls, price_trade = [], work.price_trade

    def noting(name, model, trade, *rest):
        calls.append((name, trade.id))
        return price_trade(name, model, trade, *rest)

    monkeypatch.setattr(work, "price_trade", noting)
    return calls


def column(table, title):
    (found,) = [each for each in table.rows.columns if each.title == title]
    return [found.value(record) for record in table.rows.records]


def turn_to(app, panel, title):
    panel.tabs.setCurrentIndex([panel.tabs.tabText(at) for at in range(panel.tabs.count())].index(title))
    app.settle()
    return panel.page


def type_in(app, line, text):
    line.selectAll()
    app.qtbot.keyClicks(line, text)
    app.qtbot.keyClick(line, Qt.Key.Key_Return)


def test_each_page_has_the_engines_figures_under_the_other_panels_settings(app, panel):
    app.document.change_settings(SHORT_RATE["hull-white"], {"mean_reversion": 0.1})
    app.document.edit_blotter("bound", settings=app.document.state.blotter.settings.model_copy(update={"bound": True}))
    app.settle()
    lmm = engine.price(engine.calibrate("lmm", small_market()), [BERMUDAN], paths=512, bound=True).iloc[0]
    hull_white = engine.price(engine.calibrate("hull-white", small_market(), mean_reversion=0.1), [BERMUDAN]).price[0]
    table = panel.page.table
    assert column(table, "Price (USD)") == pytest.approx([lmm.price, hull_white])
    assert (column(table, "±"), column(table, "Dual bound")) == ([lmm.stderr, None], [lmm.bound, None])
    assert column(panel.blotter.table, "Spread") == pytest.approx([abs(lmm.price - hull_white)])
    assert "under 2 models" in panel.headline.text()

    price = column(panel.blotter.table, "LMM")[0]
    assert sum(column(turn_to(app, panel, "Cash flows").table, "PV (USD)")) == pytest.approx(price)
    *chances, total = column(turn_to(app, panel, "Exercise").table, "Hull-White %")
    assert len(chances) == 3
    assert 40 < total < 80
    assert column(turn_to(app, panel, "Convergence").table, "Paths") == [64, 128, 256, 512]
    assert "No coupon" in turn_to(app, panel, "Adjustments").notice.text()
    panel.blotter.add("future")
    app.settle()
    assert column(panel.page.table, "Adjusted (%)") > column(panel.page.table, "Forward (%)")


def test_an_edit_reprices_only_what_it_touched_and_undoes(app, panel, priced):
    outcome = app.document.current(SHORT_RATE["hull-white"])
    panel.blotter.duplicate()
    app.settle()
    assert priced == []
    type_in(app, panel.editor.form.editors["strike"], "4%")
    app.settle()
    assert priced == [("lmm", "example-2"), ("hull-white", "example-2")]
    assert app.document.current(SHORT_RATE["hull-white"]) is outcome
    first, second = column(panel.blotter.table, "Hull-White")
    assert second < first

    app.document.change_settings(SHORT_RATE["hull-white"], {"mean_reversion": 0.1})
    app.settle()
    assert {name for name, _ in priced[2:]} == {"hull-white"}
    priced.clear()
    for _ in range(2):
        app.document.undo_stack.undo()
    app.settle()
    assert (column(panel.blotter.table, "Hull-White"), priced) == ([first, first], [])
    panel.blotter.delete()
    panel.blotter.delete()
    assert "Add a trade" in panel.page.notice.text()


def test_an_outdated_price_is_grey_and_work_can_be_cancelled(app, panel, monkeypatch):
    release, price_trade = threading.Event(), work.price_trade
    monkeypatch.setattr(work, "price_trade", lambda *terms: release.wait(30) and price_trade(*terms))
    before = column(panel.blotter.table, "LMM")
    type_in(app, panel.editor.form.editors["strike"], "4%")
    panel.blotter.stop.click()
    release.set()
    app.settle()
    assert column(panel.blotter.table, "LMM") == before
    assert panel.blotter.table.rows.index(0, 4).data(Qt.ItemDataRole.ForegroundRole) is not None
    selected, cell = QStyleOptionViewItem(), panel.blotter.table.rows.index(0, 4)
    panel.blotter.table.itemDelegate().initStyleOption(selected, cell)
    assert selected.palette.highlightedText().color() == cell.data(Qt.ItemDataRole.ForegroundRole)
    assert (panel.blotter.status.text(), panel.blotter.stop.text()) == ("Outdated", "Price again")
    panel.blotter.stop.click()
    app.settle()
    assert column(panel.blotter.table, "LMM") < before
    assert not panel.blotter.stop.isVisible()


def test_hedges_add_up_over_the_selection_and_lead_to_the_quote(app, panel):
    panel.side_tabs.setCurrentIndex(1)
    panel.choices.ticks["lmm"].setChecked(False)
    panel.blotter.duplicate()
    panel.blotter.table.selectAll()
    found = hedge(engine.calibrate("hull-white", small_market()), [BERMUDAN], scenarios=25).groupby("measure")
    for title, heading, measure in (("Delta", "USD per bp", "delta"), ("Scenarios", "Gain (USD)", "scenario")):
        assert column(turn_to(app, panel, title).table, heading) == pytest.approx(
            list(2 * found.get_group(measure).value)
        )
    panel.blotter.add("swaption")
    assert any(column(turn_to(app, panel, "Delta").table, "USD per bp")), "the first trade's job has ended"
    panel.blotter.add("swap")
    assert "No quoted volatility" in turn_to(app, panel, "Vega").notice.text()
    panel.blotter.choose("example", "example-2")
    page = turn_to(app, panel, "Vega")
    assert sorted(column(page.table, "Hedge notional")) == pytest.approx(sorted(2 * found.get_group("vega").notional))
    page.shows.setCurrentIndex(1)
    assert page.grid.title.startswith("Notional to buy")
    page.grid.clicked.emit(0, 0)
    assert isinstance(app.window.panel, QuotesPanel)


def test_a_trade_that_has_begun_waits_for_its_fixings(app, panel, choose_file, tmp_path):
    swap = {"id": "old", "type": "swap", "side": "payer", "expiry": "2026-01-13", "tenor": "2Y", "strike": 0.03}
    (trades := tmp_path / "old.json").write_text(json.dumps([swap, 7]))
    choose_file(trades)
    panel.blotter.load()
    app.settle()
    assert panel.editor.form.editors["start"].text() == "2026-01-13"
    assert any("trade 2 is left out" in each.text for each in panel.messages.messages)
    assert "fixing" in column(panel.page.table, "Method")[0]
    panel.blotter.load_fixings()
    assert panel.messages.messages[0].level == "problem"
    (fixings := tmp_path / "fixings.csv").write_text("date,value\n2026-01-13,3%\n2026-01-14,3%\n")
    choose_file(fixings)
    panel.blotter.load_fixings()
    app.settle()
    assert column(panel.page.table, "Method") == ["curve", "curve"]
    choose_file(tmp_path / "saved.csv")
    panel.blotter.save()
    assert [each.id for each in read_trades(tmp_path / "saved.csv")] == ["example", "old"]


def test_refusals_are_told_in_place_and_the_second_currency_has_its_settings_here(app, panel):
    panel.blotter.add("cross_currency_swap")
    app.settle()
    assert all("hull-white-2ccy" in each for each in column(panel.page.table, "Method"))
    assert panel.blotter.table.rows.index(1, 4).data() == "no price"
    assert "hull-white-2ccy" in turn_to(app, panel, "Delta").notice.text()
    panel.blotter.choose("example")
    type_in(app, panel.editor.form.editors["expiry"], "soon")
    assert "soon" in panel.editor.fault.text()
    type_in(app, panel.editor.name, "cross_currency_swap")
    assert "is taken" in panel.editor.fault.text()

    app.document.edit_blotter("start again", trades=(BERMUDAN,))
    turn_to(app, panel, "By model")
    app.open("eurusd")
    panel.side_tabs.setCurrentIndex(1)
    for name in ("lmm", "hull-white-2ccy"):
        panel.choices.ticks[name].toggle()
    panel.blotter.add("cross_currency_swaption")
    app.settle()
    before = column(panel.blotter.table, "HW 2ccy")[1]
    type_in(app, panel.choices.foreign.editors["rho_rates"], "0")
    app.settle()
    assert column(panel.blotter.table, "HW 2ccy")[1] > before


@pytest.mark.parametrize("name", ["trades.json", "trades.csv"])
def test_saved_trades_load_again_under_free_ids(tmp_path, name):
    cap = {"id": "cap", "type": "cap", "tenor": "2Y", "strike": "3%"}
    save_trades([BERMUDAN, cap], tmp_path / name)
    loaded, said = load_trades(tmp_path / name, {"cap"})
    assert loaded == [BERMUDAN, cap | {"id": "cap-2"}]
    assert "the id cap is taken" in said[0]
    assert [each.contract for each in read_trades(tmp_path / name)] == [each.contract for each in read_trades(loaded)]
