"""Caplets and swaptions: each rate is projected onto one SABR rate, and the saddle point corrects each strike."""

from dataclasses import replace
from typing import Literal

import numpy as np
from scipy.special import exprel

from engine.models.sabr_lmm.process import Process, backbone
from engine.models.sabr_lmm.rates import Rates
from engine.numerics.arrays import Floats
from engine.numerics.options import black
from engine.volatility import hagan
from engine.volatility.sabr_smiles import Smiles
from engine.volatility.smile import implied

Formula = Literal["projected", "saddle-point"]
_TINY = 1e-30
# The density's cells are too coarse for a strike this many deviations away, and the expansion takes over.
_FAR = 5.0


class Projection:
    """Each rate's volatility in each period with today's weights, and the constant SABR that matches it."""

    def __init__(self, rates: Rates, process: Process) -> None:
        self.rates, self.process = rates, process
        periods = rates.durations.shape[1]
        self.nu = process.nu[:periods]
        self.powers = [backbone(process.frame.shifted, process.beta), backbone(process.loss_rates, process.beta)]
        self.families = [(process.vectors[:periods], process.rho)]
        if process.moving_losses:
            self.families.append((process.loss_vectors[:periods], process.loss_rho))
        self.variance, self.link = np.zeros((2, *rates.durations.shape))
        """[rate, period]: the rate's variance, and its covariance with Z."""
        weights = rates.slopes * self.powers[0], rates.loss_slopes * self.powers[1]
        for (vectors, rho), weight in zip(self.families, weights, strict=False):
            own = np.tensordot(vectors.transpose(2, 0, 1), weight, (2, 1))
            self.variance += np.einsum("fpr,fpr->rp", own, own) * rates.durations
            self.link += np.tensordot(rho, own, 1).T * rates.durations
        # Under the annuity's measure V drifts, through the forwards that are yet to start (Prop. 14.4.1).
        pulls = np.triu(process.vectors[:periods] @ process.rho, 1) * self.powers[0]
        self.drift = rates.annuity_slopes @ pulls.T * self.nu * rates.durations

    def volatilities(self, formula: Formula) -> Floats:
        """Of the shifted rate, by Black. An expansion's may be negative; NaN where a strike cannot be reached."""
        owner, strikes = self.rates.owner, self.rates.strike
        smiles, drift = self.sabr(flat=formula == "saddle-point")
        leading = replace(smiles, time=np.zeros(len(smiles))).volatilities(owner, strikes)
        if formula == "saddle-point":
            return self.corrections(smiles.nu) * (smiles.volatilities(owner, strikes) + drift[owner] * leading)
        smiles = _drifted(smiles, drift)
        forward, time, shift = smiles.forward[owner], smiles.time[owner], self.process.frame.shift
        values = replace(smiles, formula="arbitrage-free").time_values(owner, strikes)
        solved = implied(forward, strikes, time, values, shift)
        with np.errstate(invalid="ignore", divide="ignore"):
            deviations = np.abs(np.log((strikes + shift) / (forward + shift))) / (leading * np.sqrt(time))
        near = np.clip(_FAR - deviations, 0, 1) * np.isfinite(solved)
        blend = near * np.nan_to_num(solved) + (1 - near) * smiles.volatilities(owner, strikes)
        return self.corrections(smiles.nu) * blend

    def rough_volatilities(self) -> Floats:
        """Quick and smooth, for a search."""
        return _drifted(*self.sabr(flat=False)).volatilities(self.rates.owner, self.rates.strike)

    def time_values(self, volatilities: Floats) -> Floats:
        """Today's. A strike at or below the floor has none; NaN where there is no positive volatility."""
        rates, shift = self.rates, self.process.frame.shift
        forward, strike = rates.forward[rates.owner] + shift, rates.strike + shift
        deviation = np.where(volatilities > 0, volatilities, np.nan) * np.sqrt(rates.time[rates.owner])
        values = black(np.where(forward > 0, forward, np.nan), np.where(strike > 0, strike, np.nan), deviation)[0]
        return np.where((strike <= 0) & (forward > 0), 0.0, rates.annuity[rates.owner] * values)

    def sabr(self, flat: bool) -> tuple[Smiles, Floats]:
        """The constant parameters with the same variance, skewness and kurtosis, and the share by which V's drift
        raises the volatility. With `flat`, a rate's volatility is taken as constant in time, as Wu takes it.
        """
        rates, nu, durations = self.rates, self.nu, self.rates.durations
        total, time = np.maximum(self.variance.sum(axis=1), _TINY), rates.time
        variance, link = self.variance / total[:, None], self.link / np.sqrt(total)[:, None]
        if flat:
            variance = durations / time[:, None]
            link = link.sum(axis=1, keepdims=True) * variance
        # The share of the variance to come, and V's covariance with the rate so far, at each period's ends.
        after = 1 - np.cumsum(variance, axis=1)
        before, built = after + variance, np.cumsum(link * nu, axis=1)
        left, shocks = (before + after) / 2, nu**2 * durations
        skew = 2 * (link * nu * left).sum(axis=1)
        convexity = shocks * _mean_square(before, after) + 3 * variance * _mean_square(built - link * nu, built)
        curvature = np.maximum(3 * (convexity.sum(axis=1) - skew**2), skew**2 / 0.9998 + _TINY)
        grown = (variance * exprel(shocks) * np.exp(np.cumsum(shocks, axis=1) - shocks)).sum(axis=1)
        # With every volatility on its bound of zero nothing has grown, and SABR divides by alpha.
        level = np.sqrt(np.maximum(total * grown, _TINY) / time / exprel(curvature))
        shift, beta = (np.full(len(time), each) for each in (self.process.frame.shift, self.process.beta))
        alpha = level / np.where(rates.forward + shift > 0, rates.forward + shift, np.nan) ** beta
        smiles = Smiles(
            "black", rates.forward, time, shift, alpha, beta, skew / np.sqrt(curvature), np.sqrt(curvature / time)
        )
        return smiles, (self.drift * left).sum(axis=1)

    def corrections(self, nu: Floats) -> Floats:
        """For each option, the volatility by the distance to its saddle point over that of its one SABR rate."""
        from engine.models.sabr_lmm.saddle_point import saddle_points

        rates, process = self.rates, self.process
        found, shift = np.full((4, len(rates.owner)), np.nan), process.frame.shift
        roots = np.sqrt(rates.durations / rates.time[:, None])
        by_forward = [np.ascontiguousarray(vectors.transpose(1, 0, 2)) for vectors, _ in self.families]
        ends = np.count_nonzero(roots, axis=1)
        wanted = (np.abs(rates.strike - rates.forward[rates.owner]) > 1e-7) & (rates.strike + shift > 0)
        for at, (span, flows, today, options) in enumerate(rates.each):
            if not len(options := options[wanted[options]]):
                continue
            root, covariances, links = roots[at, : ends[at]], [], []
            for vectors, (_, rho) in zip(by_forward, self.families, strict=True):
                scaled = vectors[span, : ends[at]] * root[:, None]
                flat = scaled.reshape(len(scaled), -1)
                covariances.append(flat @ flat.T)
                links.append(scaled @ rho @ root)
            powers = np.append(self.powers[0][span], self.powers[1][span])
            terms = powers, np.array(covariances), np.concatenate(links), shift, process.beta, nu[at]
            saddle_points(flows, process.structure.accruals[span], today, *terms, rates.strike, options, found)
        zero, one = np.zeros(len(wanted)), np.ones(len(wanted))
        alone, together = (
            hagan.volatility(False, zero, distance, zero, one, zero, rho, nu[rates.owner]) / distance
            for distance, rho in (found[:2], found[2:])
        )
        # At the money, or with no volatility, there is no distance to measure.
        return np.where(np.isnan(found[0]), 1.0, together / alone)


def _drifted(smiles: Smiles, drift: Floats) -> Smiles:
    return replace(smiles, alpha=smiles.alpha * np.exp(drift))


def _mean_square(first: Floats, last: Floats) -> Floats:
    return (first**2 + first * last + last**2) / 3
