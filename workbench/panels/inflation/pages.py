"""The pictures of a calibrated inflation model."""

import numpy as np

from engine.errors import InputError
from engine.models.inflation.result import Inflation
from engine.numerics.arrays import BP, Floats
from workbench.document.document import Document
from workbench.panels.pages import Page
from workbench.widgets.chart import Chart, Series
from workbench.widgets.layout import boxed, chooser, column, label, row, set_choices
from workbench.widgets.table import Column, RecordTable

_MATURITY = "Maturity (years)"
_MONTHS_SHOWN = 36
_SMILES_SHOWN = 4
Lines = list[Series]


class CurvesPage(Page):
    def __init__(self, document: Document) -> None:
        self.breakevens = Chart("Breakevens", _MATURITY, "Zero-coupon rate (%)")
        self.forwards = Chart("Inflation forwards", "Time (years)", "Each year's inflation (%)")
        self.real = Chart("Real and nominal rates", _MATURITY, "Zero rate, annual (%)")
        self.levels = Chart("Price index", "Time from the base month (years)")
        upper, lower = row((self.breakevens, 1), (self.forwards, 1)), row((self.real, 1), (self.levels, 1))
        super().__init__(document, column((upper, 1), (lower, 1)))

    def show_result(self, result: Inflation) -> None:
        self.compute(lambda _: _curves(result), result)

    def show_found(self, found: tuple[Lines, Lines, Lines, Lines]) -> None:
        *rates, levels = found
        for chart, lines in zip((self.breakevens, self.forwards, self.real), rates, strict=True):
            chart.show_series(lines)
        self.levels.show_series(levels, "Level" if levels[1:] else "Level (base month 100)")


def _curves(result: Inflation) -> tuple[Lines, Lines, Lines, Lines]:
    table, curve = result.by_year(), result.model.outlook.curve
    years, edges = table.years, np.append(0.0, table.years)
    terms, rates = _quoted(result, "inflation_swap")
    breakevens = [Series("Curve", years, 100 * table.breakevens), Series("Swaps", terms, 100 * rates, "points", 1)]
    forwards = [Series("Zero-coupon swaps", edges, 100 * table.forwards, "steps")]
    if not np.array_equal(table.forwards, table.yoy_forwards):
        forwards.append(Series("Year on year", edges, 100 * table.yoy_forwards, "steps", 1))
    discounts = {"Real": table.real_discounts, "Nominal": table.nominal_discounts}
    zeros = [
        Series(name, years, 100 * (line ** (-1 / years) - 1), colour=colour)
        for colour, (name, line) in enumerate(discounts.items())
    ]
    dates, index = result.monthly(_MONTHS_SHOWN)
    times = dates - curve.base / 12
    ahead, past = times >= 0, times <= 0
    levels = [Series("Forward", times[ahead], index[ahead])]
    if curve.anchored:
        levels.append(Series("Fixings", times[past], index[past], "points", 1))
    return breakevens, forwards, zeros, levels


class VolatilityPage(Page):
    def __init__(self, document: Document) -> None:
        self.caplets = Chart("Year-on-year caplets at the money", _MATURITY, "Normal volatility (bp)")
        self.zero_coupon = Chart("Zero-coupon ATM, on the total growth", _MATURITY, "Normal volatility (bp)")
        self.smiles = Chart("Market (points) and model (lines)", "Strike (%)", "Flat normal volatility (bp)")
        self.family = chooser("Which caps and floors are shown.")
        self.maturity = chooser("One maturity, or a few that span them all.")
        choices = row(label("Smiles of", "muted"), self.family, self.maturity, None)
        self._quoted = boxed(column(choices, (self.smiles, 1)))
        super().__init__(document, row((column((self.caplets, 1), (self.zero_coupon, 1)), 2), (self._quoted, 3)))
        for box in (self.family, self.maturity):
            box.currentIndexChanged.connect(lambda: self.show_result(self._result))

    def show_result(self, result: Inflation) -> None:
        self._result: Inflation = result
        set_choices(self.family, ["Year on year" if each.periods.yearly else "Zero coupon" for each in result.strips])
        family, terms = self.family.currentIndex(), {}
        if result.strips:
            quoted = sorted({quote.maturity for quote in result.strips[family].quotes})
            set_choices(self.maturity, ["Several maturities", *map(str, quoted)])
            one = self.maturity.currentIndex()
            shown = [one - 1] if one else np.linspace(0, len(quoted) - 1, _SMILES_SHOWN).round().astype(int).tolist()
            terms = {str(quoted[at]): quoted[at].years for at in shown}
        self.compute(lambda _: _volatilities(result, family, terms), result, family, terms)

    def show_found(self, found: tuple[Lines, Lines, Lines]) -> None:
        for chart, lines in zip((self.caplets, self.zero_coupon, self.smiles), found, strict=True):
            chart.show_series(lines)
        self._quoted.setVisible(bool(self.smiles.series))


