"""The calibration: recovery, odd markets, bad input, and ORE's files."""

import numpy as np
import pytest

import engine
from engine.market.tenor import Tenor
from engine.models.inflation.gaussian import Hjm, JarrowYildirim
from engine.models.inflation.market_model import MarketModel
from engine.models.inflation.model import FORMS
from tests.support import make_inflation_sample as made
from tests.support.inflation import BREAKEVENS, LONG, fit, quotes, said, value, with_dynamics

NOMINAL = {"nominal_volatility": 0.008, "mean_reversion": 0.03}
FIXINGS = {"2025-08": 128.9, "2025-09": 129.1, "2025-10": 129.4, "2025-11": 129.2}


def priced_by(dynamics, kinds, strikes, terms=(2, 5, 10), swaps=False):
    """A market whose options, and year-on-year swaps if wanted, are the model's own."""
    truth = with_dynamics(fit(quotes()), dynamics)
    rows = [
        f"{kind},,{n}Y,{strike}%,{value(truth, kind, tenor=f'{n}Y', strike=f'{strike}%')},decimal,"
        for kind in kinds
        for n in terms
        for strike in strikes
    ]
    return quotes(rows=rows + [f"yoy_swap,,{n}Y,,{truth.yoy_rates(n)[2][-1]},decimal," for n in terms if swaps])


def test_the_smile_is_recovered():
    truth = MarketModel(
        times=[2, 5, 10], volatility=[0.009, 0.007, 0.006], rho=[0.3] * 3, nu=[0.7, 0.45, 0.32], decay=0.1
    )
    result = fit(priced_by(truth, ["yoy_cap"], (0, 1, 2, 3, 4, 5)))
    assert result.worst < 0.01
    found = result.model.dynamics
    assert found.volatility + found.rho + found.nu == pytest.approx(truth.volatility + truth.rho + truth.nu, rel=5e-3)


def test_the_sample_gives_back_the_model_it_was_made_from():
    result = fit(engine.sample("inflation"))
    assert not result.messages
    assert result.rms < 1
    assert result.model.dynamics.decay == pytest.approx(made.TRUTH.decay, abs=0.002)
    assert result.model.dynamics.volatility == pytest.approx(made.TRUTH.volatility, abs=1.5e-4)


def test_hjm_is_recovered_with_its_correlation():
    own = {"inflation_reversion": 0.2, "rho_nominal_inflation": 0.35}
    truth = Hjm(times=[2, 5, 10], volatility=[0.012, 0.01, 0.011], **own, **NOMINAL)
    source = priced_by(truth, ["yoy_cap", "zc_cap"], [2.5], swaps=True)
    result = fit(source, form="hjm", rho_nominal_inflation="fit", **NOMINAL)
    found = result.model.dynamics
    assert [*found.volatility, found.inflation_reversion] == pytest.approx([*truth.volatility, 0.2], rel=1e-3)
    assert found.rho_nominal_inflation == pytest.approx(0.35, abs=2e-3)
    assert np.abs(result.model.basis.spreads).max() < 1e-6


def test_jarrow_yildirim_is_recovered():
    own = {"real_volatility": 0.007, "real_reversion": 0.1, "rho_nominal_real": 0.6}
    index = {"rho_nominal_index": 0.1, "rho_real_index": -0.2}
    truth = JarrowYildirim(times=[1], volatility=[0.011], **own, **index, **NOMINAL)
    source = priced_by(truth, ["yoy_cap", "zc_cap"], [2.5], (1, 2, 5, 10, 20))
    found = fit(source, form="jarrow-yildirim", **index, **NOMINAL).model.dynamics
    assert {name: getattr(found, name) for name in own} == pytest.approx(own, rel=1e-3)
    assert found.volatility == pytest.approx([0.011] * 5, rel=1e-3)


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("seed", range(3))
def test_odd_markets_reprice_and_keep_parity(form, seed):
    """Deflation or high inflation, negative rates, one option, and fifty years."""
    draw = np.random.default_rng(seed)
    level, terms = (-1.5, 0.2, 12)[seed], sorted(draw.choice(np.arange(1, 50), 3, replace=False).tolist())
    swaps = {f"{n}Y": level + draw.normal(0, 0.05) for n in (*terms, 50)}
    rows = [f"yoy_swap,,{terms[1]}Y,,{level},%,", f"yoy_floor,,{terms[0]}Y,ATM,90,bp,normal"]
    result = fit(quotes(swaps, rows, rate=(-0.007, 0.0, 0.14)[seed]), form=form, horizon="50Y", **NOMINAL)
    assert all(row.used for row in result.rows)
    assert result.worst < 0.01
    for cap, floor, swap in (("yoy_cap", "yoy_floor", "yoy_swap"), ("zc_cap", "zc_floor", "inflation_swap")):
        trade = {"start": "18M", "tenor": "40Y", "strike": "ATM+30"}
        parity = value(result, cap, **trade) - value(result, floor, **trade)
        assert parity == pytest.approx(value(result, swap, side="payer", **trade), abs=1e-12)
    trade = {"tenor": "10Y", "strike": "ATM-40"}
    payer, receiver = (value(result, "yoy_swaption", side=s, expiry="5Y", **trade) for s in ("payer", "receiver"))
    assert payer - receiver == pytest.approx(value(result, "yoy_swap", side="payer", start="5Y", **trade), abs=1e-12)


