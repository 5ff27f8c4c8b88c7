"""All that is reported of a netting set: adjustments, profiles, hedges, and the funding cost's distribution."""

from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from engine.errors import InputError
from engine.models.credit.survival import CreditCurve
from engine.numerics.arrays import Floats
from engine.numerics.brownian import SCRAMBLINGS, random_stream
from engine.pricing.batches import error_of
from engine.pricing.coupons import above
from engine.progress import Progress
from engine.risk.xva.exposure import Exposure
from engine.risk.xva.funding import ADJUSTMENTS, Account, Discounted, by_blocks, shares
from engine.risk.xva.parties import Parties, Party
from engine.risk.xva.terms import Counterparty, Funding, XvaSettings

# Wu's figure 15.1 runs over these spreads. For a bank whose own is wider they are stretched.
_SPREADS = np.linspace(0.0, 0.03, 13)
_DEFAULTS_STREAM = 1_000

Columns = dict[str, Any]


class Figure(NamedTuple):
    value: float
    stderr: float

    @staticmethod
    def of(estimates: Floats) -> "Figure":
        return Figure(float(estimates.mean()) + 0.0, float(error_of(estimates)))


@dataclass(frozen=True, eq=False)
class Report:
    """From our side: a cost is negative, and is added to the value. docs/xva.md describes each column."""

    figures: dict[str, Figure]
    profile: Columns
    hedges: Columns
    by_spread: Columns
    funding_costs: Floats
    """By path: the present value of the spreads that were paid until the first default or the end."""


def report_on(
    exposure: Exposure,
    counterparty: Counterparty,
    funding: Funding,
    curves: tuple[CreditCurve | None, CreditCurve | None],
    settings: XvaSettings,
    progress: Progress,
) -> Report:
    """`curves` are the counterparty's and ours."""
    progress.report("Adding up the adjustments")
    times, means = exposure.times, Discounted.of(exposure)
    parties = Parties(times, Party.of(funding, curves[1], times), Party.of(counterparty, curves[0], times))
    ours = Account(exposure, means, parties, funding)
    theirs = Account(exposure, means.mirrored(), Parties(times, parties.them, parties.us), funding, -1.0)
    price = ours.value if funding.price is None else funding.price
    ends = parties.first_defaults(exposure.value.shape[1], random_stream(settings.seed, _DEFAULTS_STREAM))
    fca, costs = ours.run(price, ends)
    parts = ours.linear | {"fca": fca}
    if not all(np.isfinite(each).all() for each in (costs, *parts.values())):
        raise InputError("the adjustments are not finite numbers; check the notionals, the spreads and the model")
    estimates = {
        "value": np.full(SCRAMBLINGS, ours.value),
        **{name: parts[name] for name in ADJUSTMENTS},
        "fva": fca + parts["mva"] + parts["colva"] + parts["kva"],
        "fair_value": ours.value + parts["cva"] + parts["dva"],
        "bid": ours.break_even(progress),
        "ask": -theirs.break_even(progress),
        "simple_fva": -parties.by_period(parties.us.borrowing, means.value).sum(axis=0),
    }
    figures = {name: Figure.of(each) for name, each in estimates.items()} | _tail(costs, 1 - settings.quantile)
    profile = _profile(exposure, means, settings.quantile)
    return Report(figures, profile, _hedges(profile, ours), _by_spread(ours, price, progress), costs)


def _quantile(values: Floats, level: float) -> tuple[Floats, Floats]:
    """Along the last axis, and its standard error: that of the share of paths below it, over the density."""
    ordered, count = np.sort(values, axis=-1), values.shape[-1]

    def at(levels: Floats | float) -> Floats:
        ranks = np.broadcast_to(np.clip(levels, 0, 1) * (count - 1), values.shape[:-1])[..., None]
        low = np.minimum(ranks.astype(np.int64), count - 2)
        below, beyond = (np.take_along_axis(ordered, each, axis=-1) for each in (low, low + 1))
        return (below + (ranks - low) * (beyond - below))[..., 0]

    found = at(level)
    error = error_of(shares(above(values - found[..., None])))
    return found, (at(level + 2 * error) - at(level - 2 * error)) / 4


