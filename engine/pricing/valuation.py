"""A deal's value under a model, by the best method that the model offers and the deal allows."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from pydantic import Field

from engine.errors import InputError
from engine.fitting.settings import Settings
from engine.numerics.arrays import Floats
from engine.pricing.batches import Simulation
from engine.pricing.deal import Deal
from engine.pricing.duality import duality_gap
from engine.pricing.formulas import NoFormula, by_formula, formula_names, is_settled
from engine.pricing.induction import by_induction, check_markovian, shape_of
from engine.pricing.model import Now, RateModel
from engine.pricing.outcome import CashFlow, Chance, Sample, Unsupported, Valuation
from engine.pricing.plan import Plan, entries_of
from engine.pricing.regression import Rule
from engine.pricing.simulation import PRICING, Walker, by_simulation, fit, needs_rule
from engine.progress import Progress

KINDS = ("formula", "grid", "simulation")
_LADDER = (25, 35, 50, 70, 100, 140, 200, 280, 400)
_MOST_STATES = 10_000


class PricingSettings(Settings):
    method: str = Field(
        default="auto",
        title="Method",
        description="auto is the best that the model has for the trade: a formula, else a grid, else a simulation. "
        "Give one of those three words, or the name of one of the model's own methods, to insist on it.",
        examples=["auto", *KINDS],
    )
    paths: int = Field(default=50_000, ge=100, le=100_000_000, title="Paths", description="For a simulation.")
    seed: int = Field(default=1, ge=0, title="Seed", description="Each trade is simulated from this seed afresh.")
    steps: int | None = Field(
        default=None,
        ge=1,
        le=20_000,
        title="Steps",
        description="A tree's steps in time, or the nodes along each factor of a finite-difference mesh. "
        "Left blank, the model chooses.",
        json_schema_extra={"blank": "auto"},
    )
    bound: bool = Field(
        default=False,
        title="Dual bound",
        description="Where a right is simulated, also find how much more it can be worth, by nested paths.",
    )


def methods_of(model: RateModel) -> dict[str, str]:
    """The kind of each of a model's methods, the best first."""
    groups = zip(KINDS, (formula_names(model), model.grids, model.simulations), strict=True)
    return {name: kind for kind, names in groups for name in names}


def choose_methods(model: RateModel, wanted: str, name: str = "the model") -> dict[str, str]:
    methods, wanted = methods_of(model), wanted.strip().lower()
    wanted = "formula" if wanted == "curve" else wanted
    if wanted in methods:
        return {wanted: methods[wanted]}
    if chosen := {each: kind for each, kind in methods.items() if wanted in ("auto", kind)}:
        return chosen
    raise InputError(f"{name} has no method '{wanted}'; use auto, {', '.join(methods)}")


def value(
    deal: Deal,
    model: RateModel,
    settings: PricingSettings | None = None,
    progress: Progress | None = None,
    *,
    details: bool = False,
    rule: Rule | None = None,
) -> Valuation:
    """`details` adds the cash flows and exercise probabilities, at a cost.

    To value a deal again under a small bump, keep the settings and pass the first valuation's `rule`: each path then
    exercises as it did. For a large move, leave the rule out.
    """
    settings, progress = settings or PricingSettings(), progress or Progress()
    _check(deal, model)
    methods = choose_methods(model, settings.method)
    refusal = Unsupported("it has no volatility", "volatility")
    for name, kind in methods.items():
        try:
            if kind == "formula":
                found = _by_formula(deal, model, name, details)
                if details and deal.right:
                    found = _with_details(found, deal, model, settings, progress)
                return found
            plan = Plan(deal, model.today, details, moving_spread=model.moving_spread)
            if kind == "grid":
                check_markovian(deal)
                return _on_grid(plan, model, name, settings.steps, progress)
            return _on_paths(plan, model, name, settings, rule, progress)
        except NoFormula as error:
            if len(methods_of(model)) > 1 or model.rate_formulas:
                refusal = Unsupported(f"there is no formula for {error}", "simulation")
        except Unsupported as error:
            refusal = error
    if (model.simulations or model.grids) and len(methods) < len(methods_of(model)):
        raise InputError(f"method={settings.method} cannot price it: {refusal}; set method=auto")
    raise refusal


def convergence(deal: Deal, model: RateModel, found: Valuation, progress: Progress | None = None) -> Iterator[Sample]:
    """The price against paths, which a simulation has kept, or against steps, on grids that are built for it."""
    yield from found.convergence
    if found.method in model.grids:
        plan = Plan(deal, model.today, moving_spread=model.moving_spread)
        for steps in _LADDER:
            grid = model.grids[found.method](*_times(plan), steps)
            if math.prod(shape_of(grid)) > _MOST_STATES:
                break
            yield Sample(steps, deal.notional * float(by_induction(plan, grid, progress or Progress())[0].sum()))


