"""SABR's implied volatility in the form of Hagan and Lesniewski (Wu §10.1), at the geometric midpoint.

Forwards and strikes come shifted. The expansion can turn negative, and is returned as it is.
"""

import numpy as np
from scipy.special import exprel

from engine.numerics.arrays import Floats

# Newton's method leaves an error of about the square of its last step.
_LAST_STEP = 1e-8


def volatility(
    lognormal: bool, forward: Floats, strike: Floats, time: Floats, alpha: Floats, beta: Floats, rho: Floats, nu: Floats
) -> Floats:
    """Black's or the normal one. NaN where a rate is not positive, which only a normal one with beta 0 allows."""
    gaussian = (beta == 0) & (not lognormal)
    gap = forward - strike
    forward, strike = (np.where(gaussian, 1.0, np.where(each > 0, each, np.nan)) for each in (forward, strike))
    moneyness = np.log(forward / strike)
    power, growth = strike ** (1 - beta), exprel((1 - beta) * moneyness)
    zeta = nu / alpha * np.where(gaussian, gap, power * moneyness * growth)
    level = alpha / (power * growth) * (1.0 if lognormal else strike * exprel(moneyness))
    relative = alpha / (power * np.exp((1 - beta) * moneyness / 2))
    return level * _skew(zeta, rho) * _ageing(lognormal, relative, time, beta, rho, nu)


def volatility_2002(
    lognormal: bool, forward: Floats, strike: Floats, time: Floats, alpha: Floats, beta: Floats, rho: Floats, nu: Floats
) -> Floats:
    """The first published form, which many pricing systems use. It is the same at the money."""
    forward, strike = (np.where(each > 0, each, np.nan) for each in (forward, strike))
    moneyness, middle = np.log(forward / strike), np.sqrt(forward * strike)
    relative = alpha * forward ** (beta - 1) * np.exp((1 - beta) / 2 * moneyness)
    level = relative / _series((1 - beta) * moneyness)
    if not lognormal:
        level *= middle * _series(moneyness)
    return level * _skew(nu / relative * moneyness, rho) * _ageing(lognormal, relative, time, beta, rho, nu)


def matching_alpha(
    lognormal: bool, forward: Floats, time: Floats, at_the_money: Floats, beta: Floats, rho: Floats, nu: Floats
) -> Floats:
    """The alpha that gives this volatility at the money, on the cubic's first rising branch; else NaN."""
    forward = np.where((beta == 0) & (not lognormal), 1.0, np.where(forward > 0, forward, np.nan))
    target = at_the_money if lognormal else at_the_money / forward
    square, linear, constant = (time * each for each in _time_terms(lognormal, beta, rho, nu))
    relative, going, constant = np.zeros_like(target), np.ones(target.shape, dtype=bool), 1 + constant
    for _ in range(60):
        slope = (3 * square * relative + 2 * linear) * relative + constant
        miss = ((square * relative + linear) * relative + constant) * relative - target
        # One that has arrived stays, so that it does not depend on the others.
        step = going * miss / np.where(slope > 0, slope, np.nan)
        relative = relative - step
        if not (going := np.abs(step) > _LAST_STEP * relative).any():
            break
    return np.where(going, np.nan, relative) * forward ** (1 - beta)


def _series(gap: Floats) -> Floats:
    square = gap * gap
    return 1 + square * (1 / 24 + square / 1920)


def _ageing(lognormal: bool, relative: Floats, time: Floats, beta: Floats, rho: Floats, nu: Floats) -> Floats:
    square, linear, constant = _time_terms(lognormal, beta, rho, nu)
    return 1 + time * ((square * relative + linear) * relative + constant)


def _time_terms(lognormal: bool, beta: Floats, rho: Floats, nu: Floats) -> tuple[Floats, Floats, Floats]:
    """The correction per year, as a quadratic in the lognormal level of volatility."""
    return (beta * (beta - 2) + lognormal) / 24, rho * beta * nu / 4, (2 - 3 * rho**2) * nu**2 / 24


def _skew(zeta: Floats, rho: Floats) -> Floats:
    """ζ / D(ζ), mirrored onto ζ ≥ 0, where it can be written with no cancellation."""
    rho, zeta = np.where(zeta < 0, -rho, rho), np.maximum(np.abs(zeta), 1e-30)
    root = np.sqrt(1 + zeta * (zeta - 2 * rho))
    return zeta / np.log1p(zeta * (1 + (zeta - 2 * rho) / (1 + root)) / (1 - rho))
