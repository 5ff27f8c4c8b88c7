"""The whole fit: solve, and where that fails, find out which targets are to blame."""

from dataclasses import dataclass, field, replace
from statistics import median

import numpy as np

from engine.numerics.arrays import Bools, Floats
from engine.numerics.smoothest.guarded import NEARLY_EXACT, Descent, guarded_steps
from engine.numerics.smoothest.plain import plain_steps
from engine.numerics.smoothest.problem import Linearisation, Problem, Solution
from engine.progress import Progress

_ROUNDS, _PULLS = 6, 30
# A target this suspicious is set aside along with the worst, without waiting for another failure.
_FLAGRANT = 15.0
# The RMS, in bp, at which targets are compared with their neighbours when the fit itself has failed.
_SCREENING_RMS = 0.5


@dataclass(frozen=True)
class Unreachable:
    nearest: float
    """The closest that the model comes while it fits the other targets."""
    rivals: tuple[int, ...]
    """The targets that hold it back most."""


@dataclass(frozen=True)
class Fit:
    solution: Solution
    suspicion: Floats
    met: bool
    unreachable: dict[int, Unreachable] = field(default_factory=dict)


def fit_smoothest(problem: Problem, progress: Progress, warm: Solution | None = None) -> Fit:
    """`warm` solved a problem of the same shape, and only saves time."""
    solution = _solve(problem, progress, warm)
    if problem.is_met(solution.values):
        return Fit(solution, _suspicion(problem, solution), True)

    screen = _Screen(problem)
    suspicion = screen.suspicion(problem)
    best_rms, rest = problem.rms(solution.values), problem
    rivals: dict[int, tuple[int, ...]] = {}
    count = int(np.count_nonzero(problem.weights))
    most = min(count - 1, max(3, count // 15))
    for _ in range(_ROUNDS):
        if len(rivals) >= most:
            break
        misses = np.nan_to_num(np.abs(rest.scale * (solution.values - rest.target)))
        for culprit in screen.culprits(rest, misses >= 0.1 * misses.max(), min(2 * best_rms, _SCREENING_RMS))[
            : most - len(rivals)
        ]:
            rivals[culprit] = screen.rivals(culprit, misses)
            rest = _without(rest, culprit)
        progress.report(f"{len(rivals)} set aside")
        solution = _solve(rest, progress, None)
        if rest.is_met(solution.values):
            nearest = _nearest_values(problem, rest, solution, progress)
            found = {
                at: Unreachable(float(nearest[at]), tuple(each for each in others if each not in rivals))
                for at, others in rivals.items()
            }
            return Fit(solution, np.where(rest.weights > 0, _suspicion(rest, solution), suspicion), True, found)
    return Fit(_best_effort(problem, best_rms, progress), suspicion, False)


def standardised(scores: Floats) -> Floats:
    """Scores in units of their own robust spread, which one wild score does not inflate."""
    positive = scores[scores > 0]
    return scores / (1.4826 * median(positive.tolist())) if len(positive) else scores


def _suspicion(problem: Problem, solution: Solution) -> Floats:
    if solution.linearisation is None or np.isinf(solution.ridge):
        return _Screen(problem).suspicion(problem)
    spectrum = solution.linearisation.spectrum(problem.scale)
    return standardised(spectrum.leave_one_out(solution.multipliers, solution.ridge))


def _solve(problem: Problem, progress: Progress, warm: Solution | None) -> Solution:
    found = None
    if warm and warm.linearisation:
        multipliers = warm.multipliers * (problem.weights > 0)
        found = plain_steps(problem, warm.x, multipliers, warm.linearisation, progress)
    found = found or plain_steps(problem, problem.start, np.zeros_like(problem.target), None, progress)
    return found or guarded_steps(problem, progress)


def _without(problem: Problem, target: int) -> Problem:
    return replace(problem, weights=np.where(np.arange(len(problem.weights)) == target, 0.0, problem.weights))


class _Screen:
    """Judges targets by the problem linearised at the smooth start, which no bad target has bent."""

    def __init__(self, problem: Problem) -> None:
        evaluation = problem.evaluate(problem.start)
        self._linear = Linearisation(problem.roughness.factor, evaluation)
        self._gap = problem.target - evaluation.values

    def suspicion(self, problem: Problem, rms: float = _SCREENING_RMS) -> Floats:
        spectrum = self._linear.spectrum(problem.scale)
        ridge = spectrum.ridge_for(self._gap, max(problem.tolerance, rms))
        if np.isinf(ridge):
            return standardised(np.abs(problem.scale * self._gap))
        return standardised(spectrum.leave_one_out(spectrum.multipliers(self._gap, ridge), ridge))

    def culprits(self, problem: Problem, missed: Bools, rms: float) -> list[int]:
        """The most suspicious of the missed targets, then any that stay flagrant without it."""
        found: list[int] = []
        while np.count_nonzero(problem.weights) > 1:
            scores = np.where(missed & (problem.weights > 0), self.suspicion(problem, rms), -1.0)
            if found and scores.max() < _FLAGRANT:
                break
            # Two targets alone accuse each other equally; the later one gives way.
            found.append(int(np.flatnonzero(scores >= scores.max() - 0.02 * abs(scores.max()))[-1]))
            problem = _without(problem, found[-1])
        return found

    def rivals(self, culprit: int, misses: Floats) -> tuple[int, ...]:
        """The targets most like the culprit among those that the failed fit missed too."""
        kernel = self._linear.kernel
        apart = np.diag(kernel) + kernel[culprit, culprit] - 2 * kernel[culprit]
        pressure = misses / np.maximum(apart, 1e-12 * kernel.max())
        pressure[culprit] = 0.0
        return tuple(int(at) for at in np.argsort(-pressure)[:3] if pressure[at] > 0.1 * pressure.max())


def _nearest_values(problem: Problem, rest: Problem, solution: Solution, progress: Progress) -> Floats:
    """Pulls towards the targets set aside, as hard as the others' tolerance allows."""
    aside = (problem.weights > 0) & (rest.weights == 0)
    slack = max(problem.tolerance, 2 * NEARLY_EXACT)
    nearest, values = solution.values, solution.values
    pull = 0.5 * slack * np.sqrt(np.count_nonzero(rest.weights) / aside.sum()) * rest.weights[rest.weights > 0].mean()
    if not problem.tolerance:
        solution = _solve(replace(rest, tolerance=slack, prior=rest.centre), progress, None)
    descent, distances = Descent(rest, solution.x, solution.ridge), []
    least_ridge = 1e-4 * solution.ridge if np.isfinite(solution.ridge) else 0.0
    for _ in range(_PULLS):
        progress.report("nearest attainable values")
        # A weight in inverse proportion to the miss pulls with a steady force.
        weights = np.where(aside, pull / np.maximum(np.abs(values - problem.target), slack), rest.weights)
        descent.step(replace(problem, weights=weights, prior=rest.centre), 1e-3 * slack, least_ridge)
        values = problem.evaluate(np.maximum(descent.x, 0.0)).values
        if descent.runaway or not np.isfinite(values).all():
            break
        if rest.rms(values) <= slack:
            nearest = np.where(np.abs(values - problem.target) < np.abs(nearest - problem.target), values, nearest)
        strain = rest.rms(descent.evaluation.values)
        if descent.dip <= 0.02 and rest.rms(values) > strain + 0.05 * slack:
            descent.stiffen()
        pull *= np.clip(0.9 * slack / max(strain, 1e-9), 0.5, 2.0)
        distances.append(np.abs(values - problem.target)[aside].sum())
        if len(distances) >= 12 and np.ptp(distances[-4:]) < 0.3 and rest.rms(values) <= slack:
            break
    return nearest


def _best_effort(problem: Problem, rms: float, progress: Progress) -> Solution:
    """The smoothest fit at the tightest tolerance found to hold. The very best fit would be all spikes."""
    flat_rms = problem.rms(problem.evaluate(problem.start).values)
    tolerance = min(max(rms, problem.tolerance, 0.01), flat_rms) if np.isfinite(rms) else flat_rms
    while True:
        tolerance *= 1.25
        relaxed = replace(problem, tolerance=tolerance)
        solution = _solve(relaxed, progress, None)
        if relaxed.is_met(solution.values) or tolerance > flat_rms:
            return solution
