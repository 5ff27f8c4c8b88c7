"""Dates between the model's steps, quotes that contradict each other, and trades past the curves."""

import pytest

import engine
from tests.support.inflation import BREAKEVENS, fit, quotes, said, valuation, value

SWAPS = ["yoy_swap,,1Y,,2.0,%,", "yoy_swap,,2Y,,1.9,%,", "yoy_swap,,3Y,,2.3,%,"]


def volatilities(kind, levels):
    return [f"{kind},,{years}Y,2%,{level},bp,normal" for years, level in enumerate(levels, 1)]


@pytest.mark.parametrize("options", [volatilities("zc_cap", (90, 150, 170)), volatilities("yoy_cap", (60, 90, 85))])
def test_a_leap_february_reprices_on_an_interpolated_index(options):
    """The 15th is further through a February of 28 days, which puts each year's end just past its step's."""
    result = fit(quotes(BREAKEVENS, SWAPS + options, "2024-02-15", "USCPI"))
    assert result.worst < 0.01
    assert max(abs(row.miss) for row in result.fitted if row.quote.kind == "yoy_swap") < 1e-8


def test_a_day_later_is_not_a_step_later():
    result = fit(quotes(BREAKEVENS, SWAPS + volatilities("yoy_cap", (60, 90, 85)), index="USCPI"))
    for kind, terms in (("yoy_cap", {}), ("zc_cap", {}), ("yoy_swap", {"side": "payer"})):
        now, later = (value(result, kind, tenor="1Y", strike="2%", start=day, **terms) for day in ("0D", "1D"))
        assert later == pytest.approx(now, abs=2e-5)


def test_quotes_that_no_model_fits_are_named():
    model = fit(quotes(BREAKEVENS), inflation_volatility=0.01)

    def warnings(kind, dearer):
        terms = [(side, strike) for side in ("cap", "floor") for strike in ("0%", "1%", "2%", "3%", "4%")]
        prices = {each: value(model, f"{kind}_{each[0]}", tenor="3Y", strike=each[1]) for each in terms}
        rows = [f"{kind}_{each[0]},,3Y,{each[1]},{prices[each] + dearer.get(each, 0)},decimal," for each in terms]
        return said(fit(quotes(BREAKEVENS, rows)), "warning")

    assert warnings("zc", {}) == warnings("yoy", {}) == ""
    # The swap that is struck at 2% gains this much when its rate rises by 10 bp.
    gain = value(model, "inflation_swap", side="receiver", tenor="3Y", strike="2.3%")
    assert "imply a swap rate of 2.300%, not 2.200%" in warnings("zc", {("cap", "2%"): gain})
    assert "too dear beside the strikes 0% and 2%" in warnings("yoy", {("floor", "1%"): 0.005})


def test_a_trade_past_a_curve_is_priced_with_a_warning():
    result = fit(quotes(BREAKEVENS))
    within, past, far = (valuation(result, "inflation_swap", side="payer", tenor=n) for n in ("5Y", "6Y", "70Y"))
    assert within.warnings == ()
    assert past.warnings == ("it runs past the EUHICPXT curve's end on 2031-01-15; add longer zero-coupon swaps",)
    assert "nominal curve's end on 2086-01-15" in far.warnings[1]


def test_an_index_may_go_without_its_country(tmp_path):
    def calibrated(name):
        rows = ["date,currency,kind,index,tenor,value,unit", "2026-01-15,USD,ois,SOFR,5Y,3.5,%"]
        (tmp_path / "q.csv").write_text("\n".join([*rows, f"2026-01-15,USD,inflation_swap,{name},5Y,2.4,%"]))
        return engine.calibrate("inflation", engine.read_quotes(tmp_path / "q.csv"))

    assert calibrated("CPI").parameters["curve"] == calibrated("USCPI").parameters["curve"]
    with pytest.raises(engine.InputError, match="name it USCPI, or set lag"):
        calibrated("PCE")


@pytest.mark.parametrize("form", ["market", "hjm"])
def test_a_volatility_far_above_any_markets_is_traced_to_its_quote(form):
    def warnings(level):
        rows = [f"zc_cap,,{years}Y,2%,{level},bp,normal" for years in (1, 2, 3)]
        given = {"nominal_volatility": 0.01, "mean_reversion": 0.03} if form == "hjm" else {}
        return said(fit(quotes(rows=rows), form=form, **given), "warning")

    assert "volatility to 1Y is" in warnings(1000)
    assert "itself implies 1000 bp" in warnings(1000)
    assert not warnings(150)
