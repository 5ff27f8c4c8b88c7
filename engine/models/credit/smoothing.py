"""The smoothest hazard rates within a tolerance, and with them a curve of recovery rates (Wu §13.5)."""

from functools import cached_property

import numpy as np
from scipy.sparse import block_diag, csr_array

from engine.fitting.target import explain_misses, nearest_values
from engine.market import dates
from engine.market.quote import Message
from engine.models.credit.instruments import Book, Sheet
from engine.models.credit.name import Name
from engine.models.credit.survival import CreditCurve, exposure
from engine.numerics.arrays import BP, Floats
from engine.numerics.interpolation import hat_functions
from engine.numerics.smoothest.fit import fit_smoothest
from engine.numerics.smoothest.problem import Problem, Roughness, path_roughness
from engine.progress import Progress

_RECOVERY_YEARS = np.array([0.0, 1.0, 3.0, 5.0, 7.0, 10.0, 20.0, 30.0])
_STEP_MONTHS = np.concatenate([np.arange(0, 120, 3), np.arange(120, 360, 6), np.arange(360, 1213, 24)])
# How strongly each curve is drawn to its starting level, beside a weight of one on its steps.
_HAZARD_PULL, _RECOVERY_PULL = 1e-4, 0.1
# What a step in the odds of recovery costs, beside a step in the hazard rate of its whole level.
_RECOVERY_COST = 4.0
_LEAST_LEVEL = 1e-4


class _Curves:
    """The unknowns are the hazard rates in units of their level, and then any odds of recovery, R / (1 - R)."""

    def __init__(self, book: Book, name: Name, with_recovery: bool) -> None:
        discount, last = book.today.discount, dates.as_dates(book[name.chosen[-1]].maturity)
        steps = dates.add_months(discount.dates[:1], _STEP_MONTHS)
        self.dates = np.append(steps[: max(int(np.searchsorted(steps, last - 30 * dates.DAY)), 1)], last)
        self.times, self.size = discount.time(self.dates), len(self.dates) - 1
        self.sheet, self._recovery = Sheet(book, [name.chosen], self.dates), name.recovery
        self.knots = _RECOVERY_YEARS[
            : np.searchsorted(_RECOVERY_YEARS, self.times[-1] - 0.5) + 1 if with_recovery else 0
        ]
        self._spans = exposure(self.times, self.sheet.legs.times)
        self._hats = hat_functions(self.knots, self.sheet.legs.middles).T if with_recovery else None
        riskless = self.sheet.legs.values(np.zeros((1, len(self.sheet.legs.times))), np.zeros(1))
        self.level = max(-float(self.sheet.gaps(riskless).mean()) * BP / (1 - name.recovery), _LEAST_LEVEL)

    def recoveries(self, x: Floats) -> Floats:
        odds = x[..., self.size :]
        return odds / (1 + odds) if len(self.knots) else np.array([self._recovery])

    def values(self, x: Floats) -> Floats:
        """[row of x, leg]"""
        recovery = self.recoveries(x) if self._hats is None else self.recoveries(x) @ self._hats
        return self.sheet.legs.values(self.level * x[:, : self.size] @ self._spans, recovery)

    def problem(self, weights: Floats, tolerance: float) -> Problem:
        parts = [path_roughness(self.size, _HAZARD_PULL).matrix]
        if len(self.knots):
            parts.append(_RECOVERY_COST * path_roughness(len(self.knots), _RECOVERY_PULL).matrix)
        prior = np.append(np.ones(self.size), np.full(len(self.knots), self._recovery / (1 - self._recovery)))
        roughness = Roughness(csr_array(block_diag(parts)))
        return _FromPrior(lambda x: _Evaluation(self, x), roughness, 0 * weights, weights, tolerance, 1.0, prior)


class _FromPrior(Problem):
    @cached_property
    def start(self) -> Floats:
        return self.centre


class _Evaluation:
    def __init__(self, curves: _Curves, x: Floats) -> None:
        self._curves, self._x = curves, x
        self.values: Floats = curves.sheet.gaps(curves.values(x[None]))[0]

    @cached_property
    def _slopes(self) -> Floats:
        bumped = self._curves.values(self._x + 1e-6 * np.eye(len(self._x)))
        return (self._curves.sheet.gaps(bumped) - self.values) / 1e-6

    def gradient(self, multipliers: Floats) -> Floats:
        return self._slopes @ multipliers

    def gradients(self) -> Floats:
        return self._slopes.copy()


def smooth(book: Book, name: Name, tolerance: float, with_recovery: bool, progress: Progress) -> None:
    curves, quotes = _Curves(book, name, with_recovery), name.chosen
    problem = curves.problem(np.array([quote.weight for quote in quotes]), tolerance)
    try:
        with np.errstate(all="ignore"):
            fit = fit_smoothest(problem, progress)
    except np.linalg.LinAlgError:
        text = f"{name.name}: no smooth curve comes near its quotes; fit=exact names those that conflict"
        for at, quote in enumerate(quotes):
            name.set_aside(quote, "no smooth curve comes near", None if at else Message("problem", text))
        return
    x, sheet = fit.solution.x, curves.sheet
    values = curves.values(x[None])
    model = sheet.as_quoted(values)[0]
    nearest = model + (nearest_values(fit) - fit.solution.values) * sheet.per_basis_point(values)[0]
    notes, messages = explain_misses(fit, problem, quotes, model, nearest)
    name.messages += [each if each.quote else each._replace(text=f"{name.name}: {each.text}") for each in messages]
    for at, note in notes.items():
        name.set_aside(quotes[at], note)
    hazards = curves.level * x[: curves.size]
    if (idle := curves.times[:-1][hazards == 0]).size and hazards.any():
        text = f"{name.name}: the hazard rate rests on zero for {idle.size} steps, the first after {idle[0]:.2g} years"
        name.messages.append(Message("warning", f"{text}; check the quotes there, or raise the tolerance"))
    if with_recovery and not curves.recoveries(x).all():
        text = f"{name.name}: the recovery rests on zero at some maturities; raise the tolerance, or set a recovery"
        name.messages.append(Message("warning", text))
    knots = curves.knots if with_recovery else np.zeros(1)
    name.curve = CreditCurve(curves.dates, curves.times, hazards, knots, curves.recoveries(x))
