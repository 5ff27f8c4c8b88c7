"""Fits many smiles side by side: one Levenberg-Marquardt search a smile, all in the same arrays.

The unknowns are a row for each smile: the logarithm of its normal level, beta, rho and nu.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import spsolve

from engine.models.sabr.settings import PARAMETERS, SabrSettings
from engine.numerics.arrays import Bools, Floats, Ints
from engine.progress import Progress
from engine.volatility.sabr_smiles import Formula, Smiles

LEVEL, BETA, RHO, NU = range(4)
_EACH = np.eye(4)
BUMP = 1e-6
# The kink that `smoothing` counts in.
KINK = 0.1
_MOST_STEPS = 60
# A fit that misses by less than this share of the volatility is near the best one.
FAIR_FIT = 0.03


def limits(formula: Formula) -> tuple[Floats, Floats]:
    """Of what is fitted. The density's floor vanishes at a beta of 0, so a search stops short of it."""
    least_beta = 0.01 if formula == "arbitrage-free" else 0.0
    return np.array([-12, least_beta, -0.999, 1e-3]), np.array([0, 1, 0.999, 20])


def with_unknowns(rates: Smiles, unknowns: Floats, settings: SabrSettings) -> Smiles:
    level, beta, rho, nu = unknowns.T
    smiles = replace(rates, beta=beta, rho=rho, nu=nu)
    alpha = np.exp(level) / smiles.backbone if settings.alpha == "fit" else np.full(len(rates), settings.alpha)
    return replace(smiles, alpha=alpha)


def with_given(unknowns: Floats, settings: SabrSettings) -> Floats:
    given = settings.given
    fixed = [np.nan, *(given.get(name, np.nan) for name in PARAMETERS[1:])]
    return np.where(np.isnan(fixed), unknowns, fixed)


def kinks(positions: Floats) -> Floats:
    """The matrix that gives each inner value's distance from the line through its two neighbours."""
    matrix, gaps = np.zeros((max(len(positions) - 2, 0), len(positions))), np.diff(positions)
    for at, (before, after) in enumerate(pairwise(gaps)):
        matrix[at, at : at + 3] = -after / (before + after), 1, -before / (before + after)
    return matrix


