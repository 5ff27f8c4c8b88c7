"""Simulates a quarterly, single-curve LMM from its parameter set, with nothing from the engine."""

import numpy as np


def simulate(parameters, until, paths):
    """Log-Euler steps with a predictor-corrector drift, under the spot measure."""
    times, accruals, shift = np.array(parameters["times"]), np.array(parameters["accruals"]), parameters["shift"]
    random = np.random.default_rng(11)
    forwards, numeraire = np.tile(parameters["forwards"], (paths, 1)), np.ones(paths)
    for i in range(until):
        numeraire *= 1 + accruals[i] * forwards[:, i]
        vectors = np.array(parameters["volatility"][i])[:, None] * np.array(parameters["loadings"][i])
        covariance, tau = vectors @ vectors.T * (times[i + 1] - times[i]), accruals[i + 1 :]

        def drift(rates, covariance=covariance, tau=tau):
            return (tau * (rates + shift) / (1 + tau * rates)) @ np.triu(covariance) - np.diag(covariance) / 2

        half = random.standard_normal((paths // 2, vectors.shape[1]))
        shock = np.vstack([half, -half]) @ vectors.T * np.sqrt(times[i + 1] - times[i])
        live = forwards[:, i + 1 :]
        guess = (live + shift) * np.exp(drift(live) + shock) - shift
        forwards[:, i + 1 :] = (live + shift) * np.exp((drift(live) + drift(guess)) / 2 + shock) - shift
    return np.cumprod(1 / (1 + accruals[until:] * forwards[:, until:]), axis=1) / numeraire[:, None], numeraire


def mean_and_error(values):
    """The second half of the paths mirrors the first."""
    pairs = np.mean(np.split(values, 2), axis=0)
    return pairs.mean(axis=0), pairs.std(axis=0) / np.sqrt(len(pairs))


def simulated_swaption(parameters, node, years, bonds, numeraire):
    """The ATM normal volatility, from a straddle, and its standard error."""
    count, discounts = 4 * years, np.array(parameters["discounts"][node:])
    coupons = np.zeros(count)
    coupons[3::4] = np.reshape(parameters["accruals"][node : node + count], (-1, 4)).sum(axis=1)
    annuity = coupons @ discounts[1 : count + 1]
    strike = (discounts[0] - discounts[count]) / annuity
    swaps = 1 / numeraire - bonds[:, count - 1] - strike * bonds[:, :count] @ coupons
    return np.array(mean_and_error(np.abs(swaps) / 2)) / annuity * np.sqrt(2 * np.pi / parameters["times"][node])
