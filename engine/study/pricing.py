"""Trades under a calibrated model. Everything is priced from the parameter set, saved or not."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from pydantic import Field

from engine.catalog import MODELS
from engine.curves.curve import Curve
from engine.errors import InputError
from engine.files.parameter_set import ParameterSet
from engine.files.trades import Trade
from engine.fitting.settings import Settings
from engine.market.conventions import Convention
from engine.market.quote import Message
from engine.products.pricing import Method, Price, Pricer
from engine.progress import Progress


class PricingSettings(Settings):
    method: str = Field(
        default="auto",
        title="Method",
        description="auto is the model's most accurate way. hjm also has black (Wu 4.124), simulation (of the whole "
        "curve) and markov (of the states of §5.2).",
    )
    paths: int = Field(default=50_000, ge=100, le=100_000_000, title="Paths", description="For a simulation.")
    seed: int = Field(default=1, ge=0, title="Seed", description="Each trade is simulated from this seed afresh.")


class Priced(NamedTuple):
    """A trade that cannot be priced has no price, and a problem among its messages."""

    trade: Trade
    price: Price | None
    messages: tuple[Message, ...]


def pricer_of(held: ParameterSet) -> Pricer:
    model = MODELS.get(held.model)
    if model is None or model.pricer is None:
        able = " or ".join(name for name, each in MODELS.items() if each.pricer)
        raise InputError(f"trades cannot be priced under {held.model} yet; calibrate {able}")
    try:
        discount, projection = (
            Curve.from_record(held.curves[index].model_dump(mode="json")) for index in (held.discount_index, held.index)
        )
        return model.pricer(
            held.parameters, Convention.model_validate(held.conventions[held.index]), discount, projection
        )
    except (KeyError, IndexError, TypeError, ValueError) as error:
        cause = f"it lacks {error}" if isinstance(error, KeyError) else str(error).partition("\n")[0]
        raise InputError(f"the {held.model} parameter set is damaged ({cause}); export it again") from None


def price_trades(
    held: ParameterSet, trades: Sequence[Trade], settings: PricingSettings, progress: Progress
) -> list[Priced]:
    """One bad trade spoils only its own row. Raises `InputError` if none can be priced."""
    pricer = pricer_of(held)
    method = Method(settings.method.lower(), settings.paths, settings.seed)
    if method.name not in ("auto", *pricer.methods):
        raise InputError(f"{held.model} has no method '{settings.method}'; use auto, {', '.join(pricer.methods)}")
    results = []
    for trade in trades:
        place = f"{trade.place} ({trade.id})"
        try:
            price, warnings = price_trade(held.model, pricer, trade, method, progress.within(trade.id))
            results.append(Priced(trade, price, tuple(Message("warning", f"{place}: {text}") for text in warnings)))
        except InputError as error:
            results.append(Priced(trade, None, (Message("problem", f"{place}: {error}"),)))
    if all(each.price is None for each in results):
        others = f". Nor can the other {len(results) - 1} be priced" if results[1:] else ""
        raise InputError(results[0].messages[0].text + others)
    return results


def price_trade(
    model: str, pricer: Pricer, trade: Trade, method: Method, progress: Progress
) -> tuple[Price, list[str]]:
    if trade.contract is None:
        raise InputError(trade.fault)
    if trade.type not in pricer.types:
        raise InputError(f"{model} cannot price a {trade.type} yet; it prices {', '.join(pricer.types)}")
    progress.check()
    price, warnings = pricer.price(trade.contract, method, progress)
    if not math.isfinite(price.value + price.stderr):
        raise InputError("its price is not a finite number; check its terms and the model's volatilities")
    return price, warnings
