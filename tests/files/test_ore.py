import pytest

from engine.errors import InputError
from tests.files.reading_support import read_text, said, values

SYNTHETIC = """# Synthetic
20260115 MM/RATE/EUR/2D/6M 0.021
20260115 FRA/RATE/EUR/12M/6M 0.022
20260115 IR_SWAP/RATE/EUR/2D/6M/10Y 0.028
20260115 IR_SWAP/RATE/EUR/ESTER/2D/1D/10Y 0.026  # a remark
20260115 SWAPTION/RATE_NVOL/EUR/5Y/10Y/ATM 0.007
20260115 SWAPTION/RATE_NVOL/EUR/5Y/10Y/Smile/-0.01 0.0068
20260115 CAPFLOOR/RATE_SLNVOL/EUR/5Y/6M/0/0/0.01 0.15
20260115 CAPFLOOR/SHIFT/EUR/6M 0.03
20260115 EQUITY/PRICE/ACME/EUR 1.1
"""
EXPECTED = {
    "6M deposit": 0.021, "1Yx6M FRA": 0.022, "10Y swap": 0.028, "10Y OIS": 0.026, "5Yx10Y swaption": 0.007,
    "5Yx10Y swaption at ATM-100": 0.0068, "5Y cap at 1%": 0.15,
}  # fmt: skip


@pytest.mark.parametrize(
    "text",
    [
        SYNTHETIC,
        "datumDate,datumId,datumValue\n" + SYNTHETIC.replace(" ", ",").replace("20260115", "2026-01-15"),
        SYNTHETIC.replace(" ", ";").replace(";0.", ";0,").replace("20260115", "15/01/2026"),
        SYNTHETIC.replace(" ", "\t").replace("20260115", "15 Jan 2026").lower(),
    ],
)
def test_keys(tmp_path, text):
    market = read_text(tmp_path, text)
    assert values(market) == EXPECTED
    assert market.warnings == []
    assert (market.day().index.index, market.day().discount_index.index) == ("EURIBOR6M", "ESTR")
    assert market.quotes[-1].shift == 0.03
    assert any("1 EQUITY" in note for note in said(market, "note"))


@pytest.mark.parametrize(
    "line",
    ["20260115 IR_SWAP/RATE/EUR/2D/6M/5Y abc", "20260115 IR_SWAP/RATE/EUR/2D/6M/5Y",
     "20260115 IR_SWAP/RATE/EUR/5Y 0.02",
     "20261315 IR_SWAP/RATE/EUR/2D/6M/5Y 0.02", "20260115 IR_SWAP/RATE/EUR/2D/6M/5Y 2.5", "20260115 IR_SW",
     "20260115 SWAPTION/RATE_NVOL/EUR/5Y 0.007", "20260115 CAPFLOOR/SHIFT/EUR/3M 3"],
)  # fmt: skip
def test_a_bad_line_is_named_and_the_rest_kept(tmp_path, line):
    market = read_text(tmp_path, SYNTHETIC + line + "\n")
    assert [text.split(":")[0] for text in said(market, "problem")] == ["quotes.csv, row 11"]
    assert values(market) == EXPECTED


def test_hints_pick(tmp_path):
    text = SYNTHETIC + "20260115 SWAPTION/RATE_LNVOL/EUR/5Y/10Y/ATM 0.25\n20260116 MM/RATE/EUR/2D/6M 0.02\n"
    assert values(read_text(tmp_path, text, date="2026-01-16")) == {"6M deposit": 0.02}
    # The caps are quoted one way only, so they stay.
    assert values(read_text(tmp_path, text, date="2026-01-15", vol="normal")) == EXPECTED
    with pytest.raises(InputError, match="--date one of: 2026-01-15, 2026-01-16"):
        read_text(tmp_path, text, date="2026-01-17")


def test_curves_named_after_an_index(tmp_path):
    keys = {
        "DISCOUNT/RATE/USD/USD-SOFR/2Y": 0.93, "DISCOUNT/RATE/USD/SOFR/2026-01-29": 0.998,
        "ZERO/RATE/USD/USD-SOFR/A365/1Y": 0.035, "ZERO/RATE/USD/USD-SOFR/A360/3Y": 0.036,
        "IR_SWAP/RATE/USD/USD-SOFR/2D/1D/5Y": 0.037, "ZERO/RATE/USD/FUNDING/A365/1Y": 0.05,
    }  # fmt: skip
    market = read_text(tmp_path, "".join(f"20260115 {key} {value}\n" for key, value in keys.items()))
    assert [(quote.index, quote.kind, str(quote.tenor), quote.value) for quote in market.quotes] == [
        ("SOFR", "discount", "2Y", 0.93), ("SOFR", "discount", "2W", 0.998), ("SOFR", "zero", "1Y", 0.035),
        ("SOFR", "zero", "3Y", pytest.approx(0.0365)), ("SOFR", "ois", "5Y", 0.037),
    ]  # fmt: skip
    assert any("1 ZERO" in note for note in said(market, "note"))


def test_an_unknown_index_is_named(tmp_path):
    line = "20260115 IR_SWAP/RATE/USD/USD-AMERIBOR/2D/1D/5Y 0.036\n"
    with pytest.raises(InputError, match=r"USD-AMERIBOR.*--conventions"):
        read_text(tmp_path, line)
    assert any("USD-AMERIBOR" in note for note in said(read_text(tmp_path, SYNTHETIC + line), "note"))


def test_forward_points_rest_on_the_spot_that_stands(tmp_path):
    keys = ("FX/RATE/EUR/USD 1.1", "FX/RATE/EUR/USD 1.2", "FXFWD/RATE/EUR/USD/1Y 150", "FX/RATE/USD/JPY 150")
    lines = [f"20260115 {key}" for key in (*keys, "FXFWD/RATE/USD/JPY/6M -250", "FXFWD/RATE/GBP/CHF/1Y 10")]
    market = read_text(tmp_path, "\n".join(lines))
    assert [quote.value for quote in market.quotes if quote.tenor] == [1.115, 147.5]
    assert any("forward points of GBPCHF are not read" in note for note in said(market, "note"))
