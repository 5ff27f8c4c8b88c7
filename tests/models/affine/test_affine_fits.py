"""The calibrations as users run them."""

import numpy as np
import pytest

import engine
from engine import InputError
from engine.catalog import MODELS
from engine.curves.curve import Curve
from engine.errors import Cancelled
from engine.fitting.idle import idle_warnings
from engine.models.affine.settings import AffineSettings
from engine.pricing.model import Today
from engine.progress import Progress
from engine.study.study import Study
from engine.volatility.targets import Targets
from tests.models.affine.affine_support import BDFS, CHEN, TWO_FACTORS, one_factor
from tests.support.markets import flat_curve, humped, market, matrix, repriced, small_market
from workbench.cli.main import main

FORMS = [("vasicek", {}), ("cir", {}), ("affine", {}), ("affine", {"form": "bdfs"}), ("affine", {"form": "chen"})]
ONE_FACTOR = {
    "vasicek": {"mean_reversion": 0.15, "sigma": 0.012, "level": 0.05, "initial": 0.02},
    "cir": {"mean_reversion": 0.2, "sigma": 0.08, "level": 0.05, "initial": 0.02},
}
WIDE = matrix(humped, ("3M", "1Y", "2Y", "5Y", "10Y"), (1, 5, 10))
CAPS = [f"cap,,{years}Y,3.5%,{80 + years},bp,normal" for years in (1, 2, 3, 5)]
each_form = pytest.mark.parametrize(("name", "form"), FORMS, ids=["vasicek", "cir", "two-factor", "bdfs", "chen"])


def run(name, source, **settings):
    return Study().calibrate(MODELS[name], MODELS[name].settings.parse(settings), source, Progress())


def said(calibration):
    return "\n".join(calibration.warnings)


@pytest.mark.parametrize(
    ("name", "true", "free", "more"),
    [
        ("vasicek", ONE_FACTOR["vasicek"], ("mean_reversion", "sigma"), {}),
        ("cir", ONE_FACTOR["cir"], ("mean_reversion", "sigma", "initial"), {"curve_weight": 0}),
        ("affine", TWO_FACTORS, ("mean_reversion", "sigma", "mean_reversion_2", "sigma_2"), {}),
        (
            "affine",
            BDFS,
            ("mean_reversion", "rate_volatility", "tendency_reversion", "tendency_sigma"),
            {"form": "bdfs"},
        ),
    ],
)
def test_parameters_are_recovered_from_options(name, true, free, more):
    source = market(flat_curve() + WIDE)
    source = repriced(source, engine.calibrate(name, source, **true, **more))
    found = engine.calibrate(name, source, **(true | dict.fromkeys(free, "fit")), **more)
    assert found.diagnostics["worst"] < 0.001
    assert {key: found.parameters[key] for key in true} == pytest.approx(true, rel=1e-3)


@pytest.mark.parametrize("name", ONE_FACTOR)
def test_parameters_are_recovered_from_a_curve_alone(name):
    days = np.array([91, 365, 730, 1826, 3652, 5479, 7305, 10950])
    factors = np.exp(one_factor(name, **ONE_FACTOR[name]).log_discount(days / 365))
    source = market([f"discount,,{day}D,,{factor:.15f},decimal" for day, factor in zip(days, factors, strict=True)])
    found = engine.calibrate(name, source)
    assert {key: found.parameters[key] for key in ONE_FACTOR[name]} == pytest.approx(ONE_FACTOR[name], rel=1e-5)
    assert (found.ok, found.parameters["fitted_to"], found.fit.used.sum()) == (True, "curve", 8)
    assert np.abs(found.parameters["curve_shift"]["integrals"]).max() < 1e-8
    assert "convexity alone" in said(found)


@each_form
@pytest.mark.parametrize("sample", ["sofr", "gbp-1995"])
def test_the_samples_fit_and_the_rebuilt_model_gives_the_fit_rows(name, form, sample):
    made = run(name, engine.sample(sample), **form)
    result, curves = made.result, made.upstream[0].result
    assert not [each for each in made.messages if each.level == "problem"]
    assert result.rms < {"sofr": 4, "gbp-1995": 15}[sample]
    model = made.model.rate_model(result.parameters(), Today(made.day.index, curves.discount, curves.projection))
    targets = Targets(made.settings, made.day, curves)
    best = next(iter(model.rate_formulas.values()))
    assert np.linalg.norm(targets.misses(best(targets.parts))) == pytest.approx(result.rms, abs=1e-4)
    charts = result.term_structures(np.linspace(0, 30, 31))
    assert len(charts) == 3
    assert all(np.isfinite(line).sum() == 31 for lines in charts.values() for line in lines.values())


