"""Tables that only look like quotes are passed over, and said to be. All figures are synthetic."""

import pytest

from engine.errors import InputError
from tests.files.reading_support import DAY, read_text, said, values

LIST = "\nTenor,Mid\n2Y,-20\n5Y,-28\n"
GRID = "\nExpiry,1Y,2Y\n1Y,80,81\n5Y,83,84\n"
CURVE = "USD SOFR OIS (%)\nTenor,Rate\n1Y,3.5\n5Y,3.6\n"


@pytest.mark.parametrize(
    ("text", "word", "level"),
    [("USD SOFR swap spreads (bp)" + LIST, "spreads", "note"),
     ("USD SOFR swap 3M carry and roll (bp)" + LIST, "carry", "note"),
     ("USD SOFR OIS 1Y forward (%)\nTenor,Rate\n2Y,3.2\n7Y,3.7\n", "1y forward", "note"),
     ("USD SOFR swaption 3M realised normal vol (bp)" + GRID, "realised", "note"),
     ("USD SOFR 1Y midcurve swaption normal vols (bp)" + GRID, "midcurve", "note"),
     ("USD CMS spread option normal vols (bp)" + GRID, "cms", "note"),
     ("USD Bermudan swaption normal vols (bp)" + GRID, "bermudan", "note"),
     ("1-day change (bp)\nExpiry,1Y,2Y\n1Y,1.2,0.5\n5Y,0.3,0.4\n", "change", "note"),
     ("Change on day (bp)\nTenor,Chg\n1Y,-1.2\n5Y,0.8\n", "Chg", "note"),
     ("USD SOFR swaption normal vols (bp), 100bp OTM" + GRID, "otm", "warning"),
     ("EUR Euribor 6M FRA (%)\nTenor,Rate\n7M,2.1\n12M,2.2\n", "starts or ends", "warning")],
)  # fmt: skip
def test_passed_over(tmp_path, text, word, level):
    market = read_text(tmp_path, f"{CURVE}\n{text}", date=DAY)
    assert values(market) == {"1Y OIS": 0.035, "5Y OIS": 0.036}
    assert any("not read" in each and word in each for each in said(market, level))
    with pytest.raises(InputError, match=f"not read: .*{word}"):
        read_text(tmp_path, text, date=DAY)


def test_a_spread_does_not_displace_the_rate(tmp_path):
    text = "USD curve\nTenor,Swap spread (bp),SOFR swap rate\n2Y,-18,3.37\n10Y,-40,3.75\n"
    assert values(read_text(tmp_path, text, date=DAY)) == {"2Y OIS": 0.0337, "10Y OIS": 0.0375}


@pytest.mark.parametrize(
    "caption", ["EUR 3s6s basis swap spreads (bp)", "USD SOFR v Fed funds basis spreads (bp)", "EUR 3s6s spread (bp)"]
)
def test_basis_spreads_are_read(tmp_path, caption):
    market = read_text(tmp_path, caption + "\nTenor,Spread\n2Y,8\n5Y,9\n", date=DAY)
    assert [(quote.kind, quote.value) for quote in market.quotes] == [("basis", 0.0008), ("basis", 0.0009)]


@pytest.mark.parametrize("caption", ["rates and daily changes", "rates & swap spreads", "rates, bid-ask spread 1bp"])
def test_a_word_in_passing_does_not_stop_a_block(tmp_path, caption):
    text = f"USD SOFR OIS {caption}\nTenor,Rate,Chg\n1Y,3.5,1\n5Y,3.6,2\n"
    assert values(read_text(tmp_path, text, date=DAY)) == {"1Y OIS": 0.035, "5Y OIS": 0.036}


def test_a_name_that_speaks_of_another_column(tmp_path):
    text = "USD SOFR OIS\nTenor,Last,Chg\n1Y,3.5,0.01\n5Y,3.6,0.02\n"
    assert values(read_text(tmp_path, text, name="changes.csv", date=DAY)) == {"1Y OIS": 0.035, "5Y OIS": 0.036}
