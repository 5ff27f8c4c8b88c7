"""Yields, durations and hedges: against Wu's chapter 3, against QuantLib, and by their properties."""

import datetime as dt
import random
from dataclasses import replace

import numpy as np
import pytest
import QuantLib as ql

from engine.curves.bonds.portfolio import Portfolio, Position
from engine.errors import InputError
from engine.files.portfolio import bond, bond_portfolio
from engine.products.bonds import DAY_COUNTS, Bill, Bond, from_32nds, to_32nds

# The day that Table 3.1's yields are for; its caption has the day and the month exchanged.
MARCH_7 = dt.date(2008, 3, 7)


@pytest.mark.parametrize(
    ("quote", "price"),
    [("100-29 3/4", 100.9297), ("103-21 1/4", 103.6641), ("101-16", 101.5), ("99-23+", 99.7344), ("97-08+", 97.2656)],
)
def test_the_prices_of_equation_3_8(quote, price):
    assert round(from_32nds(quote), 4) == price
    assert to_32nds(price) == quote


def test_32nds_go_both_ways():
    assert all(from_32nds(to_32nds(tick / 256)) == tick / 256 for tick in range(98 * 256, 101 * 256))
    assert to_32nds(99.9999) == "100-00"
    assert from_32nds("99-236") == from_32nds("99'23 3/4") == 99 + 23.75 / 32
    assert [from_32nds(text) for text in ("99-32", "99-5", "99-238", "99-23 5/4", "99.5")] == [None] * 5


def test_example_3_1_1():
    note = bond(coupon=0.035, maturity="2018-02-15", settlement=MARCH_7, price="99-23+")
    assert note.accrued == pytest.approx(1.75 * 21 / 182, abs=1e-15)
    assert (round(note.accrued, 4), round(note.dirty_price, 4)) == (0.2019, 99.9363)
    bill = bond(maturity=MARCH_7 + dt.timedelta(100), settlement=MARCH_7, discount="1.51%")
    assert round(bill.price, 4) == 99.5806


@pytest.mark.parametrize(
    ("terms", "percent"),
    [({"maturity": "2008-06-05", "discount": 0.0142}, 1.445), ({"maturity": "2008-09-04", "discount": 0.0151}, 1.543),
     ({"coupon": "2%", "maturity": "2010-02-28", "price": "100-29¾"}, 1.522),
     # The table prints 1.42 for this one, which its own price contradicts.
     ({"coupon": "4.75%", "maturity": "2011-03-31", "price": "103-21¼"}, 3.479),
     ({"coupon": "2.75%", "maturity": "2013-02-28", "price": "101-16"}, 2.428),
     ({"coupon": "3.5%", "maturity": "2018-02-15", "price": "99-23+"}, 3.532),
     ({"coupon": "4.375%", "maturity": "2038-02-15", "price": "97-08½"}, 4.543)],
)  # fmt: skip
def test_the_yields_of_table_3_1(terms, percent):
    assert round(100 * bond(settlement=MARCH_7, **terms).yield_to_maturity, 3) == percent


def test_example_3_5_1():
    par = bond(coupon=0.05, maturity="2038-02-15", settlement="2008-02-15", price=100)
    assert par.yield_to_maturity == pytest.approx(0.05, abs=1e-15)
    assert par.modified_duration == pytest.approx((1 - 1.025**-60) / 0.05, rel=1e-14)
    assert (round(par.modified_duration, 5), round(par.dv01, 4)) == (15.45433, 0.1545)


def test_exercise_4():
    # 91 of 182 days have run, so 1.75 of the dirty price of 102 is accrued.
    held = bond(coupon=0.07, maturity="2023-08-15", settlement="2008-05-16", price=100.25)
    assert held.dirty_price == 102
    assert round(100 * held.yield_to_maturity, 6) == 6.971505
    assert (round(held.modified_duration, 5), round(held.convexity, 3)) == (9.13585, 115.958)


def test_a_long_bill_earns_what_a_bond_with_a_reinvested_coupon_would():
    bill = bond(maturity=MARCH_7 + dt.timedelta(364), settlement=MARCH_7, discount=0.0765)
    rate = bill.yield_to_maturity
    assert bill.price * (1 + rate / 2) * (1 + rate * (364 - 182.5) / 365) == pytest.approx(100, abs=1e-12)
    sterling = bond(maturity=MARCH_7 + dt.timedelta(73), settlement=MARCH_7, discount=0.05, day_count="ACT/365")
    assert sterling.price == pytest.approx(99, abs=1e-13)


