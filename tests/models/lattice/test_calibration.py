"""`ho-lee`, `black-karasinski` and `bdt`, from quotes to a parameter set and back to prices."""

import numpy as np
import pytest

import engine
from engine.catalog import MODELS
from engine.curves.bootstrap import CurveSettings, build_curves
from engine.models.lattice.steps import even_times
from engine.models.lattice.tree import Tree
from engine.pricing.batches import Simulation
from engine.pricing.model import Today
from engine.pricing.simulated_options import SimulatedOptions
from engine.progress import Progress
from engine.study.study import Study
from engine.volatility.basket import BasketSettings
from engine.volatility.targets import Targets
from tests.support.markets import flat_curve, humped, market, matrix, repriced, small_market

LOGNORMAL = ("black-karasinski", "bdt")
NAMES = ("ho-lee", *LOGNORMAL)
PIECEWISE = {"volatility": "piecewise", "basket": "coterminal:6Y"}


def coterminal(vols=(95, 92, 90, 87, 85), percent=3.0):
    rows = [f"swaption,{at}Y,{6 - at}Y,ATM,{vol},bp,normal" for at, vol in enumerate(vols, 1)]
    return market(flat_curve(percent) + rows)


def result_of(name, quotes, **settings):
    return Study().calibrate(MODELS[name], MODELS[name].settings.parse(settings), quotes, Progress()).result


def repricing_miss(fitted, quotes, **settings):
    """The worst, in bp of normal volatility, when the fitted swaptions are priced as trades."""
    day = quotes.day()
    targets = Targets(
        BasketSettings(basket=fitted.settings["basket"]), day, build_curves(CurveSettings(), day, Progress())
    )
    basket = [targets.quotes[at] for at in targets.used]
    terms = {"type": "swaption", "side": "payer", "strike": "ATM", "notional": 1}
    trades = [terms | {"expiry": str(each.expiry), "tenor": str(each.tenor)} for each in basket]
    prices = engine.price(fitted, trades, **settings).price.to_numpy()
    return np.abs((prices - targets.values[targets.used]) / targets.vegas[targets.used]).max() / 1e-4


def reversion(name):
    return {"mean_reversion": 0.03} if name == "black-karasinski" else {}


@pytest.mark.parametrize(
    ("name", "truth"),
    [
        ("ho-lee", {"sigma": 0.009}),
        ("ho-lee", {"sigma": 0.009, "steps": 20}),
        ("black-karasinski", {"sigma": 0.31, "mean_reversion": 0.08}),
        ("black-karasinski", {"sigma": 0.2, "mean_reversion": -0.02}),
        ("bdt", {"sigma": 0.27}),
    ],
)
def test_parameters_are_recovered(name, truth):
    made = repriced(small_market(), engine.calibrate(name, small_market(), **truth))
    found = result_of(name, made, **{key: value for key, value in truth.items() if key == "steps"})
    assert found.values == pytest.approx({key: truth[key] for key in found.values}, rel=1e-3)
    assert found.worst < 0.01
    assert any("negative" in each.text for each in found.messages) == (truth.get("mean_reversion", 0) < 0)


@pytest.mark.parametrize("name", NAMES)
def test_a_piecewise_best_fit_beats_the_constant_one(name):
    constant, piecewise = (result_of(name, small_market(), volatility=each) for each in ("constant", "piecewise"))
    assert piecewise.rms < 0.8 * constant.rms
    for lines in piecewise.term_structures(np.linspace(0, 10, 41)).values():
        assert np.isfinite(list(lines.values())).all()


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize("steps", [{}, {"steps": 3}, {"steps": 25}])
def test_a_coterminal_basket_is_repriced(name, steps):
    fitted = engine.calibrate(name, coterminal(), **PIECEWISE, **steps)
    assert fitted.ok
    assert fitted.fit.used.sum() == len(fitted.parameters["volatility"]) == 5
    assert fitted.diagnostics["worst"] < 1e-4
    assert repricing_miss(fitted, coterminal()) < 1e-4


