"""Quotes that a curve reprices only by throwing its forward rates about."""

from collections.abc import Sequence

import numpy as np

from engine.curves.curve import Curve
from engine.market.quote import Message, Quote

# Forward rates on the two sides of a pillar that differ by more than this are worth a look.
_LARGEST_JUMP = 0.025


def find_kinks(curve: Curve, pillars: Sequence[Quote]) -> list[Message]:
    """A wrong quote lifts the forward before its pillar and drops the one after, or the reverse."""
    forwards = curve.step_forwards
    jumps = np.abs(np.diff(forwards))
    messages = []
    while len(jumps) and jumps.max() > _LARGEST_JUMP:
        at = int(jumps.argmax())
        sides = f"{forwards[at]:.1%} and {forwards[at + 1]:.1%}"
        # The last pillar has nothing after it: a lone jump before it is its own doing.
        lone = at == len(jumps) - 1 and at > 0 and abs(forwards[at] - forwards[at - 1]) < 0.1 * jumps[at]
        quote = pillars[at + lone]
        text = f"{quote} at {quote.show()} gives adjacent forward rates of {sides}; check it, or exclude it"
        messages.append(Message("warning", text, quote))
        jumps[max(at - 1, 0) : at + 2] = 0
    return messages
