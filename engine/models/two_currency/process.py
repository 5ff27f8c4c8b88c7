"""Two Hull-White short rates and a lognormal exchange rate (Zeng §1.9)."""

from dataclasses import dataclass

import numpy as np

from engine.models.gaussian.process import Process
from engine.numerics.arrays import Floats
from engine.numerics.quadrature import legendre

DOMESTIC, FOREIGN, FX = range(3)


def correlation_matrix(rates: float, domestic_fx: float, foreign_fx: float) -> Floats:
    return np.array([[1.0, rates, domestic_fx], [rates, 1.0, foreign_fx], [domestic_fx, foreign_fx, 1.0]])


@dataclass(frozen=True, eq=False)
class JointProcess:
    """The exchange rate's `volatility` changes at `times`."""

    domestic: Process
    foreign: Process
    times: Floats
    volatility: Floats
    correlations: Floats

    def fx_volatility_at(self, times: Floats) -> Floats:
        return self.volatility[np.searchsorted(self.times, times)]

    def covariance(self, until: float, since: float = 0.0) -> Floats:
        """Of the two rates' factors and the exchange rate's logarithm at `until`, given all three at `since`."""
        left, weights, sizes = self._quadrature(since, until)
        loadings = np.zeros((len(left), 3, 3))
        for at, (process, sign) in enumerate(((self.domestic, 1.0), (self.foreign, -1.0))):
            loadings[:, at, at] = process.decay(left)[:, 0]
            loadings[:, FX, at] = sign * process.duration(left)[:, 0]
        loadings[:, FX, FX] = 1.0
        loadings *= sizes[:, None, :]
        return np.tensordot(weights, loadings @ self.correlations @ np.swapaxes(loadings, 1, 2), 1)

    def spot_covariance(self, until: float) -> float:
        """Of the foreign factor with the exchange rate's own noise."""
        left, weights, sizes = self._quadrature(0.0, until)
        together = sizes[:, FOREIGN] * sizes[:, FX] * self.foreign.decay(left)[:, 0]
        return float(self.correlations[FOREIGN, FX] * weights @ together)

    def _quadrature(self, since: float, until: float) -> tuple[Floats, Floats, Floats]:
        """The time left at each node, its weight, and the three volatilities there."""
        breaks = np.concatenate([self.domestic.times, self.foreign.times, self.times, np.arange(0, until, 2.0)])
        edges = np.union1d(breaks[(breaks > since) & (breaks < until)], [since, until])
        nodes, shares = legendre(1.0, 1, 12)
        times = (edges[:-1, None] + np.outer(np.diff(edges), nodes)).ravel()
        own = self.fx_volatility_at(times)
        sizes = np.column_stack([self.domestic.volatility_at(times), self.foreign.volatility_at(times), own])
        return until - times, np.outer(np.diff(edges), shares).ravel(), sizes
