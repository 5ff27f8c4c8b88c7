"""The two parties' default risks and costs, over each period between two exposure dates."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.special import exprel

from engine.models.credit.survival import CreditCurve
from engine.numerics.arrays import Floats
from engine.risk.xva.terms import Counterparty

_USUAL_RECOVERY = 0.4


class Party(NamedTuple):
    """By period. `loss` is on the trades, and `spread` is the running cost of CDS protection against it."""

    hazard: Floats
    loss: Floats
    borrowing: Floats

    @staticmethod
    def of(terms: Counterparty, curve: CreditCurve | None, times: Floats) -> "Party":
        """With neither a curve nor a spread it never defaults. A spread stands for the hazard s / L (§15.1.2)."""
        spans = np.diff(times)
        recovery = curve.recovery(times[1:] - spans / 2) if curve else np.full(len(spans), _USUAL_RECOVERY)
        loss = 1 - (recovery if terms.recovery is None else np.full(len(spans), terms.recovery))
        if curve and terms.spread is None:
            hazard = np.diff(curve.cumulative_hazard(times)) / spans
            spread = hazard * (1 - recovery)
        else:
            spread = np.full(len(spans), terms.spread or 0.0)
            hazard = spread / loss
        borrowing = spread if terms.borrowing_spread is None else np.full(len(spans), terms.borrowing_spread)
        return Party(hazard, loss, borrowing)

    @property
    def spread(self) -> Floats:
        return self.hazard * self.loss


@dataclass(frozen=True, eq=False)
class Parties:
    """Their defaults are independent of each other and of rates. All ends at the first."""

    times: Floats
    us: Party
    them: Party

    @cached_property
    def cumulative_hazard(self) -> Floats:
        return np.append(0.0, np.cumsum((self.us.hazard + self.them.hazard) * np.diff(self.times)))

    @cached_property
    def annuity(self) -> Floats:
        """The years of each period that both are expected to survive."""
        cumulative = self.cumulative_hazard
        return np.exp(-cumulative[:-1]) * np.diff(self.times) * exprel(-np.diff(cumulative))

    def by_period(self, rate: Floats | float, amounts: Floats) -> Floats:
        """[period, ...]: what a yearly `rate` on [date, ...] amounts is expected to come to before a default."""
        return ((amounts[1:] + amounts[:-1]).T * (rate * self.annuity / 2)).T

    def first_defaults(self, count: int, generator: np.random.Generator) -> Floats:
        """Times drawn one from each of `count` equal bands of probability; infinite beyond the last date."""
        levels = -np.log1p(-(generator.permutation(count) + generator.random(count)) / count)
        return np.interp(levels, self.cumulative_hazard, self.times, right=np.inf)
