import json

import numpy as np
import pytest

import engine
from engine.errors import InputError, MissingQuotes
from engine.models.credit.survival import CreditCurve
from tests.support.credit import appraise, fit, market, spreads

RISING = spreads(y1=50, y3=90, y5=120, y10=150)
BONDS = [("2028-03-01", 0.02), ("2029-06-15", 0.14), ("2031-01-15", 0.0), ("2033-09-30", 0.12), ("2036-01-15", 0.03)]


def curve(found, name="ACME"):
    return CreditCurve.named(found.parameters, name)


def bond_quotes(truth):
    prices = [appraise(truth, {"type": "risky_bond", "maturity": end, "coupon": rate}) for end, rate in BONDS]
    return [
        f"risky_bond,ACME,,{end},{rate},{each.figures['Clean price (per 100)']!r},price"
        for (end, rate), each in zip(BONDS, prices, strict=True)
    ]


@pytest.mark.parametrize("contract", ["standard", "wu"])
@pytest.mark.parametrize("rate", [-0.01, 0.15])
@pytest.mark.parametrize("level", [0, 0.01, 100, 5000, 90_000])
def test_any_flat_spread_solves(level, rate, contract):
    terms = {"m6": level, "y1": level} | ({"y5": level, "y50": level} if level <= 100 else {})
    if contract == "wu" and level == 90_000:
        terms = {"y1": 55_000}  # A default pays 40% of a quarter's fee, which holds the rate below 60,000 bp.
    found = fit(*spreads(**terms), rate=rate, contract=contract)
    assert found.ok and found.fit.used.all() and found.diagnostics["worst"] < 1e-6


def test_random_curves_are_recovered_from_spreads_and_upfronts():
    random, rows, truths = np.random.default_rng(3), [], {}
    for name in "ABCDEFGH":
        hazards, recovery = np.exp(random.uniform(-7, -0.5, 4)).tolist(), random.uniform(0, 0.8)
        ends = ["2026-12-22", "2028-12-21", "2030-12-21", "2035-12-21"]
        truth = fit(*(f"hazard,X,,{e},,{h!r},decimal" for e, h in zip(ends, hazards, strict=True)), recovery=recovery)
        truths[name] = hazards
        rows.append(f"recovery,{name},,,,{recovery!r},decimal")
        for years in (1, 3, 5, 10):
            figures = appraise(truth, {"type": "cds", "tenor": f"{years}Y", "coupon": "100bp"}).figures
            as_upfront = f"cds_upfront,{name},,{years}Y,100bp,{figures['Fair upfront (%)']!r},%"
            rows.append(
                as_upfront if random.random() < 0.5 else f"cds,{name},,{years}Y,,{figures['Par spread (bp)']!r},bp"
            )
    found = fit(*rows)
    assert all(curve(found, name).hazards == pytest.approx(hazards, abs=1e-10) for name, hazards in truths.items())


def test_a_forward_swap_a_negative_coupon_and_a_lapsed_option_are_taken_in_stride():
    rows = ["cds,ACME,10Y,5Y,,200,bp", "risky_floater,ACME,,10Y,-6%,30,price", "cds_vol,ACME,1D,5Y,,50,%"]
    found = fit(*RISING, *rows)
    assert found.ok and list(found.fit.used[4:]) == [True, False, False] and found.diagnostics["worst"] < 1e-6
    assert found.fit.miss[5] < 0 and "1Dx5Y CDS option" in found.warnings[0]


def test_bonds_alone_give_the_curve():
    found = fit(*bond_quotes(fit("hazard,ACME,,5Y,,300,bp")))
    assert curve(found).hazards == pytest.approx(np.full(5, 0.03), abs=1e-10)


def test_swaps_and_bonds_together_give_the_recovery():
    truth = fit("hazard,ACME,,5Y,,1500,bp", recovery=0.25)
    swaps = {f"y{n}": appraise(truth, {"type": "cds", "tenor": f"{n}Y", "coupon": 0}) for n in (1, 3, 5, 7, 10)}
    rows = spreads(**{term: each.figures["Par spread (bp)"] for term, each in swaps.items()}) + bond_quotes(truth)
    found = fit(*rows, *spreads("OTHER", y5=100), recovery="fit", tolerance=0.01)
    assert found.ok and "the recovery of OTHER is not fitted" in found.warnings[0]
    assert curve(found).recovery(np.array([1.0, 3, 5, 7])) == pytest.approx(np.full(4, 0.25), abs=0.02)


def test_smoothing_spends_its_tolerance_on_a_smoother_curve():
    rows = spreads(y1=50, y2=78, y3=86, y4=110, y5=116, y7=140, y10=150)
    exact, smooth = fit(*rows), fit(*rows, tolerance=3)
    assert smooth.ok and smooth.settings["fit"] == "tolerance" and 2.9 < smooth.diagnostics["rms"] <= 3
    assert np.abs(np.diff(curve(smooth).hazards)).max() < np.abs(np.diff(curve(exact).hazards)).max() / 5


@pytest.mark.parametrize(
    ("rows", "settings", "expected"),
    [([], {}, 0.4), (["recovery,ACME,,,,25,%"], {}, 0.25), (["recovery,ACME,,,,25,%"], {"recovery": "10%"}, 0.1)],
)
def test_the_recovery_is_the_setting_else_the_quote_else_forty_percent(rows, settings, expected):
    assert fit(*RISING, *rows, **settings).parameters["names"]["ACME"]["recovery"] == [expected]


