"""What both LMM calibrations do before and after they solve."""

from collections.abc import Mapping

import numpy as np
from pydantic import Field

from engine.correlation.calibration import Correlation, CorrelationSettings
from engine.curves.bootstrap import Curves
from engine.errors import InputError
from engine.fitting.result import FitRow, fit_rows
from engine.fitting.settings import Shift
from engine.market.market import Day
from engine.market.quote import Message, in_unit
from engine.models.lmm.grid import Grid
from engine.models.lmm.pricing import Pricer
from engine.numerics.arrays import BP, Floats
from engine.volatility.basket import BasketSettings, choose_basket
from engine.volatility.option_set import optionlets
from engine.volatility.shift import automatic_shift

_LOWEST_FORWARD = -0.25


class MarketModelSettings(BasketSettings, CorrelationSettings):
    shift: Shift = Field(
        default="auto",
        title="Shift",
        description="Each forward plus the shift is lognormal. Write 3% or 0.03; auto is the least whole "
        "percentage that lifts every forward to 3%.",
        examples=["auto", "0%", "1%", "2%", "3%"],
    )


class Setup:
    """The basket on the grid. `target` holds each priced quote as a normal volatility, in bp."""

    def __init__(
        self,
        settings: MarketModelSettings,
        day: Day,
        curves: Curves,
        correlation: Correlation,
        earlier: "Setup | None" = None,
    ) -> None:
        """Where only the quotes' values or weights differ from `earlier`, its grid and pricer serve again."""
        self._basket = basket = choose_basket(settings, day, curves)
        self.quotes = quotes = basket.priced
        self.instruments = [quote.instrument for quote in quotes]
        self._layout: object = self.instruments, day.index, curves, correlation, basket.end, settings.shift
        if earlier and earlier._layout == self._layout:
            self.pricer: Pricer = earlier.pricer.requoted(quotes)
        else:
            expiries = {terms.lead for quote in quotes for terms in optionlets(quote, day.index)}
            grid = Grid.build(day.index, curves, correlation, basket.end, expiries)
            strikes = [quote.strike.level for quote in quotes if quote.strike and not quote.strike.relative]
            self.pricer = Pricer(quotes, day.index, grid, choose_shift(settings.shift, grid, min(strikes, default=1.0)))
        self.grid, self.shift = self.pricer.grid, self.pricer.shift
        self.messages = list(basket.messages)
        self._notes = dict(basket.notes)
        options = self.pricer.options
        self.target = options.as_normal(options.market) / BP
        # A forward that is barely positive on the curve may not be so on the grid.
        for at in np.flatnonzero(self.target <= 0).tolist():
            self._leave_out(at, "on a rate too near zero for Black's formula", "give its shift, or quote it as normal")
        self._drop_dearer_than_the_model()
        self.weights = np.array([0.0 if at in self._notes else quote.weight for at, quote in enumerate(quotes)])
        if not self.weights.any():
            raise InputError(next(each.text for each in reversed(self.messages) if each.level == "problem"))

    @property
    def level(self) -> float:
        """A rough size for the lognormal volatilities."""
        rates = self.pricer.options.at_the_money + self.shift
        return float(np.average(self.target * BP / rates, weights=self.weights))

    def as_quoted(self, values: Floats) -> Floats:
        return self.pricer.options.as_quoted(values * BP)

    def rows(self, values: Floats, suspicion: Floats, notes: Mapping[int, str]) -> tuple[FitRow, ...]:
        rows = fit_rows(self.quotes, self.as_quoted(values), values - self.target, suspicion, {**self._notes, **notes})
        return (*rows, *self._basket.unpriced)

    def _drop_dearer_than_the_model(self) -> None:
        """However high its volatility, a shifted lognormal rate cannot fall below minus the shift."""
        options = self.pricer.options
        dearest = options.values(np.full(len(self.quotes), 1e3), self.pricer.terms)[0]
        ceiling = options.flat_volatility(dearest, options.normal) / BP
        for at in np.flatnonzero(self.target >= 0.97 * ceiling).tolist():
            nearest = f"the nearest attainable value is about {0.97 * ceiling[at]:.3g} bp normal"
            self._leave_out(
                at, f"out of reach: with a shift of {in_unit(self.shift, '%')} {nearest}", "raise the shift"
            )

    def _leave_out(self, at: int, note: str, remedy: str) -> None:
        if at not in self._notes:
            quote, self._notes[at] = self.quotes[at], note
            text = f"{quote} at {quote.show()} is {note}. It is left out; {remedy}"
            self.messages.append(Message("problem", text, quote))


def choose_shift(shift: float | str, grid: Grid, lowest_strike: float) -> float:
    at = int(grid.forwards.argmin())
    lowest = min(float(grid.forwards[at]), lowest_strike)
    automatic = automatic_shift(lowest)
    if grid.forwards[at] < _LOWEST_FORWARD:
        raise InputError(
            f"the forward that starts on {grid.discount.dates[at]} is {in_unit(grid.forwards[at], '%')}, "
            "which no market has; calibrate the curve alone to see which quote causes it"
        )
    if isinstance(shift, str):
        return automatic
    if lowest + shift <= BP:
        rate = "a cap's strike" if lowest == lowest_strike else f"the forward that starts on {grid.discount.dates[at]}"
        raise InputError(
            f"{rate} is {in_unit(lowest, '%')}, and a lognormal model with a shift of {in_unit(shift, '%')} "
            f"needs it above {in_unit(BP - shift, '%')}; set shift={in_unit(automatic, '%')}, or shift=auto"
        )
    return shift
