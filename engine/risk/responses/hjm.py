"""Which of its numbers HJM leaves to the fit, and what that minimises."""

from engine.models.hjm.fit import BasketPricer
from engine.models.hjm.settings import HjmSettings
from engine.models.hjm.volatility import TwoFactor
from engine.risk.inputs import Inputs
from engine.risk.response import Fitted, Response
from engine.risk.responses.basket import NOT_FITTED, Formula, on_basket
from engine.risk.responses.least_squares import LeastSquares
from engine.volatility.targets import Targets


def hjm(fitted: Fitted) -> Response:
    settings, held = fitted.settings, fitted.parameters
    assert isinstance(settings, HjmSettings)
    if not any(fitted.used):
        return Response.held(held, fitted.inputs, NOT_FITTED)
    values = {name: held[name] for name in settings.ranges()}

    def formulas(targets: Targets, _inputs: Inputs) -> tuple[Formula, Formula]:
        pricer = BasketPricer(targets)
        return (
            lambda named: pricer.exact(TwoFactor(**named), fitted.progress),
            lambda named: pricer.rough(TwoFactor(**named)),
        )

    fit = LeastSquares(values, settings.free, lambda named: {**held, **named}, on_basket(fitted, formulas))
    return fit.response(fitted)
