"""Which of its numbers HJM leaves to the fit, and what that minimises."""

from engine.fitting.parametric import Range
from engine.models.hjm.calibration import HjmSettings
from engine.models.hjm.fit import BOUNDS, BasketPricer
from engine.models.hjm.volatility import TwoFactor
from engine.numerics.arrays import Floats
from engine.risk.inputs import Inputs
from engine.risk.response import Fitted, Response
from engine.risk.responses.basket import NOT_FITTED, Formula, on_basket
from engine.risk.responses.least_squares import LeastSquares, Named
from engine.volatility.targets import Targets


def hjm(fitted: Fitted) -> Response:
    settings, held = fitted.settings, fitted.parameters
    assert isinstance(settings, HjmSettings)
    if not any(fitted.used):
        return Response.held(held, fitted.inputs, NOT_FITTED)
    values = {name: held[name] for name in BOUNDS}
    usual = {"a": 0.03, "b": 0.03, "k1": 0.4, "k2": 3.0}
    free = {name: Range(*BOUNDS[name], 0.0, usual[name]) for name in BOUNDS if name not in settings.given}
    scale = None

    def formulas(targets: Targets, _inputs: Inputs) -> tuple[Formula, Formula]:
        pricer = BasketPricer(targets)

        def precise(named: Named) -> Floats:
            return pricer.values(TwoFactor(**named), pricer.swaptions(TwoFactor(**named), fitted.progress))

        def rough(named: Named) -> Floats:
            nonlocal scale
            if scale is None:
                scale = pricer.swaptions(at := TwoFactor(**values), fitted.progress) / pricer.rough_swaptions(at)
            return pricer.values(TwoFactor(**named), scale * pricer.rough_swaptions(TwoFactor(**named)))

        return precise, rough

    return LeastSquares(values, free, lambda named: {**held, **named}, on_basket(fitted, formulas)).response(fitted)
