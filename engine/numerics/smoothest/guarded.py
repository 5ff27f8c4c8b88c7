"""Careful steps, for targets that strain the model.

The ridge comes down gradually, a line search guards each step, and a penalty that stiffens as it
is pressed holds x at zero. An interior-point method jams here, since hundreds of values can reach
the bound at once.
"""

import numpy as np

from engine.numerics.arrays import Floats
from engine.numerics.smoothest.problem import AIM, Evaluation, Linearisation, Problem, Solution
from engine.progress import Progress

# An exact fit is first solved to this RMS, in bp, and then projected onto its targets.
NEARLY_EXACT = 0.01
_STEPS = 60
_RIDGE_FALL = 5.0
_PINNED = 1e9


class Descent:
    """An iterate, which may dip a little below zero, and the controls that move it."""

    def __init__(self, problem: Problem, start: Floats, ridge: float = np.inf) -> None:
        self.x, self.ridge = start, ridge
        self.evaluation = problem.evaluate(start)
        self.multipliers = np.zeros_like(problem.target)
        self.moved = np.inf
        self._size = float(start.mean())
        self._stiffness, self._damping, self._length = 1.0, 0.0, 1.0

    @property
    def dip(self) -> float:
        return -float(self.x.min()) / self._size

    @property
    def runaway(self) -> bool:
        return bool(self.x.max() > 100 * self._size)

    def step(self, problem: Problem, goal: float, least_ridge: float = 0.0) -> None:
        """One step towards the RMS `goal`."""
        x, values = self.x, self.evaluation.values
        factor = problem.roughness.factor_plus(self._stiffness * (x < 0) + self._damping)
        linear = Linearisation(factor, self.evaluation)
        spectrum = linear.spectrum(problem.scale)
        force = factor.forward(problem.roughness.matrix @ (problem.centre - x) - self._stiffness * np.minimum(x, 0))
        drift = linear.project(force)
        gap = problem.target - values - drift
        if np.isinf(self.ridge):
            self.ridge = spectrum.ridge_for(gap, max(goal, 0.9 * problem.rms(values)))
        else:
            ridge = max(spectrum.ridge_for(gap, goal), self.ridge / _RIDGE_FALL**self._length, least_ridge)
            # The targets pull harder as the ridge falls, and the bound must keep pace.
            self._stiffness *= np.clip(self.ridge / ridge, 1, _RIDGE_FALL) if self.dip > 0 else 1
            self.ridge = ridge
        self.multipliers = spectrum.multipliers(gap, self.ridge)
        self._search(problem, linear, linear.step(force, self.multipliers), drift + linear.kernel @ self.multipliers)
        self.moved = float(np.linalg.norm(self.x - x) / np.linalg.norm(x))
        if self.dip > (1e-4 if problem.rms(self.evaluation.values) <= 1.2 * goal else 0.02):
            self.stiffen()
        self._damping = max(3 * self._damping, 1e-3) if self._length < 0.2 else self._damping / 3

    def stiffen(self) -> None:
        self._stiffness = min(self._stiffness * 4, _PINNED)

    def _search(self, problem: Problem, linear: Linearisation, step: Floats, predicted: Floats) -> None:
        """Backtracks along a step that is bent to follow the curvature of the values."""

        def merit(x: Floats, evaluation: Evaluation) -> float:
            offset, below = x - problem.centre, np.minimum(x, 0)
            energy = offset @ (problem.roughness.matrix @ offset) + self._stiffness * below @ below
            return float(energy + problem.rms(evaluation.values) ** 2 / self.ridge)

        now = merit(self.x, self.evaluation)
        for length in (0.5**halvings for halvings in range(10)):
            straight = self.x + length * step
            plain = problem.evaluate(straight)
            bend = self.evaluation.values + length * predicted - plain.values
            if not np.isfinite(bend).all():
                continue
            bent = straight + linear.step(0.0, linear.spectrum(problem.scale).multipliers(bend, self.ridge))
            for trial in ((bent, problem.evaluate(bent)), (straight, plain)):
                if merit(*trial) <= now:
                    (self.x, self.evaluation), self._length = trial, length
                    return
        self._length = 0.0


def guarded_steps(problem: Problem, progress: Progress) -> Solution:
    """Stops at the tolerance, or where roughness no longer buys a better fit; `problem.is_met` tells which."""
    goal = AIM * problem.tolerance or NEARLY_EXACT
    descent = Descent(problem, problem.start)
    history = [problem.rms(descent.evaluation.values)]
    while len(history) <= _STEPS and not descent.runaway:
        progress.report(f"careful step {len(history)}, {history[-1]:.2f} bp")
        descent.step(problem, goal)
        history.append(problem.rms(descent.evaluation.values))
        settled = history[-1] <= 1.01 * goal and descent.moved < 3e-4 and descent.dip < 1e-4
        stalled = len(history) > 10 and history[-1] > max(0.95 * history[-7], 1.03 * goal)
        if settled or stalled:
            break
    x = np.maximum(descent.x, 0.0)
    if history[-1] <= 1.5 * goal:
        x = _project(problem, x, progress)
    return Solution(x, problem.evaluate(x).values, descent.multipliers, descent.ridge, len(history) - 1)


def _project(problem: Problem, x: Floats, progress: Progress) -> Floats:
    """The least change that meets the tolerance, with the values at zero held there."""
    for _ in range(10):
        progress.check()
        evaluation = problem.evaluate(x)
        if problem.is_met(evaluation.values) or not np.isfinite(evaluation.values).all():
            break
        linear = Linearisation(problem.roughness.factor_plus(_PINNED * (x == 0) + 0.1), evaluation)
        spectrum, gap = linear.spectrum(problem.scale), problem.target - evaluation.values
        step = linear.step(0.0, spectrum.multipliers(gap, spectrum.ridge_for(gap, AIM * problem.tolerance)))
        if np.abs(step).max() > x.max():
            break
        x = np.where(x == 0, 0.0, np.maximum(x + step, 0.0))
    return x
