"""The document's state as a workspace, and back. The names here are the file's, and outlive any in the code."""

from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import asdict, replace
from typing import Any

from engine.files.netting_set import read_collateral
from engine.files.workspace import Snapshot, Workspace
from engine.files.workspace_records import (
    BondsRecord,
    ChoiceRecord,
    Contents,
    FixingRecord,
    NettingSetRecord,
    PricingRecord,
)
from engine.market.tenor import Tenor
from engine.pricing.dating import FixingKey
from engine.risk.xva.terms import Counterparty, Funding, XvaSettings
from engine.study.hedging import HedgeSettings
from workbench.document.bonds import Book, Line
from workbench.document.document import Outcome
from workbench.document.markets import Choice
from workbench.document.state import ABCD, CAPS_ALONE, LMM, Blotter, State
from workbench.panels.pricing.trades import free_id
from workbench.panels.sections import SECTIONS
from workbench.panels.snapshots.pinning import snapshot_of
from workbench.panels.views import PRICING
from workbench.panels.xva.choices import BLOTTER, choosing, part_of
from workbench.window.saved_settings import settings_from, settings_records, usable

# A panel is saved under the title that it first had. One whose title changes is entered here, new to first.
_FIRST_TITLES: dict[str, str] = {}
PANELS = {
    _FIRST_TITLES.get(kind.title, kind.title).lower().replace(" ", "-"): kind
    for kinds in SECTIONS.values()
    for kind in kinds
}
SURFACES = {"lmm": LMM, "lmm-abcd": ABCD, "lmm-caps": CAPS_ALONE}
_NETTING_TERMS: dict[str, Callable[[dict[str, Any]], object]] = {
    "counterparty": Counterparty.parse,
    "collateral": read_collateral,
    "funding": Funding.parse,
    "settings": XvaSettings.parse,
}


def workspace_of(state: State, outcomes: Iterable[Outcome], earlier: Iterable[Snapshot], rest: Contents) -> Workspace:
    """`earlier` are saved results that still hold. `rest` has the window, and the parts of a later release."""
    results = {each.name: each for each in earlier}
    for outcome in outcomes:
        # A result can be made again, so one that is unfit for a file must not cost the edits.
        with suppress(ValueError):
            results[outcome.view.title] = snapshot_of(outcome, outcome.view.title)
    source, book = part_of(state, "source"), asdict(state.bonds)
    netting_set = {part: part_of(state, part) for part in ("trades", *_NETTING_TERMS)}
    parts = {
        "name": state.name,
        "choice": state.choice and ChoiceRecord(**asdict(state.choice)),
        "settings": settings_records(state.values),
        "pricing": _pricing_record(state.blotter),
        "netting_set": NettingSetRecord(
            name="" if source == BLOTTER else source, use_pricing_trades=source == BLOTTER, **netting_set
        ),
        "bonds": BondsRecord(rows=book.pop("lines"), **book),
        "calculators": {name: dict(terms) for name, terms in state.calculators.items()},
    }
    return Workspace(state.market, rest.model_copy(update=parts), tuple(results.values()), state.snapshots)


def state_of(workspace: Workspace) -> tuple[State, list[str]]:
    """The state, and what of the file this release cannot use."""
    held, snapshots = workspace.contents, workspace.snapshots
    said: list[str] = []
    values = settings_from(held.settings, said)
    state = State(held.name, workspace.market, values=values, calculators=held.calculators, snapshots=snapshots)
    choice = Choice(**dict(held.choice)) if held.choice else None
    state = replace(state, choice=choice) if choice in state.choices else state.choosing(**dict(held.choice or {}))
    if held.pricing:
        state = replace(state, blotter=_blotter(held.pricing, said))
    if netting := held.netting_set:
        terms = {
            part: given and usable(given, parse, said, f"the netting set's {part}")
            for part, parse in _NETTING_TERMS.items()
            for given in [getattr(netting, part)]
        }
        source = BLOTTER if netting.use_pricing_trades else netting.name
        state = choosing(state, source=source, trades=netting.trades, **terms)
    if bonds := held.bonds:
        lines = tuple(Line(**dict(row)) for row in bonds.rows)
        hedges = tuple(at if at in range(len(lines)) else None for at in bonds.hedges)
        state = replace(state, bonds=Book(lines, bonds.settlement, bonds.last_period, hedges, bonds.origin))
    return state, said


def _pricing_record(blotter: Blotter) -> PricingRecord:
    fixings = [
        FixingRecord(date=key.date, value=value, index=key.name, tenor=key.tenor, currency=key.currency)
        for key, value in blotter.fixings.items()
    ]
    trades, settings = [dict(each) for each in blotter.trades], blotter.settings.model_dump(mode="json")
    return PricingRecord(trades=trades, fixings=fixings, models=list(blotter.models), settings=settings)


def _blotter(record: PricingRecord, said: list[str]) -> Blotter:
    trades: dict[str, dict[str, str]] = {}
    for number, terms in enumerate(record.trades, 1):
        name = free_id(terms.get("id", str(number)), trades)
        trades[name] = terms | {"id": name}
    fixings = {
        FixingKey(each.date, each.index, each.tenor and Tenor(*each.tenor), each.currency): each.value
        for each in record.fixings
    }
    said += [f"there is no model '{name}' to price with here" for name in record.models if name not in PRICING]
    settings = HedgeSettings.parse(usable(record.settings, HedgeSettings.parse, said, "the pricing settings"))
    return Blotter(tuple(trades.values()), fixings, tuple(name for name in record.models if name in PRICING), settings)
