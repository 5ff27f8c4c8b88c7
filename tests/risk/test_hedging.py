import io
import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import engine
from engine.errors import InputError
from engine.files.trades import read_trades
from engine.products.contracts import CONTRACTS, example_of
from engine.progress import Progress
from engine.risk.responses import RESPONSES
from engine.study.calibration import set_of
from engine.study.hedging import COLUMNS, Hedger, HedgeSettings, hedge
from tests.support.bumping import bumping_errors
from tests.support.markets import humped, market, matrix
from workbench.cli.main import main

NOISE = iter(np.random.default_rng(1).normal(size=100))
VOLS = matrix(lambda expiry, tenor: round(humped(expiry, tenor) + next(NOISE), 2), ("1Y", "2Y", "3Y"), (1, 2, 3))
CURVE = [f"ois,,{n}Y,,{3 + n / 10},%" for n in (1, 2, 4, 7)]
SOFR = market(CURVE + VOLS)
CAPS = market(CURVE + [f"cap,,{n}Y,3.5%,{vol},%,black" for n, vol in ((1, 22), (2, 25), (3, 26), (5, 25))])
NEGATIVE = market(
    [f"ESTR:ois,,{n}Y,,{n / 10 - 0.6},%" for n in (2, 7)] + [f"swap,,{n}Y,,{n / 8 - 0.4},%" for n in (2, 4, 7)] + VOLS,
    currency="EUR",
    index="EURIBOR6M",
)
OPTION = {"side": "payer", "expiry": "18M", "tenor": "2Y", "notional": 1e6}
SWAPTION = {"type": "swaption", **OPTION, "strike": "3.6%"}
BERMUDAN = {"type": "bermudan_swaption", **OPTION, "expiry": "1Y", "tenor": "3Y", "strike": "3.6%"}
CAP = {"type": "cap", "tenor": "4Y", "strike": "3.8%", "notional": 1e6}
PIECEWISE = {"volatility": "piecewise"}
BOOTSTRAP = PIECEWISE | {"basket": "coterminal:4Y"}


CASES = {
    "lmm": ("lmm", SOFR, SWAPTION, {}),
    "lmm exact": ("lmm", SOFR, SWAPTION, {"fit": "exact"}),
    "lmm flat": ("lmm", SOFR, SWAPTION, {"tolerance": 50}),
    "lmm constant": ("lmm", SOFR, SWAPTION, {"volatility": "constant", "tolerance": 1.1}),
    "lmm Black caps": ("lmm", CAPS, CAP, {"fit": "exact", "shift": "1%"}, {}, 0.03),
    "lmm two curves": ("lmm", NEGATIVE, SWAPTION | {"strike": "0.1%"}, {"fit": "exact"}),
    "lmm pathwise": ("lmm", NEGATIVE, CAP | {"strike": "0.1%"}, {}, {"method": "simulation", "paths": 512}),
    "lmm-abcd": ("lmm-abcd", SOFR, SWAPTION, {"scaling": False}, {}, 0.2),
    "hull-white": ("hull-white", SOFR, BERMUDAN, {}),
    "hull-white piecewise": ("hull-white", NEGATIVE, BERMUDAN | {"strike": "0.1%"}, PIECEWISE),
    "hull-white bootstrap": ("hull-white", SOFR, BERMUDAN, BOOTSTRAP),
    "hull-white Black caps": ("hull-white", CAPS, BERMUDAN, PIECEWISE | {"mean_reversion": 0.05}),
    "g2": ("g2", SOFR, SWAPTION, {"mean_reversion_2": 0.8, "rho": -0.7}),
    "g2 bootstrap": ("g2", SOFR, SWAPTION, BOOTSTRAP | {"mean_reversion_2": 0.8, "rho": -0.7}),
    "ho-lee": ("ho-lee", SOFR, BERMUDAN, BOOTSTRAP),
    "black-karasinski": ("black-karasinski", SOFR, BERMUDAN, {"steps": 40}, {}, 0.3),
    "bdt": ("bdt", SOFR, BERMUDAN, BOOTSTRAP | {"steps": 40}),
    "vasicek": ("vasicek", SOFR, SWAPTION, {"level": 0.03, "initial": 0.03}),
    "cir": ("cir", SOFR, SWAPTION, {"level": 0.04, "initial": 0.03}),
    "cir on the curve": ("cir", market(CURVE), SWAPTION, {"sigma": 0.05, "mean_reversion": 0.2}),
    "hjm": ("hjm", SOFR, SWAPTION, {"k2": 1.0, "b": 0.003, "paths": 100, "horizon": "6Y"}),
}
EVERY_QUOTE = ("lmm", "lmm exact", "hull-white bootstrap")


