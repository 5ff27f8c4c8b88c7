"""The misses that a fit to a basket of options minimises."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from engine.numerics.arrays import Floats
from engine.risk.inputs import Inputs
from engine.risk.response import Fitted
from engine.risk.responses.least_squares import Named, Objective
from engine.volatility.basket import BasketSettings, choose_basket
from engine.volatility.targets import Targets

Formula = Callable[[Named], Floats]
Formulas = Callable[[Targets, Inputs], tuple[Formula, Formula | None]]
NOT_FITTED = "it was not fitted to options, so its volatilities are held"


def on_basket(
    fitted: Fitted, formulas: Formulas, penalty: Callable[[Named, Inputs], Floats] | None = None
) -> Callable[[Inputs], Objective]:
    """`formulas` give the time values of the fitted quotes' parts: precisely, and roughly if the fit has a guide."""
    assert isinstance(fitted.settings, BasketSettings)
    basket = choose_basket(fitted.settings, fitted.inputs.day, fitted.inputs.curves)
    # A quote that was priced and not fitted has no bearing, and would only cost time.
    basket = replace(basket, priced=[q for q, used in zip(basket.priced, fitted.used, strict=False) if used], notes={})

    def objective(inputs: Inputs) -> Objective:
        targets = Targets(basket, inputs.day, inputs.curves)

        def misses(formula: Formula, named: Named) -> Floats:
            return np.append(targets.misses(formula(named)), penalty(named, inputs) if penalty else [])

        precise, rough = formulas(targets, inputs)
        guide = partial(misses, rough) if rough else None
        return Objective(partial(misses, precise), guide, targets.options, targets.shares)

    return objective
