"""Fits many smiles side by side: one Levenberg-Marquardt search a smile, all in the same arrays.

The unknowns are a row for each smile: the logarithm of its normal level, beta, rho and nu.
"""

from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import spsolve

from engine.models.sabr.settings import PARAMETERS, SabrSettings
from engine.numerics.arrays import Bools, Floats, Ints
from engine.progress import Progress
from engine.volatility.sabr_smiles import Formula, Smiles

LEVEL, BETA, RHO, NU = range(4)
BUMP = 1e-6
# The kink that `smoothing` counts in.
KINK = 0.1
_MOST_STEPS = 60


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
    fixed = [np.nan, *(settings.given.get(name, np.nan) for name in PARAMETERS[1:])]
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

    def take(self, chosen: Ints) -> "Quoted":
        columns = (each[chosen] for each in (self.strikes, self.vols, self.per_vol, self.weight))
        return Quoted(self.settings, self.rates.take(chosen), *columns)

    @property
    def on_the_money(self) -> Bools:
        return (np.abs(self.strikes - self.rates.forward[:, None]) < 1e-10) & (self.weight > 0)

    @property
    def matched(self) -> Bools:
        """The smiles whose alpha follows from a quote at the money."""
        return np.asarray(self.on_the_money.any(axis=1) & (self.settings.alpha == "fit"))

    def free(self, shape: bool = True) -> Bools:
        """[smile, unknown]. Without `shape`, the level alone."""
        free = np.tile([name in self.settings.free for name in PARAMETERS], (len(self.rates), 1))
        free[:, LEVEL] &= ~self.matched
        free[:, BETA:] &= shape
        return free

    def smiles(self, unknowns: Floats) -> Smiles:
        smiles, at = with_unknowns(self.rates, unknowns, self.settings), np.flatnonzero(self.matched)
        smiles.alpha[at] = smiles.take(at).matching(self.vols[at, self.on_the_money[at].argmax(axis=1)])
        return smiles

    def misses(self, unknowns: Floats) -> Floats:
        """In bp; NaN where the formula has no volatility."""
        owner = np.repeat(np.arange(len(self.rates)), self.strikes.shape[1])
        model = self.smiles(unknowns).volatilities(owner, self.strikes.ravel()).reshape(self.strikes.shape)
        return (np.where(model >= 0, model, np.nan) - self.vols) * self.per_vol

    def residuals(self, unknowns: Floats) -> Floats:
        """A row's norm is its RMS miss."""
        shares = self.weight / self.weight.sum(axis=1, keepdims=True)
        return np.where(shares > 0, np.sqrt(shares) * self.misses(unknowns), 0.0)

    def slopes(self, unknowns: Floats, residuals: Floats, free: Bools) -> Floats:
        """[smile, strike, unknown]."""
        smile, column = np.nonzero(free)
        bumps = np.where(unknowns[smile, column] + BUMP > limits(self.rates.formula)[1][column], -BUMP, BUMP)
        bumped = unknowns[smile] + bumps[:, None] * np.eye(4)[column]
        slopes = np.zeros((*residuals.shape, 4))
        slopes[smile, :, column] = (self.take(smile).residuals(bumped) - residuals[smile]) / bumps[:, None]
        return np.nan_to_num(slopes)

    def starts(self) -> list[Floats]:
        """One from the parabola through each smile, and a mild one, at which the expansion is sound."""
        rates, roots, normal = self.rates, np.sqrt(self.weight), self.vols * self.per_vol / 1e4
        apart = 100 * (self.strikes - rates.forward[:, None])
        basis = roots[..., None] * apart[..., None] ** np.arange(3)
        gram = basis.mT @ basis + 1e-9 * np.eye(3) * self.weight.sum(axis=1)[:, None, None]
        level, slope, bend = np.linalg.solve(gram, basis.mT @ (roots * normal)[..., None])[..., 0].T
        mean = np.average(normal, axis=1, weights=self.weight)
        level = np.clip(level, mean / 2, 2 * mean)
        beta = np.full(len(rates), self.settings.given.get("beta", 0.5))
        skew = 200 * slope - beta * level / np.maximum(rates.forward + rates.shift, 1e-3)
        nu = np.clip(np.sqrt(np.maximum(6e4 * bend * level, 0) + 1.5 * skew**2), 0.05, 1.5 / np.sqrt(rates.time))
        shaped = np.column_stack([np.log(level), beta, np.clip(skew / nu, -0.8, 0.8), nu])
        mild = np.column_stack([np.log(level), beta, 0 * nu, np.minimum(0.6 / np.sqrt(rates.time), 1.0)])
        return [with_given(each, self.settings) for each in (shaped, mild)]


def fit_smiles(quoted: Quoted, progress: Progress) -> tuple[Floats, Floats]:
    """The unknowns, and each smile's RMS miss: infinite where the formula gives no smile at all."""
    count = len(quoted.rates)
    starts = quoted.starts()
    if quoted.rates.formula == "arbitrage-free":
        # The expansion is far cheaper, and lands near.
        rough, rms = fit_smiles(replace(quoted, rates=replace(quoted.rates, formula="normal")), progress)
        rough = np.clip(np.where(np.isfinite(rms)[:, None], rough, starts[1]), *limits("arbitrage-free"))
        return search(quoted, with_given(rough, quoted.settings), quoted.free(), progress)
    twice = quoted.take(np.tile(np.arange(count), 2))
    found, rms = search(twice, np.vstack(starts), twice.free(), progress)
    best = np.arange(count) + count * (rms[count:] < rms[:count] - 1e-6)
    return found[best], rms[best]


def search(quoted: Quoted, start: Floats, free: Bools, progress: Progress) -> tuple[Floats, Floats]:
    low, high = limits(quoted.rates.formula)
    unknowns, residuals = start.copy(), quoted.residuals(start)
    cost, damping = _costs(residuals), np.full(len(start), 1e-3)
    live = np.flatnonzero(np.isfinite(cost) & free.any(axis=1))
    slopes, moved = np.zeros((*residuals.shape, 4)), live
    for _ in range(_MOST_STEPS):
        if not len(live):
            break
        progress.report(f"{len(start) - len(live)} of {len(start)} searches done")
        slopes[moved] = quoted.take(moved).slopes(unknowns[moved], residuals[moved], free[moved])
        here, gradient = unknowns[live], np.einsum("nsu,ns->nu", slopes[live], residuals[live])
        loose = free[live] & ~((here <= low) & (gradient > 0)) & ~((here >= high) & (gradient < 0))
        felt = slopes[live] * loose[:, None]
        normal = felt.mT @ felt
        ridge = damping[live, None] * (np.einsum("nuu->nu", normal) + 1e-2)
        step = np.linalg.solve(normal + ridge[..., None] * np.eye(4), -(gradient * loose)[..., None])[..., 0]
        trial = np.where(loose, np.clip(here + step, low, high), here)
        found = quoted.take(live).residuals(trial)
        gain = cost[live] - _costs(found)
        better = gain > 0
        kept = live[better]
        unknowns[kept], residuals[kept], cost[kept] = trial[better], found[better], _costs(found[better])
        damping[live] = np.maximum(damping[live] * np.where(better, 0.2, 8), 1e-9)
        done = (np.abs(gain) <= 1e-8 * cost[live] + 1e-14) | (np.abs(trial - here).max(axis=1) < 1e-7)
        live, moved = live[~done], live[better & ~done]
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
        slopes = quoted.slopes(unknowns, residuals[: quoted.vols.size].reshape(quoted.vols.shape), free)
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
    return np.nan_to_num(np.sum(residuals**2, axis=1), nan=np.inf, posinf=np.inf)
