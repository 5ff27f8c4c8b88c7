"""All that a result depends on, as one immutable value: undo swaps it, and a job can hold it safely."""

import datetime as dt
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

from engine.catalog import MODELS, Model
from engine.files.workspace import Snapshot
from engine.fitting.settings import Settings
from engine.market.checks import check_quotes
from engine.market.kinds import NAMED_KINDS
from engine.market.market import Market
from engine.market.quote import BOND_KINDS, OPTION_KINDS, Message
from engine.pricing.dating import Fixings
from engine.study.calibration import parse_settings
from engine.study.hedging import HedgeSettings
from engine.study.history import DayInHistory
from workbench.document.bonds import Book

_MAKE_A_CURVE = BOND_KINDS | {"ois", "swap", "discount", "zero"}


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


@dataclass(frozen=True)
class Choice:
    """Which of the loaded markets is being worked on."""

    date: dt.date
    currency: str
    index: str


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
        """The day that is worked on. A model that reads history finds the other dates through it."""
        choice = self.choice
        return DayInHistory.pick(self.market, choice.date, choice.currency, choice.index) if choice else self.market

    @cached_property
    def findings(self) -> list[Message]:
        """What reading said of these quotes or of their like on other days, and the checks as they now stand."""
        own = {(quote.currency, quote.index) for quote in self.chosen.quotes}
        read = [m for m in self.market.messages if m.quote is None or (m.quote.currency, m.quote.index) in own]
        return list(dict.fromkeys([*read, *check_quotes(self.chosen.quotes)]))

    @cached_property
    def choices(self) -> Counter[Choice]:
        """Each market that is loaded, with its number of option quotes."""
        counts: Counter[tuple[dt.date, str, str]] = Counter()
        for quote in self.market.quotes:
            if quote.kind not in NAMED_KINDS:
                counts[quote.date, quote.currency, quote.index] += quote.kind in OPTION_KINDS
        # Past fixings serve a later day's curve, and are no market of their own.
        live = {(q.date, q.currency, q.index) for q in self.market.quotes if q.kind != "fixing"} or counts
        if not counts:
            # Credit or inflation quotes alone can be looked at, until a curve is added.
            counts = Counter(dict.fromkeys({(q.date, q.currency, q.index) for q in self.market.quotes}, 0))
        return Counter({Choice(*key): count for key, count in counts.items() if key in live})

    def choosing(self, date: dt.date | None = None, currency: str | None = None, index: str | None = None) -> "State":
        """The richest market that fits as much of the wish as can be met."""
        found = list(self.choices)
        for name, wanted in (("date", date), ("currency", currency), ("index", index)):
            found = [each for each in found if getattr(each, name) == wanted] or found
        curves = {(q.date, q.currency, q.index) for q in self.market.quotes if q.kind in _MAKE_A_CURVE}
        curves |= {
            (q.date, q.currency, leg) for q in self.market.quotes if q.kind == "basis" for leg in (q.index, q.versus)
        }
        built = {Choice(*key) for key in curves}
        best = max(
            found, key=lambda each: (each in built, self.choices[each] > 0, each.date, self.choices[each]), default=None
        )
        return replace(self, choice=best)

    def settings(self, view: View) -> Settings:
        keys = {name: (view.owner(name), name) for name in view.model.settings.model_fields}
        defaults = {name: each.default for name, each in view.model.settings.model_fields.items()}
        changed = {name: self.values[key] for name, key in keys.items() if key in self.values}
        return view.model.settings.parse({**defaults, **changed, **view.fixed})

    def setting(self, view: View, changes: Mapping[str, Any]) -> "State":
        """Raises `InputError` for a value that the model refuses."""
        parsed = parse_settings(view.model, {**dict(self.settings(view)), **changes})
        return replace(self, values={**self.values, **{(view.owner(n), n): getattr(parsed, n) for n in changes}})