@pytest.mark.parametrize("name", ("hull-white", *NAMES))
def test_backward_induction_reprices_a_coterminal_basket_too(name):
    fitted = engine.calibrate(name, coterminal(), **PIECEWISE)
    assert repricing_miss(fitted, coterminal(), method="tree") < 0.1


@pytest.mark.parametrize("name", NAMES)
def test_a_bermudan_on_the_tree_agrees_with_one_by_regression(name, tmp_path):
    engine.calibrate(name, coterminal(), **PIECEWISE).save(tmp_path / "set.json")
    fitted = engine.load(tmp_path / "set.json")
    trade = [{"type": "bermudan_swaption", "side": "payer", "expiry": "1Y", "tenor": "5Y", "strike": "ATM"}]
    tree, paths = (engine.price(fitted, trade, method=each, paths=2**14).loc[0] for each in ("auto", "simulation"))
    assert abs(paths.price - tree.price) < 3 * paths.stderr < 0.015 * tree.price


@pytest.mark.parametrize("name", NAMES)
def test_a_quote_out_of_reach_is_named_with_the_nearest_attainable_value(name):
    vols = [95, 92, 30, 87, 85]
    result = result_of(name, coterminal(vols), **PIECEWISE, **reversion(name))
    (problem,) = [each for each in result.messages if each.level == "problem"]
    assert problem.text.startswith("3Y")
    assert (len(result.fitted), result.worst < 1e-4) == (4, True)
    nearest = float(problem.text.split("about ")[1].split()[0])
    for change, reached in ((0.3, True), (-0.3, False)):
        vols[2] = nearest + change
        assert engine.calibrate(name, coterminal(vols), **PIECEWISE, **reversion(name)).ok == reached


@pytest.mark.parametrize("name", LOGNORMAL)
def test_a_quote_above_all_that_a_lognormal_rate_gives_spoils_no_other(name):
    result = result_of(name, coterminal([95, 92, 900, 87, 85]), **PIECEWISE, **reversion(name))
    (problem,) = [each for each in result.messages if each.level == "problem"]
    assert problem.text.startswith("3Y")
    assert 100 < float(problem.text.split("about ")[1].split()[0]) < 400
    assert (len(result.fitted), result.worst < 1e-4) == (4, True)


@pytest.mark.parametrize("name", LOGNORMAL)
def test_negative_rates_are_explained_and_a_shift_mends_them(name):
    quotes = coterminal([40, 41, 42, 43, 44], -0.3)
    with pytest.raises(engine.InputError, match=r"forward rate is -0\.30\d*% around .* set shift=4% or shift=auto"):
        engine.calibrate(name, quotes)
    assert engine.calibrate(name, quotes, shift="auto").parameters["shift"] == 0.04
    result = result_of(name, quotes, shift="2%", **PIECEWISE)
    tree = Tree(result.model, result.today, even_times(result.model, np.array([50.0]), 500))
    assert (
        np.abs(np.add.reduceat(tree.prices, tree.first[:-1]) - result.today.discount.discount(tree.times)).max() < 1e-12
    )
    assert result.worst < 1e-4


@pytest.mark.parametrize("name", LOGNORMAL)
def test_rates_near_the_floor_bring_a_proposed_shift(name):
    fitted = engine.calibrate(name, market(flat_curve(0.1) + matrix(humped)))
    assert any("try shift=3%" in each for each in fitted.warnings)


def test_bdt_from_caplets_has_about_their_black_volatilities():
    vols = [0.22, 0.25, 0.24, 0.21]
    rows = [f"caplet,{at}Y,3M,ATM,{vol},decimal,black" for at, vol in enumerate(vols, 1)]
    quotes = market(flat_curve(5, "swap") + rows, currency="GBP", index="LIBOR3M")
    fitted = engine.calibrate("bdt", quotes, volatility="piecewise")
    assert fitted.diagnostics["worst"] < 1e-4
    assert fitted.parameters["volatility"] == pytest.approx(vols, rel=0.015)


