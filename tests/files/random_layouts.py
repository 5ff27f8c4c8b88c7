"""Writes a random synthetic market in a random layout, and reads it back.

`python -m tests.files.random_layouts 5000` tries that many seeds; the tests try the first few hundred.
"""

import csv
import datetime as dt
import io
import random
import sys
import tempfile
from decimal import Decimal
from pathlib import Path

from engine.files.importer.scan import scan_text
from engine.files.reading import read_quotes
from engine.market.quote import ATM, Strike
from engine.market.tenor import Tenor
from tests.files.reading_support import Percent, write_workbook

INDICES = [
    ("USD", "SOFR", "SOFR"), ("EUR", "ESTR", "€STR"), ("GBP", "SONIA", "GBP Sonia"),
    ("EUR", "EURIBOR6M", "Euribor 6M"), ("EUR", "EURIBOR3M", "3M EURIBOR"), ("CHF", "SARON", "CHF SARON"),
]  # fmt: skip
TENOR_WORDS = [("M", "Y"), ("m", "y"), ("Mo", "Yr"), (" MO", " YR"), (" months", " years"), ("M", None)]
DATE_FORMATS = [
    "%Y-%m-%d",
    "%d/%m/%Y",
    "%m/%d/%Y",
    "%d.%m.%Y",
    "%d-%b-%y",
    "%b %d, %Y",
    "%Y%m%d",
    "%d %B %Y",
    "%m/%d/%y",
]
MISSING = ["", "-", "#N/A N/A", "n/a", "#N/A"]
ENCODINGS = ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"]


