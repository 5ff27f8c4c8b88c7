"""What the Lattice and Smiles panels draw, as tables: a tree's nodes and a rate's density."""

from pathlib import Path
from typing import TYPE_CHECKING, Protocol, runtime_checkable

import numpy as np

from engine.curves.bootstrap import Curves
from engine.errors import InputError
from engine.files.fixings import GivenFixings, read_fixings
from engine.files.trades import Trades, read_trades
from engine.market.tenor import Tenor
from engine.models.lattice.nodes import tree_nodes
from engine.numerics.arrays import Floats
from engine.pricing.compiler import compile_deal
from engine.study.calibration import GivenCalibration, calibration_of, set_of
from engine.study.pricing import fixings_of, model_of
from engine.study.study import Run
from engine.volatility import smile
from engine.volatility.sabr_smiles import Smiles
from engine.volatility.smile import SmileResult, Underlying

if TYPE_CHECKING:
    import pandas as pd

_DENSITY_POINTS, _DENSITY_REACH = 241, 4.5


@runtime_checkable
class _HasFloor(Protocol):
    """A result whose smiles know the strikes that they cover."""

    def smiles_at(self, rate: Underlying) -> Smiles: ...


def lattice(
    calibration: GivenCalibration,
    *,
    steps: int = 20,
    years: float = 10.0,
    trade: Trades | None = None,
    fixings: GivenFixings | None = None,
) -> "pd.DataFrame":
    """A row for each node of the model's tree. With one trade, the tree lands on its dates and has its values."""
    held, known = set_of(calibration), read_fixings(fixings)
    model, deal = model_of(held), None
    if trade is not None:
        one, *others = read_trades(trade)
        if others:
            name = trade if isinstance(trade, str | Path) else "the list"
            raise InputError(f"{name} holds {len(others) + 1} trades, and a tree shows one; keep only that")
        if one.contract is None:
            raise InputError(f"{one.place}: {one.fault}")
        deal = compile_deal(one.contract, model.today, fixings_of(held, known))
    return tree_nodes(model, steps, years, deal).table()


def density(calibration: GivenCalibration, expiry: str, tenor: str, *, kind: str = "swaption") -> "pd.DataFrame":
    """The `density` of a swaption's or a caplet's `rate` under a smile model, and its normal `volatility` there.

    A negative density is an arbitrage. A loaded parameter set is first calibrated again, to its own quotes.
    """
    import pandas as pd

    calibration = calibration_of(calibration)
    if kind not in ("swaption", "caplet"):
        raise InputError(f"kind={kind} cannot be used: it should be swaption or caplet")
    terms = Tenor.parse(expiry), Tenor.parse(tenor)
    if not terms[0] or not terms[1].months or terms[1].days:
        raise InputError(f"there is no {expiry}x{tenor} {kind}; give a later expiry, and a tenor of whole months")
    # A loaded set lacks the history to be fitted again on.
    run = None if set_of(calibration).history else calibration._run
    if run is None or not isinstance(run.result, SmileResult):
        raise InputError(f"{calibration.model} has no smiles; calibrate sabr, wu-zhang, levy or sabr-lmm")
    rate = rate_of(run, *terms, kind == "caplet")
    result, deviation = smiling(run, rate)
    strikes, values = density_of(result, rate, deviation)
    return pd.DataFrame({"rate": strikes, "density": values, "volatility": result.smile(rate, strikes)}).dropna()


def curves_of(run: Run) -> Curves:
    return next(each.result for each in run.chain if isinstance(each.result, Curves))


def rate_of(run: Run, expiry: Tenor, tenor: Tenor, is_caplet: bool) -> Underlying:
    curves = curves_of(run)
    return Underlying.of(expiry, tenor, is_caplet, run.day.index, curves.discount, curves.projection)


def smiling(run: Run, rate: Underlying) -> tuple[SmileResult, float]:
    """With the rate's standard deviation."""
    result = run.result
    if not isinstance(result, SmileResult) or not (level := result.smile(rate, np.array([rate.forward]))[0]) > 0:
        raise InputError("it gives this rate no smile")
    return result, float(level * np.sqrt(rate.time))


def density_of(result: SmileResult, rate: Underlying, deviation: float) -> tuple[Floats, Floats]:
    """Evenly spaced rates, and the density at each."""
    strikes = rate.forward + _DENSITY_REACH * deviation * np.linspace(-1, 1, _DENSITY_POINTS)
    if isinstance(result, _HasFloor):
        strikes = result.smiles_at(rate).scan(_DENSITY_POINTS, _DENSITY_REACH)[0]
    return strikes, smile.density(rate.forward, rate.time, strikes, result.smile(rate, strikes))