@pytest.mark.parametrize("name", LOGNORMAL)
def test_caps_compounded_in_arrears_agree_with_paths_that_compound(name):
    quotes = market([*flat_curve(), "cap,,1Y,ATM,80,bp,normal", "cap,,2Y,3.5%,90,bp,normal"])
    fitted = engine.calibrate(name, quotes, volatility="piecewise", **reversion(name))
    day = quotes.day()
    curves = build_curves(CurveSettings(), day, Progress())
    targets, today = Targets(BasketSettings(), day, curves), Today(day.index, curves.discount, curves.projection)
    options = SimulatedOptions(targets.options, today, targets.normal)
    dynamics = MODELS[name].rate_model(fitted.parameters, today).simulations["simulation"](options.times, options.last)
    found = Simulation(dynamics, 2**13, threads=1).mean(options)
    assert fitted.diagnostics["worst"] < 1e-4
    assert np.abs((found.mean - targets.values) / targets.vegas).max() < 0.3e-4


def test_bdt_from_bond_volatilities_needs_no_options():
    fitted = engine.calibrate("bdt", market(flat_curve()), bond_volatilities={"5Y": 0.03, "2Y": "1.4%", "10Y": 0.055})
    assert fitted.ok
    assert fitted.settings["bond_volatilities"] == "2Y:1.4%, 5Y:3%, 10Y:5.5%"
    assert fitted.parameters["times"] == [2, 5]
    assert [each["model"] for each in fitted.diagnostics["bond_volatilities"]] == pytest.approx([0.014, 0.03, 0.055])


def test_a_bond_volatility_out_of_reach_is_named():
    fitted = engine.calibrate("bdt", small_market(), bond_volatilities="2Y:1.4%, 3Y:1%, 5Y:3%")
    assert not fitted.ok
    assert "3Y bond's price volatility of 1% is out of reach" in fitted.warnings[0]
    assert "the nearest attainable value is about 1.4%" in fitted.warnings[0]
    assert fitted.fit.model.notna().all()
    assert not fitted.fit.used.any()


@pytest.mark.parametrize(
    ("settings", "said"),
    [
        ({"bond_volatilities": "2Y"}, "should be a maturity and a volatility"),
        ({"bond_volatilities": "2Y:1.5"}, "below 100%"),
        ({"bond_volatilities": "2Y:1%,24M:2%"}, "gives 2Y twice"),
        ({"bond_volatilities": "2Y:90%"}, "out of reach"),
        ({"bond_volatilities": "1Y:1%,9Y:5%", "steps": 9}, "raise steps"),
        ({"steps": 0}, "steps=0 cannot be used"),
        ({"sigma": 20}, "from 0 to 3"),
    ],
)
def test_bad_settings_are_explained(settings, said):
    with pytest.raises(engine.InputError, match=said):
        engine.calibrate("bdt", small_market(), **settings)


@pytest.mark.parametrize("name", NAMES)
def test_real_quotes_on_two_curves_with_negative_rates(name, ore_euribor):
    shift = {} if name == "ho-lee" else {"shift": "auto"}
    fitted = engine.calibrate(name, ore_euribor, volatility="piecewise", basket="coterminal:10Y", **shift)
    assert fitted.ok
    assert len(fitted.curves) > 1
    assert repricing_miss(fitted, ore_euribor) < 1e-4
    assert repricing_miss(fitted, ore_euribor, method="tree") < 0.1


@pytest.mark.parametrize("name", NAMES)
def test_with_every_parameter_given_a_curve_is_enough(name):
    given = {"sigma": "90bp"} if name == "ho-lee" else {"sigma": "25%", "shift": "auto"}
    given |= {"mean_reversion": 0.05} if name == "black-karasinski" else {}
    alone, beside = (
        engine.calibrate(name, each, **given) for each in (market(flat_curve(2.5)), coterminal(percent=2.5))
    )
    trade = {"type": "bermudan_swaption", "side": "payer", "expiry": "1Y", "tenor": "4Y", "strike": "ATM"}
    assert alone.ok
    assert alone.parameters == beside.parameters
    assert engine.price(alone, [trade]).price[0] == engine.price(beside, [trade]).price[0] > 0
