import argparse
import io
import json

import pandas as pd
import pytest

import engine
from tests.support.markets import small_market
from workbench.cli import lattice

BERMUDAN = {"type": "bermudan_swaption", "side": "payer", "expiry": "1Y", "tenor": "4Y", "strike": "ATM"}


@pytest.fixture
def nodes(tmp_path, capsys):
    def run(model, *words, trades=None):
        fitted = engine.calibrate(model, small_market())
        fitted.save(tmp_path / "set.json")
        if trades:
            (tmp_path / "trade.json").write_text(json.dumps(trades))
            words = (*words, "--trade", str(tmp_path / "trade.json"))
        lattice.add_arguments(parser := argparse.ArgumentParser())
        assert lattice.run(parser.parse_args([str(tmp_path / "set.json"), *words])) == 0
        return fitted, pd.read_csv(io.StringIO(capsys.readouterr().out))

    return run


def test_the_nodes_of_a_teaching_tree(nodes):
    _, table = nodes("ho-lee", "--steps", "5", "--years", "5")
    assert table.groupby("time").size().to_dict() == {years: years + 1 for years in range(6)}
    assert table.middle.isna().all()
    assert (table.up - table.down == 1).all()


@pytest.mark.parametrize("model", ["hull-white", "bdt"])
def test_the_root_holds_a_trades_price(nodes, model):
    fitted, table = nodes(model, "--steps", "100", trades=[BERMUDAN])
    assert table.value[0] == pytest.approx(engine.price(fitted, [BERMUDAN]).price[0], rel=5e-3)
    first = table[table.step == table.query("exercise").step.min()]
    assert first.exercise.is_monotonic_increasing
    assert table.query("exercise").step.nunique() == 4


@pytest.mark.parametrize(
    ("model", "words", "trades", "said"),
    [
        ("curve", (), None, "has no tree; calibrate hull-white"),
        ("bdt", ("--steps", "0"), None, "steps=0 cannot be used"),
        ("bdt", ("--years", "nan"), None, "cannot run for nan years"),
        ("bdt", (), [BERMUDAN, BERMUDAN], "holds 2 trades"),
        ("bdt", (), [{"type": "swaption"}], "needs its"),
    ],
)
def test_bad_input_is_explained(nodes, model, words, trades, said):
    with pytest.raises(engine.InputError, match=said):
        nodes(model, *words, trades=trades)
