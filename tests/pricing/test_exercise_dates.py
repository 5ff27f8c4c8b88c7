"""When a right can be used, and what is said where that may not be what was meant."""

import datetime as dt

import pytest

from tests.support.deals import deal, hull_white, price, standard

SOFR, EURO = (hull_white(standard(*names)) for names in (("USD", "SOFR"), ("EUR", "EURIBOR6M")))
SWAP = {"side": "payer", "tenor": "5Y", "strike": "3.5%"}
BERMUDAN = SWAP | {"type": "bermudan_swaption", "expiry": "1Y"}


@pytest.mark.parametrize("model", [SOFR, EURO])
def test_an_exercise_on_the_day_that_a_period_begins_enters_it(model):
    starts = [each.since for each in deal(model, BERMUDAN).exercises]
    listed = BERMUDAN | {"exercise_dates": starts}
    assert [each.since for each in deal(model, listed).exercises] == starts
    assert deal(model, listed).notes == ()
    # A term rate has fixed by then, so the choice is still made on the notice. Otherwise it gains up to five days.
    gain = price(model, listed) / price(model, BERMUDAN) - 1
    assert gain == pytest.approx(0, abs=1e-12) if model is EURO else 0 < gain < 5 / 365 / 2
    assert price(model, listed, method="tree") == pytest.approx(price(model, listed), rel=2e-4)


def test_an_exercise_just_after_a_period_begins_is_named():
    first, second = (each.since for each in deal(SOFR, BERMUDAN).exercises[:2])
    late = deal(SOFR, BERMUDAN | {"exercise_dates": [first + dt.timedelta(1)]})
    assert late.exercises[0].since == second
    assert f"just misses the period from {first}" in late.notes[0]


@pytest.mark.parametrize(
    ("trade", "count"),
    [
        (BERMUDAN, 20),
        (SWAP | {"type": "cancellable_swap"}, 19),
        (SWAP | {"type": "resettable_swap", "barrier": "2%"}, 19),
        ({"type": "range_accrual_swap", "side": "payer", "tenor": "2Y", "coupon": "4%", "first_call": "1Y"}, 4),
    ],
)
def test_a_right_comes_with_each_fixed_period_or_a_warning(trade, count):
    compounded, term = (deal(model, trade | {"frequency": 4}) for model in (SOFR, EURO))
    assert (len(compounded.exercises), compounded.notes) == (count, ())
    assert len(term.exercises) == count // 2
    assert "fixed periods that begin with a floating one" in term.notes[0]


def test_the_money_of_a_trade_that_has_begun_is_said_to_be_todays():
    (_, note) = deal(SOFR, BERMUDAN | {"expiry": "2025-06-16", "strike": "ATM"}).notes
    assert "it began on 2025-06-16, but its strike of ATM is today's, 3.5" in note
    assert deal(SOFR, BERMUDAN | {"strike": "ATM"}).notes == ()