@each_form
def test_caps_alone_on_negative_rates(name, form):
    found = engine.calibrate(name, market(flat_curve(-0.5) + [each.replace("3.5%", "0%") for each in CAPS]), **form)
    assert found.ok
    assert found.fit.used.sum() == 4
    assert found.diagnostics["worst"] < 1


def test_the_shift_takes_cir_below_zero():
    result = run("cir", market(flat_curve(-0.5) + WIDE)).result
    times = np.linspace(0, 10, 2001)
    shift = result.curve_shift(times)
    assert shift.max() < -0.005
    integral = (shift[1:] + shift[:-1]).sum() / 400
    ten = times[-1:]
    assert result.process.log_discount(ten) - integral == pytest.approx(result.discount.log_discount(ten), abs=1e-6)


def test_cir_on_a_negative_curve_alone_is_shifted_or_explained():
    source = market(
        [f"ois,,{years}Y,,{rate},%" for years, rate in ((1, -0.5), (2, -0.35), (5, 0), (10, 0.4), (20, 0.8))]
    )
    found = engine.calibrate("cir", source)
    assert (found.ok, found.parameters["shift"]) == (True, 0.02)
    assert found.diagnostics["worst"] < 2
    assert "the rate plus 2%" in said(found)
    with pytest.raises(InputError, match=r"is -0.5\d*%, and CIR with a shift of 0% .* set shift=2%"):
        engine.calibrate("cir", source, shift=0)
    assert engine.calibrate("vasicek", source).diagnostics["worst"] < 2


@pytest.mark.parametrize("name", ["vasicek", "cir"])
def test_the_curve_can_be_chosen_where_there_are_options(name):
    source = engine.sample("sofr")
    found = engine.calibrate(name, source, fit_to="curve", horizon="10Y")
    assert len(found.fit) == len(engine.calibrate("curve", source).fit)
    assert set(found.fit.note) >= {"", "beyond the 10Y horizon"}
    used = found.fit.query("used")
    assert np.allclose(used.miss, 1e4 * (used.model - used.market))
    assert found.diagnostics["rms"] < 12
    assert not engine.calibrate(name, source, fit_to="curve", tolerance=0.01).ok
    with pytest.raises(InputError, match="swaption, cap or caplet quotes"):
        engine.calibrate(name, market(flat_curve()), fit_to="options")


@pytest.mark.parametrize(
    ("name", "fit_to", "rms"), [("vasicek", "options", 8), ("cir", "options", 11), ("cir", "curve", 10)]
)
def test_real_dual_curves_with_negative_rates(ore_euribor, name, fit_to, rms):
    found = engine.calibrate(name, ore_euribor, fit_to=fit_to)
    assert found.ok
    assert len(found.curves) > 1
    assert found.diagnostics["rms"] < rms


def test_one_quote_and_fifty_years():
    source = market([*flat_curve(terms=(50,)), "swaption,20Y,30Y,ATM,60,bp,normal"])
    found = engine.calibrate("vasicek", source, horizon="50Y")
    assert found.diagnostics["worst"] < 1e-3
    assert "not identified" in said(found)
    assert engine.calibrate("cir", source, horizon="50Y", fit_to="curve").diagnostics["worst"] < 1e-3
    with pytest.raises(InputError, match="no curve quote matures within the 30Y horizon"):
        engine.calibrate("cir", source, fit_to="curve")


def test_feller_and_negative_mean_reversion_are_reported():
    found = engine.calibrate("cir", small_market(), **ONE_FACTOR["cir"] | {"sigma": 0.2})
    assert found.ok
    assert found.diagnostics["feller"] == pytest.approx({"the rate": 0.5})
    assert "Feller test fails" in said(found)
    assert "Feller" not in said(engine.calibrate("cir", small_market(), **ONE_FACTOR["cir"]))
    assert "mean_reversion is negative" in said(engine.calibrate("vasicek", small_market(), mean_reversion=-0.02))


