"""Trades under a calibrated model. Everything is priced from the parameter set, saved or not."""

import datetime as dt
import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from engine.catalog import MODELS
from engine.errors import InputError
from engine.files.fixings import read_fixings
from engine.files.parameter_set import ParameterSet, today_of, undamaged
from engine.files.saving import result_json
from engine.files.trades import Trade
from engine.market.quote import Message
from engine.market.tenor import Tenor
from engine.pricing.adjustments import Adjustment, adjustments_of
from engine.pricing.compiler import compile_deal
from engine.pricing.dating import Fixings
from engine.pricing.deal import Deal
from engine.pricing.model import RateModel, Today
from engine.pricing.outcome import Unsupported, Valuation, past_the_end
from engine.pricing.valuation import PricingSettings, choose_methods, convergence, value
from engine.progress import Progress

FORMAT, VERSION = "ratebench.prices", 1
# For what a model lacks, one that has it.
_ABLE = {"two currencies": "hull-white-2ccy", "stock": "hjm"}
_ABLE_OTHERWISE = "hull-white, g2 or lmm"
# Years by which leap days, the spot lag and a payment lag may carry a trade past a whole number of years.
_SLACK = 0.1


class Priced(NamedTuple):
    """A trade that cannot be priced has no valuation, and its one reason says why. Otherwise they are warnings."""

    trade: Trade
    valuation: Valuation | None
    reasons: tuple[str, ...]
    deal: Deal | None = None
    adjustments: tuple[Adjustment, ...] = ()

    @property
    def messages(self) -> list[Message]:
        place = f"{self.trade.place} ({self.trade.id})"
        return [Message("warning" if self.valuation else "problem", f"{place}: {text}") for text in self.reasons]

    @property
    def note(self) -> str:
        return "; ".join(message.text for message in self.messages)

    def row(self, settings: PricingSettings) -> dict[str, Any]:
        found = self.valuation
        row = {
            "id": self.trade.id,
            "type": self.trade.type,
            "price": found and found.value,
            "stderr": found and found.stderr,
        }
        if settings.bound:
            row |= {
                "bound": found and found.bound,
                "bound_stderr": found.bound_stderr if found and found.bound is not None else None,
            }
        return row

    def details(self) -> dict[str, Any]:
        found = self.valuation or Valuation(math.nan, "")
        lists = {
            name: [each._asdict() for each in getattr(found, name)]
            for name in ("cash_flows", "exercises", "convergence")
        }
        lists["adjustments"] = [each._asdict() for each in self.adjustments]
        return {"method": found.method, "resolved": dict(self.deal.resolved if self.deal else found.figures), **lists}


def model_of(held: ParameterSet, today: Today | None = None) -> RateModel:
    """On the set's own curves, or on `today`'s. A set with no model of rates prices what its curves alone can."""
    today, row = today or today_of(held), MODELS.get(held.model)
    if row is None:
        raise InputError(f"'{held.model}' is not a model of this version; calibrate {_ABLE_OTHERWISE}")
    with undamaged(held):
        model = (row.rate_model or RateModel)(held.parameters, today)
        if row.rate_model and math.isinf(model.horizon) and "horizon" in held.settings:
            model.horizon = Tenor.parse(held.settings["horizon"]).years + _SLACK
    return model


def fixings_of(held: ParameterSet, given: Fixings | None = None) -> Fixings:
    """Those among the set's own quotes, and those given."""
    with undamaged(held):
        return {**read_fixings([each for each in held.quotes if each.get("kind") == "fixing"]), **(given or {})}


def price_trades(
    held: ParameterSet,
    trades: Sequence[Trade],
    settings: PricingSettings,
    progress: Progress,
    fixings: Fixings | None = None,
    details: bool = False,
) -> list[Priced]:
    """One bad trade spoils only its own row. Raises `InputError` if none can be priced."""
    model, fixings = model_of(held), fixings_of(held, fixings)
    own = MODELS[held.model].contracts
    if not own:
        choose_methods(model, settings.method, held.model)
    results = [
        _price_own(held, model.today, trade, settings, progress.within(trade.id))
        if type(trade.contract) in own
        else price_trade(held.model, model, trade, settings, progress.within(trade.id), fixings, details)
        for trade in trades
    ]
    if details:
        results = [_with_adjustments(each, model, settings, progress) for each in results]
    check_any_priced(results)
    return results