@pytest.mark.parametrize("name", CASES)
def test_ratios_are_within_one_percent_of_bump_and_recalibrate(name):
    worst = bumping_errors(*CASES[name], most=None if name in EVERY_QUOTE else 1)
    assert max(worst.values()) < 0.01


@pytest.fixture(scope="module")
def exact():
    return engine.calibrate("lmm", SOFR, fit="exact")


@pytest.fixture(scope="module")
def hull_white():
    return engine.calibrate("hull-white", SOFR, **BOOTSTRAP, mean_reversion=0.03)


def of(table, measure):
    return table[table.measure == measure].set_index("name")


def agree(one, other, within):
    for measure in ("delta", "vega"):
        ours, theirs = of(one, measure).value, of(other, measure).value
        assert (ours - theirs).abs().max() < within * theirs.abs().max()


@pytest.mark.parametrize(("model", "settings"), [("lmm", {"fit": "exact"}), ("hull-white", BOOTSTRAP)])
def test_a_quoted_swaption_is_hedged_by_selling_itself(model, settings):
    """Sterling has no lags, which the LMM's fit would leave out."""
    sterling = market([row.replace("ois", "swap") for row in CURVE] + VOLS, currency="GBP", index="LIBOR6M")
    trade = SWAPTION | {"expiry": "2Y", "strike": "ATM"}
    notionals = of(hedge(engine.calibrate(model, sterling, **settings), [trade]), "vega").notional / 1e6
    assert notionals.pop("2Yx2Y swaption") == pytest.approx(-1, abs=1e-3)
    assert notionals.abs().max() < 1e-3


def test_a_par_swap_has_one_delta_and_no_vega(hull_white):
    table = hedge(hull_white, [{"type": "swap", "side": "payer", "tenor": "4Y", "strike": "3.4%", "notional": 1e6}])
    deltas = of(table, "delta").value
    annuity = engine.price(hull_white, [{"type": "swap", "side": "payer", "tenor": "4Y", "strike": "3.39%"}]).price[0]
    assert deltas.pop("4Y OIS") == pytest.approx(1e6 * annuity, rel=1e-4)
    assert deltas.abs().max() < 1e-3
    assert not of(table, "vega").value.any()


def test_pathwise_greeks_agree_with_bumps_and_carry_errors(exact):
    pathwise, bumped = (hedge(exact, [BERMUDAN], paths=1024, pathwise=each) for each in (True, False))
    agree(pathwise, bumped, 2e-3)
    assert (of(pathwise, "vega").stderr > 0).all()
    assert of(pathwise, "delta").stderr.max() == pytest.approx(of(bumped, "delta").stderr.max(), rel=0.02)


def test_simulated_ratios_with_exercises_held_agree_with_the_pde(hull_white):
    agree(hedge(hull_white, [BERMUDAN], method="simulation", paths=2**17), hedge(hull_white, [BERMUDAN]), 0.01)


def test_a_payoff_that_jumps_is_bumped(exact):
    trade = {"type": "range_accrual", "tenor": "1Y", "coupon": "4%", "lower": "0%", "upper": "4%", "notional": 1e6}
    vegas = of(hedge(exact, [trade], paths=256), "vega")
    assert vegas.value.sum() < 0 < vegas.stderr.max()


def test_scenarios_are_full_revaluations(hull_white):
    found = of(hedge(hull_white, [BERMUDAN], scenarios="50"), "scenario").value
    assert list(found.index) == ["parallel -50 bp", "parallel +50 bp", "twist -50 bp", "twist +50 bp"]
    for name, moves in (("parallel -50 bp", [-50] * 4), ("twist +50 bp", [-25, -25, -12.5, 6.25])):
        curve = [f"ois,,{n}Y,,{3 + n / 10 + move / 100},%" for n, move in zip((1, 2, 4, 7), moves, strict=True)]
        moved = hull_white.refit(market(curve + VOLS))
        gain = engine.price(moved, [BERMUDAN]).price[0] - engine.price(hull_white, [BERMUDAN]).price[0]
        assert found[name] == pytest.approx(gain, rel=1e-8)


def test_a_scenario_that_the_model_cannot_reach_says_so():
    found = of(hedge(engine.calibrate("bdt", SOFR, steps=20), [SWAPTION], scenarios=[400]), "scenario")
    assert "set shift=" in found.note["parallel -400 bp"]
    assert found.value["parallel +400 bp"] > 0


def test_recalibration_is_a_setting(hull_white):
    agree(hedge(hull_white, [BERMUDAN], recalibrate=True), hedge(hull_white, [BERMUDAN]), 1e-3)


