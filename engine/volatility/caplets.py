"""The `caplets` calibration: caplet volatilities stripped from caps, strike by strike (Wu §7.1)."""

from collections import defaultdict
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from pydantic import Field, model_validator

from engine.curves.bootstrap import Curves, CurveSettings
from engine.errors import InputError, MissingQuotes
from engine.fitting.result import FitRow, Result, fit_rows, left_out
from engine.fitting.target import TargetSettings, explain_misses, nearest_values, out_of_reach
from engine.market.market import Day
from engine.market.quote import ATM, Message, Quote, Strike
from engine.numerics.arrays import BP, Floats
from engine.numerics.options import implied_volatility
from engine.numerics.smoothest.fit import fit_smoothest
from engine.numerics.smoothest.problem import Problem, path_roughness
from engine.progress import Progress
from engine.volatility.option_set import OptionSet
from engine.volatility.screening import screen_dates, screen_prices

# Below this time value per unit of notional, double precision no longer carries a volatility.
_WORTHLESS = 1e-150


class CapletSettings(TargetSettings, CurveSettings):
    fit: Literal["exact", "tolerance"] = Field(
        default="exact",
        title="Fit",
        description="exact: the bootstrap, with one volatility between successive caps. tolerance: the "
        "smoothest volatilities within the tolerance.",
    )

    @model_validator(mode="before")
    @classmethod
    def _a_tolerance_asks_for_smoothing(cls, values: Any) -> Any:
        return {"fit": "tolerance", **values} if "tolerance" in values else values


@dataclass(frozen=True, eq=False)
class Strip:
    """The caplets of the caps that share a strike, in those caps' own volatility type."""

    strike: Strike
    vol: str
    shift: float
    expiries: Floats
    ends: Floats
    variance_times: Floats
    forwards: Floats
    volatility: Floats
    caps: tuple[Quote, ...]
    prices: Floats

    @property
    def name(self) -> str:
        kind = "normal" if self.vol == "normal" else f"Black, shift {self.shift * 100:g}%" if self.shift else "Black"
        return f"{self.strike} ({kind})"


@dataclass(frozen=True, kw_only=True, eq=False)
class Caplets(Result):
    strips: tuple[Strip, ...]

    def parameters(self) -> dict[str, Any]:
        return {
            "strips": [
                {
                    "strike": str(strip.strike),
                    "vol": strip.vol,
                    "shift": strip.shift,
                    "expiries": strip.expiries.tolist(),
                    "ends": strip.ends.tolist(),
                    "variance_times": strip.variance_times.tolist(),
                    "forwards": strip.forwards.tolist(),
                    "volatility": strip.volatility.tolist(),
                    "caps": [str(cap.tenor) for cap in strip.caps],
                    "cap_prices": strip.prices.tolist(),
                }
                for strip in self.strips
            ]
        }

    def details(self) -> list[str]:
        count = sum(len(strip.volatility) for strip in self.strips)
        return [f"{count:,} caplet volatilities at {len(self.strips)} strike{'s' * (len(self.strips) > 1)}"]


def strip_caplets(settings: CapletSettings, day: Day, progress: Progress, curves: Curves) -> Caplets:
    quotes = day.of_kind({"cap"})
    if not quotes:
        raise MissingQuotes(
            f"there are no {day.index.currency} {day.index.index} cap quotes on {day.date}; add a file that has them"
        )
    rows: list[FitRow] = []
    quotes, messages = screen_dates(quotes, day.index, curves, rows)
    columns = defaultdict(list)
    for quote in screen_prices(quotes, day.index, curves, rows, messages):
        columns[quote.vol == "black", quote.shift, not (quote.strike or ATM).relative, quote.strike].append(quote)
    strips = []
    for _, caps in sorted(columns.items()):
        progress.report(f"strike {caps[0].strike}")
        caps.sort(key=lambda cap: cap.maturity.years)
        column = _Column(OptionSet(caps, day.index, curves.discount, curves.projection))
        if column.weights.any():
            volatility = column.smoothed(settings.tolerance, progress) if settings.allowed_rms else column.bootstrap()
            strips.append(column.strip(volatility))
            rows += column.rows(volatility)
            messages += column.messages
        else:
            rows += [FitRow(cap, note=column.notes[at]) for at, cap in enumerate(caps)]
    if not strips:
        problems = [message.text for message in messages if message.level == "problem"]
        raise InputError(problems[0] if problems else f"no cap can be stripped: {rows[0].quote}: {rows[0].note}")
    return Caplets(rows=tuple(rows), messages=tuple(messages), strips=tuple(strips))