def refuse_bound(settings: PricingSettings) -> None:
    if settings.bound:
        raise InputError("bound=true has no use here; only price shows a dual bound")


def check_any_priced(results: Sequence[Priced]) -> None:
    if all(each.valuation is None for each in results):
        others = f". Nor can the other {len(results) - 1} be priced" if results[1:] else ""
        raise InputError(results[0].messages[0].text + others)


def details_json(held: ParameterSet, settings: PricingSettings, results: Sequence[Priced]) -> str:
    trades = [each.row(settings) | {"note": each.note} | each.details() for each in results]
    heading = {"model": held.model, "date": held.date, "currency": held.currency}
    return result_json(FORMAT, VERSION, heading | {"settings": settings.model_dump(mode="json"), "trades": trades})


def price_trade(
    name: str,
    model: RateModel,
    trade: Trade,
    settings: PricingSettings,
    progress: Progress,
    fixings: Fixings | None = None,
    details: bool = False,
) -> Priced:
    """`details` adds the cash flows, the exercise probabilities, and the price against a grid's steps."""
    progress.check()
    try:
        if trade.contract is None:
            raise InputError(trade.fault)
        if homes := [each.name for each in MODELS.values() if type(trade.contract) in each.contracts]:
            raise InputError(f"{name} cannot price this {trade.type}: it is of another market; calibrate {homes[0]}")
        deal = compile_deal(trade.contract, model.today, fixings)
        with np.errstate(over="ignore", invalid="ignore"):
            found = value(deal, model, settings, progress, details=details)
        _check_finite(found)
        if details:
            found = replace(found, convergence=tuple(convergence(deal, model, found, progress)))
    except Unsupported as error:
        able = _ABLE.get(error.need, _ABLE_OTHERWISE)
        return Priced(trade, None, (f"{name} cannot price this {trade.type}: {error}; calibrate {able}",))
    except InputError as error:
        return Priced(trade, None, (str(error),))
    return Priced(trade, found, (*deal.notes, *_past_the_curve(deal, model.today)), deal)


def _with_adjustments(priced: Priced, model: RateModel, settings: PricingSettings, progress: Progress) -> Priced:
    if priced.deal is None:
        return priced
    try:
        best = settings.model_copy(update={"method": "auto", "steps": None})
        return priced._replace(adjustments=tuple(adjustments_of(priced.deal, model, progress, best)))
    except InputError as error:
        return priced._replace(reasons=(*priced.reasons, f"its adjustments cannot be shown: {error}"))


def _price_own(held: ParameterSet, today: Today, trade: Trade, settings: PricingSettings, progress: Progress) -> Priced:
    pricer = MODELS[held.model].pricer
    assert pricer and trade.contract
    try:
        with undamaged(held):
            found = pricer(trade.contract, held.parameters, today, settings, progress)
        _check_finite(found)
    except InputError as error:
        return Priced(trade, None, (str(error),))
    return Priced(trade, found, found.warnings)


def _check_finite(found: Valuation) -> None:
    if not math.isfinite(found.value + found.stderr):
        raise InputError("its price is not a finite number; check its terms and the model's volatilities")


def _past_the_curve(deal: Deal, today: Today) -> tuple[str, ...]:
    curves = [today.discount]
    if any(each.rates for each in deal.coupons()):
        curves.append(today.projection)
    if today.foreign and deal.two_currencies:
        curves += [today.foreign.discount, today.foreign.projection]
    shortest = min(curves, key=lambda curve: curve.times[-1])
    last = today.discount.today + dt.timedelta(round(365 * deal.last))
    return past_the_end(last, shortest.dates[-1], "the curve's end")
