import pytest
from PySide6.QtCore import Qt

from engine.files.trades import read_trades
from engine.products.contracts import CONTRACTS, example_of
from workbench.widgets.trade_form import TradeForm


@pytest.fixture
def form(qtbot):
    form = TradeForm()
    qtbot.addWidget(form)
    form.show()
    return form


def test_every_contracts_example_passes_through_the_form(form, qtbot):
    with qtbot.assertNotEmitted(form.edited):
        for contract in CONTRACTS.values():
            form.show_terms(contract, example_of(contract))
            assert form.editors.keys() == contract.model_fields.keys() - {"currency"}
            assert read_trades(form.terms())[0].contract == read_trades(example_of(contract))[0].contract is not None


def test_each_kind_of_editor_reports_a_change_once(form, qtbot):
    edits = []
    form.edited.connect(edits.append)
    form.show_terms(CONTRACTS["swap"], {"side": "receiver", "tenor": "5Y"})
    qtbot.keyClicks(form.editors["spread"], "25bp")
    for _ in range(2):
        qtbot.keyClick(form.editors["spread"], Qt.Key.Key_Return)
    form.editors["in_arrears"].click()
    form.editors["day_count"].setCurrentText("30/360")
    given = {"type": "swap", "side": "receiver", "tenor": "5Y", "spread": "25bp"}
    assert edits == [given, given | {"in_arrears": "true"}, given | {"in_arrears": "true", "day_count": "30/360"}]
