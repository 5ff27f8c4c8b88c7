"""The quotes of a fit: the grid and shift that they call for, and those that must be left out."""

import math
from collections import defaultdict
from dataclasses import replace
from typing import Any

import numpy as np

from engine.correlation.calibration import Correlation
from engine.curves.bootstrap import Curves
from engine.errors import InputError, MissingQuotes
from engine.fitting.result import FitRow
from engine.market.market import Day
from engine.market.quote import Message, in_unit
from engine.models.lmm.grid import Grid
from engine.models.lmm.setup import choose_shift
from engine.models.transforms.settings import TransformSettings
from engine.numerics.arrays import BP, Floats
from engine.volatility.smile_basket import choose_smile_basket
from engine.volatility.targets import Targets

# A quote is out of line if its ratio to the model is this many times that of the next strike nearer the money.
_OUT_OF_LINE = 1.7
# Where more than this share of the quotes seem so, the model is at fault.
_MOST_OUT_OF_LINE = 0.2
_NEAR_THE_CEILING = 0.97


class Quotes:
    def __init__(self, settings: TransformSettings, day: Day, curves: Curves, correlation: Correlation) -> None:
        self._day, self._curves = day, curves
        self._basket = choose_smile_basket(settings, day, curves)
        self.targets = Targets(self._basket, day, curves)
        options, automatic = self.targets.options, settings.shift == "auto"
        self.grid = Grid.build(day.index, curves, correlation, self._basket.end, {each.lead for each in options.terms})
        lowest = float(options.quote_strike[self.targets.used].min())
        self.shift = choose_shift(settings.shift, self.grid, lowest if automatic else 1.0)
        self._drop_out_of_reach()
        self._check_strikes(settings)

    @property
    def level(self) -> float:
        """A rough size for the lognormal volatilities."""
        targets = self.targets
        return float(np.median((targets.normal / (targets.options.at_the_money + self.shift))[targets.used]))

    def drop_out_of_line(self, normal: Floats) -> None:
        """`normal` is from a fit that bad quotes have not swayed. A wing that the model falls short of is kept."""
        targets, notes, messages = self.targets, {}, []
        away = targets.options.quote_strike - targets.options.at_the_money
        for smile in self._smiles():
            nearest = min(smile, key=lambda at: abs(away[at]))
            for side in (-1, 1):
                usual = 0.0
                wing = (at for at in smile if side * (away[at] - away[nearest]) >= 0)
                for at in sorted(wing, key=lambda at: abs(away[at])):
                    ratio = math.log(targets.normal[at] / max(normal[at], BP / 100))
                    if min(abs(ratio - usual), abs(ratio)) < math.log(_OUT_OF_LINE):
                        usual = ratio
                    else:
                        notes[at] = "out of line with the other quotes"
        if not 0 < len(notes) <= _MOST_OUT_OF_LINE * len(targets.used):
            return
        for at in sorted(notes):
            quote, found = targets.quotes[at], f"{targets.normal[at] / BP:.0f} bp normal"
            text = (
                f"{quote} at {quote.show()} is {notes[at]}: it is {found} where they imply about {normal[at] / BP:.0f}"
            )
            messages.append(Message("problem", f"{text}. It is left out; correct or exclude it", quote))
        self._revise(notes=self._basket.notes | notes, messages=[*self._basket.messages, *messages])

    def _smiles(self) -> list[list[int]]:
        """The positions of each instrument's fitted quotes."""
        smiles = defaultdict(list)
        for at in self.targets.used.tolist():
            quote = self.targets.quotes[at]
            smiles[quote.kind, quote.expiry or None, quote.tenor].append(at)
        return list(smiles.values())

    def _check_strikes(self, settings: TransformSettings) -> None:
        shaping = [name for name in settings.free if name != "sigma"]
        strikes = self.targets.options.quote_strike
        most, needed = max(len(set(strikes[smile])) for smile in self._smiles()), min(len(shaping), 2) + 1
        if most < needed:
            raise MissingQuotes(
                f"too few strikes: no swaption, caplet or cap is quoted at more than {most}, and {needed} are needed "
                f"to fit {', '.join(shaping)}; add smile quotes, or give {'each' if shaping[1:] else 'it'} a number"
            )

    def _drop_out_of_reach(self) -> None:
        """No rate falls below minus the shift, which bounds every time value."""
        basket, options, shift = self._basket, self.targets.options, in_unit(self.shift, "%")
        ceiling = options.total(options.annuity * (np.minimum(options.forward, options.strike) + self.shift))
        below = options.quote_strike + self.shift <= BP
        lost = below | (self.targets.values >= _NEAR_THE_CEILING * ceiling)
        if not lost.any():
            return
        rows, problems = [], []
        for at in np.flatnonzero(lost).tolist():
            quote, cause = basket.priced[at], f"it is worth more than a shift of {shift} allows"
            remedy = "correct it, or raise the shift"
            if below[at]:
                cause = f"a shift of {shift} keeps every rate above its strike"
                remedy = f"set shift above {in_unit(BP - options.quote_strike.min(), '%')}, or shift=auto"
            rows.append(FitRow(quote, note=f"out of reach: {cause}"))
            if at not in basket.notes:
                problems.append(Message("problem", f"{quote} is {rows[-1].note}. It is left out; {remedy}", quote))
        if lost[self.targets.used].all():
            raise InputError(problems[0].text)
        places = np.cumsum(~lost) - 1
        self._revise(
            priced=[quote for quote, out in zip(basket.priced, lost, strict=True) if not out],
            notes={int(places[at]): text for at, text in basket.notes.items() if not lost[at]},
            unpriced=[*basket.unpriced, *rows],
            messages=[*basket.messages, *problems],
        )

    def _revise(self, **changes: Any) -> None:
        self._basket = replace(self._basket, **changes)
        self.targets = Targets(self._basket, self._day, self._curves)
