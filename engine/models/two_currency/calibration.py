"""The `hull-white-2ccy` calibration: each currency's Hull-White model, then the exchange rate's volatility."""

import math
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from pydantic import Field, model_validator

from engine.curves.bootstrap import Curves, CurveSettings, build_curves
from engine.errors import InputError, MissingQuotes
from engine.fitting.parametric import Free, ParametricResult, parameter
from engine.fitting.result import FitRow, left_out
from engine.fitting.target import out_of_reach
from engine.market import dates
from engine.market.market import Day
from engine.market.quote import Message, Quote
from engine.models.gaussian.hull_white import HullWhite, HullWhiteSettings, calibrate_hull_white
from engine.models.two_currency.forwards import fit_forwards
from engine.models.two_currency.process import FX, JointProcess, correlation_matrix
from engine.numerics.arrays import BP, Floats
from engine.pricing.model import Today
from engine.progress import Progress

CORRELATIONS = ("rho_rates", "rho_domestic_fx", "rho_foreign_fx")
_RANGES = HullWhiteSettings.ranges()
_OWN = ("mean_reversion", "volatility", "times")


def _correlation(title: str, of: str, default: float = 0.0) -> Any:
    return Field(default=default, ge=-1, le=1, title=title, description=f"The correlation of {of}.")


class TwoCurrencySettings(HullWhiteSettings):
    foreign: str | None = Field(
        default=None,
        title="Foreign",
        description="The second currency, such as EUR, or its index. Needed only where the quotes hold several.",
        json_schema_extra={"blank": "auto"},
    )
    foreign_mean_reversion: Free = parameter("Foreign reversion", "Per year.", _RANGES["mean_reversion"])
    foreign_sigma: Free = parameter("Foreign σ", "The foreign short rate's normal volatility.", _RANGES["sigma"])
    rho_rates: float = _correlation("ρ, the two rates", "the domestic and the foreign short rate", 0.5)
    rho_domestic_fx: float = _correlation("ρ, domestic and FX", "the domestic rate with the foreign currency's price")
    rho_foreign_fx: float = _correlation("ρ, foreign and FX", "the foreign rate with the foreign currency's price")

    @model_validator(mode="after")
    def _correlations_agree(self) -> Self:
        if np.linalg.eigvalsh(correlation_matrix(*(getattr(self, name) for name in CORRELATIONS)))[0] < -1e-12:
            middle = self.rho_domestic_fx * self.rho_foreign_fx
            spare = math.sqrt((1 - self.rho_domestic_fx**2) * (1 - self.rho_foreign_fx**2))
            raise ValueError(
                "no three rates have these correlations; with the other two, rho_rates is between "
                f"{middle - spare:.3f} and {middle + spare:.3f}"
            )
        return self

    def applies(self, name: str) -> bool:
        return super().applies(name.removeprefix("foreign_"))


@dataclass(frozen=True, kw_only=True, eq=False)
class TwoCurrency(ParametricResult):
    process: JointProcess
    today: Today
    pair: str
    domestic: HullWhite
    foreign: HullWhite

    def parameters(self) -> dict[str, Any]:
        home, abroad = ({name: each.parameters()[name] for name in _OWN} for each in (self.domestic, self.foreign))
        rho = self.process.correlations[np.triu_indices(3, 1)].tolist()
        fx = {"pair": self.pair, "volatility": self.process.volatility.tolist(), "times": self.process.times.tolist()}
        named = dict(zip(CORRELATIONS, rho, strict=True))
        return home | {"foreign": abroad | self.today.foreign_record(), "fx": fx} | named

    def term_structures(self, times: Floats) -> dict[str, dict[str, Floats]]:
        process = self.process
        rates = {self.pair[3:]: process.domestic, self.pair[:3]: process.foreign}
        return {
            "σ(t) (bp)": {currency: each.volatility_at(times)[:, 0] / BP for currency, each in rates.items()},
            "FX volatility (%)": {self.pair: 100 * process.fx_volatility_at(times)},
        }

    def details(self) -> list[str]:
        volatility = 100 * self.process.volatility
        models = zip((self.pair[3:], self.pair[:3]), (self.domestic, self.foreign), strict=True)
        return [
            *(f"{currency}: {each.details()[0].lower()}, RMS miss {each.rms:.2f} bp" for currency, each in models),
            f"{self.pair} volatility {volatility.min():.2f}% to {volatility.max():.2f}%",
        ]


