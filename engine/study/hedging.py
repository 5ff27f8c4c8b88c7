"""Trades' hedge ratios and scenarios, in the quotes that a parameter set was calibrated to."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from pydantic import Field, field_validator

from engine.catalog import MODELS
from engine.errors import InputError
from engine.files.fixings import GivenFixings, read_fixings
from engine.files.parameter_set import ParameterSet
from engine.files.trades import Trade, Trades, read_trades
from engine.market.quote import OPTION_KINDS, UNITS, Quote
from engine.numerics.arrays import BP, Floats
from engine.pricing.dating import Fixings
from engine.pricing.model import RateModel
from engine.pricing.valuation import PricingSettings, choose_methods
from engine.progress import Progress
from engine.risk.inputs import own_vegas, volatility_bump
from engine.risk.ratios import chained
from engine.risk.repricing import Repricer, figures, standard_errors
from engine.risk.scenarios import raised, scenarios_of
from engine.study.calibration import GivenCalibration, set_of
from engine.study.pricing import Priced, check_any_priced, fixings_of, price_trade, refuse_bound
from engine.study.reopened import Reopened

if TYPE_CHECKING:
    import pandas as pd

COLUMNS = ("id", "measure", "name", "kind", "index", "expiry", "tenor", "bump", "value", "stderr", "notional", "note")
_LARGEST_SCENARIO = 1000
_PARALLEL = "all volatilities"


class HedgeSettings(PricingSettings):
    pathwise: bool = Field(
        default=True,
        title="Pathwise Greeks",
        description="Under the LMM, differentiate a simulated price along its paths, if its payoff does not jump. "
        "Otherwise the model is bumped and the paths are run again, which takes far longer.",
    )
    recalibrate: bool = Field(
        default=False,
        title="Recalibrate",
        description="Bump each quote up and down and calibrate again. It is slow, and works for any model.",
    )
    scenarios: str = Field(
        default="",
        title="Scenarios (bp)",
        description="Sizes, such as 25,100. Each gives a parallel shift and a 2Y-10Y twist, both ways.",
    )

    @field_validator("scenarios", mode="before")
    @classmethod
    def _read_sizes(cls, given: Any) -> str:
        words = given if isinstance(given, list | tuple) else str(given or "").replace(",", " ").split()
        try:
            sizes = {abs(float(str(word).lower().removesuffix("bp"))) for word in words}
        except ValueError:
            sizes = {0.0}
        if not all(0.5 <= size <= _LARGEST_SCENARIO for size in sizes):
            raise ValueError(f"it should be sizes in bp, from 0.5 to {_LARGEST_SCENARIO}, like 25,100")
        return ",".join(f"{size:g}" for size in sorted(sizes))

    @property
    def sizes(self) -> list[float]:
        return [float(each) for each in self.scenarios.split(",") if each]


class Ratio(NamedTuple):
    """What a trade gains from a bump of one quote, or in a scenario."""

    measure: str
    name: str
    value: float | None
    stderr: float | None = None
    quote: Quote | None = None
    bump: float | None = None
    """In the quote's own terms."""
    notional: float | None = None
    """Of the quoted option, bought if positive, that cancels the vega."""
    note: str = ""

    def row(self) -> dict[str, Any]:
        terms: dict[str, Any] = {}
        if quote := self.quote:
            spelt = {name: getattr(quote, name) for name in ("expiry", "tenor")}
            terms = {name: quote.spell(term) for name, term in spelt.items() if term is not None}
            terms |= {"kind": quote.kind, "index": quote.index}
        return {name: terms.get(name, getattr(self, name) if name in self._fields else None) for name in COLUMNS[1:]}


