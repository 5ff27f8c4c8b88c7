"""A calibrated affine model."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from engine.curves.curve import Curve
from engine.fitting.parametric import ParametricResult
from engine.market.quote import in_unit
from engine.models.affine.process import Process
from engine.numerics.arrays import BP, Floats

_TITLES = {"vasicek": "Vasicek", "cir": "CIR", "bdfs": "BDFS", "chen": "Chen"}
_INSTANT = 1e-6


@dataclass(frozen=True, kw_only=True, eq=False)
class AffineResult(ParametricResult):
    form: str
    process: Process
    discount: Curve
    fitted_to: str
    """options or curve."""
    shift: float
    """The constant taken off the rate in a fit to the curve alone."""
    end: float
    """The years that the fitted quotes span."""

    def curve_shift(self, times: Floats) -> Floats:
        """δ0(t), which added to the factors' rate reprices the discount curve (9.19)."""
        return self.discount.forward_rate(times) - self.process.forward_rate(times)

    def parameters(self) -> dict[str, Any]:
        times = self.discount.times
        integrals = self.process.log_discount(times) - self.discount.log_discounts
        finite = np.isfinite(integrals)
        return {
            "form": self.form,
            "factors": len(self.process),
            **self.values,
            "fitted_to": self.fitted_to,
            "shift": self.shift,
            "curve_shift": {"times": times[finite].tolist(), "integrals": integrals[finite].tolist()},
        }

    def diagnostics(self) -> dict[str, Any]:
        return super().diagnostics() | {"family": self.process.family, "feller": self.process.feller_ratios()}

    def details(self) -> list[str]:
        process, shifts = self.process, self.curve_shift(np.linspace(0, self.end, 121)[:-1])
        fitted = (
            "the options, in bp of normal volatility" if self.fitted_to == "options" else "the curve, in bp of rate"
        )
        span = " to ".join(in_unit(round(float(each), 4), "%") for each in (shifts.min(), shifts.max()))
        floor = "; the short rate stays above it" if self.form == "cir" else ""
        lines = [
            f"{_TITLES[self.form]}, admissible in {process.family}; misses are of {fitted}",
            f"The shift δ0(t) that reprices the curve runs from {span}{floor}",
        ]
        if ratios := process.feller_ratios():
            each = (f"{name} {ratio:.3g} ({'holds' if ratio >= 1 else 'fails'})" for name, ratio in ratios.items())
            lines.append(f"Feller test, 2κθ/σ² ≥ 1: {', '.join(each)}")
        return lines

    def term_structures(self, times: Floats) -> dict[str, dict[str, Floats]]:
        """Named lines, under each chart's title and in its unit."""
        process, later = self.process, np.maximum(times, _INSTANT)
        loadings = process.diffusion.T @ process.bond(later)[1] / later
        variances = process.constant + process.start @ process.slopes
        return {
            "Zero rate (%)": {
                "Market": 100 * self.discount.zero_rate(later),
                "Model without δ0(t)": 100 * (-process.log_discount(later) / later - self.shift),
            },
            "Shift δ0(t) (%)": {"δ0(t)": 100 * self.curve_shift(times)},
            "Zero rate's volatility today (bp)": {"Model": np.sqrt(variances @ loadings**2) / BP},
        }
