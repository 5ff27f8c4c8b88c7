"""The dynamic copula against a plain simulation of Wu §13.7, name by name."""

from functools import cache

import numpy as np
import pytest
from scipy.optimize import brentq
from scipy.special import ndtr

from tests.support.credit import DATE, appraise, fit, spreads

NAMES, RECOVERY, RATE, SPREAD, CORRELATION = 20, 0.4, 0.04, 600, 0.4
TRANCHES = [(0, 0.06), (0.06, 0.15), (0.15, 0.3), (0.3, 0.6)]
TIMES = np.array([(DATE.replace(year=DATE.year + k // 4, month=1 + 3 * (k % 4)) - DATE).days for k in range(13)]) / 365
ACCRUALS, DISCOUNTS = np.diff(TIMES), np.exp(-RATE * TIMES[1:])


def legs(outstanding):
    """Protection and annuity, from the notional that is left at each date."""
    return DISCOUNTS @ -np.diff(outstanding, axis=0), (ACCRUALS * DISCOUNTS) @ outstanding[1:]


def hazard_rates():
    """The λ of (13.14), for the constant intensity at which a name's swap is at par (13.11)."""

    def value(intensity):
        defaults, annuity = legs(alive := np.exp(-intensity * TIMES))
        recovered = RECOVERY * (ACCRUALS * DISCOUNTS) @ -np.diff(alive)
        return (1 - RECOVERY) * defaults - SPREAD / 1e4 * (annuity + recovered)

    return np.expm1(brentq(value, 0, 1) * ACCRUALS) / ACCRUALS


def pool_notionals(random, volatility, paths):
    """[date, path]: (13.38), by (13.41), (13.43) and (13.44) with the corrections that docs/cdo.md lists."""

    def normals():
        own, common = random.standard_normal((NAMES, paths)), random.standard_normal(paths)
        return np.sqrt(1 - CORRELATION) * own + np.sqrt(CORRELATION) * common

    hazards, names, pool = list(hazard_rates()), np.ones((NAMES, paths)), [np.ones(paths)]
    for now, step in enumerate(ACCRUALS):
        names[ndtr(normals()) <= 1 - 1 / (1 + step * hazards[now])] = RECOVERY
        pool.append(names.mean(axis=0))
        if volatility:
            shocks, drift = volatility * np.sqrt(step) * normals(), 0.0
            for j in range(now + 1, len(hazards)):
                drift = drift + volatility**2 * (1 - 1 / (1 + ACCRUALS[j] * hazards[j]))
                hazards[j] = hazards[j] * np.exp((drift - volatility**2 / 2) * step + shocks)
    return np.array(pool)


@cache
def plain_spreads(volatility):
    """Each tranche's par spread in bp, its standard error, and its annuity."""
    random = np.random.default_rng(1)
    pool = np.hstack([pool_notionals(random, volatility, 1000) for _ in range(50)])
    found = []
    for low, high in TRANCHES:
        protection, annuity = legs(np.clip((pool - 1 + high) / (high - low), 0, 1))
        spread = protection.mean() / annuity.mean()
        error = np.std(protection - spread * annuity) / np.sqrt(len(annuity)) / annuity.mean()
        found.append((1e4 * spread, 1e4 * error, annuity.mean()))
    return np.array(found).T


def our_spreads(volatility, **pricing):
    """Each tranche's par spread in bp, and the standard error of its value at the witness's spread."""
    stated = f"base_correlation,POOL,,3Y,,{CORRELATION},decimal,,0.06"
    settings = {"pool_size": NAMES, "hazard_volatility": volatility, "contract": "wu"}
    found = fit(*spreads("POOL", y3=SPREAD), stated, model="cdo", **settings)
    trade = {"type": "tranche", "tenor": "3Y", "copula": "dynamic", "correlation": CORRELATION}
    values = [
        appraise(found, trade | {"attachment": low, "detachment": high, "coupon": f"{spread}bp"}, **pricing)
        for (low, high), spread in zip(TRANCHES, plain_spreads(volatility)[0], strict=True)
    ]
    for each in values:
        assert ("tree's own error" in " ".join(each.warnings)) == (each.method == "common paths")
    return np.array([(each.figures["Par spread (bp)"], each.stderr) for each in values]).T


@pytest.mark.parametrize(("volatility", "pricing"), [(0, {}), (1, {"method": "simulation", "paths": 20_000})])
def test_the_chain_and_the_simulation_by_the_books_equations(volatility, pricing):
    witness, error, annuity = plain_spreads(volatility)
    ours, own_error = our_spreads(volatility, **pricing)
    errors = (ours - witness) / np.hypot(error, 1e4 * own_error / annuity)
    assert np.abs(errors).max() < 3


def test_the_tree_is_as_near_as_the_manual_says():
    """It is an approximation: its drift does not move with the hazard rate."""
    assert our_spreads(1)[0] == pytest.approx(plain_spreads(1)[0], rel=0.05)