def _volatilities(result: Inflation, family: int, terms: dict[str, float]) -> tuple[Lines, Lines, Lines]:
    if result.model.dynamics is None:
        raise InputError("the model has no volatility; add inflation caps or floors, or set one at the side")
    count = max((int(np.ceil(max(strip.years))) for strip in result.strips), default=30)
    edges, (caplets, whole) = np.arange(count + 1.0), result.at_the_money(count)
    smiles = []
    for colour, (name, years) in enumerate(terms.items()):
        smile = result.smile(result.strips[family], years)
        smiles += [
            Series(name, 100 * smile.line_strikes, smile.line / BP, colour=colour),
            Series("", 100 * smile.strikes, smile.market / BP, "points", colour),
        ]
    return [Series("", edges, caplets / BP, "steps")], [Series("", edges[1:], whole / BP)], smiles


class BasisPage(Page):
    def __init__(self, document: Document) -> None:
        self.rates = Chart("Year-on-year swap rates", _MATURITY, "Par rate (%)")
        self.gaps = Chart("Less the rate that zero-coupon swaps imply", _MATURITY, "Basis (bp)")
        self.table = RecordTable()
        super().__init__(document, column((row((self.rates, 1), (self.gaps, 1)), 3), (self.table, 2)))

    def show_result(self, result: Inflation) -> None:
        self.compute(lambda _: _basis(result), result)

    def show_found(self, found: tuple[Lines, Lines, list[Column]]) -> None:
        rates, gaps, columns = found
        self.rates.show_series(rates)
        self.gaps.show_series(gaps)
        self.table.show_records(columns, range(len(rates[0].x)))


def _basis(result: Inflation) -> tuple[Lines, Lines, list[Column]]:
    table, (terms, quoted) = result.by_year(), _quoted(result, "yoy_swap")
    years = table.years
    plain, convex, whole = result.yoy_rates(len(years))
    terms, quoted = terms[terms <= len(years)], quoted[terms <= len(years)]
    lines = [("Model", whole, 0)] + ([] if np.array_equal(plain, convex) else [("Convexity alone", convex, 2)])
    rates = [Series(name, years, 100 * line, colour=colour) for name, line, colour in lines]
    rates.append(Series("Zero-coupon swaps", years, 100 * plain, "dashed", -1))
    gaps = [Series(name, years, (line - plain) / BP, colour=colour) for name, line, colour in lines]
    if len(terms):
        rates.append(Series("Quotes", terms, 100 * quoted, "points", 1))
        gaps.append(Series("Quotes", terms, (quoted - plain[terms.astype(int) - 1]) / BP, "points", 1))
    figures = (
        ("Breakeven (%)", 100 * table.breakevens, 4, "The zero-coupon swap's rate"),
        ("Forward (%)", 100 * table.forwards, 4, "That year's inflation, as zero-coupon swaps imply it"),
        ("YoY forward (%)", 100 * table.yoy_forwards, 4, "With the convexity and the basis"),
        ("YoY rate (%)", 100 * whole, 4, "The year-on-year swap's par rate"),
        ("Basis (bp)", (whole - plain) / BP, 2, "Of the swap rate, convexity included"),
        ("Real discount", table.real_discounts, 6, "Today's value of 1 that grows with the index"),
        ("Inflation discount", table.inflation_discounts, 6, "The nominal discount factor over the real one"),
    )
    columns = [Column(title, values.item, decimals, tip) for title, values, decimals, tip in figures]
    return rates, gaps, [Column("Payment", table.dates.__getitem__), *columns]


def _quoted(result: Inflation, kind: str) -> tuple[Floats, Floats]:
    quotes = [each.quote for each in result.rows if each.quote.kind == kind and each.model is not None]
    quotes = sorted((quote for quote in quotes if quote.active), key=lambda quote: quote.maturity.years)
    return np.array([quote.maturity.years for quote in quotes]), np.array([quote.value for quote in quotes])
