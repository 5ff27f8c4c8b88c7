"""How the LMM's local volatilities follow its quotes (Wu §7.5).

The smoothest surface x has A (x − centre) = J'λ, and misses of −μλ/w, where μ is zero for an exact fit and otherwise
keeps the RMS miss at the tolerance. These conditions are linearised. Each optionlet's variance is a quadratic form
within each period, so the Lagrangian's Hessian is banded but for a term of low rank: one factorisation serves all.
"""

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from engine.correlation.calibration import Correlation
from engine.fitting.parametric import Range
from engine.models.lmm import abcd, nonparametric
from engine.models.lmm.pricing import Pricer
from engine.models.lmm.setup import MarketModelSettings, Setup
from engine.models.lmm.shape import Shape
from engine.numerics.arrays import BP, Floats, Ints
from engine.numerics.smoothest.problem import AIM, Linearisation, flat_fit
from engine.risk.inputs import Inputs, normal_slopes
from engine.risk.response import Fitted, Response
from engine.risk.responses.least_squares import NUDGE, LeastSquares, Named, Objective
from engine.risk.responses.lmm_paths import along_paths

# At an exact fit the banded part is singular along x itself, which the quotes pin down; this share of A lifts it.
_LIFT = 1e-7
_PINNED = 1e9


def smoothest(fitted: Fitted) -> Response:
    settings, inputs = fitted.settings, fitted.inputs
    assert isinstance(settings, nonparametric.LmmSettings)
    setup, surface = _setup(fitted, inputs), np.concatenate(fitted.parameters["volatility"])
    weights = _weights(fitted, setup)
    here = _Optimum(settings, setup, weights)
    here.settle(here.shape.average(surface))

    used, count = np.flatnonzero(weights), len(inputs.curves.used)
    rises = normal_slopes(setup.pricer.options)[used]
    forces, misses = [here.pull_of_level(used, rises)], [-np.eye(len(weights))[:, used] * rises]
    rescaled = np.zeros((len(surface), count))
    base_force, base_misses = here.conditions(here)
    for at in range(count):
        fitted.progress.report(f"curve quote {at + 1} of {count}")
        moved = _Optimum(settings, _setup(fitted, inputs.moved(at, NUDGE)), weights)
        force, miss = moved.conditions(here)
        forces.append((force - base_force)[:, None] / NUDGE)
        misses.append((miss - base_misses)[:, None] / NUDGE)
        rescaled[:, at] = (moved.shape.spread(here.x) - here.shape.spread(here.x)) / NUDGE
    fitted.progress.report("the linearised fit")
    slopes = here.shape.spread(here.solve(np.hstack(forces), np.hstack(misses)[used]))
    slopes[:, len(used) :] += rescaled
    return _on_cells(fitted, setup, slopes)


def humped(fitted: Fitted) -> Response:
    settings, held = fitted.settings, fitted.parameters
    assert isinstance(settings, abcd.AbcdSettings)
    setup = _setup(fitted, fitted.inputs)
    hump, weights = abcd.Hump(setup.grid, settings.scaling), _weights(fitted, setup)
    knots = np.linalg.lstsq(hump.hats, np.array(held["scales"]))[0].tolist() if hump.knots else []
    level, shares = setup.level, np.sqrt(weights / weights.sum())
    free = {
        name: Range(low, high, 0.0, 4 * usual)
        for name, low, high, usual in zip(abcd.NAMES, abcd.LOWER, abcd.UPPER, (level, level, 0.3, level), strict=True)
    } | {f"knot {at}": Range(0.0, np.inf, 0.0, 4.0) for at in range(hump.knots)}
    values = dict(zip(free, [held["a"] + held["d"], held["b"], held["c"], held["d"], *knots], strict=True))

    def vector(named: Named) -> Floats:
        return np.array([named[name] for name in free])

    def objective(inputs: Inputs) -> Objective:
        own = _setup(fitted, inputs)

        def misses(named: Named) -> Floats:
            at = vector(named)
            miss = (shares * (own.pricer(hump.surface(at)).values - own.target))[weights > 0]
            return np.append(miss, abcd.SCALING_PENALTY / np.sqrt(max(hump.knots, 1)) * (at[4:] - 1))

        return Objective(misses, None, own.pricer.options, shares)

    found = LeastSquares(values, free, lambda _: held, objective).response(fitted)
    moving = [list(free).index(name) for name in found.names]
    return _on_cells(fitted, setup, hump.slopes(vector(values))[:, moving] @ found.slopes)


