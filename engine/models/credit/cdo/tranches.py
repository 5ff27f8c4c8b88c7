"""The two legs of tranches that end on one date."""

import datetime as dt
from collections.abc import Sequence

import numpy as np

from engine.curves.curve import Curve
from engine.errors import InputError
from engine.market.dates import DAY
from engine.models.credit.cdo.losses import Copula, Pool
from engine.models.credit.survival import CreditCurve
from engine.models.credit.swaps import Style, check_term, quarters, settlement_of, standard_periods
from engine.numerics.arrays import Floats, Ints

_LONGEST_YEARS = 31


class Tranches:
    """A base tranche runs from zero to a point. Its legs are per unit of the pool, so any tranche is a difference.

    Wu's contract pays at each quarter's end, on what is then left (13.39). The standard one pays losses in the middle
    of a period and the coupon on the average notional, which recoveries reduce from the top.
    """

    def __init__(
        self, curve: CreditCurve, discount: Curve, style: Style, maturity: dt.date, size: int, copula: Copula
    ) -> None:
        today = discount.today
        check_term(discount, today, maturity)
        if maturity.year > today.year + _LONGEST_YEARS:
            raise InputError(f"it ends on {maturity}, and tranches are priced to 30 years; give an earlier maturity")
        if style == "wu":
            self.times = discount.time(quarters(today, maturity))
            paid = discount.discount(self.times[1:])
            self._fees, self.settlement = np.diff(self.times) * paid, 1.0
            self._full_annuity = float(self._fees.sum())
        else:
            bounds, payments = standard_periods(today, maturity)
            ahead = np.append(discount.dates[:1], bounds[1:])
            self.times, discounts = discount.time(ahead), discount.discount(discount.time(payments))
            paid = discount.discount((self.times[1:] + self.times[:-1]) / 2)
            self.settlement = float(discount.discount(discount.time(settlement_of(today)))[0])
            fees, accrued = np.diff(ahead) / DAY / 360 * discounts, (ahead[0] - bounds[0]) / DAY / 360
            self._fees = (fees + np.append(fees[1:], 0.0)) / 2
            self._full_annuity = float(fees.sum() + accrued * (discounts[0] - self.settlement))
        self._losses = paid - np.append(paid[1:], 0.0)
        self.pool = Pool(size, curve.cumulative_hazard(self.times), curve.variance(self.times), copula)
        defaults = 1e-300 - np.diff(curve.survival(self.times))
        self.recovery = float(np.average(curve.recovery((self.times[1:] + self.times[:-1]) / 2), weights=defaults))
        self._amortises, self.maturity = style == "standard", maturity

    @property
    def pool_losses(self) -> Floats:
        """At each number of defaults."""
        return (1 - self.recovery) * np.arange(self.pool.size + 1) / self.pool.size

    def base_legs(self, defaults: Floats, points: Sequence[float]) -> Floats:
        """[point, leg]: protection and annuity, from `Pool.defaults`."""
        ends = np.array(points)
        lost, gone = self._written_down(ends)
        return np.column_stack(
            [self._losses @ defaults @ lost, ends * self._full_annuity - self._fees @ defaults @ gone]
        )

    def base_legs_on_paths(self, counts: Ints, point: float) -> Floats:
        """[path, leg], from the numbers of defaults by date."""
        lost, gone = (each[counts, 0] for each in self._written_down(np.array([point])))
        return np.column_stack([self._losses @ lost, point * self._full_annuity - self._fees @ gone])

    def legs(self, points: tuple[float, float], correlations: tuple[float, float], seed: int = 0) -> Floats:
        """Protection and annuity per unit of a tranche, with a base correlation at each end."""
        defaults = self.pool.defaults(correlations[1], seed)
        upper = self.base_legs(defaults, points[1:])[0]
        if points[0] and correlations[0] != correlations[1]:
            defaults = self.pool.defaults(correlations[0], seed)
        return np.asarray((upper - self.base_legs(defaults, points[:1])[0]) / (points[1] - points[0]))

    def _written_down(self, points: Floats) -> tuple[Floats, Floats]:
        """[number of defaults, point]: the loss, and the notional that no longer earns the coupon."""
        lost = np.minimum(self.pool_losses[:, None], points)
        recovered = self.recovery * np.arange(self.pool.size + 1)[:, None] / self.pool.size
        return lost, lost + self._amortises * np.maximum(recovered - (1 - points), 0.0)