def test_a_bound_is_reported():
    rising = market(flat_curve() + matrix(lambda expiry, tenor: 20 * 1.3 ** (expiry + tenor)))
    assert engine.calibrate("vasicek", rising).diagnostics["bounds"] == ["mean_reversion is at its bound of -0.2"]


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"level": -0.01}, "not admissible.*factor 1 is under a square root and drifts downwards"),
        ({"form": "chen", "tendency": "-1%"}, "not admissible"),
        ({"factors": 4}, "factors=4 cannot be used"),
        ({"form": "bdfs", **BDFS, "mean_reversion": 0.01, "variance_sigma": 0.1, "rho": 0}, "infinite beyond"),
    ],
)
def test_models_that_cannot_be_are_explained(settings, message):
    with pytest.raises(InputError, match=message):
        engine.calibrate("affine", market(flat_curve() + WIDE), **settings)


def test_only_the_forms_own_parameters_apply():
    parse = MODELS["affine"].settings.parse
    assert set(parse({"form": "bdfs"}).given) == {"variance_sigma", "rho"}
    assert not parse({"form": "chen"}).applies("rho")
    assert [parse({"factors": count}).applies("sigma_3") for count in (2, 3)] == [False, True]
    three = engine.calibrate("affine", small_market(), factors=3, **TWO_FACTORS, mean_reversion_3=2, initial_3=0)
    assert (three.diagnostics["family"], three.parameters["factors"]) == ("A3(3)", 3)


def test_an_edited_parameter_set_is_checked_again():
    found = engine.calibrate("cir", small_market(), **ONE_FACTOR["cir"])
    curve = Curve.from_record(found.curves["SOFR"])
    with pytest.raises(InputError, match="not admissible"):
        MODELS["cir"].rate_model(found.parameters | {"initial": -0.01}, Today(None, curve, curve))


def test_a_fit_can_be_cancelled():
    progress = Progress(lambda status: "bp" in status and progress.cancel())
    with pytest.raises(Cancelled):
        Study().calibrate(MODELS["affine"], MODELS["affine"].settings(), small_market(), progress)


@each_form
def test_trades_price_alike_by_formula_and_by_simulation(name, form, tmp_path):
    values = ONE_FACTOR.get(name) or {"bdfs": BDFS, "chen": CHEN}.get(form.get("form"), TWO_FACTORS)
    engine.calibrate(name, small_market(), **form, **values).save(tmp_path / "model.json")
    model = engine.load(tmp_path / "model.json")
    swaption = {"type": "swaption", "side": "payer", "expiry": "2Y", "tenor": "3Y", "strike": "3.2%"}
    trades = [swaption, {"type": "cap", "tenor": "2Y", "strike": "3%"}]
    exact, paths = (engine.price(model, trades, method=each, paths=8192) for each in ("auto", "simulation"))
    assert (exact.stderr == 0).all()
    assert (np.abs(exact.price - paths.price) < 3.5 * paths.stderr).all()
    assert np.allclose(engine.price(model, trades, method="low-variance").price, exact.price, rtol=0.005)
    bermudan = engine.price(model, [swaption | {"type": "bermudan_swaption"}], paths=4096)
    assert 1 < bermudan.price[0] / exact.price[0] < 1.6


def test_vasicek_on_options_is_hull_white():
    ours, theirs = (engine.calibrate(name, engine.sample("sofr"), basket="joint") for name in ("vasicek", "hull-white"))
    assert ours.parameters["mean_reversion"] == pytest.approx(theirs.parameters["mean_reversion"], abs=1e-4)
    assert np.abs(ours.fit.miss - theirs.fit.miss).max() < 0.02


def test_the_command_line(tmp_path):
    out = tmp_path / "cir.json"
    assert main(["calibrate", "cir", "--sample", "gbp-1995", "--set", "fit_to=curve", "--out", str(out)]) == 0
    assert engine.load(out).parameters["form"] == "cir"


def test_a_free_fit_to_a_humped_curve_is_no_worse_than_a_held_one():
    source = engine.sample("gbp-1995")
    free, held = (engine.calibrate("cir", source, fit_to="curve", mean_reversion=each) for each in ("fit", 0.5))
    assert free.diagnostics["rms"] <= held.diagnostics["rms"]


def test_settings_that_the_form_does_not_use_are_named():
    def idle(**settings):
        return [message.text for message in idle_warnings(AffineSettings.parse(settings))]

    assert idle(form="chen") == idle(form="chen", factors=3) == idle(factors=2) == []
    assert idle(form="chen", factors=2, rho=0.3) == ["the other settings make no use of factors, rho; leave them out"]
    found = engine.calibrate("affine", small_market(), **TWO_FACTORS, sigma_3=0.1)
    assert "make no use of sigma_3" in found.warnings[0]