@pytest.mark.parametrize(
    ("kind", "terms", "text"),
    [
        ("yoy_cap", {"tenor": "5Y"}, "no volatility; calibrate with caps or floors"),
        ("indexed_bond", {"tenor": "5Y", "coupon": "1%"}, "set floor to false"),
        ("yoy_swap", {"side": "payer", "tenor": "30M"}, "runs whole years"),
        ("inflation_swap", {"side": "payer", "start": "2020-01-15", "tenor": "5Y"}, "last payment was on 2025-01-15"),
        ("inflation_swap", {"side": "payer", "tenor": "5Y", "base_index": 120}, "fixing of Oct 2025"),
    ],
)
def test_trades_that_cannot_be_priced(kind, terms, text):
    with pytest.raises(engine.InputError, match=text):
        value(fit(quotes()), kind, **terms)


def test_the_gap_to_year_on_year_swaps_is_a_basis():
    source = quotes(BREAKEVENS, ["yoy_swap,,5Y,,2.33,%,"])
    assert value(fit(source), "yoy_swap", side="payer", tenor="5Y", strike="2.33%") == pytest.approx(0, abs=1e-14)
    row = fit(source, yoy_basis=False).rows[-1]
    assert (row.used, row.miss) == (False, pytest.approx(5.4383, abs=1e-4))


def test_seasonality_moves_only_broken_years():
    rows = [f"seasonality,,{month}M,,{factor},decimal," for month, factor in enumerate(made.SEASONS, 1)]
    plain, seasonal = (fit(quotes(rows=rows), seasonality=on) for on in (False, True))
    whole, broken = ({"side": "payer", "tenor": term, "strike": "0%"} for term in ("7Y", "87M"))
    assert value(seasonal, "inflation_swap", **whole) == pytest.approx(value(plain, "inflation_swap", **whole))
    levels = [each.model.outlook.zero_coupon([Tenor(87)]).growth[0] for each in (plain, seasonal)]
    assert levels[1] / levels[0] == pytest.approx(made.SEASONS[0] / made.SEASONS[9])
    assert value(seasonal, "inflation_swap", **broken) < value(plain, "inflation_swap", **broken)
    assert "lacks Nov, Dec" in said(fit(quotes(rows=rows[:10])), "warning")


def test_a_missing_fixing_is_named_and_needed_only_by_old_trades():
    old = {"side": "payer", "start": "2025-11-20", "tenor": "5Y", "strike": "2%"}
    none, holed = fit(quotes()), fit(quotes(fixings={"2025-08": 128.9, "2025-11": 129.2}))
    assert "the EUHICPXT fixing of Oct 2025" in said(none, "note")
    assert "the EUHICPXT fixing of Oct 2025" in said(holed, "warning")
    assert max(none.worst, holed.worst) < 1e-7
    with pytest.raises(engine.InputError, match=r"EUHICPXT fixings of Aug 2025 and Oct 2025.*2025-08-01"):
        value(none, "inflation_swap", **old)
    whole = fit(quotes(fixings=FIXINGS))
    with pytest.raises(engine.InputError, match="fixing of Jul 2025"):
        value(whole, "inflation_swap", **old | {"start": "2025-10-20"})
    given = value(whole, "inflation_swap", **old, base_index=128.9)
    assert value(whole, "inflation_swap", **old) == pytest.approx(given)


def test_a_published_year_has_no_time_value():
    result = fit(quotes(fixings=FIXINGS | {"2024-11": 125.0}), inflation_volatility="1%")
    paid = value(result, "yoy_cap", start="2025-02-15", tenor="1Y", strike="3%")
    assert paid == pytest.approx((129.2 / 125 - 1.03) * np.exp(-0.04 * 31 / 365))


@pytest.mark.parametrize(
    ("source", "level", "text"),
    [
        (quotes(rows=["yoy_cap,,5Y,0%,100,bp,"]), "warning", "left out; the least attainable is 1059.1 bp"),
        (quotes(rows=["yoy_cap,,5Y,3%,1.2,decimal,"]), "warning", "check the unit"),
        (quotes(rows=["yoy_cap,,2Y,2%,200,bp,normal", "yoy_cap,,3Y,2%,20,bp,normal"]), "warning", "to 3Y is only"),
        (quotes(rows=["yoy_swap,,18M,,2,%,"]), "warning", "does not run for whole years"),
        (quotes(LONG | {"4Y": 3.3}), "warning", "4Y inflation swap (synthetic.csv, row 15) at 3.3% makes forward"),
        (quotes(fixings=FIXINGS | {"2026-01": 130}), "problem", "Jan 2026, which has not ended"),
        (quotes(fixings=FIXINGS | {"2025-12": 100}), "warning", "share a base year"),
        (quotes(BREAKEVENS, ["yoy_swap,,10Y,,2.5,%,"]), "warning", "past the EUHICPXT curve's end"),
    ],
)  # fmt: skip
def test_doubtful_quotes_are_named(source, level, text):
    assert text in said(fit(source), level)


