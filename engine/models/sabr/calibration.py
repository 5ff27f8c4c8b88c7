"""The SABR cube (Wu §10.1): a smile for each swaption and caplet."""

import math
from collections import Counter, defaultdict
from collections.abc import Hashable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from engine.curves.bootstrap import Curves
from engine.errors import InputError, MissingQuotes
from engine.fitting.result import FitRow, Result, weighted_rms
from engine.fitting.target import missed_best_fit
from engine.market.market import Day
from engine.market.quote import ATM, Message, in_unit
from engine.market.tenor import Tenor
from engine.models.sabr.cap_fit import fit_caps
from engine.models.sabr.cube import Cube, Node, Sheet, blend
from engine.models.sabr.node_fit import NodeFit
from engine.models.sabr.quotes import Account, listed
from engine.models.sabr.settings import SabrSettings
from engine.numerics.arrays import Floats, Ints
from engine.progress import Progress
from engine.volatility.option_set import OptionSet
from engine.volatility.sabr_smiles import Smiles
from engine.volatility.smile import Underlying
from engine.volatility.smile_basket import LEAST_VALUE, choose_smile_basket, has_smile
from engine.volatility.targets import Targets

Place = tuple[str, Tenor | None, Tenor | None]
_UNDERFLOW = 1e-200
# Where it is not the usual choice, a floor at zero must fit this many times better.
_UNSHIFTED_GAIN = 2.0


@dataclass(frozen=True, kw_only=True, eq=False)
class Sabr(Result):
    cube: Cube
    rejected: tuple[Node, ...]
    arbitrage: dict[Node, list[list[float]]]
    """The ranges of strike in which each node's density is negative."""
    refitted: tuple[str, ...]
    """The smiles that this run searched for; the others' quotes had not changed."""
    fits: dict[Hashable, Any] = field(repr=False)

    def smiles_at(self, rate: Underlying) -> Smiles:
        terms = (np.array([each]) for each in (rate.time, rate.tenor.years, rate.forward))
        return self.cube.sheet(rate.is_caplet).at(*terms)

    def smile(self, rate: Underlying, strikes: Floats) -> Floats:
        return self.smiles_at(rate).normal_volatilities(np.zeros(len(strikes), dtype=np.int64), strikes)

    def rows_of(self, node: Node) -> list[FitRow]:
        return self._rows_by_place.get((node.kind, node.expiry, node.tenor), [])

    def rms_of(self, node: Node) -> float | None:
        """None for a node with no quotes of its own."""
        fitted = [row for row in self.rows_of(node) if row.used]
        return weighted_rms(fitted) if fitted else None

    def parameters(self) -> dict[str, Any]:
        return {
            "nodes": [
                node.record() | {"rms": self.rms_of(node), "arbitrage": self.arbitrage[node]}
                for node in self.cube.nodes
            ],
            "rejected": [
                {name: node.record()[name] for name in ("kind", "expiry", "tenor", "note")} for node in self.rejected
            ],
            "greeks": [record for sheet in self.cube.sheets.values() for record in self._greeks(sheet)],
        }

    def details(self) -> list[str]:
        lines = []
        for kind, sheet in self.cube.sheets.items():
            counts = Counter(node.status for node in sheet.nodes)
            counts.update("rejected" for node in self.rejected if node.kind == kind)  # type: ignore[misc]
            shifts = " or ".join(in_unit(each, "%") for each in np.unique(sheet.smiles.shift))
            terms = f"formula {sheet.smiles.formula}, shift {shifts}"
            lines.append(f"{kind.title()}s ({terms}): {', '.join(f'{n} {name}' for name, n in sorted(counts.items()))}")
        return lines

    @cached_property
    def _rows_by_place(self) -> dict[Place, list[FitRow]]:
        places = defaultdict(list)
        for row in self.rows:
            places[row.quote.kind, row.quote.expiry, row.quote.tenor].append(row)
        return dict(places)

    def _greeks(self, sheet: Sheet) -> list[dict[str, Any]]:
        """At each node's fitted strikes, and at the money. The caps' strikes go with the nodes that are their knots."""
        of_caps = {row.quote.strike or ATM for row in self.fitted if row.quote.kind == "cap"}
        options = []
        for at, node in enumerate(sheet.nodes):
            strikes = {row.quote.strike or ATM for row in self.rows_of(node) if row.used}
            strikes |= of_caps if node.kind == "caplet" and node.status == "fitted" else set()
            options += [(at, rate) for rate in sorted({strike.rate(node.forward) for strike in {ATM, *strikes}})]
        found = sheet.smiles.greeks(*(np.array(each) for each in zip(*options, strict=True)))
        table = np.column_stack(found)
        names = [{"kind": n.kind, "expiry": str(n.expiry), "tenor": str(n.tenor)} for n in sheet.nodes]
        return [
            names[at] | {"strike": strike} | dict(zip(found._fields, figures, strict=True))
            for (at, strike), figures in zip(options, table.tolist(), strict=True)
            if math.isfinite(sum(figures))
        ]


