"""A calibrated dual-curve SABR-LMM."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from engine.fitting.parametric import ParametricResult
from engine.models.sabr_lmm.formulas import Formula, Projection
from engine.models.sabr_lmm.losses import TENORS, LossFit
from engine.models.sabr_lmm.process import Process
from engine.models.sabr_lmm.rates import Rates
from engine.models.sabr_lmm.shape import Shape
from engine.numerics.arrays import BP, Floats
from engine.volatility.smile import Underlying


@dataclass(frozen=True, kw_only=True, eq=False)
class SabrLmm(ParametricResult):
    formula: Formula
    shape: Shape
    process: Process
    scales: Floats
    """By forward."""
    loss_fit: LossFit
    expansion_error: Floats
    """The saddle-point expansion less the projected formula, in bp of normal volatility, for the priced rows."""

    def smile(self, rate: Underlying, strikes: Floats) -> Floats:
        projection = Projection(Rates(rate.options(strikes), self.process), self.process)
        return rate.normal_volatilities(strikes, projection.time_values(projection.volatilities(self.formula)))

    def parameters(self) -> dict[str, Any]:
        tenors = {name: rates.tolist() for name, rates in self._loss_rates().items()}
        named = {"formula": self.formula, "values": self.values, "scales": self.scales.tolist()}
        return named | self.shape.record(self.process) | {"tenor_loss_rates": tenors}

    def comparisons(self) -> dict[str, Floats]:
        if self.formula == "projected":
            return {"saddle-point": self.expansion_error}
        return {"projected": -self.expansion_error}

    def diagnostics(self) -> dict[str, Any]:
        errors = np.abs(self.expansion_error[np.isfinite(self.expansion_error)])
        return super().diagnostics() | {
            "single_curve": self.loss_fit.losses is None,
            "basis_rms": self.loss_fit.rms,
            "worst_expansion_error": float(errors.max(initial=0.0)),
        }

    def term_structures(self, times: Floats) -> dict[str, dict[str, Floats]]:
        starts = self.shape.grid.times[:-1]
        volatility = self.shape.hump(self.values, times) * np.interp(times, starts, self.scales)
        charts = {
            "Forward volatility today (bp)": {"By maturity": volatility / BP},
            "Volatility of volatility": {"ν": self.values["nu"] * np.exp(-self.values["nu_decay"] * times)},
        }
        if losses := {name: np.interp(times, starts, rates) / BP for name, rates in self._loss_rates().items()}:
            charts["Loss rates (bp)"] = losses
        return charts

    def details(self) -> list[str]:
        values, rates = self.values, self.shape.loss_rates / BP
        lines = [
            f"Volatility {values['short_volatility'] / BP:.0f} bp short and {values['long_volatility'] / BP:.0f} bp "
            f"long; β {values['beta']:.2f}, ρ {values['rho']:.3f}, ν {values['nu']:.3f} falling by "
            f"{values['nu_decay']:.3f} a year; shift {self.shape.shift * 100:g}%",
            f"3M loss rates from {rates.min():.1f} to {rates.max():.1f} bp"
            if len(rates)
            else "One curve: no loss rates",
        ]
        if self.loss_fit.rms is not None:
            lines[1] += (
                f"; a risk premium of {values['premium'] / BP:.1f} bp, falling by {values['premium_decay']:.3f} a "
                f"year, misses {len(self.loss_fit.rows)} basis swaps by {self.loss_fit.rms:.2f} bp RMS"
            )
        return lines

    def _loss_rates(self) -> dict[str, Floats]:
        losses, grid = self.loss_fit.losses, self.shape.grid
        return {f"{months}M": losses.rates(months, grid.times, grid.accruals) for months in TENORS} if losses else {}
