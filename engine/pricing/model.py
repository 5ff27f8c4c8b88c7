"""What a model offers to those who price with it: formulas, grids and simulations. It knows no contract."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Protocol, Self

import numpy as np

from engine.curves.curve import Curve
from engine.curves.rate_options import FlowOptions, RateOptions
from engine.errors import InputError
from engine.market.conventions import Convention
from engine.numerics.arrays import Floats, Ints

if TYPE_CHECKING:
    from engine.pricing.coupons import Coupon

# What a model calls a method whose price jumps a little as the parameters move, so that hedges bump it further.
LATTICE_METHODS = ("tree", "arrow-debreu")


@dataclass(frozen=True, eq=False)
class Today:
    """An index's conventions and curves. Model time is `discount.time`."""

    convention: Convention
    discount: Curve
    projection: Curve
    foreign: "Today | None" = None
    """A second currency. Its discount curve is the one on which FX forwards are fair, and it keeps the same time."""
    spot: float = math.nan
    """Units of this currency for one of the foreign, settled today."""

    def with_foreign(self, record: Mapping[str, Any]) -> "Today":
        """From what `foreign_record` wrote."""
        curves = (Curve.from_record(record[name]) for name in ("discount", "projection"))
        foreign = Today(Convention.model_validate(record["convention"]), next(curves), next(curves))
        return Today(self.convention, self.discount, self.projection, foreign, float(record["spot"]))

    def foreign_record(self) -> dict[str, Any]:
        """What a two-currency model keeps under `foreign` in its parameters, where pricing looks for it."""
        assert self.foreign
        return {
            "convention": self.foreign.convention.model_dump(mode="json"),
            "discount": self.foreign.discount.record(),
            "projection": self.foreign.projection.record(),
            "spot": self.spot,
        }

    def spread(self, time: float, maturities: Floats) -> Floats:
        """Projection over discount factors from `time` on, where the spread between the curves is deterministic."""
        times = np.append(maturities, time)
        gap = self.projection.log_discount(times) - self.discount.log_discount(times)
        return np.exp(gap[:-1] - gap[-1])


class States(ABC):
    """The curves at one future time, in each node of a grid or on each path of a batch."""

    today: Today
    time: float

    @abstractmethod
    def bonds(self, maturities: Floats) -> Floats:
        """[maturity, state]: zero bonds on the discount curve. No maturity is before `time`."""

    def index_bonds(self, maturities: Floats) -> Floats:
        """As `bonds`, on the projection curve."""
        return self.bonds(maturities) * self.today.spread(self.time, maturities)[:, None]

    def foreign(self) -> "States":
        """The foreign currency's curves in the same states, with `today.foreign` as their `today`."""
        raise NotImplementedError

    def fx(self) -> Floats:
        """[state]: units of this currency for one of the foreign."""
        raise NotImplementedError


class Now(States):
    """Today's curves, as one state."""

    def __init__(self, today: Today) -> None:
        self.today, self.time = today, 0.0

    def bonds(self, maturities: Floats) -> Floats:
        return self.today.discount.discount(maturities)[:, None]

    def index_bonds(self, maturities: Floats) -> Floats:
        return self.today.projection.discount(maturities)[:, None]

    def foreign(self) -> "Now":
        assert self.today.foreign
        return Now(self.today.foreign)

    def fx(self) -> Floats:
        return np.array([self.today.spot])


class Grid(Protocol):
    """Backward induction on a lattice or by finite differences. `times` start at 0 and hold those asked for.

    A step's states lie in order along one evenly or smoothly spaced line, unless the grid has a `shape` for them.
    """

    @property
    def times(self) -> Floats: ...

    def states(self, step: int) -> States: ...

    def roll_back(self, values: Floats, later: int, earlier: int) -> Floats:
        """[column, state] values at step `later`, discounted to step `earlier`."""

    def today(self, values: Floats) -> Floats:
        """Each column's price, from its values at step 0."""


class Paths(States):
    """A batch of paths at one time. It is never changed, so that paths can branch from it."""

    deflator: Floats
    """The numeraire's value today over its value now."""

    @abstractmethod
    def take(self, chosen: Ints) -> Self:
        """These paths, in this order; one may be chosen many times."""

    def hidden(self) -> Floats:
        """[variable, path]: what bears on the future and the curves do not show, such as a stochastic volatility."""
        return np.empty((0, len(self.deflator)))

    def bond_shock(self) -> Floats:
        """The Brownian motion that has driven the zero bond which matures at the last time. Only a stock needs it."""
        raise InputError("this model cannot simulate a stock; set method=auto")


class Dynamics(Protocol):
    """A simulation's steps. `times` start at 0 and hold those asked for. Threads share it, so it keeps no state."""

    @property
    def times(self) -> Floats: ...

    @property
    def factors(self) -> int:
        """The number of independent normal draws that a step takes."""

    def start(self, count: int) -> Paths: ...

    def advance(self, paths: Paths, step: int, normals: Floats, generator: np.random.Generator) -> Paths:
        """From `times[step]` to the next. `normals` is [factor, path]; `generator` is for jumps and the like."""


class RateModel:
    """A calibrated model, rebuilt from a parameter set's `parameters`. Each mapping has its best method first.

    Built on bumped curves or parameters, it gives the bumped model: that is how hedge ratios are found.
    """

    horizon = math.inf
    """Years beyond which it says nothing."""
    moving_spread = False
    """True if its `index_bonds` do not follow from its `bonds`, so that a floating coupon is no set of fixed flows."""

    def __init__(self, parameters: Mapping[str, Any], today: Today) -> None:
        self.today = today

    @property
    def flow_formulas(self) -> Mapping[str, Callable[[FlowOptions], Floats]]:
        """Today's time value of each option, which the option on the opposite flows shares."""
        return {}

    @property
    def rate_formulas(self) -> Mapping[str, Callable[[RateOptions], Floats]]:
        """The same for options on rates, per unit of notional."""
        return {name: _on_rates(formula) for name, formula in self.flow_formulas.items()}

    @property
    def exchange_formulas(self) -> Mapping[str, Callable[[FlowOptions, FlowOptions], Floats]]:
        """The same for options on domestic flows together with foreign ones, in the domestic currency."""
        return {}

    @property
    def coupon_formulas(self) -> Mapping[str, Callable[["Coupon"], float | None]]:
        """By `Coupon.kind`: a coupon's whole value today, or None to leave this one to a grid or a simulation."""
        return {}

    @property
    def grids(self) -> Mapping[str, Callable[[Floats, float, int | None], Grid]]:
        """From the same as `simulations`, and a number of steps if the user gives one."""
        return {}

    @property
    def simulations(self) -> Mapping[str, Callable[[Floats, float], Dynamics]]:
        """From the sorted times that a trade needs, and the last maturity of a bond that it will ask for."""
        return {}


def _on_rates(formula: Callable[[FlowOptions], Floats]) -> Callable[[RateOptions], Floats]:
    return lambda options: formula(options.flows)