def test_a_response_outlives_the_token_of_the_work_that_made_it(hull_white):
    hedger, settings, first = Hedger(set_of(hull_white)), HedgeSettings(), Progress()
    priced = hedger.price(read_trades(SWAPTION)[0], settings, first, None)
    ratios = hedger.ratios(priced, settings, first)
    first.cancel()
    assert hedger.ratios(priced, settings, Progress()) == ratios


def test_a_prior_moves_with_the_curve():
    settings = {"prior": engine.calibrate("lmm", CAPS), "prior_weight": 1}
    assert max(bumping_errors("lmm", SOFR, SWAPTION, settings, most=1).values()) < 0.01


def one_smile(offsets):
    def kept(quote):
        if quote.kind == "swaption":
            return quote.term == "1Yx2Y" and (offsets or not quote.strike.level)
        return quote.kind == "ois" and quote.maturity.years in (1, 2, 3, 5)

    sample = engine.sample("sofr")
    return replace(sample, quotes=tuple(filter(kept, sample.quotes)))


SHORT_SWAPTION = {"type": "swaption", "side": "payer", "expiry": "1Y", "tenor": "2Y", "notional": 1e6}


def test_a_smile_model_has_one_vega_or_one_for_each_quote():
    fitted = engine.calibrate("sabr", one_smile(offsets=True), horizon="3Y")
    table, each = (hedge(fitted, [SHORT_SWAPTION], recalibrate=again) for again in (False, True))
    assert "recalibrate=true" in table.note[0]
    (vega,) = of(table, "vega").value
    assert len(of(each, "vega")) == 9
    assert vega == pytest.approx(of(each, "vega").value.sum(), rel=0.01)
    # At the money, a price is proportional to its normal volatility.
    quoted = next(quote.value for quote in one_smile(offsets=False).quotes if quote.vol)
    assert vega == pytest.approx(table.value[0] * 1e-4 / quoted, rel=0.01)


def test_a_model_without_a_response_is_recalibrated(monkeypatch):
    fitted = engine.calibrate("hull-white", one_smile(offsets=False), mean_reversion=0.03)
    analytic = hedge(fitted, [SHORT_SWAPTION])
    monkeypatch.delitem(RESPONSES, "hull-white")
    agree(hedge(fitted, [SHORT_SWAPTION]), analytic, 1e-3)


def test_two_currencies_are_hedged_in_both():
    sample = engine.sample("eurusd")
    thinned = replace(sample, quotes=tuple(q for q in sample.quotes if q.maturity.years in (0, 2, 7)))
    given = {"mean_reversion": 0.03, "foreign_mean_reversion": 0.03, "basket": "2Yx5Y"}
    fitted = engine.calibrate("hull-white-2ccy", thinned, **given)
    table = hedge(fitted, [example_of(CONTRACTS["cross_currency_swaption"])])
    felt = table[table.value.abs() > 1e-3]
    assert set(of(felt, "delta")["index"]) == set(of(felt, "vega")["index"]) == {"SOFR", "ESTR", "EURUSD"}


def test_bad_input_is_named(hull_white, tmp_path):
    table = hedge(hull_white, [{"id": "bad", "type": "swaption"}, SWAPTION])
    assert "needs its" in table.note[0]
    assert table.value.isna().tolist() == [True] + [False] * (len(table) - 1)
    with pytest.raises(InputError, match=r"trade 1 \(bad\): this swaption needs"):
        hedge(hull_white, [{"id": "bad", "type": "swaption"}])
    with pytest.raises(InputError, match="sizes in bp"):
        hedge(hull_white, [SWAPTION], scenarios="0.01")
    hull_white.save(path := tmp_path / "set.json")
    held = json.loads(path.read_text())
    held["quotes"][0]["value"] += 0.001
    path.write_text(json.dumps(held))
    with pytest.raises(InputError, match="do not follow from its quotes"):
        hedge(engine.load(path), [SWAPTION])


def test_the_command_works_from_the_file_alone(exact, tmp_path, capsys):
    exact.save(tmp_path / "lmm.json")
    (tmp_path / "trades.json").write_text(json.dumps([SWAPTION, {"id": "long", **SWAPTION, "tenor": "40Y"}]))
    words = ["hedge", str(tmp_path / "lmm.json"), str(tmp_path / "trades.json"), "--set", "scenarios=25"]
    assert main(words) == 1
    printed = capsys.readouterr()
    table = pd.read_csv(io.StringIO(printed.out))
    assert tuple(table.columns) == COLUMNS
    assert table.value[:-1].tolist() == pytest.approx(hedge(exact, [SWAPTION], scenarios=25).value.tolist())
    assert "problem: trades.json, trade 2 (long): it runs for" in printed.err
