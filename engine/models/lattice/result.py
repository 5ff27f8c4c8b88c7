"""A calibrated tree's model."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from engine.fitting.parametric import ParametricResult, Range
from engine.market.quote import UNITS, in_unit
from engine.models.lattice.bond_volatilities import BondVolatility
from engine.models.lattice.short_rate import ShortRate
from engine.models.lattice.steps import even_times
from engine.models.lattice.tree import Tree
from engine.numerics.arrays import BP, Floats
from engine.pricing.model import Today

_CHART_STEPS = 360


@dataclass(frozen=True, kw_only=True, eq=False)
class Lattice(ParametricResult):
    model: ShortRate
    today: Today
    steps: int | None
    sigma: Range
    """How the volatility is shown."""
    bonds: tuple[BondVolatility, ...] = ()

    def parameters(self) -> dict[str, Any]:
        model = self.model
        own = {"mean_reversion": self.values.get("mean_reversion"), "shift": model.shift, "steps": self.steps}
        given = {name: value for name, value in own.items() if value is not None}
        return {"volatility": model.volatility.tolist(), "times": model.breaks.tolist()} | given

    def diagnostics(self) -> dict[str, Any]:
        bonds = [{"maturity": str(each.maturity), "given": each.given, "model": each.model} for each in self.bonds]
        return super().diagnostics() | ({"bond_volatilities": bonds} if bonds else {})

    def headline(self) -> str:
        if not self.bonds:
            return super().headline() if self.rows else "The parameters are given; there are no option quotes"
        met = sum(abs(bond.model - bond.given) < 1e-4 * BP for bond in self.bonds)
        return f"{met} of {len(self.bonds)} bond-price volatilities fitted exactly"

    def details(self) -> list[str]:
        model, show = self.model, self.sigma.show
        sizes = model.volatility
        spread = (
            f"{show(sizes.min())} to {show(sizes.max())} in {len(sizes)} pieces" if sizes[1:].size else show(sizes[0])
        )
        said = [f"Volatility {spread}"]
        if "mean_reversion" in self.values:
            said.append(f"mean reversion {model.mean_reversion:.4f}")
        if model.shift is not None:
            said.append(f"shift {in_unit(model.shift, '%')}")
        if self.steps and not self.bonds:
            said.append(f"{self.steps} step{'s' * (self.steps != 1)} to each expiry")
        return [", ".join(said)]

    def term_structures(self, times: Floats) -> dict[str, dict[str, Floats]]:
        model, curve = self.model, self.today.discount
        # A lognormal tree is drawn only as far as the curve lets it go.
        tree_times = even_times(model, np.array([times.max()]), _CHART_STEPS)
        if model.shift is not None:
            too_low = np.flatnonzero(-np.diff(curve.log_discount(tree_times)) / np.diff(tree_times) + model.shift < BP)
            tree_times = tree_times[: max(too_low.min(initial=_CHART_STEPS), 1) + 1]
        tree = Tree(replace(model, binomial=False), self.today, tree_times)
        middles = (tree_times[:-1] + tree_times[1:]) / 2
        centre = np.where(times <= tree_times[-1], np.interp(times, middles, tree.centres), np.nan)
        move = np.sqrt(model.variance(np.zeros_like(times), times)) * (model.sigma(times) if model.scaled else 1)
        high, low = (
            centre + each if model.shift is None else (centre + model.shift) * np.exp(each) - model.shift
            for each in (move, -move)
        )
        rates = {"Forward": curve.forward_rate(times), "Median": centre, "+1 st. dev.": high, "−1 st. dev.": low}
        return {
            f"σ(t) ({self.sigma.unit})": {"σ": model.sigma(times) / UNITS[self.sigma.unit]},
            "Short rate (%)": {name: 100 * line for name, line in rates.items()},
        }
