"""The likeliest way for a rate to reach a strike (Wu §14.3.2.2, §14.4.4). Import this late: it loads numba.

A rate's state is its n forwards and then its n loss rates. q = ∫ dx / x^β is how far each has moved. `flows` has a row
for each floating period and fixed payment: its value today, its growth (0 for a fixed one), and the positions, counted
in nodes from the first forward's start, of its payment, start and end. Bonds follow from the state as in a simulation.
"""

import math

import numpy as np

from engine.numerics.arrays import Floats, Ints
from engine.numerics.compiled import kernel

_STEPS = 200
_SETTLED = 1e-8


@kernel
def _at(values: Floats, position: float) -> float:
    node = min(int(position), len(values) - 2)
    return float(values[node] + (position - node) * (values[node + 1] - values[node]))


@kernel
def _spread(amounts: Floats, position: float, amount: float) -> None:
    node = min(int(position), len(amounts) - 2)
    amounts[node] += amount * (1 - position + node)
    amounts[node + 1] += amount * (position - node)


@kernel
def par_rate(flows: Floats, accruals: Floats, today: Floats, state: Floats, slopes: Floats, work: Floats) -> float:
    """The rate in a state; `slopes` gets its derivatives (Prop. 14.4.2, 14.5.2-3). `work` has 4 rows of n + 1."""
    count = len(accruals)
    bonds, losses, by_bond, by_loss = work[0], work[1], work[2], work[3]
    bonds[0], losses[0] = 1.0, 1.0
    for at in range(count):
        bonds[at + 1] = bonds[at] * (1 + accruals[at] * today[at]) / (1 + accruals[at] * state[at])
        losses[at + 1] = losses[at] * (1 + accruals[at] * today[count + at]) / (1 + accruals[at] * state[count + at])
    for at in range(count + 1):
        by_bond[at], by_loss[at] = 0.0, 0.0
    floating, annuity = 0.0, 0.0
    for row in range(len(flows)):
        value, growth, paid, start, end = flows[row, 0], flows[row, 1], flows[row, 2], flows[row, 3], flows[row, 4]
        worth = value * _at(bonds, paid)
        if growth == 0:
            annuity += worth
            continue
        first, last, survives, survived = _at(bonds, start), _at(bonds, end), _at(losses, start), _at(losses, end)
        growth *= first * survives / (last * survived)
        floating += (growth - 1) * worth
        _spread(by_bond, paid, (growth - 1) * value)
        _spread(by_bond, start, growth * worth / first)
        _spread(by_bond, end, -growth * worth / last)
        _spread(by_loss, start, growth * worth / survives)
        _spread(by_loss, end, -growth * worth / survived)
    rate = floating / annuity
    for row in range(len(flows)):
        if flows[row, 1] == 0:
            _spread(by_bond, flows[row, 2], -rate * flows[row, 0])
    later, later_loss = 0.0, 0.0
    for at in range(count - 1, -1, -1):
        later += by_bond[at + 1] * bonds[at + 1]
        later_loss += by_loss[at + 1] * losses[at + 1]
        slopes[at] = -later * accruals[at] / ((1 + accruals[at] * state[at]) * annuity)
        slopes[count + at] = -later_loss * accruals[at] / ((1 + accruals[at] * state[count + at]) * annuity)
    return rate


@kernel
def _moved(level: float, power: float, distance: float, beta: float) -> tuple[float, float]:
    """x and x^β after a move of `distance` in q from `level`, whose power is given. It stops at zero."""
    if level <= 0 or distance == 0:
        return level, power
    share = distance * power / level
    if beta == 1:
        grown = math.exp(share)
        return level * grown, power * grown
    root = 1 + (1 - beta) * share
    if root <= 0:
        return 0.0, 0.0
    grown = root * root if beta == 0.5 else root ** (1 / (1 - beta))
    return level * grown, power * grown / root


@kernel
def _gap(rate: float, strike: float, beta: float) -> float:
    """The strike less the rate, measured along the backbone, in which Newton's steps are nearly exact."""
    if rate <= 0:
        return strike - rate
    moneyness = math.log(strike / rate)
    return rate * (moneyness if beta == 1 else math.expm1((1 - beta) * moneyness) / (1 - beta))


@kernel
def saddle_points(
    flows: Floats,
    accruals: Floats,
    today: Floats,
    powers: Floats,
    covariances: Floats,
    links: Floats,
    shift: float,
    beta: float,
    nu: float,
    strikes: Floats,
    chosen: Ints,
    found: Floats,
) -> None:
    """For each chosen strike, `found` gets the distance to it and the correlation with V along the way there.

    Its rows are those two for the rate as one SABR rate, then at the saddle point; NaN if that is not found. With a the
    rate's slopes in q, C the `covariances` of the moving families and m their `links` to V, the distance is
    (strike − rate + a·q) / √(a'Ca), and the correlation a·m / √(a'Ca).
    """
    count, size = len(accruals), len(links)
    work, state, slopes = np.empty((4, count + 1)), np.empty(2 * count), np.empty(2 * count)
    moves, pulls = np.empty(size), np.empty(size)
    for option in chosen:
        for at in range(size):
            moves[at] = 0.0
        for at in range(2 * count):
            state[at] = today[at]
        distance, pace, change = 0.0, 1.0, math.inf
        found[2, option], found[3, option] = math.nan, math.nan
        for step in range(_STEPS):
            for at in range(size):
                floor = shift if at < count else 0.0
                level, pulls[at] = _moved(today[at] + floor, powers[at], moves[at], beta)
                state[at] = level - floor
            reach = _gap(par_rate(flows, accruals, today, state, slopes, work) + shift, strikes[option] + shift, beta)
            variance, link = 0.0, 0.0
            for at in range(size):
                slopes[at] *= pulls[at]
                reach += slopes[at] * moves[at]
                link += slopes[at] * links[at]
                pulls[at] = 0.0
            for at in range(size):
                family = at // count
                row, own, slope = covariances[family, at - family * count], pulls[family * count :], slopes[at]
                for other in range(count):
                    own[other] += row[other] * slope
            for at in range(size):
                variance += slopes[at] * pulls[at]
            if not variance > link * link:
                break
            deviation = math.sqrt(variance)
            rho, latest = link / deviation, reach / deviation
            if step == 0:
                found[0, option], found[1, option] = latest, rho
            if abs(latest - distance) <= _SETTLED * abs(latest) + 1e-13:
                found[2, option], found[3, option] = latest, rho
                break
            # Near the floor, whole steps can swing to and fro.
            pace = max(pace / 2, 0.1) if abs(latest - distance) > 0.8 * change else pace
            distance, change, scaled = latest, abs(latest - distance), nu * latest
            # V's rise at the saddle point, over ν.
            rise = distance * (2 * rho + scaled) / (1 + math.sqrt(1 + scaled * (2 * rho + scaled)))
            rest = (reach - link * rise) / (variance - link * link)
            for at in range(size):
                moves[at] += pace * (links[at] * rise + (pulls[at] - links[at] * link) * rest - moves[at])
