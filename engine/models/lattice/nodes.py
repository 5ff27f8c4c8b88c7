"""A tree's nodes as people look at them: each with its rate, price and branches, and as a table."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from engine.errors import InputError
from engine.models.lattice.model import SHAPES
from engine.models.lattice.tree import Tree
from engine.numerics.arrays import Bools, Floats, Ints
from engine.pricing.deal import Deal
from engine.pricing.induction import check_markovian, node_values, times_of
from engine.pricing.model import RateModel

if TYPE_CHECKING:
    import pandas as pd

_MOST_YEARS = 100
_WAYS = ("down", "middle", "up")
# Rows written at a time: pandas holds the interpreter for a few milliseconds with these.
_ROWS_AT_ONCE = 500


@dataclass(frozen=True, eq=False)
class Nodes:
    """Those of `tree` that have a rate, by step and then upwards. A trade's `values` are NaN after its last date."""

    tree: Tree
    values: Floats | None = None
    exercised: Bools | None = None

    @property
    def times(self) -> Floats:
        return self.tree.times[:-1]

    @property
    def rates(self) -> Floats:
        return self.tree.rates

    @property
    def prices(self) -> Floats:
        return self.tree.prices[: len(self.rates)]

    @cached_property
    def steps(self) -> Ints:
        return np.repeat(np.arange(self.tree.steps), np.diff(self.tree.first[:-1]))

    @property
    def targets(self) -> Ints:
        """[node, down/middle/up], as positions among all the tree's nodes."""
        return self._branches[0]

    @property
    def chances(self) -> Floats:
        return self._branches[1]

    def ways(self, node: int) -> dict[str, float]:
        """The probabilities of a node's branches, the highest first."""
        return {name: each for name, each in zip(_WAYS[::-1], self.chances[node, ::-1].tolist(), strict=True) if each}

    def distribution(self, step: int) -> tuple[Floats, Floats]:
        """The edges between a step's rates, and the density between them under that time's forward measure."""
        tree, prices = self.tree, self.prices[self.tree.at(step)]
        # The first node stands alone, so it borrows the next step's width.
        gap = tree.gaps[step] or tree.gaps[min(step + 1, tree.steps - 1)] or 1e-4
        moves, centre, shift = (
            (np.arange(len(prices) + 1) - len(prices) / 2) * gap,
            tree.centres[step],
            tree.model.shift,
        )
        edges = centre + moves if shift is None else (centre + shift) * np.exp(np.clip(moves, -200, 200)) - shift
        return edges, prices / prices.sum() / np.maximum(np.diff(edges), 1e-300)

    def table(self) -> "pd.DataFrame":
        """A row for each node. `node` counts up from a step's lowest rate; `up` and the like are nodes of the next."""
        import pandas as pd

        steps, first = self.steps, self.tree.first
        columns: dict[str, object] = {
            "step": steps,
            "time": self.times[steps],
            "node": np.arange(len(steps)) - first[steps],
            "rate": self.rates,
            "arrow_debreu": self.prices,
        }
        for name, targets, chances in zip(_WAYS, self.targets.T, self.chances.T, strict=True):
            columns |= {name: pd.arrays.IntegerArray(targets - first[steps + 1], chances == 0), f"p_{name}": chances}
        if self.values is not None:
            columns |= {"value": self.values, "exercise": self.exercised}
        return pd.DataFrame(columns)

    def csv(self) -> Iterator[str]:
        """The table, a few rows at a time."""
        table = self.table()
        for start in range(0, len(table), _ROWS_AT_ONCE):
            yield table[start : start + _ROWS_AT_ONCE].to_csv(index=False, header=not start, lineterminator="\n")

    @cached_property
    def _branches(self) -> tuple[Ints, Floats]:
        tree = self.tree
        targets, chances = (np.concatenate(each) for each in zip(*map(tree.branches, range(tree.steps)), strict=True))
        # Of two branches, neither is the middle one.
        for end in (0, 2):
            two = (chances[:, end] == 0) & (chances[:, 2 - end] > 0)
            targets[two, end], chances[two, end], chances[two, 1] = targets[two, 1], chances[two, 1], 0.0
        return targets + tree.first[self.steps + 1][:, None], chances


def tree_nodes(model: RateModel, steps: int = 20, years: float = 10.0, deal: Deal | None = None) -> Nodes:
    """A model's tree over `years`; or over a deal's dates, with its values. Each date takes at least one step."""
    if "tree" not in model.grids:
        raise InputError(f"this model has no tree; calibrate {', '.join(SHAPES)}")
    if deal is None:
        if not 0 < years <= _MOST_YEARS:
            raise InputError(f"a tree cannot run for {years:g} years; give more than 0, and at most {_MOST_YEARS}")
        return Nodes(_with_last_rates(model, np.array([years]), years, steps))
    check_markovian(deal)
    last, dates = max(deal.last, 1 / 365), times_of(deal, model.today)
    tree = _with_last_rates(model, dates if len(dates) else np.array([last]), last, steps)
    values, exercised = np.full(len(tree.rates), np.nan), np.zeros(len(tree.rates), dtype=bool)
    for each in node_values(deal, model, tree):
        values[tree.at(each.step)] = each.values
        exercised[tree.at(each.step)] = False if each.exercised is None else each.exercised
    return Nodes(tree, values, exercised)


def _with_last_rates(model: RateModel, dates: Floats, last: float, steps: int) -> Tree:
    """The tree that prices with these dates, and one step more, so that its last nodes have rates too."""
    tree = model.grids["tree"](dates, last, steps)
    assert isinstance(tree, Tree)
    return Tree(tree.model, model.today, np.append(tree.times, 2 * tree.times[-1] - tree.times[-2]), last)