def calibrate_sabr(
    settings: SabrSettings, day: Day, progress: Progress, curves: Curves, previous: Sabr | None = None
) -> Sabr:
    # An expansion gives a volatility at any strike; the density's grid ends.
    least_value = LEAST_VALUE if settings.formula == "arbitrage-free" else 0.0
    targets = Targets(choose_smile_basket(settings, day, curves, least_value), day, curves)
    earlier = previous.fits if previous else {}
    usual = _calibrate(Account(settings, targets, earlier), day, curves, progress)
    # Normal quotes do not say where their model's floor is. If it is not at zero and could be, the fit decides.
    is_open = settings.shift == "auto" and not targets.options.quoted.black.all()
    elsewhere = any(sheet.smiles.floor.min() < 0 for sheet in usual.cube.sheets.values())
    if not (is_open and elsewhere and targets.options.lowest_rate().min() > 0):
        return usual
    formula = "normal-2002" if (settings.formula, settings.beta) == ("auto", 0) else settings.formula
    unshifted = settings.model_copy(update={"shift": 0.0, "formula": formula})
    try:
        plain = _calibrate(Account(unshifted, targets, earlier), day, curves, progress)
    except InputError:
        return usual
    closer = len(plain.fitted) >= len(usual.fitted) and _UNSHIFTED_GAIN * plain.rms < usual.rms - 1e-6
    return replace(plain if closer else usual, fits=usual.fits | plain.fits)


def _calibrate(account: Account, day: Day, curves: Curves, progress: Progress) -> Sabr:
    settings, targets = account.settings, account.targets
    for at in np.flatnonzero((targets.values < _UNDERFLOW) & (targets.weights > 0)).tolist():
        account.dropped[at] = "too far from the money to have a time value"
        account.say(f"{targets.quotes[at]} is {account.dropped[at]}, and is left out", at)
    cube = Cube(tuple(_fit_nodes(account, day, curves, progress)))
    if not cube.nodes:
        if problems := [each.text for each in account.messages if each.level == "problem"]:
            raise InputError(problems[0])
        raise MissingQuotes(
            f"too few strikes: no swaption, caplet or cap is quoted at the {len(settings.free)} that a smile needs; "
            "add smile quotes, or fix rho and nu"
        )
    rows = _rows(account, cube)
    arbitrage = {
        node: ranges
        for sheet in cube.sheets.values()
        for node, ranges in zip(sheet.nodes, sheet.smiles.arbitrage(), strict=True)
    }
    messages = [*targets.messages, *account.messages, *(Message("warning", bound) for bound in account.bounds)]
    if "caplet" not in cube.sheets:
        shortest = min((node.tenor for node in cube.nodes), key=lambda tenor: tenor.years)
        text = f"the cube has no caplets, so it would price caps and floors from the smiles of the {shortest} swap rate"
        messages.append(Message("warning", f"{text}. To price those, add cap or caplet quotes to the basket"))
    if faulty := [node for node, ranges in arbitrage.items() if ranges]:
        text = f"the formula's density is negative at some strikes of {listed(faulty)}"
        messages.append(Message("warning", f"{text}: those smiles admit arbitrage. Set formula=arbitrage-free"))
    return Sabr(
        rows=rows,
        messages=(*messages, *missed_best_fit(rows, settings.tolerance)),
        bounds=tuple(account.bounds),
        cube=cube,
        rejected=tuple(account.rejected),
        arbitrage=arbitrage,
        refitted=tuple(account.refitted),
        fits=account.fits,
    )


def _fit_nodes(account: Account, day: Day, curves: Curves, progress: Progress) -> list[Node]:
    """Where swaptions or caplets have no smile at all, they take the shape of the others'."""
    quotes = account.targets.quotes
    kinds = np.array([quote.kind for quote in quotes], dtype=object)

    def members(kind: str) -> Ints:
        own = np.flatnonzero(kinds == kind)
        return own if account.weights(own).any() else own[:0]

    swaptions, caplets, caps = map(members, ("swaption", "caplet", "cap"))
    if len(caps) and len(caplets):
        by_caps = has_smile([quotes[at] for at in caps]) and not has_smile([quotes[at] for at in caplets])
        note = f"outside the basket: the {'caps' if by_caps else 'caplets'} are fitted"
        account.dropped |= {at: note for at in (caplets if by_caps else caps).tolist() if quotes[at].active}
        caplets, caps = (caplets[:0], caps) if by_caps else (caplets, caps[:0])

    on_swaps = NodeFit(account, swaptions, progress) if len(swaptions) else None

    def from_swaps(times: Floats, tenors: Floats) -> Floats | None:
        return on_swaps.lend(times, tenors) if on_swaps else None

    short: list[Node] = []
    if len(caps):
        options = OptionSet([quotes[at] for at in caps], day.index, curves.discount, curves.projection)
        short = fit_caps(account, caps, options, from_swaps, progress)
    elif len(caplets):
        short = NodeFit(account, caplets, progress).nodes(from_swaps, "shortest swaps")

    def from_caplets(times: Floats, tenors: Floats) -> Floats | None:
        if not short:
            return None
        sheet = Sheet(tuple(node for node in short if node.status != "marked") or tuple(short))
        own = sheet.smiles
        return blend(own.time, sheet.tenors, np.column_stack([own.beta, own.rho, own.nu]), times, tenors)

    return (on_swaps.nodes(from_caplets, "caplets") if on_swaps else []) + short


def _rows(account: Account, cube: Cube) -> tuple[FitRow, ...]:
    """Priced from the cube, as a trade would be. What it cannot price has no model value."""
    targets = account.targets
    parts, options = targets.parts, targets.options
    values = cube.time_values(parts)
    blank = ~(options.total(values) > 0)
    unfitted = {(node.kind, node.expiry, node.tenor) for node in account.rejected}
    rows = list(targets.rows(np.nan_to_num(values), dropped=account.dropped))
    if unfitted:
        blank |= [(quote.kind, quote.expiry, quote.tenor) in unfitted for quote in targets.quotes]
    for at in np.flatnonzero(blank).tolist():
        rows[at] = FitRow(targets.quotes[at], note=rows[at].note or "the formula gives it no price")
    return tuple(rows)
