"""A calibrated LIBOR market model, however its local volatilities were found."""

from dataclasses import dataclass
from typing import Any

from engine.fitting.result import Result
from engine.models.lmm.grid import Grid
from engine.numerics.arrays import BP, Floats

_FORMULA = (
    "Frozen weights (Wu 6.70, 7.29): the derivatives of the swap rate in the forwards, with the discount curve "
    "moving along. The swap starts at its expiry, with no lags; both curves are log-linear between the times."
)


@dataclass(frozen=True, kw_only=True, eq=False)
class Lmm(Result):
    grid: Grid
    shift: float
    volatility: Floats
    """Of the shifted lognormal forwards, one for each of the grid's cells."""

    @property
    def normal_volatility(self) -> Floats:
        """The same, times today's shifted forwards."""
        return self.volatility * (self.grid.forwards + self.shift)[self.grid.cells[1]]

    def parameters(self) -> dict[str, Any]:
        grid = self.grid
        return {
            "times": grid.times.tolist(),
            "dates": [str(date) for date in grid.discount.dates],
            "discounts": grid.discount.discount(grid.times).tolist(),
            "forwards": grid.forwards.tolist(),
            "accruals": grid.accruals.tolist(),
            "shift": self.shift,
            "swaption_formula": _FORMULA,
            "volatility": grid.ragged(self.volatility),
            "loadings": grid.ragged(grid.loadings),
        }

    def details(self) -> list[str]:
        normal, factors = self.normal_volatility / BP, self.grid.loadings.shape[1]
        return [
            f"{len(self.grid.forwards)} forwards, {factors} factor{'s' * (factors > 1)}, shift {self.shift * 100:g}%; "
            f"{len(normal):,} local volatilities from {normal.min():.0f} to {normal.max():.0f} bp normal"
        ]