class Hedger:
    """Keeps what all trades share: the fit's response to its quotes, and the models of the scenarios."""

    def __init__(self, held: ParameterSet) -> None:
        self.held = held
        self._models: dict[object, RateModel | InputError] = {}

    @cached_property
    def source(self) -> Reopened:
        return Reopened(self.held)

    def price(self, trade: Trade, settings: HedgeSettings, progress: Progress, fixings: Fixings | None) -> Priced:
        model = self.source.model
        if type(trade.contract) in MODELS[self.held.model].contracts:
            reason = f"hedge ratios are for trades on rates, not a {trade.type}; edit a quote, refit and price it again"
            return Priced(trade, None, (reason,))
        settings, known = settings.model_copy(update={"bound": False}), fixings_of(self.held, fixings)
        return price_trade(self.held.model, model, trade, settings, progress, known)

    def ratios(self, priced: Priced, settings: HedgeSettings, progress: Progress) -> list[Ratio]:
        """The deltas, then the vegas."""
        source, price = self.source, _repricer(priced, settings, progress)
        if self._recalibrates(settings):
            fitted = source.fitted_quotes(progress)
            options = [quote for quote in fitted if quote.vol or quote.kind == "fx_vol"]
            # An exchange rate moves by a pip, and a spread by a basis point.
            curve_bumps = source.curve_bumps + [(quote, BP) for quote in fitted if quote not in options]
            bumps = [*((quote, volatility_bump(quote)) for quote in options), *curve_bumps]
            table = np.array([self._recalibrated(price, each[0].label, [each]) for each in bumps])
        else:
            curve_bumps, response = source.curve_bumps, source.response(progress)
            options = response.quotes
            table = chained(price, source.model, source.build, response, source.inputs, settings.pathwise)
            if not source.differentiable:
                bumps = [(quote, volatility_bump(quote)) for quote in source.fitted_quotes(progress) if quote.vol]
                table = np.vstack([table, self._recalibrated(price, _PARALLEL, bumps)])
        if not np.isfinite(table).all():
            raise InputError("its hedge ratios are not finite numbers; check the fit, or set recalibrate=true")
        found = list(zip((table[:, 0] + 0.0).tolist(), standard_errors(table).tolist(), strict=True))
        parallel = [Ratio("vega", _PARALLEL, *found.pop())] if len(found) > len(options) + len(curve_bumps) else []
        own = [each for each in options if each.kind in OPTION_KINDS and each.index == self.held.index]
        vegas = dict(zip(map(id, own), own_vegas(own, source.inputs).tolist(), strict=True))
        deltas = [
            Ratio("delta", quote.label, *pair, quote, bump)
            for (quote, bump), pair in zip(curve_bumps, found[len(options) :], strict=True)
        ]
        by_quote = [
            Ratio("vega", q.label, *pair, q, volatility_bump(q), 0.0 - pair[0] / v if (v := vegas.get(id(q))) else None)
            for q, pair in zip(options, found, strict=False)
        ]
        return deltas + parallel + by_quote

    def scenarios(self, priced: Priced, settings: HedgeSettings, progress: Progress) -> Iterator[Ratio]:
        """Each is a full revaluation: the curves are built, the model fitted and an exercise rule found anew."""
        price = _repricer(priced, settings, progress)
        for each in scenarios_of(settings.sizes):
            stage = progress.within(str(each))
            try:
                if each not in self._models:
                    moves = [pair for curves in self.source.all_curves for pair in each.moves(curves)]
                    self._models[each] = self._after(moves, stage)
                change = replace(price, progress=stage)(_usable(self._models[each]), False) - figures(price.found)
                yield Ratio("scenario", str(each), float(change[0]), float(standard_errors(change[None])[0]))
            except InputError as error:
                yield Ratio("scenario", str(each), None, note=str(error))

    def notes(self, settings: HedgeSettings, progress: Progress) -> list[str]:
        """What the reader of any trade's ratios should know."""
        return [] if self._recalibrates(settings) else list(self.source.response(progress).notes)

    def _recalibrates(self, settings: HedgeSettings) -> bool:
        """By default wherever a fit cannot be differentiated, but for smiles, whose quotes are too many.

        With two currencies no parameter can be held: the foreign discount curve itself is fitted to FX forwards.
        """
        source = self.source
        return (
            settings.recalibrate or bool(source.model.today.foreign) or not (source.differentiable or source.has_smiles)
        )

    def _after(self, moves: Sequence[tuple[Quote, Quote]], progress: Progress) -> RateModel | InputError:
        try:
            return self.source.after(moves, progress)
        except InputError as error:
            return error.with_traceback(None)

    def _recalibrated(self, price: Repricer, name: str, bumps: Sequence[tuple[Quote, float]]) -> Floats:
        """For these bumps, made together."""
        share = MODELS[self.held.model].bump_share / (3 if any(bump == UNITS["%"] for _, bump in bumps) else 1)
        values = []
        for part in (share, -share):
            if (key := (*(id(quote) for quote, _ in bumps), part)) not in self._models:
                moves = [(quote, raised(quote, part * bump)) for quote, bump in bumps]
                self._models[key] = self._after(moves, price.progress.within(name))
            values.append(price(_usable(self._models[key])))
        return (values[0] - values[1]) / (2 * share)


def _usable(model: RateModel | InputError) -> RateModel:
    if isinstance(model, InputError):
        raise InputError(f"the moved quotes cannot be calibrated: {model}")
    return model


def _repricer(priced: Priced, settings: HedgeSettings, progress: Progress) -> Repricer:
    assert priced.deal and priced.valuation
    return Repricer(priced.deal, priced.valuation, settings, progress)


def hedge_trades(
    held: ParameterSet, trades: Sequence[Trade], settings: HedgeSettings, progress: Progress, fixings: Fixings
) -> list[tuple[Trade, list[Ratio]]]:
    """A trade's first row is its price, with its notes. One bad trade spoils only its own rows."""
    refuse_bound(settings)
    hedger, results, prices = Hedger(held), [], []
    choose_methods(hedger.source.model, settings.method, held.model)
    for trade in trades:
        stage = progress.within(trade.id)
        prices.append(priced := hedger.price(trade, settings, stage, fixings))
        found, rows, notes = priced.valuation, [], list(priced.reasons)
        if found:
            notes += hedger.notes(settings, stage)
            try:
                rows = hedger.ratios(priced, settings, stage)
            except InputError as error:
                rows = [Ratio("delta", "", None, note=str(error))]
            rows += hedger.scenarios(priced, settings, stage)
        price, stderr = (found.value, found.stderr) if found else (None, None)
        results.append((trade, [Ratio("price", trade.type, price, stderr, note="; ".join(notes)), *rows]))
    check_any_priced(prices)
    return results


def hedge(
    calibration: GivenCalibration, trades: Trades, *, fixings: GivenFixings | None = None, **settings: Any
) -> "pd.DataFrame":
    """For each trade, rows whose `measure` is its price, a delta, a vega or a scenario.

    `value` is what the trade gains as the quote moves by `bump`, the other quotes stay, and the model is fitted again.
    A vega's `notional` is that of the quoted option which cancels it. `trades` and `fixings` are as for `price`, and so
    are the settings, with `scenarios`, `pathwise` and `recalibrate` besides.
    """
    import pandas as pd

    held = set_of(calibration)
    chosen, known = HedgeSettings.parse(settings), read_fixings(fixings)
    results = hedge_trades(held, read_trades(trades), chosen, Progress(), known)
    table = pd.DataFrame({"id": trade.id} | each.row() for trade, rows in results for each in rows)
    return table.astype(dict.fromkeys(("bump", "value", "stderr", "notional"), float))
