import pytest

import engine
from tests.support.credit import appraise, fit, spreads

CDS = {"type": "cds", "tenor": "5Y", "coupon": "100bp"}
TRANCHE = CDS | {"type": "tranche", "attachment": "3%", "detachment": "7%"}


@pytest.mark.parametrize(
    ("trade", "length"),
    [
        (CDS, "tenor"),
        ({"type": "risky_bond", "coupon": "4%"}, "maturity"),
        ({"type": "cds_option", "side": "payer", "expiry": "1Y"}, "tenor"),
        (TRANCHE | {"correlation": 0.3}, "tenor"),
    ],
)
def test_a_trade_past_the_credit_curve_has_a_warning(trade, length):
    found = fit(*spreads(y5=100), "base_correlation,ACME,,5Y,,0.3,decimal,,3%", model="cdo", pool_size=10)
    within, past = (appraise(found, trade | {length: each}).warnings for each in ("3Y", "7Y"))
    assert within == ()
    assert past == ("it runs past the credit curve's end on 2030-12-21; add longer quotes",)


def test_a_trade_past_the_discount_curve_has_a_warning():
    assert "the discount curve's end" in appraise(fit(*spreads(y5=100)), CDS | {"tenor": "70Y"}).warnings[1]


def test_a_bare_coupon_in_per_cent_is_refused():
    found = fit(*spreads(y5=6000))
    assert appraise(found, CDS | {"coupon": "6000bp"}).value == pytest.approx(0, abs=1e-10)
    with pytest.raises(engine.InputError, match="reads as 500%; give its unit"):
        engine.price(found, CDS | {"coupon": 5})


def test_an_extrapolated_base_correlation_has_a_warning():
    levels = [f"base_correlation,ACME,,5Y,,0.3,decimal,,{point}" for point in ("3%", "7%")]
    found = fit(*spreads(y10=100), *levels, model="cdo", pool_size=10)

    def warnings(**terms):
        return " ".join(appraise(found, TRANCHE | terms).warnings)

    assert warnings() == warnings(attachment=0) == warnings(detachment=1) == ""
    assert "15% is outside the quoted detachments, 3% to 7%" in warnings(detachment="15%")
    assert "past the last base correlations" in warnings(tenor="7Y")


def test_an_upfront_with_no_coupon_is_told_to_give_one():
    found = fit(*spreads(y5=60), "tranche,ACME,,5Y,,40,%,0,3%", "tranche,ACME,,5Y,,295,bp,3%,7%", model="cdo")
    assert "If it is an upfront" in " ".join(found.warnings)


@pytest.mark.parametrize("bad", ["AAA", "ZZZ"])
def test_a_bad_name_stops_no_other_wherever_it_sorts(bad):
    good = spreads("GOOD", y1=50, y3=80, y5=120)
    found = fit(*good, *spreads(bad, y1=900, y3=200, y5=100))
    assert (found.ok, found.fit.used.sum()) == (False, 4)
    assert found.parameters["names"]["GOOD"]["hazards"] == pytest.approx(
        fit(*good).parameters["names"]["GOOD"]["hazards"]
    )


def test_names_that_differ_in_case_alone_are_pointed_out():
    assert "ACME, acme are fitted as different" in " ".join(fit(*spreads(y5=120), *spreads("acme", y3=100)).warnings)
