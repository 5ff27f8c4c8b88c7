import csv

import pytest

BOOK = """Name,Coupon (%),Maturity,Price,Discount (%),Face
3M,,2008-06-05,,1.42,"5,000,000"
2Y,2,2010-02-28,100-29¾,,0
10Y,3.5,2018-02-15,99-23+,,10m
30Y,4.375,2038-02-15,97-08+,,0
"""
DAY = ("--settlement", "2008-03-07")


def rows(done):
    return {row["name"]: row for row in csv.DictReader(done.out.splitlines())}


@pytest.fixture
def book(tmp_path):
    def write(text=BOOK):
        (tmp_path / "book.csv").write_text(text, encoding="utf-8")
        return tmp_path / "book.csv"

    return write


def test_one_bond_from_its_price_and_back_from_its_yield(ratebench):
    terms = ("bond", *DAY, "--coupon", "3.5", "--maturity", "2018-02-15")
    done = ratebench(*terms, "--price", "99-23+")
    (row,) = rows(done).values()
    assert (done.code, round(float(row["yield"]), 5), round(float(row["dirty_price"]), 4)) == (0, 0.03532, 99.9363)
    assert done.err == "note: the coupon is read in percent\n"
    assert rows(ratebench(*terms, "--yield", row["yield"]))["3.5% 2018-02-15"]["price_32nds"] == "99-23+"


def test_a_portfolio_with_its_hedge_and_its_output_read_again(ratebench, book):
    done = ratebench("bond-portfolio", book(), *DAY, "--hedge", "2y", "--hedge", "30Y")
    table = rows(done)
    assert (done.code, done.err) == (0, "")
    assert list(table) == ["3M", "2Y", "10Y", "30Y", "total", "hedge: 2Y", "hedge: 30Y", "hedged"]
    assert float(table["total"]["value"]) == pytest.approx(4_982_250 + 9_993_629.8)
    assert float(table["hedge: 2Y"]["face"]) < 0
    assert (table["hedged"]["dv01"], table["hedged"]["convexity"]) == ("0", "0")
    again = ratebench("bond-portfolio", book(done.out), *DAY)
    assert again.err == ""
    assert float(rows(again)["total"]["dv01"]) == pytest.approx(float(table["total"]["dv01"]))


def test_a_european_file_with_its_own_settlement(ratebench, book):
    text = (
        "Bunds\n\nCoupon;Maturity;Yield;Nominal;Frequency;Settlement\n2,5;15.02.2035;2,5;1.000.000;annual;15.02.2026\n"
    )
    assert rows(ratebench("bond-portfolio", book(text)))["total"]["value"] == "1000000"


@pytest.mark.parametrize(
    ("row", "cause"),
    [("X,3,2001-01-15,99,,1m", "not after settlement"), ("X,3,2011-01-15,,,1m", "no quote"),
     ("X,3,2011-01-15,99,,", "no face"), ("X,3,2011-01-15,99,,1,000", "more cells")],
)  # fmt: skip
def test_a_bad_row_is_named_and_the_rest_are_priced(ratebench, book, row, cause):
    done = ratebench("bond-portfolio", book(f"{BOOK}{row}\n"), *DAY)
    assert (done.code, len(rows(done))) == (1, 5)
    assert done.err.startswith("problem: book.csv, row 6") and cause in done.err


def test_a_yield_that_the_price_contradicts_is_named(ratebench, book):
    done = ratebench(
        "bond-portfolio", book("coupon,maturity,price,yield,face\n4.75%,2011-03-31,103-21¼,1.42%,100\n"), *DAY
    )
    assert done.code == 0 and "a yield of 3.479%, not 1.42%" in done.err


@pytest.mark.parametrize(
    ("text", "words", "cause"),
    [(BOOK, (), "--settlement"), (BOOK, (*DAY, "--hedge", "7Y"), "no bond is named"), ("a,b\n1,2\n", DAY, "no header"),
     ("", DAY, "empty"), ("maturity,price\n", DAY, "no bonds"),
     ("coupon,maturity,price\n0.125,2018-02-15,90\n", DAY, "percent or a decimal"),
     ("coupon,maturity,price\n3,01/02/2018,90\n", DAY, "--date-order"), (None, DAY, "--maturity"),
     (None, (*DAY, "--maturity", "2018-02-15", "--price", "99"), "give a coupon")],
)  # fmt: skip
def test_nothing_usable(ratebench, book, text, words, cause):
    done = ratebench(*(["bond"] if text is None else ["bond-portfolio", book(text)]), *words)
    assert (done.code, done.out) == (2, "")
    assert done.err.startswith("error: ") and cause in done.err
