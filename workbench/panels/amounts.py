"""How amounts of money are rounded, written and scaled."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike


def decimals_for(notional: float) -> int:
    """Enough to show a hundredth of a basis point."""
    return min(max(6 - math.floor(math.log10(abs(notional) or 1.0)), 0), 8)


def money(amount: float, decimals: int) -> str:
    return f"{amount:z,.{decimals}f}"


class Unit(NamedTuple):
    """Of a chart's axis or a map's cells."""

    size: float
    name: str

    @staticmethod
    def fitting(currency: str, *amounts: ArrayLike) -> "Unit":
        most = max((float(np.abs(each).max()) for each in amounts), default=0.0)
        size, word = (1e6, " millions") if most >= 2e6 else (1e3, " thousands") if most >= 2e3 else (1.0, "")
        return Unit(size, (currency + word).strip() or "currency")
