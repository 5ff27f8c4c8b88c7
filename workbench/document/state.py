"""All that a result depends on, as one immutable value: undo swaps it, and a job can hold it safely."""

import datetime as dt
from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

from engine.catalog import MODELS, Model
from engine.errors import InputError
from engine.files.workspace import Snapshot
from engine.files.workspace_swap import swap_quotes
from engine.fitting.settings import Settings
from engine.market.duplicates import merge_markets
from engine.market.market import Market
from engine.market.quote import Message, Quote
from engine.pricing.dating import Fixings
from engine.study.calibration import parse_settings
from engine.study.hedging import HedgeSettings
from workbench.document.bonds import Book
from workbench.document.markets import Choice, Survey, kept


@dataclass(frozen=True, eq=False)
class View:
    """A calibration as the window offers it. `borrows` names the settings it takes from another model."""

    title: str
    model: Model
    fixed: Mapping[str, Any] = field(default_factory=dict)
    borrows: Mapping[str, str] = field(default_factory=dict)

    def owner(self, setting: str) -> str:
        """A setting belongs to the most upstream model that has it, so that every panel agrees on it."""
        upstream = (name for name in self.model.needs if setting in MODELS[name].settings.model_fields)
        return next(upstream, self.borrows.get(setting, self.model.name))


CURVE, CAPLETS, CORRELATION = (View(MODELS[name].title, MODELS[name]) for name in ("curve", "caplets", "correlation"))
LMM = View("Non-parametric", MODELS["lmm"])
ABCD = View("abcd", MODELS["lmm-abcd"], borrows={"basket": "lmm", "shift": "lmm"})
CAPS_ALONE = View("Caps alone", MODELS["lmm"], fixed={"basket": "caps", "volatility": "constant", "prior": None})
SURFACES = (LMM, ABCD, CAPS_ALONE)
HISTORY = View("History", MODELS["pca"])
HJM = View("HJM", MODELS["hjm"], borrows=dict.fromkeys(HISTORY.model.settings.model_fields, "pca"))
_SHOWN_ELSEWHERE = {
    "curve", "caplets", "correlation", "pca", "lmm", "lmm-abcd", "hjm", "sabr", "dupire", "wu-zhang", "levy",
    "sabr-lmm", "inflation", "credit", "cdo", "hull-white-2ccy",
}  # fmt: skip
SHORT_RATE = {
    name: View(model.title, model, borrows=dict.fromkeys(("basket", "horizon"), "hull-white"))
    for name, model in MODELS.items()
    if name not in _SHOWN_ELSEWHERE
}
"""The Models panel's, which any new row of the catalog joins. They share a basket, so that their misses compare."""
TWO_CURRENCIES = View(MODELS["hull-white-2ccy"].title, MODELS["hull-white-2ccy"])
EXAMPLE_TRADE = {
    "id": "example",
    "type": "bermudan_swaption",
    "side": "payer",
    "expiry": "1Y",
    "tenor": "9Y",
    "strike": "ATM",
    "notional": "10000000",
}


@dataclass(frozen=True)
class Blotter:
    """The trades, and how they are priced. No calibration depends on it."""

    trades: tuple[Mapping[str, str], ...] = (EXAMPLE_TRADE,)
    """As a trades file has them, checked or not. Each has an `id` of its own."""
    fixings: Fixings = field(default_factory=dict)
    models: tuple[str, ...] = ("lmm", "hull-white", "g2", "ho-lee", "black-karasinski", "bdt")
    settings: HedgeSettings = field(default_factory=lambda: HedgeSettings(bound=True, scenarios="25,100"))


