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


def find_swings(curve: Curve, pillars: Sequence[Quote]) -> list[Message]:
    """A spline can swing far between pillars that look sound."""
    if curve.interpolation == "log-linear":
        return []
    times = curve.times[:-1, None] + np.diff(curve.times)[:, None] * np.linspace(0, 0.95, 8)
    forwards = curve.forward_rate(times.ravel()).reshape(times.shape)
    at, where = divmod(int(np.abs(forwards - curve.step_forwards[:, None]).argmax()), times.shape[1])
    if abs(forwards[at, where] - curve.step_forwards[at]) <= _LARGEST_JUMP:
        return []
    text = (
        f"{curve.interpolation} interpolation swings the forward rate to {forwards[at, where]:.1%} before "
        f"{pillars[at]}; add quotes there, or use monotone-convex"
    )
    return [Message("warning", text, pillars[at])]