class _Column:
    """Caps of one strike, shortest first. Caplets that end together share one unknown volatility.

    At the money each cap has its own strike, and the smile between those strikes is taken as flat.
    """

    def __init__(self, options: OptionSet) -> None:
        self.options, self.caps = options, options.quotes
        _, self._first, order = np.unique(options.swaps.end, return_index=True, return_inverse=True)
        self.unknown = order[options.part_optionlet]
        self.size = len(self._first)
        self._values = options.values(options.market, options.quoted)[0]
        self.target = options.as_normal(options.market) / BP
        self.notes = dict.fromkeys(
            np.flatnonzero(self._values < _WORTHLESS).tolist(), "too far from the money to have a time value"
        )
        self.notes |= {at: left_out(cap) for at, cap in enumerate(self.caps) if not cap.active}
        self.weights = np.array([0.0 if at in self.notes else cap.weight for at, cap in enumerate(self.caps)])
        self.suspicion = np.zeros(len(self.caps))
        self.messages: list[Message] = []

    def bootstrap(self) -> Floats:
        options, volatility = self.options, np.full(self.size, np.nan)
        last: list[Quote] = []
        for at in np.flatnonzero(self.weights).tolist():
            own = options.part_quote == at
            fresh = own & np.isnan(volatility[self.unknown])
            known = options.part_values(np.nan_to_num(volatility[self.unknown]), options.quoted)[0][own & ~fresh].sum()

            def fresh_value(vol: Floats, fresh: Any = fresh) -> tuple[Floats, Floats]:
                value, vega = options.part_values(np.full(len(fresh), vol[0]), options.quoted)
                return value[fresh].sum(keepdims=True), vega[fresh].sum(keepdims=True)

            wanted = self._values[at : at + 1] - known
            found = implied_volatility(fresh_value, wanted, options.market[at : at + 1])[0] if fresh.any() else 0.0
            if found > 0:
                volatility[self.unknown[fresh]] = found
                last = [self.caps[at]]
                continue
            limit = known + fresh_value(np.array([0.0 if found == 0 else 100.0]))[0][0]
            values = np.where(np.arange(len(self.caps)) == at, limit, self._values)
            nearest = float(options.flat_volatility(values, options.quoted)[at])
            self.notes[at], message = out_of_reach(self.caps[at], nearest, last)
            self.messages.append(message)
        # Caplets that only an unused cap holds take the volatility before them.
        stripped = np.flatnonzero(~np.isnan(volatility))
        return volatility[stripped[np.maximum(np.searchsorted(stripped, np.arange(self.size), "right") - 1, 0)]]

    def smoothed(self, tolerance: float, progress: Progress) -> Floats:
        level = float(np.average(self.options.market, weights=self.weights))
        roughness = path_roughness(self.size, 1e-4)
        problem = Problem(lambda x: _Evaluation(self, x), roughness, self.target, self.weights, tolerance, level)
        fit = fit_smoothest(problem, progress)
        model, nearest = (self.options.as_quoted(each * BP) for each in (fit.solution.values, nearest_values(fit)))
        notes, messages = explain_misses(fit, problem, self.caps, model, nearest)
        self.notes |= notes
        self.messages += messages
        self.suspicion = fit.suspicion
        if fit.solution.zeros:
            text = f"{fit.solution.zeros} caplet volatilities at {self.caps[0].strike} are at their bound of zero"
            self.messages.append(Message("warning", f"{text}; check those caps, or raise the tolerance"))
        return fit.solution.x

    def rows(self, volatility: Floats) -> list[FitRow]:
        normal = _Evaluation(self, volatility).values
        return fit_rows(
            self.caps, self.options.as_quoted(normal * BP), normal - self.target, self.suspicion, self.notes
        )

    def strip(self, volatility: Floats) -> Strip:
        options, first, cap = self.options, self._first, self.caps[0]
        return Strip(
            strike=cap.strike or ATM,
            vol=cap.vol,
            shift=cap.shift,
            expiries=options.expiry[first],
            ends=options.end[first],
            variance_times=options.variance_time[first],
            forwards=options.rates.rate[first],
            volatility=volatility,
            caps=tuple(self.caps),
            prices=options.prices(options.market),
        )


class _Evaluation:
    """The caps' flat normal volatilities, in bp, at given caplet volatilities."""

    def __init__(self, column: _Column, volatility: Floats) -> None:
        options = column.options
        values, vegas = options.part_values(volatility[column.unknown], options.quoted)
        flat = options.flat_volatility(options.total(values), options.normal)
        self.values = flat / BP
        flat_vegas = np.maximum(options.values(flat, options.normal)[1], _WORTHLESS)
        self._slopes = np.zeros((column.size, len(flat)))
        self._slopes[column.unknown, options.part_quote] = vegas / (BP * flat_vegas[options.part_quote])

    def gradient(self, multipliers: Floats) -> Floats:
        return self._slopes @ multipliers

    def gradients(self) -> Floats:
        return self._slopes.copy()
