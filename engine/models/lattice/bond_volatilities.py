"""Black-Derman-Toy's volatilities from those of zero bonds' prices."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq

from engine.errors import InputError
from engine.market.quote import Message, in_unit
from engine.market.tenor import Tenor
from engine.models.lattice.short_rate import ShortRate
from engine.models.lattice.steps import even_times
from engine.models.lattice.tree import Tree
from engine.numerics.arrays import Floats
from engine.pricing.model import Today
from engine.products.terms import as_decimal
from engine.progress import Progress

EXAMPLE = "2Y:0.8%, 3Y:1.5%"


class BondVolatility(NamedTuple):
    maturity: Tenor
    given: float
    model: float = math.nan


def read_bond_volatilities(text: str) -> list[BondVolatility]:
    """From text like `EXAMPLE`, in order of maturity. Raises `ValueError`."""
    bonds: list[BondVolatility] = []
    for entry in filter(str.strip, text.replace(";", ",").split(",")):
        term, _, size = (each.strip() for each in entry.partition(":"))
        try:
            bond = BondVolatility(Tenor.parse(term), float(as_decimal(size)))
        except ValueError:
            raise ValueError(f"'{entry.strip()}' should be a maturity and a volatility, as in {EXAMPLE}") from None
        if not (0 < bond.given < 1 and 0 < bond.maturity.years <= 100):
            raise ValueError(f"'{entry.strip()}' should mature within 100Y, with a volatility above 0% and below 100%")
        if any(bond.maturity.years == each.maturity.years for each in bonds):
            raise ValueError(f"it gives {bond.maturity} twice")
        bonds.append(bond)
    return sorted(bonds, key=lambda bond: bond.maturity.years)


def price_volatility(tree: Tree, maturity: float) -> float:
    """Over the first step: half the logarithm of the ratio of the bond's two prices, over the root of the step."""
    low_rate, high_rate = tree.bonds(1, np.array([maturity]))[0]
    return float(np.log(low_rate / high_rate) / (2 * np.sqrt(tree.times[1])))


def fit_bond_volatilities(
    flat: ShortRate, today: Today, bonds: list[BondVolatility], steps: int, highest: float, progress: Progress
) -> tuple[ShortRate, list[BondVolatility], list[Message]]:
    """Each bond sets σ since the last one's maturity. One that is out of reach is left out, and the next takes over."""
    times = even_times(flat, np.array([bond.maturity.years for bond in bonds]), steps)
    if times[1] >= bonds[0].maturity.years:
        raise InputError(
            f"with steps={steps} the {bonds[0].maturity} bond matures at the end of the first step, so its price has "
            "no volatility; raise steps, or leave that bond out"
        )
    ends: list[float] = []
    found: list[float] = []
    messages = []
    for bond in bonds:
        progress.report(f"the {bond.maturity} bond")
        own = times[times <= bond.maturity.years]

        def miss(sigma: float, own: Floats = own, given: float = bond.given) -> float:
            progress.check()
            model = replace(flat, breaks=np.array(ends), volatility=np.array([*found, sigma]))
            return price_volatility(Tree(model, today, own), own[-1]) - given

        # A bond's volatility rises with σ only so far: beyond that, the high rates discount themselves away.
        sizes = np.append(0.0, highest / 2 ** np.arange(4.0, -0.5, -0.5))
        misses = np.array([miss(sigma) for sigma in sizes])
        if misses[0] <= 0 <= misses.max():
            above = max(int(np.argmax(misses >= 0)), 1)
            found.append(brentq(miss, sizes[above - 1], sizes[above], xtol=1e-14))
            ends.append(bond.maturity.years)
            continue
        nearest = bond.given + (misses[0] if misses[0] > 0 else misses.max())
        text = (
            f"the {bond.maturity} bond's price volatility of {in_unit(bond.given, '%')} is out of reach: the nearest "
            f"attainable value is about {100 * nearest:.3g}%"
        )
        if bond is bonds[-1] and not found:
            raise InputError(f"{text}; correct it, or raise the shift")
        messages.append(Message("problem", f"{text}. It is left out; correct it"))
    model = replace(flat, breaks=np.array(ends[:-1]), volatility=np.array(found))
    tree = Tree(model, today, times)
    return model, [bond._replace(model=price_volatility(tree, bond.maturity.years)) for bond in bonds], messages
