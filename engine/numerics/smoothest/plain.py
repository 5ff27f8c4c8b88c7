"""Full steps that ignore the bound: fast, and enough for quotes that agree with each other."""

import numpy as np

from engine.numerics.arrays import Floats
from engine.numerics.smoothest.problem import AIM, Linearisation, Problem, Solution
from engine.progress import Progress

# A looser first one leaves errors of 2% in the difference between two nearby fits, such as a bumped vega.
_STEP_TOLERANCE, _EXACT_STEP_TOLERANCE = 3e-6, 1e-9
_STEPS, _REFRESHES = 80, 4
_ANDERSON_DEPTH = 8


def plain_steps(
    problem: Problem, x: Floats, multipliers: Floats, linear: Linearisation | None, progress: Progress
) -> Solution | None:
    """None if the steps do not settle on a non-negative x."""
    roughness = problem.roughness
    enough = _STEP_TOLERANCE if problem.tolerance else _EXACT_STEP_TOLERANCE
    mixer, sizes, refreshes = _Anderson(), [np.inf] * 3, 0
    for count in range(_STEPS):
        evaluation = problem.evaluate(x)
        values = evaluation.values
        progress.report(f"step {count + 1}, {problem.rms(values):.2f} bp")
        if not np.isfinite(values).all() or x.min() <= -np.abs(x).mean():
            return None
        if linear is None:
            linear = Linearisation(roughness.factor, evaluation)
            mixer, sizes = _Anderson(), [np.inf] * 3
        spectrum = linear.spectrum(problem.scale)
        force = linear.factor.forward(evaluation.gradient(multipliers) - roughness.matrix @ (x - problem.centre))
        gap = problem.target - values - linear.project(force)
        if problem.tolerance:
            gap += linear.kernel @ multipliers
            ridge = spectrum.ridge_for(gap, AIM * problem.tolerance)
            change = spectrum.multipliers(gap, ridge) - multipliers
        else:
            # Here the ridge only steadies the change, so it leaves no miss behind.
            ridge = spectrum.least_ridge
            change = spectrum.multipliers(gap, ridge)
        step = linear.step(force, change)
        sizes.append(float(np.linalg.norm(step) / np.linalg.norm(x)))
        if sizes[-1] <= enough and problem.is_met(values):
            if x.min() < 0:
                return None
            return Solution(x, values, multipliers + change, ridge, count + 1, linear)
        if sizes[-1] > 0.3 * sizes[-4]:
            refreshes += 1
            if refreshes > _REFRESHES:
                return None
            linear = None
            continue
        x, multipliers = mixer.mix(x + step, multipliers + change, step)
    return None


class _Anderson:
    """Mixes the last few iterates so that their steps cancel as far as they can."""

    def __init__(self) -> None:
        self._history: list[tuple[Floats, Floats, Floats]] = []

    def mix(self, x: Floats, multipliers: Floats, step: Floats) -> tuple[Floats, Floats]:
        self._history = [*self._history[1 - _ANDERSON_DEPTH :], (x, multipliers, step)]
        if len(self._history) == 1:
            return x, multipliers
        xs, ds, steps = (np.diff(each, axis=0) for each in zip(*self._history, strict=True))
        shares = np.linalg.lstsq(steps @ steps.T, steps @ step, rcond=1e-14)[0]
        return x - shares @ xs, multipliers - shares @ ds
