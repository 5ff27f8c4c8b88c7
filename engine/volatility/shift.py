"""What `shift=auto` comes to, for every model whose rates have a floor."""

import math

# A forward lifted to 3% keeps its lognormal volatility moderate. A strike, or a square-root rate, needs less room.
LIFTED_FORWARD, CLEAR_OF_THE_FLOOR = 0.03, 0.01


def automatic_shift(lowest: float, lifted_to: float = LIFTED_FORWARD) -> float:
    """The least whole percentage, from zero up, that lifts the `lowest` rate so far."""
    return max(math.ceil(round(100 * (lifted_to - lowest), 6)), 0) / 100
