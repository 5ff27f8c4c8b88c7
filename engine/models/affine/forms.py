"""The named models as processes, from their parameters under the settings' names."""

import math
from collections.abc import Mapping

import numpy as np

from engine.errors import InputError
from engine.models.affine.process import Process

Values = Mapping[str, float]
FACTOR_PARAMETERS = ("mean_reversion", "sigma", "level", "initial")
_THREE_FACTOR_PARAMETERS = (
    *("mean_reversion", "level", "initial"),
    *("rate_volatility", "long_rate_volatility", "variance_reversion", "variance_sigma"),
    *("tendency", "tendency_reversion", "tendency_sigma"),
)
# They set a Gaussian factor's mean, which the shift undoes, so only the curve can tell them.
CURVE_PARAMETERS = {
    "vasicek": ("level", "initial"),
    "cir": (),
    "bdfs": ("level", "initial", "tendency"),
    "chen": ("initial",),
}


def suffixes(factors: int) -> list[str]:
    return ["", "_2", "_3"][:factors]


def parameter_names(form: str, factors: int) -> tuple[str, ...]:
    if form in ("vasicek", "cir"):
        return tuple(name + suffix for suffix in suffixes(factors) for name in FACTOR_PARAMETERS)
    return (*_THREE_FACTOR_PARAMETERS, "rho") if form == "bdfs" else _THREE_FACTOR_PARAMETERS


def rooted(form: str, factors: int) -> list[str]:
    """The levels and starts of the rates that stand under a square root."""
    if form == "cir":
        return [name + suffix for suffix in suffixes(factors) for name in ("level", "initial")]
    return ["level", "tendency"] if form == "chen" else []


def build(form: str, values: Values) -> Process:
    if form in ("vasicek", "cir"):
        return _independent(form == "cir", values)
    if form in ("bdfs", "chen"):
        return _stochastic_volatility(form == "chen", values)
    raise InputError(f"'{form}' is not an affine form; use {', '.join(CURVE_PARAMETERS)}")


def admissible(form: str, values: Values) -> Process:
    process = build(form, values)
    if violations := process.violations():
        raise InputError(
            f"this {form} model is not admissible, since a variance could turn negative: {'; '.join(violations)}. "
            "Give such a factor a start and a level of zero or more"
        )
    return process


def _independent(square_root: bool, values: Values) -> Process:
    """Vasicek, and CIR of one to three factors (9.88)."""
    present = [suffix for suffix in suffixes(3) if not suffix or f"sigma{suffix}" in values]
    reversion, sigma, level, start = (
        np.array([values[n + each] for each in present], float) for n in FACTOR_PARAMETERS
    )
    ones = np.ones(len(present))
    return Process(
        names=tuple(f"factor {at}" for at in range(1, len(ones) + 1)) if present[1:] else ("the rate",),
        start=start,
        drift=reversion * level,
        reversion=np.diag(reversion),
        diffusion=np.diag(sigma),
        constant=ones * (not square_root),
        slopes=np.diag(ones * square_root),
        weights=ones,
    )


def _stochastic_volatility(chen: bool, values: Values) -> Process:
    """BDFS (9.79) and Chen (9.83): the rate reverts to a moving tendency, with a moving variance."""
    kappa, mu, nu = (values[name] for name in ("mean_reversion", "variance_reversion", "tendency_reversion"))
    rho = 0.0 if chen else values["rho"]
    if not abs(rho) <= 1:
        raise InputError(f"rho is {rho:g}, and a correlation lies from -1 to 1")
    return Process(
        names=("the variance", "the tendency", "the rate"),
        start=np.array([values["rate_volatility"] ** 2, values["tendency"], values["initial"]]),
        drift=np.array([mu * values["long_rate_volatility"] ** 2, nu * values["level"], 0.0]),
        reversion=np.array([[mu, 0, 0], [0, nu, 0], [0, -kappa, kappa]], float),
        diffusion=np.array(
            [[values["variance_sigma"], 0, 0], [0, values["tendency_sigma"], 0], [rho, 0, math.sqrt(1 - rho**2)]]
        ),
        constant=np.array([0, not chen, 0], float),
        slopes=np.array([[1, 0, 1], [0, chen, 0], [0, 0, 0]], float),
        weights=np.array([0.0, 0.0, 1.0]),
    )
