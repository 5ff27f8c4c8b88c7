"""A day's curve quotes as an equilibrium model prices them: with no shift but a constant one."""

import math

import numpy as np

from engine.curves.bootstrap import Curves
from engine.curves.instruments import Instruments
from engine.errors import InputError
from engine.fitting.result import FitRow
from engine.market.links import CURVE_KINDS
from engine.market.market import Day
from engine.models.affine.process import Process
from engine.numerics.arrays import Floats
from engine.volatility.basket import BasketSettings


class CurveQuotes:
    """The model gives the discount curve; every other curve keeps today's spread to it."""

    def __init__(self, settings: BasketSettings, day: Day, curves: Curves) -> None:
        self._quotes = quotes = day.of_kind(CURVE_KINDS)
        self._instruments = instruments = Instruments(day, quotes, settings.futures_volatility)
        ledger, discount = instruments.ledger, curves.discount
        self._times, self._spreads = np.zeros(ledger.size), np.zeros(ledger.size)
        for index, curve in curves.by_index.items():
            points, dates = ledger.points_of(instruments.curves[index])
            self._times[points] = times = np.maximum(discount.time(dates), 0.0)
            self._spreads[points] = curve.log_discount(times) - discount.log_discount(times)

        self._priced = [row.model is not None for row in curves.rows]
        self._notes = [row.note for row in curves.rows]
        for at, quote in enumerate(quotes):
            if self._notes[at]:
                continue
            if quote.kind == "basis" or quote.index not in (day.index.index, day.discount_index.index):
                self._notes[at] = "it sets a spread between curves, which the model keeps"
            elif quote.maturity.years > settings.horizon.years + 1e-9:
                self._notes[at] = f"beyond the {settings.horizon} horizon"
        self._used = np.flatnonzero([not note for note in self._notes])
        weights = np.array([quotes[at].weight for at in self._used])
        self._shares = np.sqrt(weights / weights.sum())
        self.end = float(discount.time(instruments.last_payment[self._used]).max(initial=0.0))
        self._horizon = settings.horizon

    def __len__(self) -> int:
        return len(self._used)

    def require_some(self) -> None:
        if not len(self):
            raise InputError(f"no curve quote matures within the {self._horizon} horizon; raise horizon")

    def misses(self, process: Process, shift: float) -> Floats:
        """Weighted so that their norm is the RMS miss, in bp of rate."""
        return self._shares * self._instruments.misses(self._rates(process, shift))[self._used]

    def rows(self, process: Process, shift: float) -> tuple[FitRow, ...]:
        rates = self._rates(process, shift)
        with np.errstate(all="ignore"):
            values, misses = self._instruments.as_quoted(rates).tolist(), self._instruments.misses(rates).tolist()
        return tuple(
            FitRow(quote, value, not note, note, miss)
            if priced and math.isfinite(value + miss)
            else FitRow(quote, note=note)
            for quote, priced, note, value, miss in zip(
                self._quotes, self._priced, self._notes, values, misses, strict=True
            )
        )

    def _rates(self, process: Process, shift: float) -> Floats:
        with np.errstate(all="ignore"):
            logs = process.log_discount(self._times) + shift * self._times + self._spreads
            return self._instruments.ledger.rates(logs)[0]