def _setup(fitted: Fitted, inputs: Inputs) -> Setup:
    settings, correlation = fitted.settings, fitted.upstream[1]
    assert isinstance(settings, MarketModelSettings) and isinstance(correlation, Correlation)
    return Setup(settings, inputs.day, inputs.curves, correlation)


def _weights(fitted: Fitted, setup: Setup) -> Floats:
    return setup.weights * np.array(fitted.used[: len(setup.weights)])


def _on_cells(fitted: Fitted, setup: Setup, slopes: Floats) -> Response:
    grid, surface = setup.grid, np.concatenate(fitted.parameters["volatility"])
    ends = np.cumsum(np.arange(len(grid.accruals) - 1, 1, -1))
    # The first forward borrows the second's volatility.
    starts = np.where(grid.cells[1] > 1, grid.times[grid.cells[1]], -1.0)
    return Response(
        surface,
        lambda at: {**fitted.parameters, "volatility": np.split(at, ends)},
        slopes,
        [setup.quotes[at] for at in np.flatnonzero(_weights(fitted, setup))],
        np.full(len(surface), surface.mean()),
        np.full(len(surface), np.inf),
        starts=starts,
        pathwise=along_paths,
    )


class _Optimum:
    """The smoothest fit's conditions on one market."""

    def __init__(self, settings: nonparametric.LmmSettings, setup: Setup, weights: Floats) -> None:
        self._settings, self._setup, self._weights = settings, setup, weights / weights.sum()
        self._pull = settings.prior_weight if settings.prior else nonparametric.PULL
        self.shape = Shape(setup, settings.volatility == "constant", settings.smooth_in == "normal", self._pull)
        self._roughness = self.shape.roughness.matrix

    def settle(self, x: Floats) -> None:
        """A parameter set keeps neither λ nor μ, but they follow from x."""
        self.x, evaluation = x, self.shape.evaluate(x)
        self.flat = self._flat(np.full(len(x), self.shape.level))
        force, misses = self._roughness @ x - self._centring(self.flat), evaluation.values - self._setup.target
        misses, used = np.where(self._weights > 0, misses, 0.0), np.flatnonzero(self._weights)
        rms, self.multipliers, self._ridge = np.sqrt(self._weights @ misses**2), np.zeros(len(misses)), 0.0
        factor = self.shape.roughness.factor
        idle = (
            self.shape.evaluate(factor.backward(factor.forward(self._centring(self.flat)))).values - self._setup.target
        )
        if np.sqrt(self._weights[used] @ idle[used] ** 2) <= AIM * self._settings.allowed_rms:
            # The centre itself is within the tolerance.
            self._ridge = np.inf
        elif self._settings.allowed_rms or rms > 1e-6:
            pushed = evaluation.gradient(-self._weights * misses) * (x > 0)
            along = self.shape.roughness.factor_plus(_PINNED * (x == 0))
            self._ridge = float(along.forward(pushed) @ along.forward(pushed))
            self._ridge /= float(along.forward(pushed) @ along.forward(force))
            self.multipliers = -self._weights * misses / self._ridge
        else:
            linear = Linearisation(self.shape.roughness.factor_plus(_PINNED * (x == 0)), evaluation)
            kernel, pushed = linear.kernel[np.ix_(used, used)], linear.project(linear.factor.forward(force))
            self.multipliers[used] = np.linalg.lstsq(kernel, pushed[used], rcond=1e-14)[0]

    def conditions(self, at: "_Optimum") -> tuple[Floats, Floats]:
        """The parts of the stationarity condition that the market moves, and the misses, at another's solution."""
        evaluation = self.shape.evaluate(at.x)
        force = -self._centring(self._flat(at.flat)) - evaluation.gradient(at.multipliers)
        return force, evaluation.values - self._setup.target

    def pull_of_level(self, used: Ints, rises: Floats) -> Floats:
        """[unknown, quote]: a tolerance fit with no prior is drawn towards the flat surface that fits best."""
        if self._settings.prior:
            return np.zeros((len(self.x), len(used)))
        evaluation = self.shape.evaluate(self.flat)
        shares = self._weights * evaluation.values
        return -np.outer(self._centring(self.flat), shares[used] * rises / (evaluation.gradient(shares) @ self.flat))

    def solve(self, forces: Floats, misses: Floats) -> Floats:
        """The change in x that undoes each column's change in the conditions."""
        pinned = sparse.diags_array(_PINNED * (self.x == 0))
        if np.isinf(self._ridge):
            return np.asarray(-splu(sparse.csc_array(self._roughness + pinned)).solve(forces))
        pricer, used = self._setup.pricer, np.flatnonzero(self._weights)
        surface, multipliers = self.shape.spread(self.x), self.multipliers[used]
        chain, bends = _in_variances(pricer, surface, self.multipliers)
        gradients = pricer.variance_gradients(pricer.rate_vectors(surface), np.ones(len(chain)))
        basis, chain = self.shape.spread(sparse.eye_array(len(self.x), format="csr")), chain[:, used]
        forms = basis.T @ _variance_forms(pricer, chain @ multipliers) @ basis
        banded = splu(sparse.csc_array((1 + _LIFT) * self._roughness - forms + pinned), "MMD_AT_PLUS_A", 0.01)
        gradients = self.shape.gather(gradients)
        spread, pushed = banded.solve(gradients), banded.solve(forces)
        kernel, seen = gradients.T @ spread, gradients.T @ pushed

        # The unknowns: the force along each optionlet's gradient, δλ, and δμ.
        softness, tied = 1 / self._weights[used], float(self._ridge > 0)
        # Quotes that repeat each other would leave an exact fit's multipliers open.
        ridge = self._ridge or 1e-15 * np.abs(chain.T @ (gradients.T @ gradients) @ chain).max() / softness.max()
        pressed, none = (softness * multipliers)[:, None], np.zeros((len(chain), 1))
        system = np.block(
            [
                [np.eye(len(chain)) - bends @ kernel, -chain, none],
                [chain.T @ kernel, np.diag(ridge * softness), tied * pressed],
                [none.T, self._ridge * pressed.T, multipliers[None] @ pressed if tied else np.ones((1, 1))],
            ]
        )
        known = np.vstack([-bends @ seen, chain.T @ seen - misses, np.zeros(forces.shape[1])])
        return np.asarray(spread @ np.linalg.solve(system, known)[: len(chain)] - pushed)

    def _flat(self, guess: Floats) -> Floats:
        return flat_fit(self.shape.evaluate, self._setup.target, self._weights, guess)

    def _centring(self, flat: Floats) -> Floats:
        """A times the centre."""
        if prior := self._settings.prior:
            return self._pull * self.shape.average(prior.on(self._setup.grid, self._setup.shift))
        return self._pull * flat * bool(self._settings.allowed_rms)


