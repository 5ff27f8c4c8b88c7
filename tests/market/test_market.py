import pytest

import engine
from engine import InputError, Market
from engine.market.conventions import Conventions
from engine.market.quote import Strike
from engine.market.tenor import Tenor
from tests.support.markets import flat_curve, market, small_market


@pytest.mark.parametrize(
    ("text", "printed"), [("60M", "5Y"), ("1Y6M", "18M"), ("14D", "2W"), ("on", "1D"), ("0D", "0D"), ("1m2w", "1M2W")]
)
def test_tenors_print_one_way(text, printed):
    assert str(Tenor.parse(text)) == printed


@pytest.mark.parametrize("text", ["ATM", "ATM-100", "ATM+12.5", "4%", "-0.25%"])
def test_strikes_print_as_they_are_read(text):
    assert str(Strike.parse(text)) == text


def test_several_markets_name_the_hint_that_picks_one():
    both = Market(market(flat_curve()).quotes + market(flat_curve(), date="2026-01-16").quotes)
    with pytest.raises(InputError, match=r"2 dates \(2026-01-15, 2026-01-16\); pick one with --date"):
        both.day()
    assert len(both.select(date="2026-01-16").day().quotes) == 5
    with pytest.raises(InputError, match="--currency one of: USD"):
        both.select(currency="eur")


def test_an_index_brings_the_curve_that_discounts_it():
    rows = [
        f"{name}:{row}"
        for name, kind in [("ESTR", "ois"), ("EONIA", "ois"), ("EURIBOR3M", "swap"), ("EURIBOR6M", "swap")]
        for row in flat_curve(kind=kind)
    ]
    day = market(rows, currency="EUR").select(index="Euribor 6M").day()
    assert (day.index.index, day.discount_index.index) == ("EURIBOR6M", "ESTR")
    assert {quote.index for quote in day.quotes} == {"EURIBOR6M", "ESTR"}


def test_an_edit_makes_a_copy_and_refuses_what_is_unclear():
    before = small_market()
    after = before.edit("swaption", "1Y", "2Y", value=0.009, weight=2)
    changed = [
        (new.label, new.value, new.weight) for old, new in zip(before.quotes, after.quotes, strict=True) if old != new
    ]
    assert changed == [("1Yx2Y swaption", 0.009, 2)]
    with pytest.raises(InputError, match="4 quotes have"):
        before.edit("swaption", "1Y", value=0.009)
    with pytest.raises(InputError, match="no quote has"):
        before.edit("cap", excluded=True)
    with pytest.raises(InputError, match="implausible"):
        before.edit("swaption", "1Y", "2Y", value=90)


def test_conventions_can_be_overridden_and_added(tmp_path):
    path = tmp_path / "desk.toml"
    path.write_text(
        '[USD.SOFR]\npayment_lag = 0\n[SEK.STIBOR3M]\ntenor = "3M"\ncalendar = "WEEKENDS"\nday_count = "ACT/360"\n'
        'spot_lag = 2\nfixed_frequency = "1Y"\nfixed_day_count = "30E/360"\n'
    )
    conventions = Conventions.read(path)
    sofr, stibor = conventions.get("USD", "SOFR"), conventions.get("SEK", "STIBOR3M")
    assert (sofr.payment_lag, sofr.spot_lag) == (0, 2)
    assert (str(stibor.cap_frequency), stibor.cap_first_period) == ("3M", False)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("[USD.SOFR]\npayment_lagg = 0", r"\[USD.SOFR\]: payment_lagg"),
        ('[USD.SOFR]\ncalendar = "MARS"', "calendar: .*TARGET"),
        ('[USD.SOFR]\nfixed_frequency = "2W"', "whole number of months"),
        ("[USD.NEW]\nspot_lag = 1", r"\[USD.NEW\]: calendar"),
        ("spot_lag = 1", "not a conventions file"),
        ("[USD", "not a conventions file"),
    ],
)
def test_a_bad_conventions_file_is_explained(tmp_path, text, message):
    (tmp_path / "desk.toml").write_text(text)
    with pytest.raises(InputError, match=f"desk.toml.*{message}"):
        Conventions.read(tmp_path / "desk.toml")


def test_an_edit_takes_a_strike_as_a_number_and_refuses_a_value_in_words():
    caps = market(["cap,,5Y,0%,80,bp,normal", "cap,,5Y,4%,90,bp,normal"])
    assert list(caps.edit("cap", strike=0.04, weight=2).edit("cap", strike=0, weight=3).table.weight) == [3, 2]
    with pytest.raises(InputError, match="'83bp' is not a number"):
        caps.edit("cap", strike="4%", value="83bp")
    with pytest.raises(InputError, match="'5' is not a tenor"):
        caps.edit("cap", tenor=5, weight=2)


def test_quotes_are_read_from_paths_alone():
    with pytest.raises(InputError, match="a list cannot be opened; give the path of each"):
        engine.read_quotes(["curve.csv", "caps.csv"])
