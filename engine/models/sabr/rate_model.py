"""Prices from the cube: swaptions, caps and floors by its smiles, and CMS coupons by replication."""

import math
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from engine.curves.rate_options import RateOptions
from engine.errors import InputError
from engine.market.quote import in_unit
from engine.models.sabr.cube import Cube, Node
from engine.models.sabr.simulation import sabr_time_values
from engine.numerics.arrays import BP, Floats
from engine.numerics.quadrature import legendre
from engine.pricing.coupons import Coupon, Floating
from engine.pricing.model import RateModel, States, Today
from engine.pricing.rates import Forward, SwapRate
from engine.progress import Progress
from engine.volatility.option_set import OptionSet
from engine.volatility.sabr_smiles import Smiles

# Replication stops this many deviations from the forward: SABR's far wing is no market's, and its integral may diverge.
_REACH = 8.0
_PANELS = 24


class _Shifted(States):
    """Today's curves, a basis point lower, as they are, and a basis point higher."""

    def __init__(self, today: Today) -> None:
        self.today, self.time = today, 0.0

    def bonds(self, maturities: Floats) -> Floats:
        return self.today.discount.discount(maturities)[:, None] * np.exp(np.outer(maturities, [BP, 0, -BP]))


class SabrModel(RateModel):
    """On bumped curves the parameters are held, so a hedge ratio is SABR's delta."""

    def __init__(self, parameters: Mapping[str, Any], today: Today) -> None:
        super().__init__(parameters, today)
        self.cube = Cube(tuple(map(Node.from_record, parameters["nodes"])))
        self.horizon = max(node.expiry.years + node.tenor.years for node in self.cube.nodes) + 0.25

    @property
    def rate_formulas(self) -> Mapping[str, Callable[[RateOptions], Floats]]:
        return {"formula": self._time_values}

    @property
    def coupon_formulas(self) -> Mapping[str, Callable[[Coupon], float | None]]:
        return dict.fromkeys(("cms", "timing"), self._replicate)

    def simulate_options(self, options: OptionSet, paths: int, seed: int, progress: Progress) -> tuple[Floats, Floats]:
        """Each quote's time value by SABR's own equations, and its standard error. For a cap that is an upper bound.

        Each rate moves alone, so this is none of the `simulations`, which move a whole curve.
        """
        found = np.zeros((2, len(options.strike)))
        is_caplet, tenors = np.array([(terms.one_period, terms.tenor.years) for terms in options.terms]).T
        for kind in np.unique(is_caplet):
            own, parts = np.flatnonzero(is_caplet == kind), is_caplet[options.part_optionlet] == kind
            smiles = self.cube.sheet(bool(kind)).at(options.variance_time[own], tenors[own], options.rates.rate[own])
            owner = np.searchsorted(own, options.part_optionlet[parts])
            found[:, parts] = sabr_time_values(smiles, owner, options.strike[parts], paths, seed, progress)
        return options.total(options.annuity * found[0]), options.total(options.annuity * found[1])

    def _time_values(self, options: RateOptions) -> Floats:
        self.cube.sheet(bool(options.is_caplet.all()))
        values = self.cube.time_values(options)
        if np.isnan(values).any():
            at = int(np.isnan(values).argmax())
            raise _no_price(options.strike[at], options.rates.rate[options.swap[at]], options.expiry[at])
        return values

    def _replicate(self, coupon: Coupon) -> float | None:
        """The payment's bond over the annuity is taken as linear in the rate, with the slope of a parallel shift."""
        assert isinstance(coupon, Floating)
        rate, states = coupon.rates[0], _Shifted(self.today)
        if isinstance(rate, SwapRate):
            annuity, end = rate.accruals @ states.bonds(rate.fixed), rate.fixed[-1]
        elif isinstance(rate, Forward) and rate.grown == 1 and not rate.averaged:
            annuity, end = rate.accrual * states.bonds(np.array([rate.end]))[0], rate.end
        else:
            return None
        forwards, ratios = rate.at(states), coupon.discount(states) / annuity
        forward, slope = forwards[1], (ratios[2] - ratios[0]) / (forwards[2] - forwards[0])
        terms = (np.array([each]) for each in (rate.time, round(12 * (end - rate.start)) / 12, forward))
        smile = self.cube.sheet(isinstance(rate, Forward)).at(*terms)
        below, above = _area(smile, forward, -1), _area(smile, forward, 1)
        variance = 2 * (below + above)
        # Each option is the one out of the money, and a linear part that `payoff` gives at the forward.
        value = ratios[1] * float(coupon.payoff(np.array([forward]))[0]) + coupon.gearing * slope * variance
        for strike, sign, size in coupon.options:
            side = 1 if strike >= forward else -1
            option = 0.0 if strike <= smile.floor[0] else float(_values(smile, np.array([strike]))[0])
            skew = (
                (strike - forward) * option + 2 * side * _area(smile, strike, side) + (sign != side) * sign * variance
            )
            value += size * (ratios[1] * option + slope * skew)
        return float(coupon.scale * annuity[1] * value)


def _area(smile: Smiles, strike: float, side: int) -> float:
    """The integral of the time values, from a strike outwards."""
    forward = smile.forward[0]
    deviation = float(_values(smile, smile.forward)[0]) * math.sqrt(2 * math.pi)
    length = side * (max(forward + side * _REACH * deviation, smile.floor[0]) - strike)
    if length <= 0:
        return 0.0
    steps, weights = legendre(length, _PANELS)
    return float(weights @ _values(smile, strike + side * steps))


def _values(smile: Smiles, strikes: Floats) -> Floats:
    values = smile.time_values(np.zeros(len(strikes), dtype=np.int64), strikes)
    if np.isnan(values).any():
        raise _no_price(strikes[np.isnan(values)][0], smile.forward[0], smile.time[0])
    return values


def _no_price(strike: float, forward: float, expiry: float) -> InputError:
    strike_text, forward_text = (in_unit(round(each, 6), "%") for each in (strike, forward))
    return InputError(
        f"SABR has no price for a strike of {strike_text} on a forward of {forward_text} in {expiry:.2f} years: one is "
        "below the shift, or the formula's volatility is negative. Raise the shift, or set formula=arbitrage-free"
    )