@pytest.mark.parametrize(
    ("rows", "bad", "cause"),
    [
        (spreads("BAD", y1=900, y3=200, y5=600), "3Y", "needs a negative hazard rate after BAD 1Y CDS"),
        (spreads("BAD", y1=100, y3=9000, y5=300), "3Y", "is beyond any hazard rate"),
    ],
)
def test_one_bad_quote_is_named_with_what_is_attainable(rows, bad, cause):
    found = fit(*RISING, *rows)
    (warning,) = found.warnings
    assert not found.ok and f"BAD {bad} CDS" in warning and cause in warning
    assert list(found.fit.query("not used").tenor) == [bad]
    assert found.parameters["names"]["ACME"] == fit(*RISING).parameters["names"]["ACME"]
    nearest = float(warning.partition("attainable value is ")[2].split()[0])
    inside = nearest * (1.001 if "negative" in cause else 0.999)
    assert fit(rows[0], *spreads("BAD", y3=inside)).ok


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        (["cds,BAD,,5Y,,100,bp", "recovery,BAD,,,,100,%"], "a recovery of 100%"),
        (["cds,BAD,,2020-12-20,,100,bp"], "leaves no time to protect"),
        (["risky_bond,BAD,,2020-12-20,5%,100,price"], "not after today"),
        (["risky_bond,BAD,,2030-12-20,5%,20,price"], "is beyond any hazard rate, at a recovery of 40%"),
        (["cds_upfront,BAD,,5Y,5%,75,%"], "lower the recovery"),
    ],
)
def test_a_name_with_no_curve_does_not_stop_the_others(rows, cause):
    found = fit(*RISING, *rows)
    assert not found.ok and cause in found.warnings[0] and list(found.parameters["names"]) == ["ACME"]
    with pytest.raises(InputError, match="no name has a curve"):
        fit(*rows)


def test_smoothing_blames_the_one_quote_that_is_too_wide():
    found = fit(*spreads(y1=50, y2=70, y3=900, y4=105, y5=120, y7=135, y10=150), fit="tolerance")
    assert not found.ok and list(found.fit.query("not used").tenor) == ["3Y"]


def test_quotes_of_one_maturity_and_excluded_ones_are_listed_with_their_miss():
    source = market(*RISING, "cds,ACME,,2030-12-20,,125,bp").edit("cds", tenor="3Y", excluded=True)
    found = engine.calibrate("credit", source)
    unused = found.fit.query("not used")
    assert found.ok and list(unused.note) == ["excluded", "same maturity: as the 5Y CDS"]
    assert unused.miss.iloc[1] == pytest.approx(-5)


def test_option_quotes_set_the_volatility():
    vols = {"6M": 0.6, "1Y": 0.5, "2Y": 0.2, "3Y": 0.45}
    found = fit(*RISING, *(f"cds_vol,ACME,{expiry},5Y,,{vol},decimal" for expiry, vol in vols.items()))
    assert not found.ok and "2Yx5Y CDS option" in found.warnings[0] and "nearest attainable" in found.warnings[0]
    for expiry in ("6M", "1Y", "3Y"):
        option = appraise(found, {"type": "cds_option", "side": "payer", "expiry": expiry, "tenor": "5Y"})
        assert option.figures["Black volatility (%)"] == pytest.approx(100 * vols[expiry], rel=1e-12)


def test_a_market_without_credit_and_a_bad_setting_say_so():
    with pytest.raises(MissingQuotes, match="no USD CDS"):
        fit()
    with pytest.raises(InputError, match=r"recovery=40 cannot be used.*0\.4 or 40%"):
        fit(*RISING, recovery=40)


def test_a_seasoned_swap_is_worth_a_new_one_less_its_accrued_coupon():
    new = {"type": "cds", "tenor": "2030-12-20", "coupon": "1%", "notional": 1e6}
    prices = engine.price(fit(*RISING), [new, new | {"start": "2024-05-05"}, new | {"side": "seller"}]).price
    assert prices[0] - prices[1] == pytest.approx(1e6 * 0.01 * 25 / 360 * np.exp(-0.04 * 5 / 365), rel=1e-10)
    assert prices[2] == -prices[0]


@pytest.mark.parametrize(
    ("trade", "cause"),
    [
        (
            {"type": "cds", "name": "ACNE", "tenor": "5Y", "coupon": 0.01},
            "no curve for the name 'ACNE'; use one of ACME",
        ),
        ({"type": "cds", "tenor": "5Y", "coupon": 0.01}, "no name is given"),
        ({"type": "cds", "name": "acme", "tenor": "2020-01-01", "coupon": 0.01}, "no time to protect"),
        ({"type": "cds", "name": "acme", "tenor": "5Y", "coupon": 100}, "coupon=100 cannot be used"),
        ({"type": "risky_bond", "name": "acme", "maturity": "9999-01-01", "coupon": 0.01}, "over 100 years"),
        ({"type": "cds_option", "name": "acme", "side": "payer", "expiry": "0D", "tenor": "5Y"}, "not after today"),
        ({"type": "tranche", "tenor": "5Y", "coupon": 0, "attachment": 0, "detachment": 0.1}, "calibrate cdo"),
    ],
)
def test_a_bad_trade_spoils_only_its_own_row(trade, cause):
    good = {"type": "cds", "name": "ACME", "tenor": "5Y", "coupon": "120bp"}
    prices = engine.price(fit(*RISING, *spreads("OTHER", y5=10)), [good, trade])
    assert prices.price[0] == pytest.approx(0, abs=1e-12) and cause in prices.note[1]


def test_a_damaged_set_is_refused(tmp_path):
    path = tmp_path / "credit.json"
    fit(*RISING).save(path)
    held = json.loads(path.read_text())
    held["parameters"]["names"]["ACME"]["hazards"].pop()
    path.write_text(json.dumps(held))
    with pytest.raises(InputError, match="damaged"):
        engine.price(engine.load(path), {"type": "cds", "tenor": "5Y", "coupon": 0})
