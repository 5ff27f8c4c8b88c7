"""What the lattice panel has its workers do."""

from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from engine.errors import InputError
from engine.files.saving import write_atomically
from engine.files.trades import read_trades
from engine.market.market import Market
from engine.models.lattice.nodes import Nodes, tree_nodes
from engine.pricing.compiler import compile_deal
from engine.pricing.deal import Deal
from engine.pricing.induction import check_markovian
from engine.pricing.model import RateModel
from engine.pricing.outcome import Valuation
from engine.pricing.valuation import PricingSettings, value
from engine.progress import Progress
from engine.study.calibration import parameter_set
from engine.study.pricing import fixings_of, model_of
from engine.study.study import Run
from workbench.widgets.lattice_picture import Picture

# Close enough together to show a plain tree's price swinging.
_LADDER = np.unique(np.geomspace(5, 250, 48).round().astype(int)).tolist()
_MULTIPLES = (1, 1.25, 1.5, 2, 2.5, 3)
Terms = dict[str, str]


class Shown(NamedTuple):
    """`fault` is why the trade is not on the tree, if it is not."""

    picture: Picture
    fault: str = ""


class Rung(NamedTuple):
    """A price by plain induction, as the nodes show it, and with the kinks smoothed, as trades are priced."""

    steps: int
    plain: float
    smoothed: float


class Convergence(NamedTuple):
    best: Valuation
    rungs: list[Rung]


def picture_of(run: Run, terms: Terms, steps: int, years: float, progress: Progress) -> Iterator[Shown]:
    """A trade that cannot be shown leaves the bare tree."""
    model, deal, fault = _model_and_deal(run, terms)
    progress.check()
    nodes = tree_nodes(model, steps, years, deal)
    progress.check()
    yield Shown(Picture(nodes, run.day.index.currency), fault)


def convergence_of(run: Run, terms: Terms, progress: Progress) -> Iterator[Convergence]:
    model, deal, fault = _model_and_deal(run, terms)
    if deal is None:
        raise InputError("there is no price until the trade is mended" if fault else "no trade is valued on this tree")
    best, rungs = value(deal, model, progress=progress), list[Rung]()
    # Daily fixings alone may take more steps than the ladder has.
    fewest = len(tree_nodes(model, 1, deal=deal).times) - 1
    for steps in _LADDER if 2 * fewest <= _LADDER[-1] else [round(fewest * each) for each in _MULTIPLES]:
        # A trade's dates may already have taken more steps than these.
        if rungs and steps <= rungs[-1].steps:
            continue
        nodes = tree_nodes(model, steps, deal=deal)
        assert nodes.values is not None
        smoothed = value(deal, model, PricingSettings(method="tree", steps=steps), progress).value
        rungs.append(Rung(len(nodes.times) - 1, float(nodes.values[0]), smoothed))
        if len(rungs) % 8 == 0:
            yield Convergence(best, list(rungs))
    yield Convergence(best, rungs)


def export(nodes: Nodes, path: Path, progress: Progress) -> Iterator[Path]:
    """Nothing is written until the end, so it is safe to cancel."""
    parts, rows = [], -1
    for part in nodes.csv():
        parts.append(part.encode())
        rows += part.count("\n")
        progress.report(f"Writing {rows:,} of {len(nodes.rates):,} nodes…")
    write_atomically(path, b"".join(parts))
    yield path


def _model_and_deal(run: Run, terms: Terms) -> tuple[RateModel, Deal | None, str]:
    held = parameter_set(run, Market(()))
    model = model_of(held)
    if not terms:
        return model, None, ""
    (trade,) = read_trades(terms)
    if trade.contract is None:
        return model, None, trade.fault
    try:
        deal = compile_deal(trade.contract, model.today, fixings_of(held))
        check_markovian(deal)
    except InputError as error:
        return model, None, str(error)
    return model, deal, ""