class Writer:
    def __init__(self, seed):
        self.random = pick = random.Random(seed)
        self.container = pick.choice(["text", "text", "workbook", "clipboard"])
        self.separator = "\t" if self.container == "clipboard" else pick.choice(",;\t|")
        self.comma = pick.random() < 0.3
        self.words = pick.choice(TENOR_WORDS)
        self.currency, self.index, self.name = pick.choice(INDICES)
        # From the 13th on, a date tells its own order.
        self.date = dt.date(pick.randint(2023, 2035), pick.randint(1, 12), pick.randint(13, 28))
        self.expected = {}

    def tenor(self, months):
        in_months, in_years = self.words
        return f"{months // 12}{in_years}" if in_years and months % 12 == 0 else f"{months}{in_months}"

    def some(self, choices, least=2):
        return sorted(self.random.sample(choices, self.random.randint(least, len(choices))))

    def figure(self, value, unit, signed):
        """A cell for a decimal value."""
        digits = value.scaleb({"%": 2, "bp": 4, "decimal": 0}[unit])
        if self.container == "workbook" and not (signed and unit == "bp"):
            return Percent(value) if signed and unit == "%" else float(digits)
        text = f"{digits:f}".replace(".", "," if self.comma else ".")
        return text + (unit if signed and unit != "decimal" else "")

    def expect(self, kind, value, expiry=None, tenor=None, strike=None, vol=""):
        key = (self.date, self.currency, kind, self.index, expiry and Tenor(expiry), Tenor(tenor), strike, vol, 0.0)
        self.expected[*key, "", None, None] = float(value)

    def curve(self):
        pick = self.random
        unit, signed, sides = pick.choice(["%", "decimal"]), pick.random() < 0.3, pick.random() < 0.4
        kind = "swap" if "IBOR" in self.index else "ois"
        rows = [
            [pick.choice(["Term", "Tenor", "Maturity"]), *(["Bid", "Ask"] if sides else [pick.choice(["Mid", "Rate"])])]
        ]
        level = pick.randint(5000, 32000)
        for months in self.some([12, 18, 24, 36, 60, 84, 120, 240, 360], 3):
            rate = Decimal(level + pick.randint(0, 900)).scaleb(-6)
            spreads = [Decimal("-0.0001"), Decimal("0.0001")] if sides else [0]
            rows.append([self.tenor(months), *(self.figure(rate + each, unit, signed) for each in spreads)])
            self.expect(kind, rate, tenor=months)
        return "Swap rates", transposed(rows) if pick.random() < 0.2 else rows

    def grid(self, kind, corner, lines, columns):
        """`lines` and `columns` pair a label's cells with the terms that it stands for."""
        pick = self.random
        vol = pick.choice(["normal", "black"])
        unit = pick.choice(["bp", "decimal", "%"] if vol == "normal" else ["%", "decimal"])
        signed, level = pick.random() < 0.3, pick.randint(4000, 12000)
        rows = [[*corner, *(label for label, _ in columns)]]
        for labels, down in lines:
            rows.append(list(labels))
            for _, across in columns:
                if len(rows) > 2 and len(rows[-1]) > len(labels) and pick.random() < 0.08:
                    rows[-1].append(pick.choice(MISSING))
                    continue
                value = Decimal(level + pick.randint(0, 500)).scaleb(-6) * (1 if vol == "normal" else 30)
                rows[-1].append(self.figure(value, unit, signed))
                self.expect(kind, value, vol=vol, **({"strike": ATM} | down | across))
        name = pick.choice(["normal", "Bachelier"] if vol == "normal" else ["Black", "lognormal"])
        return f"{kind.title()} {name} vols", rows

    def swaptions(self):
        expiries = [3, *self.some([6, 12, 24, 60, 120], 1)]
        tenors = self.some([12, 24, 60, 120, 360])
        if self.random.random() < 0.35:
            return self.smiles(expiries, tenors)
        title, rows = self.grid(
            "swaption",
            [""],
            [([self.tenor(months)], {"expiry": months}) for months in expiries],
            [(self.tenor(months), {"tenor": months}) for months in tenors],
        )
        return title, transposed(rows) if self.random.random() < 0.4 else rows

    def smiles(self, expiries, tenors):
        pick = self.random
        spelling, repeat = pick.choice(["{}", "{}bp", "ATM{:+}"]), pick.random() < 0.5
        wings = self.some([25, 50, 100, 200], 1)
        offsets = [*(-each for each in reversed(wings)), 0, *wings]
        lines = [
            ([self.tenor(expiry) if repeat or tenor == tenors[0] else "", self.tenor(tenor)],
             {"expiry": expiry, "tenor": tenor})
            for expiry in expiries
            for tenor in tenors
        ]  # fmt: skip
        columns = [(spelling.format(each), {"strike": Strike(round(each * 1e-4, 12))}) for each in offsets]
        return self.grid("swaption", ["Expiry", "Tenor"], lines, columns)

    def caps(self):
        columns = [
            (self.figure(Decimal(each).scaleb(-4), "%", True), {"strike": Strike(each / 10000, False)})
            for each in self.some([50, 100, 175, 250, 400, 600])
        ]
        columns.insert(self.random.randint(0, len(columns)), ("ATM", {}))
        lines = [([self.tenor(months)], {"tenor": months}) for months in self.some([12, 24, 60, 120, 240])]
        title, rows = self.grid("cap", [""], lines, columns)
        return title, transposed(rows) if self.random.random() < 0.25 else rows

    def sheets(self):
        pick = self.random
        makers = pick.sample([self.curve, self.swaptions, self.caps], pick.randint(1, 3))
        blocks = [[[title], *[[]] * pick.randint(0, 1), *rows] for title, rows in (make() for make in makers)]
        top = [[f"{self.name} as of {self.date.strftime(pick.choice(DATE_FORMATS))}"], []]
        arrangement = pick.choice(["stacked", "beside", "sheets" if self.container == "workbook" else "stacked"])
        if arrangement == "sheets":
            return {f"Sheet{at}": top + block for at, block in enumerate(blocks, 1)}
        if arrangement == "stacked":
            rows = [row for block in blocks for row in [*block, *[[]] * pick.randint(0, 2)]]
        else:
            rows = [[] for _ in range(max(map(len, blocks)))]
            for block in blocks:
                width = max(map(len, block)) + 1
                for at, row in enumerate(rows):
                    row += [*(block[at] if at < len(block) else []), *[""] * width][:width]
        margin, footer = [""] * pick.randint(0, 2), pick.choice([[], [[], ["Indicative only"]]])
        case = pick.choice([str, str, str.upper, str.lower])
        return {"Sheet1": [margin + [case(c) if isinstance(c, str) else c for c in row] for row in top + rows + footer]}

    def read_back(self, folder):
        sheets = self.sheets()
        if self.container == "workbook":
            return read_quotes(write_workbook(folder / "market.xlsx", sheets))
        text = io.StringIO()
        ending = self.random.choice(["\n", "\r\n", "\r"])
        csv.writer(text, delimiter=self.separator, lineterminator=ending).writerows(sheets["Sheet1"])
        (folder / "market.csv").write_bytes(text.getvalue().encode(self.random.choice(ENCODINGS)))
        if self.container == "clipboard":
            return scan_text(text.getvalue()).market()
        return read_quotes(folder / "market.csv")


def transposed(rows):
    return [list(column) for column in zip(*rows, strict=True)]


def check(seed, folder):
    writer = Writer(seed)
    market = writer.read_back(folder)
    assert market.warnings == [], seed
    found = {quote.instrument: round(quote.value, 13) for quote in market.quotes}
    assert found == writer.expected, seed


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        for number in range(int(sys.argv[1])):
            check(number, Path(scratch))
    print(f"{sys.argv[1]} random markets were read back")
