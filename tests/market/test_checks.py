import datetime as dt
from dataclasses import replace

import pytest

from engine.market.checks import check_quotes
from engine.market.quote import ATM, Quote
from engine.market.tenor import Tenor

DAY = dt.date(2026, 1, 15)


def curve(rates, date=DAY):
    return [Quote(date, "USD", "ois", "SOFR", rate, tenor=Tenor(months)) for months, rate in enumerate(rates, 1)]


def surface(changes):
    return [
        Quote(DAY, "USD", "swaption", "SOFR", (0.009 - 1e-4 * expiry) * changes.get((expiry, tenor), 1),
              Tenor(12 * expiry), Tenor(12 * tenor), ATM, "normal")
        for expiry in range(1, 7)
        for tenor in range(1, 7)
    ]  # fmt: skip


def flagged(quotes):
    return [message.quote.label for message in check_quotes(quotes)]


def test_sound_quotes_pass():
    steep = curve([0.003, 0.006, 0.0085, 0.011, 0.013, 0.0145, 0.016])
    assert check_quotes(steep + surface({})) == []


@pytest.mark.parametrize(("at", "rate"), [(4, 0.04), (1, 0.02), (0, 0.3), (8, 0.0003)])
def test_one_mistyped_rate_is_found_and_not_its_neighbours(at, rate):
    rates = [0.03] * 9
    rates[at] = rate
    assert flagged(curve(rates)) == [f"{at + 1}M OIS"]


@pytest.mark.parametrize(("node", "factor"), [((3, 4), 1.3), ((1, 3), 0.7), ((6, 6), 10), ((1, 1), 0.1)])
def test_one_mistyped_volatility(node, factor):
    assert flagged(surface({node: factor})) == [f"{node[0]}Yx{node[1]}Y swaption"]


def test_an_excluded_quote_is_not_checked():
    quotes = curve([0.03, 0.03, 0.04, 0.03, 0.03])
    quotes[2] = replace(quotes[2], excluded=True)
    assert check_quotes(quotes) == []


def test_a_duplicate():
    quotes = curve([0.03, 0.031])
    again = replace(quotes[1], value=0.032)
    (message,) = check_quotes([*quotes, again])
    assert message.quote is again
    assert "repeats" in message.text


@pytest.mark.parametrize(("bid", "ask", "word"), [(0.031, 0.029, "crossed"), (0.031, 0.032, "outside")])
def test_sides(bid, ask, word):
    (message,) = check_quotes([replace(curve([0.03])[0], bid=bid, ask=ask)])
    assert word in message.text


def test_a_quote_left_over_from_an_earlier_day():
    quotes = curve([0.03, 0.03, 0.03])
    quotes[1] = replace(quotes[1], date=DAY - dt.timedelta(7))
    assert flagged(quotes) == ["2M OIS"]


def test_in_a_history_only_a_quote_that_stopped_moving_is_stale():
    days = [curve([0.03 + 1e-5 * n, 0.03, 0.03 - 1e-5 * n], DAY + dt.timedelta(n)) for n in range(6)]
    (message,) = check_quotes(quote for day in days for quote in day)
    assert message.quote is days[-1][1]