def _check(deal: Deal, model: RateModel) -> None:
    if deal.last > model.horizon + 1e-9:
        raise InputError(
            f"it runs for {deal.last:.2f} years, past the model's horizon of {model.horizon:.2f}; "
            f"calibrate with horizon={int(deal.last + 0.95)}Y, and quotes that reach so far"
        )
    if deal.two_currencies and not model.today.foreign:
        raise Unsupported("it has no second currency", "two currencies")
    if "stock" not in model.coupon_formulas and any(each.kind == "stock" for each in deal.coupons()):
        raise Unsupported("it has no stock", "stock")


def _by_formula(deal: Deal, model: RateModel, name: str, details: bool) -> Valuation:
    values, option = by_formula(deal, model, name)
    if not deal.right and all(map(is_settled, deal.coupons())):
        name = "curve"
    flows = _cash_flows(deal, model, values) if details and not deal.right else ()
    return Valuation(deal.notional * (float(values.sum()) + option), name, cash_flows=flows)


def _with_details(
    found: Valuation, deal: Deal, model: RateModel, settings: PricingSettings, progress: Progress
) -> Valuation:
    """A formula does not say which flows an option leads to, so they come from the model's next best method."""
    for name in (*model.grids, *model.simulations)[:1]:
        other = value(deal, model, settings.model_copy(update={"method": name}), progress, details=True)
        return replace(found, cash_flows=other.cash_flows, exercises=other.exercises)
    return found


def _times(plan: Plan) -> tuple[Floats, float]:
    """A deal that is all fixed still gets a step."""
    last = max(plan.deal.last, 1 / 365)
    return plan.times if len(plan.times) else np.array([last]), last


def _on_grid(plan: Plan, model: RateModel, name: str, steps: int | None, progress: Progress) -> Valuation:
    values, chances = by_induction(plan, model.grids[name](*_times(plan), steps), progress)
    found = Valuation(plan.deal.notional * float(values.sum()), name)
    return _itemised(found, plan, model, values, chances)


def _on_paths(
    plan: Plan, model: RateModel, name: str, settings: PricingSettings, rule: Rule | None, progress: Progress
) -> Valuation:
    deal, dynamics = plan.deal, model.simulations[name](*_times(plan))
    simulation = Simulation(dynamics, settings.paths, settings.seed, PRICING)
    whole = Walker(Plan(deal, model.today, moving_spread=model.moving_spread) if plan.itemised else plan, dynamics)
    if rule is None and needs_rule(plan):
        rule = fit(whole, simulation, progress)
    (estimate, rule), size = by_simulation(Walker(plan, dynamics), simulation, rule, progress), deal.notional
    columns = estimate.counts, size * estimate.running_mean[0], abs(size) * estimate.running_stderr[0]
    history = tuple(Sample(*each) for each in zip(*(each.tolist() for each in columns), strict=True))
    samples = tuple((size * estimate.samples[0]).tolist())
    found = Valuation(history[-1].value, name, history[-1].stderr, convergence=history, rule=rule, samples=samples)
    if settings.bound and rule and deal.right and deal.right.uses == 1:
        gap, stderr = duality_gap(whole, simulation, rule, progress)
        bound = found.value + size * deal.right.holder * gap
        found = replace(found, bound=bound, bound_stderr=float(np.hypot(found.stderr, size * stderr)))
    return _itemised(found, plan, model, *np.split(estimate.mean[1:], [plan.rows]))


def _itemised(found: Valuation, plan: Plan, model: RateModel, values: Floats, chances: Floats) -> Valuation:
    if not plan.itemised:
        return found
    # Smoothing and sampling can leave a probability just outside its range.
    columns = zip(plan.deal.exercises, np.clip(chances, 0, 1).tolist(), strict=True)
    exercises = tuple(Chance(each.date, chance) for each, chance in columns)
    return replace(found, cash_flows=_cash_flows(plan.deal, model, values), exercises=exercises)


def _cash_flows(deal: Deal, model: RateModel, values: Floats) -> tuple[CashFlow, ...]:
    today, flows = model.today, []
    for entry, worth in zip(entries_of(deal), (deal.notional * values).tolist(), strict=True):
        coupon = entry.coupon
        if coupon.period.paid >= 0:
            leg = deal.right.name if deal.right and entry.leg < 0 else deal.legs[entry.leg].name
            currency = (today.foreign if coupon.foreign and today.foreign else today).convention.currency
            flows.append(
                CashFlow(leg, *coupon.period[:3], currency, worth / float(coupon.discount(Now(today))[0]), worth)
            )
    return tuple(sorted(flows, key=lambda flow: flow.payment))