def month_end(day):
    return (day.replace(day=28) + dt.timedelta(4)).replace(day=1) - dt.timedelta(1)


def random_terms(pick):
    """A third of the maturities and of the settlements are month ends; a quarter are within half a year."""
    settlement = dt.date(2000, 1, 1) + dt.timedelta(pick.randrange(11000))
    settlement = month_end(settlement) if pick.random() < 1 / 3 else settlement
    maturity = settlement + dt.timedelta(pick.randint(5, 180 if pick.random() < 0.25 else 18000))
    maturity = month_end(maturity) if pick.random() < 1 / 3 else maturity
    return pick.choice([0, pick.uniform(0, 0.12), pick.uniform(0, 0.06)]), maturity, settlement


def quantlib_measures(security, settlement, rate, simple):
    end, now = ql.Date.from_date(security.maturity), ql.Date.from_date(settlement)
    schedule = ql.Schedule(
        now - ql.Period(3, ql.Years), end, ql.Period(12 // security.frequency, ql.Months), ql.NullCalendar(),
        ql.Unadjusted, ql.Unadjusted, ql.DateGeneration.Backward, ql.Date.isEndOfMonth(end),
    )  # fmt: skip
    count = {
        "ACT/ACT": ql.ActualActual(ql.ActualActual.ISMA),
        "30/360": ql.Thirty360(ql.Thirty360.BondBasis),
        "30E/360": ql.Thirty360(ql.Thirty360.European),
    }[security.day_count]
    theirs = ql.FixedRateBond(0, 100.0, schedule, [security.coupon], count, ql.Unadjusted)
    at = ql.InterestRate(rate, count, ql.Simple if simple else ql.Compounded, security.frequency)
    return [
        ql.BondFunctions.cleanPrice(theirs, at, now),
        theirs.accruedAmount(now),
        ql.BondFunctions.duration(theirs, at, ql.Duration.Simple if simple else ql.Duration.Macaulay, now),
        ql.BondFunctions.duration(theirs, at, ql.Duration.Modified, now),
        ql.BondFunctions.convexity(theirs, at, now),
    ]


def test_against_quantlib():
    pick, errors, last_periods = random.Random(3), [], 0
    for _ in range(1500):
        coupon, maturity, settlement = random_terms(pick)
        # On 30/360 QuantLib varies the coupons of a month-end bond, where they are equal here.
        day_count = pick.choice(["ACT/ACT", "30/360", "30E/360"]) if maturity.day < 28 else "ACT/ACT"
        security, rate = Bond(coupon, maturity, pick.choice([1, 2, 2, 4, 12]), day_count), pick.uniform(-0.01, 0.15)
        last = len(security.cash_flows(settlement).dates) == 1
        rule = pick.choice(["simple", "compound"])
        expected = quantlib_measures(security, settlement, rate, simple=last and rule == "simple")
        ours = Position.at(security, settlement, "yield", rate, last_period=rule)
        solved = Position.at(security, settlement, "price", expected[0], last_period=rule).yield_to_maturity
        found = [ours.price, ours.accrued, ours.macaulay_duration, ours.modified_duration, ours.convexity]
        errors.append([*np.subtract(found, expected), solved - rate])
        last_periods += last
    worst = np.abs(errors).max(axis=0)
    print("worst errors in price, accrued, Macaulay, modified, convexity, yield:", worst)
    assert last_periods > 150
    assert np.all(worst < [1e-10, 1e-12, 1e-11, 1e-11, 1e-9, 1e-12])


def random_position(pick, settlement=None):
    coupon, maturity, day = random_terms(pick)
    settlement = settlement or day
    maturity += settlement - day
    if (maturity - settlement).days < 365 and pick.random() < 0.5:
        security = Bill(maturity)
    elif pick.random() < 0.1:
        security = Bill(settlement + dt.timedelta(pick.randint(183, 366)))
    else:
        security = Bond(coupon, maturity, pick.choice([1, 2, 4]), pick.choice(DAY_COUNTS))
    return Position.at(security, settlement, "yield", pick.uniform(-0.01, 0.1), pick.uniform(-1e6, 3e6))


def test_price_and_yield_invert_and_the_measures_are_their_derivatives():
    pick, step = random.Random(4), 1e-4
    for _ in range(500):
        held = random_position(pick)
        rate = held.yield_to_maturity
        assert Position.at(held.security, held.settlement, "price", held.price).yield_to_maturity == pytest.approx(
            rate, abs=1e-12
        )
        low, middle, high = held.prices([rate - step, rate, rate + step]) / held.dirty_price
        assert low > middle > high
        assert (low - high) / (2 * step) == pytest.approx(held.modified_duration, rel=1e-5)
        assert (low - 2 * middle + high) / step**2 == pytest.approx(held.convexity, rel=1e-5, abs=1e-6)
        exact = held.prices(rate + 0.005)
        by_duration = held.approximate_prices(rate + 0.005, convexity=False)
        assert abs(held.approximate_prices(rate + 0.005) - exact) < exact - by_duration


def test_hedges_cancel_the_first_and_second_orders_of_a_full_repricing():
    pick, step = random.Random(5), 1e-4
    short, long = (Position.at(Bond(0.04, dt.date(year, 2, 15)), MARCH_7, "price", 99) for year in (2010, 2038))
    for _ in range(40):
        book = Portfolio(tuple(random_position(pick, MARCH_7) for _ in range(6)))
        gross = Portfolio(tuple(replace(each, face=abs(each.face)) for each in book.positions))
        down, up = book.gains([-step, step])
        assert (down - up) / 2 == pytest.approx(book.dv01, abs=1e-5 * gross.dv01)
        assert book.modified_duration * book.value * step == pytest.approx(book.dv01)
        bend = gross.gains([-step, step]).sum()
        assert down + up == pytest.approx(book.convexity * book.value * step**2, abs=1e-5 * bend)
        down, up = (book + book.hedge(long)).gains([-step, step])
        assert abs(down - up) < 2e-5 * gross.dv01
        down, up = (book + book.hedge(short, long)).gains([-step, step])
        assert abs(down - up) < 2e-5 * gross.dv01 and abs(down + up) < 1e-5 * bend


def test_a_portfolio_of_no_net_value_has_a_dv01_and_no_duration():
    long, short = (
        bond(coupon=0.04, maturity=f"{year}-03-07", settlement=MARCH_7, price=100, face=face, name=str(year))
        for year, face in ((2018, "1m"), (2010, "(1,000,000)"))
    )
    book = bond_portfolio([long, short])
    assert (book.value, book.modified_duration) == (0, None)
    assert book.dv01 == pytest.approx(long.dv01 + short.dv01) and book.dv01 > 0
    assert list(book.table["face"]) == [1e6, -1e6]
    for names, cause in (
        (["2018", "2018"], "a short bond and a long one"),
        (["30Y"], "no bond is named"),
        ([], "one bond"),
    ):
        with pytest.raises(InputError, match=cause):
            book.hedge(*names)


@pytest.mark.parametrize(
    ("change", "cause"),
    [({"coupon": 3.5}, "needs its unit"), ({"coupon": -0.01}, "not between"), ({"price": None}, "no quote"),
     ({"price": "99-33"}, "not a price"), ({"price": 0}, "implausible"), ({"price": 0.99}, "gives a yield outside"),
     ({"price": float("inf")}, "not a price"), ({"yield_to_maturity": 0.03}, "only one"),
     ({"coupon": float("nan")}, "not a number"),
     ({"price": None, "discount": 0.03}, "only a bill"), ({"coupon": None}, "a year at most"),
     ({"maturity": "2008-03-07"}, "not after settlement"), ({"maturity": "soon"}, "not a date"),
     ({"maturity": "2150-01-01"}, "100 years"), ({"frequency": 5}, "coupons a year"),
     ({"frequency": 0}, "coupons a year"),
     ({"day_count": "BUS/252"}, "not a day count"), ({"last_period": "odd"}, "compound or simple"),
     ({"face": "500.000"}, "decimals or thousands"), ({"face": "lots"}, "not an amount"),
     ({"maturity": "2008-03-08", "price": 20}, "gives a yield outside"),
     ({"maturity": "2008-03-31", "settlement": "2008-03-30", "day_count": "30/360"}, "no time is left")],
)  # fmt: skip
def test_bad_terms_are_named(change, cause):
    with pytest.raises(InputError, match=cause):
        bond(**{"coupon": 0.035, "maturity": "2018-02-15", "settlement": MARCH_7, "price": 99} | change)
