"""The pictures of a calibrated inflation model."""

import numpy as np
from PySide6.QtWidgets import QWidget

from engine.models.inflation.result import Inflation
from engine.numerics.arrays import BP, Floats
from workbench.widgets.chart import Chart, Series
from workbench.widgets.layout import chooser, column, label, row, set_choices
from workbench.widgets.table import Column, RecordTable

_MATURITY = "Maturity (years)"
_MONTHS_SHOWN = 36
_SMILES_SHOWN = 4


def _quoted(result: Inflation, kind: str) -> tuple[Floats, Floats]:
    quotes = [each.quote for each in result.rows if each.quote.kind == kind and each.model is not None]
    quotes = sorted((quote for quote in quotes if quote.active), key=lambda quote: quote.maturity.years)
    return np.array([quote.maturity.years for quote in quotes]), np.array([quote.value for quote in quotes])


class CurvesPage(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.breakevens = Chart("Breakevens", _MATURITY, "Zero-coupon rate (%)")
        self.forwards = Chart("Inflation forwards", "Years ahead", "Each year's inflation (%)")
        self.real = Chart("Real and nominal rates", _MATURITY, "Zero rate, annual (%)")
        self.levels = Chart("Price index", "Year")
        self.setLayout(
            column((row((self.breakevens, 1), (self.forwards, 1)), 1), (row((self.real, 1), (self.levels, 1)), 1))
        )

    def show_result(self, result: Inflation) -> None:
        table, curve = result.by_year(), result.model.outlook.curve
        years, edges = table.years, np.append(0.0, table.years)
        terms, rates = _quoted(result, "inflation_swap")
        self.breakevens.show_series(
            [Series("Curve", years, 100 * table.breakevens), Series("Swaps", terms, 100 * rates, "points", 1)]
        )
        lines = [Series("Zero-coupon swaps", edges, 100 * table.forwards, "steps")]
        if not np.array_equal(table.forwards, table.yoy_forwards):
            lines.append(Series("Year on year", edges, 100 * table.yoy_forwards, "steps", 1))
        self.forwards.show_series(lines)
        discounts = {"Real": table.real_discounts, "Nominal": table.nominal_discounts}
        self.real.show_series(
            [
                Series(name, years, 100 * (line ** (-1 / years) - 1), colour=colour)
                for colour, (name, line) in enumerate(discounts.items())
            ]
        )
        dates, levels = result.monthly(_MONTHS_SHOWN)
        ahead, past = dates >= curve.base / 12, dates <= curve.base / 12
        lines = [Series("Forward", dates[ahead], levels[ahead])]
        lines += [Series("Fixings", dates[past], levels[past], "points", 1)] * curve.anchored
        self.levels.show_series(lines, "Level" if curve.anchored else "Level (base month 100)")


class VolatilityPage(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self._result: Inflation | None = None
        self.caplets = Chart("Year-on-year caplets at the money", _MATURITY, "Normal volatility (bp)")
        self.zero_coupon = Chart("Zero-coupon options at the money", _MATURITY, "Normal volatility (bp)")
        self.smiles = Chart("Market (points) and model (lines)", "Strike (%)", "Flat normal volatility (bp)")
        self.family = chooser("Which caps and floors are shown.")
        self.maturity = chooser("One maturity, or a few that span them all.")
        self.family.currentIndexChanged.connect(self._show_smiles)
        self.maturity.currentIndexChanged.connect(self._show_smiles)
        self.none = label("The model has no volatility: add caps or floors, or set one.", "muted", True)
        choices = row(label("Smiles of", "muted"), self.family, self.maturity, None)
        left = column((self.caplets, 1), (self.zero_coupon, 1))
        self.setLayout(column(self.none, (row((left, 2), (column(choices, (self.smiles, 1)), 3)), 1)))

    def show_result(self, result: Inflation) -> None:
        self._result, moving = result, result.model.dynamics is not None
        self.none.setVisible(not moving)
        count = max(int(np.ceil(max(strip.years))) for strip in result.strips) if result.strips else 30
        edges = np.arange(count + 1.0)
        caplets, whole = result.at_the_money(count) if moving else (edges[1:], edges[1:])
        self.caplets.show_series([Series("", edges, caplets / BP, "steps")] * moving)
        self.zero_coupon.show_series([Series("", edges[1:], whole / BP)] * moving)
        set_choices(self.family, ["Year on year" if each.periods.yearly else "Zero coupon" for each in result.strips])
        self._show_smiles()

    def _show_smiles(self) -> None:
        result, lines = self._result, []
        assert result
        for box in (self.family, self.maturity):
            box.setEnabled(bool(result.strips))
        if result.strips:
            strip = result.strips[self.family.currentIndex()]
            terms = {str(quote.maturity): quote.maturity.years for quote in strip.quotes}
            names = sorted(terms, key=terms.__getitem__)
            set_choices(self.maturity, ["Several", *names])
            some = [names[at] for at in np.unique(np.linspace(0, len(names) - 1, _SMILES_SHOWN).round().astype(int))]
            for colour, name in enumerate([self.maturity.currentText()] if self.maturity.currentIndex() else some):
                smile = result.smile(strip, terms[name])
                lines += [
                    Series(name, 100 * smile.line_strikes, smile.line / BP, colour=colour),
                    Series("", 100 * smile.strikes, smile.market / BP, "points", colour),
                ]
        self.smiles.show_series(lines)


class BasisPage(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.rates = Chart("Year-on-year swap rates", _MATURITY, "Par rate (%)")
        self.gaps = Chart("Less the rate that zero-coupon swaps imply", _MATURITY, "Basis (bp)")
        self.table = RecordTable()
        self.setLayout(column((row((self.rates, 1), (self.gaps, 1)), 3), (self.table, 2)))

    def show_result(self, result: Inflation) -> None:
        table, (terms, quoted) = result.by_year(), _quoted(result, "yoy_swap")
        count = len(table.years)
        plain, convex, whole = result.yoy_rates(count)
        terms, quoted = terms[terms <= count], quoted[terms <= count]
        lines = [("Model", whole, 0), *[("Convexity alone", convex, 2)] * (not np.array_equal(plain, convex))]
        self.rates.show_series(
            [
                *(Series(name, table.years, 100 * line, colour=colour) for name, line, colour in lines),
                Series("Zero-coupon swaps", table.years, 100 * plain, "dashed", -1),
                *[Series("Quotes", terms, 100 * quoted, "points", 1)] * bool(len(terms)),
            ]
        )
        self.gaps.show_series(
            [
                *(Series(name, table.years, (line - plain) / BP, colour=colour) for name, line, colour in lines),
                *[Series("Quotes", terms, (quoted - plain[terms.astype(int) - 1]) / BP, "points", 1)]
                * bool(len(terms)),
            ]
        )
        columns = [
            Column("Paid", lambda at: table.dates[at]),
            Column("Breakeven (%)", lambda at: 100 * table.breakevens[at], 4),
            Column("Forward (%)", lambda at: 100 * table.forwards[at], 4),
            Column("YoY forward (%)", lambda at: 100 * table.yoy_forwards[at], 4, "With the convexity and the basis"),
            Column("YoY rate (%)", lambda at: 100 * whole[at], 4),
            Column("Basis (bp)", lambda at: (whole[at] - plain[at]) / BP, 2, "Of the swap rate, convexity included"),
            Column("Real discount", lambda at: table.real_discounts[at], 6),
            Column("Inflation discount", lambda at: table.inflation_discounts[at], 6),
        ]
        self.table.show_records(columns, range(count))
