"""The cube: SABR parameters at nodes, and between them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from operator import attrgetter
from typing import Any, Literal, get_args

import numpy as np

from engine.curves.rate_options import RateOptions
from engine.errors import InputError
from engine.market.tenor import Tenor
from engine.numerics.arrays import Floats
from engine.numerics.interpolation import hat_functions
from engine.volatility.sabr_smiles import COLUMNS, Formula, Smiles

KINDS = ("swaption", "caplet")
Status = Literal["fitted", "interpolated", "marked"]


@dataclass(frozen=True)
class Node:
    """`time` is the years over which the rate varies."""

    kind: str
    expiry: Tenor
    tenor: Tenor
    formula: Formula
    forward: float
    time: float
    shift: float
    alpha: float
    beta: float
    rho: float
    nu: float
    status: Status = "fitted"
    note: str = ""

    def __str__(self) -> str:
        return f"{self.expiry}x{self.tenor} {self.kind}"

    def record(self) -> dict[str, Any]:
        return vars(self) | {"expiry": str(self.expiry), "tenor": str(self.tenor)}

    @staticmethod
    def from_record(record: Mapping[str, Any]) -> "Node":
        terms = Tenor.parse(record["expiry"]), Tenor.parse(record["tenor"])
        numbers = {name: float(record[name]) for name in COLUMNS}
        node = Node(record["kind"], *terms, record["formula"], **numbers)  # type: ignore[arg-type]
        known = node.kind in KINDS and node.formula in get_args(Formula)
        if not (known and node.alpha > 0 and 0 <= node.beta <= 1 and abs(node.rho) < 1 and node.nu >= 0 < node.time):
            raise ValueError(f"its {node} node is no SABR smile")
        return node


def smiles_of(nodes: Sequence[Node]) -> Smiles:
    """Of nodes of one kind, which share a formula."""
    return Smiles(nodes[0].formula, *np.array(list(map(attrgetter(*COLUMNS), nodes)), dtype=float).T.copy())


def blend(times: Floats, tenors: Floats, values: Floats, at_times: Floats, at_tenors: Floats) -> Floats:
    """[point, column] from [node, column]: linear in root time down each tenor, then across them; flat outside."""
    order, found = np.lexsort((times, tenors)), np.zeros((len(at_times), values.shape[1]))
    distinct, starts = np.unique(tenors[order], return_index=True)
    roots, at_roots = np.sqrt(times), np.sqrt(at_times)
    for own, shares in zip(np.split(order, starts[1:]), hat_functions(distinct, at_tenors).T, strict=True):
        if len(near := shares.nonzero()[0]):
            place = np.interp(at_roots[near], roots[own], np.arange(len(own)))
            before = place.astype(np.int64)
            first, last = values[own[before]], values[own[np.minimum(before + 1, len(own) - 1)]]
            found[near] += shares[near, None] * (first + (place - before)[:, None] * (last - first))
    return found


@dataclass(frozen=True, eq=False)
class Sheet:
    """The nodes of one kind."""

    nodes: tuple[Node, ...]

    @cached_property
    def smiles(self) -> Smiles:
        return smiles_of(self.nodes)

    @cached_property
    def tenors(self) -> Floats:
        return np.array([node.tenor.years for node in self.nodes])

    def at(self, times: Floats, tenors: Floats, forwards: Floats) -> Smiles:
        """Alpha's size depends on beta, so it is interpolated as the normal volatility that it gives."""
        own = self.smiles
        columns = np.column_stack([own.forward, own.shift, own.alpha * own.backbone, own.beta, own.rho, own.nu])
        forward, shift, level, beta, rho, nu = blend(own.time, self.tenors, columns, times, tenors).T
        between = Smiles(own.formula, forward, times, shift, level, np.minimum(beta, 1), rho, nu)
        return replace(between, forward=forwards, alpha=level / between.backbone)


@dataclass(frozen=True, eq=False)
class Cube:
    nodes: tuple[Node, ...]

    @cached_property
    def sheets(self) -> dict[str, Sheet]:
        by_kind = {kind: tuple(node for node in self.nodes if node.kind == kind) for kind in KINDS}
        return {kind: Sheet(nodes) for kind, nodes in by_kind.items() if nodes}

    def sheet(self, is_caplet: bool) -> Sheet:
        """With no caplets of its own, a caplet takes the smiles of the shortest swaps."""
        if is_caplet and "caplet" in self.sheets:
            return self.sheets["caplet"]
        if "swaption" not in self.sheets:
            raise InputError("the cube holds caplets alone, which say nothing of a swap rate; add swaption quotes")
        return self.sheets["swaption"]

    def time_values(self, options: RateOptions) -> Floats:
        """Today's, per unit of notional. NaN where the formula gives none, or the cube has no swaptions."""
        swaps, rates, values = options.swaps, options.rates, np.full(len(options.swap), np.nan)
        tenors = np.round((swaps.end - swaps.start).astype(float) * 12 / 365.25) / 12
        for is_caplet in np.unique(options.is_caplet).tolist():
            if not is_caplet and "swaption" not in self.sheets:
                continue
            own = np.flatnonzero(options.is_caplet == is_caplet)
            pairs = options.swap[own] + 1j * options.variance_time[own]
            _, first, owner = np.unique(pairs, return_index=True, return_inverse=True)
            swap = options.swap[own[first]]
            smiles = self.sheet(is_caplet).at(options.variance_time[own[first]], tenors[swap], rates.rate[swap])
            values[own] = rates.annuity[swap][owner] * smiles.time_values(owner, options.strike[own])
        return values
