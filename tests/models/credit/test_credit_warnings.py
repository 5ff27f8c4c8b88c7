import pytest

import engine
from tests.support.credit import appraise, fit, spreads

CDS = {"type": "cds", "tenor": "5Y", "coupon": "100bp"}


@pytest.mark.parametrize(
    ("trade", "length"),
    [
        (CDS, "tenor"),
        ({"type": "risky_bond", "coupon": "4%"}, "maturity"),
        ({"type": "cds_option", "side": "payer", "expiry": "1Y"}, "tenor"),
        (CDS | {"type": "tranche", "attachment": "3%", "detachment": "7%"}, "tenor"),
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