def calibrate_two_currencies(
    settings: TwoCurrencySettings, day: Day, progress: Progress, curves: Curves, domestic: HullWhite
) -> TwoCurrency:
    assert day.foreign
    index = day.foreign.index
    if index.time_day_count != day.index.time_day_count:
        raise InputError("the two currencies measure time by different day counts; give both one time_day_count")
    own = {"mean_reversion": settings.foreign_mean_reversion, "sigma": settings.foreign_sigma}
    abroad = build_curves(CurveSettings.within(settings), day.foreign, progress)
    theirs = HullWhiteSettings.within(settings).model_copy(update=own)
    foreign = calibrate_hull_white(theirs, day.foreign, progress.within(index.currency), abroad)
    forwards = fit_forwards(day, curves, abroad)
    correlations = correlation_matrix(*(getattr(settings, name) for name in CORRELATIONS))
    rates = JointProcess(domestic.process, foreign.process, np.zeros(0), np.zeros(1), correlations)
    process, rows, messages = _bootstrap(rates, day, curves)
    messages += [each._replace(text=f"{index.currency}: {each.text}") for each in (*abroad.messages, *foreign.messages)]
    usual = [name for name in CORRELATIONS if getattr(settings, name) == TwoCurrencySettings.model_fields[name].default]
    if usual:
        taken = ", ".join(f"{name} = {getattr(settings, name):g}" for name in usual)
        messages.append(Message("note", f"no quote tells the correlations, and the defaults are taken: {taken}"))
    second = Today(index, forwards.discount, abroad.projection)
    return TwoCurrency(
        rows=(*domestic.rows, *foreign.rows, *rows, *forwards.rows),
        messages=(*messages, *forwards.messages),
        bounds=(*domestic.bounds, *(f"foreign_{bound}" for bound in foreign.bounds)),
        values=domestic.values | {f"foreign_{name}": value for name, value in foreign.values.items()},
        unidentified=(*domestic.unidentified, *(f"foreign_{name}" for name in foreign.unidentified)),
        process=process,
        today=Today(day.index, curves.discount, curves.projection, second, forwards.spot),
        pair=index.currency + day.index.currency,
        domestic=domestic,
        foreign=foreign,
    )


def _bootstrap(process: JointProcess, day: Day, curves: Curves) -> tuple[JointProcess, list[FitRow], list[Message]]:
    """A forward's variance is a parabola in the last piece's volatility, since the rates' share of it is known."""

    def expiry(quote: Quote) -> float:
        date = dates.add_tenor(dates.as_dates([day.date]), quote.maturity)
        return float(curves.discount.time(dates.adjust(date, day.index.calendar, "following"))[0])

    quotes = sorted(day.of_kind({"fx_vol"}), key=expiry)
    ends: list[float] = []
    found: list[float] = []
    notes: dict[int, str] = {}
    messages: list[Message] = []
    rivals: list[Quote] = []
    for at, quote in enumerate(quotes):
        time = expiry(quote)
        if not quote.active or time <= max(ends, default=0.0):
            notes[at] = "another quote has its expiry" if quote.active else left_out(quote)
            continue
        low, flat, high = (
            replace(process, times=np.array(ends), volatility=np.array([*found, size])).covariance(time)[FX, FX]
            for size in (-1.0, 0.0, 1.0)
        )
        curvature, slope = (high + low) / 2 - flat, (high - low) / 2
        least = flat - min(slope, 0.0) ** 2 / (4 * curvature)
        if (variance := quote.value**2 * time) < least:
            notes[at], message = out_of_reach(quote, math.sqrt(least / time), rivals)
            messages.append(
                message._replace(text=f"{message.text}, or raise rho_rates to lower the rates' share of it")
            )
            continue
        found.append((math.sqrt(max(slope**2 + 4 * curvature * (variance - flat), 0.0)) - slope) / (2 * curvature))
        ends.append(time)
        rivals = [quote]
    if not found:
        lacking = f"there are no FX volatilities on {day.date}; add quotes of the kind fx_vol"
        raise InputError(messages[0].text) if messages else MissingQuotes(lacking)
    process = replace(process, times=np.array(ends[:-1]), volatility=np.array(found))
    rows = []
    for at, quote in enumerate(quotes):
        time = max(expiry(quote), 1e-9)
        model = math.sqrt(process.covariance(time)[FX, FX] / time)
        rows.append(FitRow(quote, model, at not in notes, notes.get(at, ""), (model - quote.value) / BP))
    return process, rows, messages
