"""Arbitrage-free SABR: the forward equation of the rate's density. Import this late: it loads numba.

    ∂Q/∂t = ½ ∂²/∂F² [(α² + 2ρναy + ν²y²) exp(ρναΓt) C² Q],  C = F^β,  y = ∫ dF / C,  Γ = (C − C₀) / (F − F₀)

Cells are even in z, the distance from the forward in which the diffusion is 1. Mass moves between their centres as a
martingale and is absorbed at both ends. A cell's step is as implicit as it must be for its mass to stay positive.
"""

import math

import numpy as np

from engine.numerics.arrays import Floats, Ints
from engine.numerics.compiled import kernel

_CELLS_PER_DEVIATION = 12
_DEVIATIONS = 7.5
_STEPS = 90
# No cell lies further from the forward than this, nor a lognormal rate below this share of it.
_FURTHEST, _LEAST_SHARE = 20.0, 1e-8


@kernel
def _distance(rate: float, forward: float, alpha: float, beta: float, rho: float, nu: float) -> float:
    """z at a rate."""
    if beta == 0:
        y = rate - forward
    elif rate == 0:
        y = -(forward ** (1 - beta)) / (1 - beta)
    else:
        moneyness = math.log(rate / forward)
        y = moneyness if beta == 1 else forward ** (1 - beta) * math.expm1((1 - beta) * moneyness) / (1 - beta)
    root = math.sqrt(1 - rho * rho)
    return (math.asinh((nu * y / alpha + rho) / root) - math.asinh(rho / root)) / nu


@kernel
def _rate(z: float, forward: float, alpha: float, beta: float, rho: float, nu: float) -> float:
    y = alpha / nu * (math.sinh(nu * z) + 2 * rho * math.sinh(nu * z / 2) ** 2)
    if beta == 0:
        return forward + y
    if beta == 1:
        return forward * math.exp(y)
    return forward * math.exp(math.log1p(max((1 - beta) * y / forward ** (1 - beta), -1.0)) / (1 - beta))


@kernel
def _edges(forward: float, time: float, alpha: float, beta: float, rho: float, nu: float) -> tuple[Floats, int]:
    """And the cell whose centre is the forward. The end cells are cut short, so that prices never jump."""
    reach = _DEVIATIONS * math.sqrt(time)
    floor = forward - _FURTHEST if beta == 0 else 0.0 if beta < 0.9 else _LEAST_SHARE * forward
    low = min(reach, -_distance(floor, forward, alpha, beta, rho, nu))
    high = min(reach, _distance(forward + _FURTHEST, forward, alpha, beta, rho, nu))
    width = min(math.sqrt(time) / _CELLS_PER_DEVIATION, low / 2, high / 2)
    below, above = (min(int(low / width - 0.500001), 2000) + 1, min(int(high / width - 0.500001), 2000) + 1)
    edges = np.empty(below + above + 2)
    for at in range(1, len(edges) - 1):
        edges[at] = _rate((at - below - 0.5) * width, forward, alpha, beta, rho, nu)
    edges[0] = floor if low < reach else _rate(-low, forward, alpha, beta, rho, nu)
    edges[-1] = _rate(high, forward, alpha, beta, rho, nu)
    half = (edges[below + 1] - edges[below]) / 2
    half = min(half, (forward - edges[below - 1]) / 1.5, (edges[below + 2] - forward) / 1.5)
    edges[below], edges[below + 1] = forward - half, forward + half
    return edges, below


@kernel
def distribution(
    forward: float, time: float, alpha: float, beta: float, rho: float, nu: float
) -> tuple[Floats, Floats]:
    """The cells' edges, and the masses: that absorbed at the first edge, each cell's, that absorbed at the last."""
    nu = max(nu, 1e-8)
    edges, start = _edges(forward, time, alpha, beta, rho, nu)
    size, step = len(edges) + 1, time / _STEPS
    rates = np.empty(size)
    rates[0], rates[-1] = edges[0], edges[-1]
    for at in range(1, size - 1):
        rates[at] = (edges[at - 1] + edges[at]) / 2
    # `leaving` is the share of a cell's mass that one step moves, and `rising` the share of that which moves up.
    leaving, rising, growth = np.zeros(size), np.zeros(size), np.ones(size)
    for at in range(1, size - 1):
        rate, down, up = rates[at], rates[at] - rates[at - 1], rates[at + 1] - rates[at]
        y, local, slope = rate - forward, 1.0, 0.0
        if beta > 0:
            moneyness, local = math.log(rate / forward), rate**beta
            y = moneyness if beta == 1 else forward ** (1 - beta) * math.expm1((1 - beta) * moneyness) / (1 - beta)
            slope = beta * local / rate if at == start + 1 else (local - forward**beta) / (rate - forward)
        growth[at] = math.exp(min(rho * nu * alpha * slope, 200 / time) * step)
        variance = (alpha * alpha + 2 * rho * nu * alpha * y + nu * nu * y * y) * local * local
        leaving[at] = variance * step * math.sqrt(growth[at]) / max(down * up, 1e-200)
        rising[at] = down / (down + up)

    mass, known, late, ratio = np.zeros(size), np.zeros(size), np.zeros(size), np.zeros(size)
    mass[start + 1] = 1.0
    for _ in range(_STEPS):
        known[:] = 0.0
        known[0], known[-1] = mass[0], mass[-1]
        for at in range(1, size - 1):
            early = min(leaving[at] / 2, 1.0)
            late[at] = leaving[at] - early
            known[at] += (1 - early) * mass[at]
            known[at + 1] += early * rising[at] * mass[at]
            known[at - 1] += early * (1 - rising[at]) * mass[at]
            leaving[at] *= growth[at]
        # Thomas's algorithm, in which every term is positive.
        for at in range(size):
            inflow = late[at - 1] * rising[at - 1] if at else 0.0
            pivot = 1 / (1 + late[at] - inflow * ratio[at - 1])
            known[at] = (known[at] + inflow * known[at - 1]) * pivot
            ratio[at] = late[at + 1] * (1 - rising[at + 1]) * pivot if at < size - 1 else 0.0
        mass[-1] = known[-1]
        for at in range(size - 2, -1, -1):
            mass[at] = known[at] + ratio[at] * mass[at + 1]
    return edges, mass


@kernel
def time_value(edges: Floats, mass: Floats, forward: float, strike: float) -> float:
    """Of the option out of the money. Each cell's mass is spread evenly over it."""
    side = 1.0 if strike >= forward else -1.0
    value = mass[0] * max(side * (edges[0] - strike), 0.0) + mass[-1] * max(side * (edges[-1] - strike), 0.0)
    for at in range(len(edges) - 1):
        one, other = side * (edges[at] - strike), side * (edges[at + 1] - strike)
        if one >= 0 and other >= 0:
            value += mass[at + 1] * (one + other) / 2
        elif one > 0 or other > 0:
            value += mass[at + 1] * max(one, other) ** 2 / (2 * abs(other - one))
    return value


@kernel
def time_values(smiles: Floats, owner: Ints, strikes: Floats) -> Floats:
    """`smiles` has a row of `distribution`'s arguments for each smile. `owner` is sorted."""
    values = np.empty(len(strikes))
    edges, mass = np.zeros(1), np.zeros(2)
    for at in range(len(strikes)):
        row = smiles[owner[at]]
        if at == 0 or owner[at] != owner[at - 1]:
            edges, mass = distribution(row[0], row[1], row[2], row[3], row[4], row[5])
        values[at] = time_value(edges, mass, row[0], strikes[at])
    return values
