"""Tranches, and any single-name trade, from a `cdo` parameter set's `parameters`."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from engine.errors import InputError
from engine.models.credit import pricing
from engine.models.credit.cdo.simulation import draw_defaults
from engine.models.credit.cdo.skew import base_correlation, outside_the_quotes
from engine.models.credit.cdo.tranches import Tranches
from engine.models.credit.pricing import mean_of, side_of, swap_figures, wants_simulation, with_warnings
from engine.models.credit.survival import CreditCurve, find_name
from engine.models.credit.swaps import maturity_of
from engine.numerics.arrays import Floats
from engine.numerics.brownian import random_stream
from engine.pricing.model import Today
from engine.pricing.outcome import Valuation
from engine.pricing.valuation import PricingSettings
from engine.products.credit import Tranche
from engine.products.terms import Contract
from engine.progress import Progress

# Names times paths in a batch: small enough to stay in the processor's cache.
_BATCH = 8000
# Other samples of the common paths, whose scatter gives the standard error.
_RESAMPLES = (1, 2, 3, 4)
_TREE_ERROR = (
    "the standard error leaves out the hazard-rate tree's own error, which can be a few percent of the spread; "
    "the simulation method has none"
)


def price(
    contract: Contract, parameters: Mapping[str, Any], today: Today, settings: PricingSettings, progress: Progress
) -> Valuation:
    if not isinstance(contract, Tranche):
        return pricing.price(contract, parameters, today, settings, progress)
    points = contract.attachment, contract.detachment
    if points[0] >= points[1]:
        raise InputError("its detachment is not above its attachment; write them like 3% and 7%")
    name = find_name(parameters["names" if contract.name else "pools"], contract.name)
    style, copula = parameters["contract"], contract.copula or parameters["copula"]
    maturity = maturity_of(contract.tenor, today.discount.today, style)
    curve = CreditCurve.named(parameters, name)
    tranches = Tranches(curve, today.discount, style, maturity, int(parameters["pool_size"]), copula)
    if (low := contract.correlation) is not None:
        high: float | None = low
    elif copula != parameters["copula"]:
        raise InputError(f"the base correlations are the {parameters['copula']} copula's; give it a correlation")
    else:
        low, high = (base_correlation(parameters["pools"].get(name, ()), maturity, point) for point in points)
    if low is None or high is None:
        raise InputError(f"{name} has no base correlations; give it a correlation, or quote the pool's tranches")

    def value(legs: Floats) -> Floats:
        return side_of(contract) * (legs @ [1.0, -contract.coupon] - contract.upfront * tranches.settlement)

    if wants_simulation(settings):
        by_path = _simulated(tranches, points, (low, high), settings, progress)
        legs, found = by_path.mean(axis=0), mean_of(value(by_path))
    else:
        legs = tranches.legs(points, (low, high))
        if legs[0] < -1e-9:
            raise InputError(
                f"base correlations of {low:.1%} and {high:.1%} give it a negative expected loss; give it a correlation"
            )
        found = Valuation(float(value(legs)), "formula")
        if tranches.pool.sampled:
            samples = [legs]
            for seed in _RESAMPLES:
                progress.check()
                samples.append(tranches.legs(points, (low, high), seed))
            stderr = float(value(np.array(samples)).std(ddof=1))
            found = Valuation(found.value, "common paths", stderr, warnings=(_TREE_ERROR,))
    figures = swap_figures(float(legs[0]), float(legs[1]), contract.coupon, tranches.settlement)
    if points[0]:
        figures["Correlation at attachment (%)"] = 100 * low
    figures |= {"Correlation at detachment (%)": 100 * high, "Maturity": maturity}
    # No correlation moves the losses up to 0, or up to the greatest loss.
    moved = [point for point in points if 0 < point < 1 - tranches.recovery]
    outside = outside_the_quotes(parameters["pools"][name], maturity, moved) if contract.correlation is None else ()
    return with_warnings(replace(found, figures=figures, warnings=found.warnings + outside), curve, today)


def _simulated(
    tranches: Tranches,
    points: tuple[float, float],
    correlations: tuple[float, float],
    settings: PricingSettings,
    progress: Progress,
) -> Floats:
    """[path, leg]. Both ends see the same draws."""
    batches, size = [], max(_BATCH // tranches.pool.size, 1)
    for batch, done in enumerate(range(0, settings.paths, size)):
        progress.report(f"{done:,} of {settings.paths:,} paths")
        paths, ends = min(size, settings.paths - done), correlations if points[0] else correlations[1:] * 2
        counts = {rho: draw_defaults(tranches.pool, rho, paths, random_stream(settings.seed, batch)) for rho in {*ends}}
        low, high = (tranches.base_legs_on_paths(counts[rho], point) for rho, point in zip(ends, points, strict=True))
        batches.append((high - low) / (points[1] - points[0]))
    return np.concatenate(batches)