def _tail(costs: Floats, share: float) -> dict[str, Figure]:
    """The cost that the worst `share` of paths reach, and their mean."""
    edge, error = _quantile(costs, share)
    mean = Figure.of(edge + shares(np.minimum(costs - edge, 0.0)) / share)
    return {"funding_var": Figure(float(edge) + 0.0, float(error)), "funding_cvar": mean}


def _profile(exposure: Exposure, means: Discounted, level: float) -> Columns:
    claims, columns = exposure.at_default, dict[str, Any](date=exposure.dates.tolist(), time=exposure.times)
    estimates = {
        "ee": by_blocks(lambda each: shares(np.maximum(each, 0.0)), claims),
        "ene": by_blocks(lambda each: shares(np.minimum(each, 0.0)), claims),
        "discounted_ee": means.positive,
        "discounted_ene": -means.negative,
    }
    for name, each in estimates.items():
        columns |= {name: each.mean(axis=1) + 0.0, f"{name}_stderr": error_of(each)}
    potential, error = by_blocks(lambda each: np.column_stack(_quantile(each, level)), claims).T
    columns |= {"pfe": np.maximum(potential, 0.0), "pfe_stderr": error * (potential > 0)}
    return columns | {name: getattr(exposure, name).mean(axis=1) for name in ("value", "margin", "var")}


def _hedges(profile: Columns, account: Account) -> Columns:
    """By year: the CDS notional that each party is expected to hold (15.12), its spread, and its premiums (15.13)."""
    parties, times = account.parties, account.exposure.times
    # Leap days carry an anniversary a little past a whole number of years.
    edges = np.unique([*np.searchsorted(times, np.arange(0, times[-1] - 0.1) - 0.002), 0, len(times) - 1])
    dates, spans = account.exposure.dates[edges].tolist(), np.diff(times)
    columns: Columns = {"start": dates[:-1], "end": dates[1:]}

    def yearly(amounts: Floats) -> Floats:
        return np.array([np.average(amounts[low:high], weights=spans[low:high]) for low, high in pairwise(edges)])

    for prefix, party, notionals, discounted in (
        ("", parties.them, profile["ee"], account.means.positive),
        ("own_", parties.us, np.abs(profile["ene"]), account.means.negative),
    ):
        columns[f"{prefix}notional"] = yearly((notionals[1:] + notionals[:-1]) / 2)
        columns[f"{prefix}spread"] = yearly(party.spread)
        premiums = parties.by_period(party.spread, discounted.mean(axis=1))
        columns[f"{prefix}premiums"] = np.add.reduceat(premiums, edges[:-1])
    return columns


def _by_spread(account: Account, price: float, progress: Progress) -> Columns:
    """As in §15.3, one flat spread is our CDS spread, our borrowing spread and that of initial margin."""
    us, funding = account.parties.us, account.funding.model_copy(update={"initial_margin_spread": None})
    spreads = _SPREADS * max(np.ceil(us.borrowing.mean() / _SPREADS[-1] - 1e-9), 1)
    rows = []
    for spread in spreads:
        progress.check()
        flat = np.full(len(us.loss), spread)
        parties = replace(account.parties, us=Party(flat / np.maximum(us.loss, 1e-4), us.loss, flat))
        changed = replace(account, parties=parties, funding=funding)
        rows.append(changed.linear | {"fca": changed.run(price)[0]})
    columns: Columns = {"spread": spreads}
    for name in ADJUSTMENTS:
        estimates = np.array([row[name] for row in rows])
        columns |= {name: estimates.mean(axis=1) + 0.0, f"{name}_stderr": error_of(estimates)}
    return columns
