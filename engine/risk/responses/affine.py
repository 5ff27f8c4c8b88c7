"""Which of their numbers Vasicek, CIR and the affine models leave to the fit, and what it minimises."""

import math
from collections.abc import Callable

import numpy as np

from engine.models.affine import fit, forms
from engine.models.affine.curve_quotes import CurveQuotes
from engine.models.affine.settings import FormSettings, SquareRootSettings
from engine.models.affine.sketch import Sketch
from engine.numerics.arrays import BP, Floats
from engine.risk.inputs import Inputs
from engine.risk.response import Fitted, Response
from engine.risk.responses.basket import Formula, on_basket
from engine.risk.responses.least_squares import LeastSquares, Named, Objective
from engine.volatility.targets import Targets


def affine(fitted: Fitted) -> Response:
    settings, held = fitted.settings, fitted.parameters
    assert isinstance(settings, FormSettings)
    form, free = settings.shape[0], settings.free
    values = {name: held[name] for name in forms.parameter_names(*settings.shape)}

    def on_curve(inputs: Inputs) -> Objective:
        quotes = CurveQuotes(settings, inputs.day, inputs.curves)
        return Objective(lambda named: quotes.misses(forms.build(form, named), held["shift"]))

    def formulas(targets: Targets, inputs: Inputs) -> tuple[Formula, Formula]:
        sketch = Sketch(inputs.today.discount, targets.parts.flows)
        return (
            lambda named: fit.exact_values(forms.build(form, named), inputs.today.discount, targets),
            lambda named: sketch.time_values(forms.build(form, named)),
        )

    def shifts(named: Named, inputs: Inputs) -> Floats:
        gaps = forms.build(form, named).log_discount(times) - inputs.today.discount.log_discount(times)
        return weight / BP / math.sqrt(len(times)) * gaps / times

    objective: Callable[[Inputs], Objective] = on_curve
    if held["fitted_to"] == "options":
        weighed = isinstance(settings, SquareRootSettings) and settings.applies("curve_weight")
        weight = settings.curve_weight if isinstance(settings, SquareRootSettings) and weighed else 0.0
        end = Targets(settings, fitted.inputs.day, fitted.inputs.curves).parts.flows.times.max()
        times: Floats = end * fit.SHIFT_TIMES
        # No price depends on these, whatever the curve makes of them.
        free = {name: each for name, each in free.items() if name not in forms.CURVE_PARAMETERS[form]}
        objective = on_basket(fitted, formulas, shifts if weight else None)
    with np.errstate(all="ignore"):
        return LeastSquares(values, free, lambda named: {**held, **named}, objective).response(fitted)