@dataclass(frozen=True, eq=False)
class State:
    name: str = ""
    market: Market = field(default_factory=lambda: Market(()))
    choice: Choice | None = None
    values: Mapping[tuple[str, str], Any] = field(default_factory=dict)
    """The settings that the user has changed, by owner and name."""
    blotter: Blotter = field(default_factory=Blotter)
    netting: Mapping[str, Any] = field(default_factory=dict)
    """The parts of the netting set that the user has changed, as plain JSON."""
    bonds: Book = field(default_factory=Book)
    calculators: Mapping[str, Mapping[str, str]] = field(default_factory=dict)
    """The terms typed into the calculators of one trade, by its type."""
    snapshots: tuple[Snapshot, ...] = ()

    def calibrates_as(self, other: "State") -> bool:
        """True if they have the same quotes and settings."""
        return self.market is other.market and self.values is other.values and self.choice == other.choice

    @cached_property
    def chosen(self) -> Market:
        return kept(Survey(self.market, self.choice)).chosen

    @cached_property
    def findings(self) -> list[Message]:
        return kept(Survey(self.market, self.choice)).findings

    @cached_property
    def choices(self) -> Counter[Choice]:
        return kept(Survey(self.market)).choices

    def choosing(self, date: dt.date | None = None, currency: str | None = None, index: str | None = None) -> "State":
        return replace(self, choice=kept(Survey(self.market)).best(date, currency, index))

    def opening(self, name: str, market: Market) -> "State":
        """Other quotes, with the same settings and trades."""
        opened = replace(self, name=name, market=replace(market, index=None))
        return opened.choosing(index=market.index or _main_index(market))

    def adding(self, name: str, market: Market) -> "State":
        """Where the open quotes and the new ones disagree, the new ones stand."""
        if (choice := self.choice) is None:
            return self.opening(name, market)
        merged = replace(merge_markets(self.market, market, prefer_new=True), index=None)
        added = replace(self, name=f"{self.name} + {name}", market=merged)
        # A first option quote may make another index the one worth calibrating.
        return added.choosing(choice.date, choice.currency, choice.index if self.choices[choice] else None)

    def swapping(self, name: str, market: Market) -> "State":
        """Another day's quotes. All else stays, down to each instrument's exclusion and weight."""
        if (choice := self.choice) is None:
            return self.opening(name, market)
        swapped = replace(self, name=name, market=swap_quotes(self.market, choice.date, market))
        return swapped.choosing(currency=choice.currency, index=choice.index)

    def editing(self, edits: Iterable[tuple[Quote, Quote]], added: tuple[Quote, ...]) -> "State":
        """An edit changes a quote's figures, and never its date, index or kind."""
        market = self.market.replacing(edits)
        edited = replace(self, market=replace(market, quotes=market.quotes + added))
        if not added:
            vars(edited)["choices"] = self.choices
        return edited

    def settings(self, view: View) -> Settings:
        """For a run. A setting that the others make idle is hidden, so it takes its default until it applies again."""
        typed = self.typed(view)
        fields = view.model.settings.model_fields
        idle = {n: fields[n].default for n, each in typed if not typed.applies(n) and each != fields[n].default}
        return typed.parse({**dict(typed), **idle, **view.fixed}) if idle else typed

    def typed(self, view: View) -> Settings:
        keys = {name: (view.owner(name), name) for name in view.model.settings.model_fields}
        defaults = {name: each.default for name, each in view.model.settings.model_fields.items()}
        changed = {name: self.values[key] for name, key in keys.items() if key in self.values}
        return view.model.settings.parse({**defaults, **changed, **view.fixed})

    def setting(self, view: View, changes: Mapping[str, Any]) -> "State":
        """Raises `InputError` for a value that the model refuses."""
        parsed = parse_settings(view.model, {**dict(self.typed(view)), **changes})
        return replace(self, values={**self.values, **{(view.owner(n), n): getattr(parsed, n) for n in changes}})


def _main_index(market: Market) -> str | None:
    """Of curves alone, the one that brings most of the others with it."""
    if any(quote.vol for quote in market.quotes):
        return None
    try:
        return market.select(max(quote.date for quote in market.quotes)).day().index.index
    except InputError:
        return None
