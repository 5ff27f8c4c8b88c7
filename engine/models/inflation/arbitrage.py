"""Quoted caps and floors that no model can match, found without one."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from engine.market.quote import Message, Quote
from engine.models.inflation.options import Strip
from engine.numerics.arrays import BP

# A swap's bid and ask are about so far apart, and prices are often rounded to this much of the notional.
_PARITY, _ROUNDING = 3 * BP, 1 * BP
_MOST_NAMED = 3


def off_parity(strip: Strip) -> list[Message]:
    """A cap less the floor of its strike is a swap. Only a priced pair near the money tells the swap's rate."""
    _, caps, slopes = strip.as_caps()
    floors = {(q.maturity, q.strike): at for at, q in enumerate(strip.quotes) if "floor" in q.kind and not q.vol}
    found: dict[float, tuple[float, Quote, float]] = {}
    for at in np.argsort(-np.abs(strip.rates - strip.money)):
        cap = strip.quotes[at]
        if "cap" in cap.kind and not cap.vol and (floor := floors.get((cap.maturity, cap.strike))) is not None:
            found[strip.years[at]] = float((caps[at] - caps[floor]) / slopes[at]), cap, float(strip.money[at])
    off = [each for each in found.values() if abs(each[0]) > _PARITY]
    if not off:
        return []
    gap, cap, money = max(off, key=lambda each: abs(each[0]))
    text = (
        f"caps and floors break put-call parity with the swaps at {len(off)} of {len(found)} maturities, so no model "
        f"fits both sides. At worst, {cap} and its floor imply a swap rate of {money + gap:.3%}, not {money:.3%}; "
        "check that they share a date and an index lag"
    )
    return [Message("warning", text, cap)]


def not_convex(strip: Strip) -> list[Message]:
    """A butterfly of caps never pays less than nothing, so it cannot cost less."""
    strikes, caps, _ = strip.as_caps()
    found: list[tuple[float, Sequence[Quote]]] = []
    for years in np.unique(strip.years):
        own = np.flatnonzero(strip.years == years)
        own = own[np.unique(strikes[own], return_index=True)[1]]
        for (low, at), (_, high) in pairwise(pairwise(own)):
            excess = caps[at] - np.interp(strikes[at], strikes[[low, high]], caps[[low, high]])
            if excess > _ROUNDING:
                found.append((excess, [strip.quotes[each] for each in (low, at, high)]))
    found.sort(key=lambda each: -each[0])
    messages = [
        Message(
            "warning",
            f"{quote} is {excess / BP:.1f} bp of notional too dear beside the strikes {low.strike} and {high.strike}: "
            "their butterfly has a negative price, which no model fits. Correct or exclude one of the three",
            quote,
        )
        for excess, (low, quote, high) in found[:_MOST_NAMED]
    ]
    if more := len(found) - len(messages):
        messages.append(Message("warning", f"{more} more of these options' butterflies have a negative price"))
    return messages
