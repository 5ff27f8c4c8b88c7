from typing import get_args

import numpy as np
import pytest
import QuantLib as ql
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.interpolate import CubicSpline

import engine
from engine.curves.curve import Curve
from engine.curves.interpolation import Interpolation
from engine.market.dates import as_dates
from tests.support.markets import market

METHODS = get_args(Interpolation)
DAYS = np.array([0, 7, 30, 91, 365, 730, 1826, 3652, 7305, 10957])
NODES, TIMES = DAYS / 365, np.linspace(0.003, 30, 700)


def curve(method, seed=0):
    forwards = np.random.default_rng(seed).uniform(-0.01, 0.05, len(DAYS) - 1)
    return Curve(as_dates("2026-01-15") + DAYS, np.append(0, -np.cumsum(forwards * np.diff(NODES))), "ACT/365F", method)


def test_zero_rate_schemes_agree_with_numpy_and_scipy():
    zeros = -curve("cubic").log_discounts[1:] / NODES[1:]
    assert np.abs(curve("linear-zero").zero_rate(TIMES) - np.interp(TIMES, NODES[1:], zeros)).max() < 1e-14
    spline = CubicSpline(NODES, [zeros[0], *zeros], bc_type="natural")
    assert np.abs(curve("cubic").zero_rate(TIMES) - spline(TIMES)).max() < 1e-13


@pytest.mark.parametrize("seed", range(12))
def test_monotone_convex_agrees_with_quantlib(seed):
    ours = curve("monotone-convex", seed)
    theirs = ql.ConvexMonotoneInterpolation(list(NODES), [0.0, *ours.step_forwards], 0.0, 1.0, False)
    assert np.abs(ours.forward_rate(TIMES) - [theirs(time) for time in TIMES]).max() < 1e-7


def test_smoothest_minimises_wu_4_45():
    """The same problem, solved directly for a forward rate on each of many steps, converges to it."""
    days = np.array([0, 48, 120, 300, 640, 1000])
    logs = -np.array([0, 0.03, 0.034, 0.029, 0.035, 0.04]) * days / 365
    ours = Curve(as_dates("2026-01-15") + days, logs, "ACT/365F", "smoothest")

    def gap(step):
        ends = np.arange(step, 1001, step)
        slopes, sums = np.diff(np.eye(len(ends)), axis=0), (ends <= days[1:, None]) * step / 365
        system = np.block([[slopes.T @ slopes, sums.T], [sums, np.zeros((5, 5))]])
        direct = np.linalg.solve(system, np.append(0 * ends, -logs[1:]))[: len(ends)]
        return np.abs(ours.log_discount(ends / 365) + np.cumsum(direct) * step / 365).max()

    assert [gap(4) / gap(2), gap(2) / gap(1)] == pytest.approx([4, 4], rel=0.02)


@pytest.mark.parametrize("method", METHODS)
def test_every_scheme_passes_its_nodes_extrapolates_flat_and_survives_export(method):
    ours = curve(method)
    assert np.abs(ours.log_discount(NODES) - ours.log_discounts).max() < 1e-14
    assert np.ptp(ours.forward_rate(np.array([30.1, 40, 80]))) < 1e-8
    assert np.abs(Curve.from_record(ours.record()).discount(TIMES) / ours.discount(TIMES) - 1).max() < 1e-11


@settings(max_examples=60, derandomize=True, deadline=None)
@given(
    method=st.sampled_from(METHODS),
    level=st.sampled_from([-0.9, -0.3, 0.0, 0.001, 0.05, 5.5]),
    slope=st.sampled_from([-2.5, -0.4, 0.0, 0.6]),
    seed=st.integers(0, 99),
    noise=st.sampled_from([0, 0.005]),
)
def test_negative_near_zero_and_inverted_curves_build(method, level, slope, seed, noise):
    months = np.array([1, 2, 3, 6, 9, 12, 18, 24, 36, 60, 84, 120, 180, 240, 360, 600])
    rates = level + slope * (1 - np.exp(-months / 40)) + np.random.default_rng(seed).normal(0, noise, len(months))
    rows = [
        f"{index}:{kind},,{n}M,,{rate + spread:.5f},%"
        for index, kind, spread in (("ESTR", "ois", 0), ("EURIBOR6M", "swap", 0.1))
        for n, rate in zip(months, rates, strict=True)
    ]
    fitted = engine.calibrate("curve", market(rows, currency="EUR"), interpolation=method)
    assert fitted.ok
    assert fitted.fit.used.all()
    assert (fitted.fit.model - fitted.fit.market).abs().max() < 1e-12


def test_a_spline_that_swings_is_named():
    rows = [
        f"ois,,{term},,{rate},%"
        for term, rate in [("10M", 3.0), ("11M", 3.0), ("1Y", 3.09), ("20Y", 3.1), ("30Y", 3.1)]
    ]
    assert engine.calibrate("curve", market(rows), interpolation="monotone-convex").warnings == []
    assert "swings the forward rate" in engine.calibrate("curve", market(rows), interpolation="cubic").warnings[0]