@dataclass(frozen=True, eq=False)
class Quoted:
    """Quotes as [smile, strike], in the formula's terms. A `weight` of zero pads a short smile."""

    settings: SabrSettings
    rates: Smiles
    """Its formula, forwards, times and shifts count."""
    strikes: Floats
    vols: Floats
    per_vol: Floats
    """Basis points of normal volatility in a unit of `vols`."""
    weight: Floats

    def without(self, smiles: Ints, strikes: Ints) -> "Quoted":
        weight = self.weight.copy()
        weight[smiles, strikes] = 0.0
        return replace(self, weight=weight)

    def take(self, chosen: Ints) -> "Quoted":
        columns = (each[chosen] for each in (self.strikes, self.vols, self.per_vol, self.weight))
        return Quoted(self.settings, self.rates.take(chosen), *columns)

    @cached_property
    def on_the_money(self) -> Bools:
        return (np.abs(self.strikes - self.rates.forward[:, None]) < 1e-10) & (self.weight > 0)

    @cached_property
    def matched(self) -> Bools:
        """The smiles whose alpha follows from a quote at the money."""
        return np.asarray(self.on_the_money.any(axis=1) & (self.settings.alpha == "fit"))

    @property
    def level(self) -> Floats:
        """Each smile's mean normal volatility, in bp."""
        return np.asarray((self.vols * self.per_vol * self.weight).sum(axis=1) / self.weight.sum(axis=1))

    def free(self, shape: bool = True) -> Bools:
        """[smile, unknown]. Without `shape`, the level alone."""
        free = np.tile([getattr(self.settings, name) == "fit" for name in PARAMETERS], (len(self.rates), 1))
        free[:, LEVEL] &= ~self.matched
        free[:, BETA:] &= shape
        return free

    def smiles(self, unknowns: Floats) -> Smiles:
        smiles, matched = with_unknowns(self.rates, unknowns, self.settings), self.matched
        money = self.vols[np.arange(len(matched)), self.on_the_money.argmax(axis=1)]
        smiles.alpha[matched] = (smiles if matched.all() else smiles.take(np.flatnonzero(matched))).matching(
            money[matched]
        )
        return smiles

    def misses(self, unknowns: Floats) -> Floats:
        """In bp; NaN where the formula has no volatility."""
        model = self.smiles(unknowns).volatilities(self.rates.by_row, self.strikes)
        return (np.where(model >= 0, model, np.nan) - self.vols) * self.per_vol

    def residuals(self, unknowns: Floats) -> Floats:
        """A row's norm is its RMS miss."""
        shares = self.weight / self.weight.sum(axis=1, keepdims=True)
        return np.where(shares > 0, np.sqrt(shares) * self.misses(unknowns), 0.0)

    def linearised(self, chosen: Ints, unknowns: Floats, free: Bools) -> tuple[Floats, Floats]:
        """The chosen smiles' residuals, and their slopes as [smile, strike, unknown], from one pass of the formula."""
        (smile, column), count = np.nonzero(free), len(chosen)
        bumps = np.where(unknowns[smile, column] + BUMP > limits(self.rates.formula)[1][column], -BUMP, BUMP)
        trials = np.concatenate([unknowns, unknowns[smile] + bumps[:, None] * _EACH[column]])
        found = self.take(np.concatenate([chosen, chosen[smile]])).residuals(trials)
        slopes, changes = np.zeros((count, found.shape[1], 4)), (found[count:] - found[smile]) / bumps[:, None]
        slopes[smile, :, column] = np.where(np.isfinite(changes), changes, 0.0)
        return found[:count], slopes

    def explained(self, chosen: Ints, unknowns: Floats) -> Floats:
        """[smile, strike]: to first order, the share of the squared miss that would go if this quote were left out."""
        residuals, slopes = self.linearised(chosen, unknowns, self.free()[chosen])
        leverage = np.einsum("nsu,nus->ns", slopes, np.linalg.pinv(slopes))
        shares = residuals**2 / np.maximum(1 - leverage, 1e-9) / _costs(residuals)[:, None]
        # The quote at the money moves the whole smile.
        return np.where(self.on_the_money[chosen], 1.0, shares)

    def starts(self) -> list[Floats]:
        """One from the parabola through each smile, and a mild one, at which the expansion is sound."""
        rates, roots, normal = self.rates, np.sqrt(self.weight), self.vols * self.per_vol / 1e4
        apart = 100 * (self.strikes - rates.forward[:, None])
        basis = roots[..., None] * apart[..., None] ** np.arange(3)
        gram = basis.mT @ basis + 1e-9 * np.eye(3) * self.weight.sum(axis=1)[:, None, None]
        level, slope, bend = np.linalg.solve(gram, basis.mT @ (roots * normal)[..., None])[..., 0].T
        mean = self.level / 1e4
        level = np.clip(level, mean / 2, 2 * mean)
        beta = np.full(len(rates), self.settings.given.get("beta", 0.5))
        skew = 200 * slope - beta * level / np.maximum(rates.forward + rates.shift, 1e-3)
        nu = np.clip(np.sqrt(np.maximum(6e4 * bend * level, 0) + 1.5 * skew**2), 0.05, 1.5 / np.sqrt(rates.time))
        shaped = np.column_stack([np.log(level), beta, np.clip(skew / nu, -0.8, 0.8), nu])
        mild = np.column_stack([np.log(level), beta, 0 * nu, np.minimum(0.6 / np.sqrt(rates.time), 1.0)])
        return [with_given(each, self.settings) for each in (shaped, mild)]


def fit_smiles(quoted: Quoted, progress: Progress) -> tuple[Floats, Floats]:
    """The unknowns, and each smile's RMS miss: infinite where the formula gives no smile at all."""
    starts = quoted.starts()
    if quoted.rates.formula == "arbitrage-free":
        # The expansion is far cheaper, and lands near.
        rough, rms = fit_smiles(replace(quoted, rates=replace(quoted.rates, formula="normal")), progress)
        rough = np.clip(np.where(np.isfinite(rms)[:, None], rough, starts[1]), *limits("arbitrage-free"))
        return search(quoted, with_given(rough, quoted.settings), quoted.free(), progress)
    free = quoted.free()
    found, rms = search(quoted, starts[0], free, progress)
    # A search may have strayed if it ends badly or on a bound, or along the valley that beta and rho share.
    low, high = limits(quoted.rates.formula)
    doubtful = np.flatnonzero(
        ~(rms < FAIR_FIT * quoted.level) | (free & ((found <= low) | (found >= high))).any(axis=1) | free[:, BETA]
    )
    if len(doubtful):
        again, other = search(quoted.take(doubtful), starts[1][doubtful], free[doubtful], progress)
        better = other < rms[doubtful] - 1e-6
        found[doubtful[better]], rms[doubtful[better]] = again[better], other[better]
    return found, rms