@pytest.mark.parametrize(
    ("source", "settings", "text"),
    [
        (quotes({}), {}, "no EUR zero-coupon inflation swaps"),
        (quotes(), {"price_index": "FRCPI"}, "set price_index to one of: EUHICPXT"),
        (quotes(index="ESCPI"), {}, "no conventions are known for the price index ESCPI"),
        (quotes(), {"lag": "2W"}, "whole number of months"),
        (quotes({"1M": 2}, fixings=FIXINGS), {}, "no EUHICPXT swap ends after Nov 2025"),
        (
            quotes(),
            {"form": "jarrow-yildirim", "inflation_volatility": 0.01, "rho_nominal_real": -0.9,
             "rho_nominal_index": 0.8, "rho_real_index": 0.8},
            "give one from 0.280 to 1.000",
        ),
    ],
)  # fmt: skip
def test_what_cannot_be_fitted_says_why(source, settings, text):
    with pytest.raises(engine.InputError, match=text):
        fit(source, **settings)


def test_settings_stand_in_for_conventions():
    result = fit(quotes(index="NZCPI"), lag="6M", index_interpolation="flat", index_frequency="3M")
    assert result.parameters()["curve"]["months"][:2] == ["2025-07", "2026-07"]


def test_a_tolerance_makes_a_target():
    assert "above the tolerance of 0.01 bp" in said(fit(engine.sample("inflation"), tolerance=0.01), "problem")


@pytest.mark.parametrize(
    ("file", "index", "ten_years", "rms"),
    [
        ("market_20160205.txt", "UKRPI", 0.030445, 20),
        ("market_20160205.txt", "EUHICPXT", 0.011275, 12),
        ("market_20160205.txt", "USCPI", 0.01804, 3),
        ("Products/marketdata.csv", "EUHICPXT", 0.01984317, 1.5),
        ("Example_32/market.txt", "EUHICPXT", 0.008625, 0.3),
    ],
)
def test_ores_quotes_load_and_reprice(markets, file, index, ten_years, rms):
    result = fit(engine.read_quotes(markets / "ore" / file, index=index))
    swaps = [row for row in result.rows if row.quote.kind.endswith("swap")]
    assert next(row.quote.value for row in swaps if row.quote.label == "10Y inflation swap") == ten_years
    assert all(row.used and abs(row.miss) < 1e-6 for row in swaps)
    assert result.rms < rms
    # Only quotes that contradict each other are missed widely, and the result says so.
    assert ("no model fits" in said(result, "warning")) == (rms > 10)
    assert not said(result, "problem")


def test_odd_ore_keys_are_no_problem_for_a_curve(tmp_path):
    keys = [
        "IR_SWAP/RATE/EUR/ESTR/2D/1D/5Y 0.02",
        "ZC_INFLATIONSWAP/RATE/EUHICPXT/5Y 0.021",
        "YY_INFLATIONCAPFLOOR/PRICE/EUHICPXT/5Y/C/0.02 120",
        "ZC_INFLATIONCAPFLOOR/RATE_NVOL/EUHICPXT/5Y/F/0.01 0.012",
        "SEASONALITY/RATE/MULT/EUHICPXT/MAR 1.002",
        "ZC_INFLATIONSWAP/RATE/EUHICPXT/7Y 2.1",
        "ZC_INFLATIONSWAP/RATE/EUHICPXT/SOON 0.02",
        "ZC_INFLATIONSWAP/RATE/MARSCPI/5Y 0.02",
        "YY_INFLATIONCAPFLOOR/PRICE/EUHICPXT/5Y/X 1",
    ]
    (tmp_path / "market.txt").write_text("".join(f"20260115 {key}\n" for key in keys))
    source = engine.read_quotes(tmp_path / "market.txt")
    assert [f"{quote.label} {quote.show()}" for quote in source.quotes[1:]] == [
        "5Y inflation swap 2.1%",
        "5Y YoY cap at 2% 120 bp",
        "5Y ZC floor at 1% 120 bp",
        "Mar seasonality 1.002",
    ]
    assert "row 6: the EUHICPXT 7Y inflation swap is not read" in source.warnings[0]
    assert engine.calibrate("curve", source).ok


@pytest.mark.parametrize(
    ("row", "text"),
    [
        ("yoy_cap,,5Y,2%,20,%,black", "give a price or a normal one"),
        ("yoy_cap,,5Y,2%,0.6,decimal,normal", "implausible"),
        ("yoy_cap,,5Y,,120,bp,", "needs its strike"),
        ("seasonality,,13M,,1.001,decimal,", "1M for January"),
    ],
)
def test_unreadable_quotes(row, text):
    with pytest.raises(engine.InputError, match=text):
        quotes(rows=[row])