def _variance_forms(pricer: Pricer, multipliers: Floats) -> sparse.csr_array:
    """[cell, cell]: the Hessian of the optionlets' half variances, summed with these multipliers."""
    periods, blocks = pricer.grid.cells[0], []
    for period in range(pricer.periods):
        weights, loadings = pricer.weights[:, period + 1 :], pricer.grid.loadings[periods == period]
        blocks.append((weights.T * (multipliers * pricer.durations[:, period])) @ weights * (loadings @ loadings.T))
    idle = len(periods) - pricer.live
    return sparse.csr_array(sparse.block_diag([*map(sparse.coo_array, blocks), sparse.coo_array((idle, idle))]))


def _in_variances(pricer: Pricer, surface: Floats, multipliers: Floats) -> tuple[Floats, Floats]:
    """In the optionlets' half variances: [optionlet, quote] the values' slopes, and the Hessian of their λ-sum."""
    options, vectors, step = pricer.options, pricer.rate_vectors(surface), np.array([[1.0], [1 + 1e-5], [1 - 1e-5]])
    variances = pricer.variances(vectors)
    vols, flat = np.sqrt(np.maximum(variances, 1e-30))[options.part_optionlet], pricer(surface).values * BP
    vega, up, down = (options.part_values(each, pricer.terms)[1] for each in step * vols)
    flat_vega, flat_up, flat_down = (options.values(each, options.normal)[1] for each in step * flat)
    flat_vega = np.maximum(flat_vega, 1e-100)
    per_value = 1 / (BP * flat_vega[options.part_quote])
    chain = np.zeros((len(variances), len(flat)))
    np.add.at(chain, (options.part_optionlet, options.part_quote), vega / vols * per_value)
    own = ((up - down) / 2e-5 - vega) / vols**3 * per_value * multipliers[options.part_quote]
    across = BP * multipliers * (flat_up - flat_down) / (2e-5 * np.maximum(flat, 1e-100) * flat_vega)
    return chain, np.diag(np.bincount(options.part_optionlet, own, len(chain))) - (chain * across) @ chain.T