def search(quoted: Quoted, start: Floats, free: Bools, progress: Progress) -> tuple[Floats, Floats]:
    low, high = limits(quoted.rates.formula)
    unknowns, (residuals, slopes) = start.copy(), quoted.linearised(np.arange(len(start)), start, free)
    cost, damping = _costs(residuals), np.full(len(start), 1e-4)
    live = np.flatnonzero(np.isfinite(cost) & free.any(axis=1))
    for _ in range(_MOST_STEPS):
        if not len(live):
            break
        progress.report(f"{len(start) - len(live)} of {len(start)} searches done")
        here, gradient = unknowns[live], (residuals[live, None] @ slopes[live])[:, 0]
        loose = free[live] & ~((here <= low) & (gradient > 0)) & ~((here >= high) & (gradient < 0))
        felt, downhill = slopes[live] * loose[:, None], -gradient * loose
        normal = felt.mT @ felt
        step = np.linalg.solve(normal + damping[live, None, None] * (normal + 1e-2) * _EACH, downhill[..., None])[
            ..., 0
        ]
        trial = np.where(loose, np.clip(here + step, low, high), here)
        # A search ends when its next step promises nothing.
        going = (np.vecdot(step, downhill) > 1e-8 * cost[live] + 1e-16) & (np.abs(trial - here).max(axis=1) > 1e-8)
        live, trial = live[going], trial[going]
        if not len(live):
            break
        found, steep = quoted.linearised(live, trial, free[live])
        better = (costs := _costs(found)) < cost[live]
        for held, new in ((unknowns, trial), (residuals, found), (slopes, steep), (cost, costs)):
            held[live[better]] = new[better]
        damping[live] = np.maximum(damping[live] * np.where(better, 0.2, 10), 1e-9)
    return unknowns, np.sqrt(cost)


def smooth(quoted: Quoted, unknowns: Floats, tenors: Floats, progress: Progress) -> Floats:
    """All the smiles together, with a cost on kinks along each expiry and each tenor. Gauss-Newton, in log nu."""
    count, times = len(unknowns), quoted.rates.time
    lines = []
    for along, across in ((times, tenors), (tenors, times)):
        for each in np.unique(across):
            own = np.flatnonzero(across == each)
            own = own[np.argsort(along[own])]
            lines.append(kinks(np.log(along[own])) @ np.eye(count)[own])
    weights = np.diag([0, 1, 1, 1]) * np.sqrt(quoted.settings.smoothing) / KINK
    penalty, free = sparse.kron(sparse.csr_array(np.vstack(lines)), weights, "csr"), quoted.free()
    low, high = limits(quoted.rates.formula)

    def logged(values: Floats) -> Floats:
        return np.column_stack([values[:, :NU], np.log(np.maximum(values[:, NU], low[NU]))])

    def stacked(values: Floats) -> Floats:
        return np.concatenate([quoted.residuals(values).ravel(), penalty @ logged(values).ravel()])

    residuals, damping = stacked(unknowns), 1e-3
    for _ in range(_MOST_STEPS):
        progress.report("smoothing")
        slopes = quoted.linearised(np.arange(count), unknowns, free)[1]
        slopes[..., NU] *= unknowns[:, NU, None]
        jacobian = sparse.vstack([sparse.block_diag(list(slopes)), penalty], "csr")
        gradient = (jacobian.T @ residuals).reshape(-1, 4)
        loose = free & ~((unknowns <= low) & (gradient > 0)) & ~((unknowns >= high) & (gradient < 0))
        felt = jacobian @ sparse.diags_array(loose.ravel().astype(float))
        while damping < 1e9:
            step = spsolve((felt.T @ felt + damping * sparse.eye_array(4 * count)).tocsc(), -(gradient * loose).ravel())
            trial = logged(unknowns) + np.clip(step.reshape(-1, 4), -1, 1)
            trial[:, NU] = np.exp(trial[:, NU])
            trial = np.where(loose, np.clip(trial, low, high), unknowns)
            found = stacked(trial)
            if (gain := residuals @ residuals - found @ found) >= 0:
                break
            damping *= 30
        else:
            break
        unknowns, residuals, damping = trial, found, damping / 10
        if gain <= 1e-6 * (found @ found):
            break
    return unknowns


def _costs(residuals: Floats) -> Floats:
    return np.fmin(np.sum(residuals**2, axis=1), np.inf)
