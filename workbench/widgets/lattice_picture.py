"""Where a tree's nodes lie in its picture, and their colours. It holds no Qt object, so a worker can prepare it."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from engine.models.lattice.nodes import Nodes
from engine.numerics.arrays import Floats, Ints
from workbench.widgets.figure import round_ticks
from workbench.widgets.theme import ColourScale

RATE, PRICE, VALUE = "Rate", "Arrow-Debreu price", "Trade's value"
# Nodes less likely than these shares of their step's likeliest set neither the colour scale nor the first view.
_COLOURED, _FRAMED = 1e-2, 1e-6
# A tree with no more nodes than this at a step is shown whole.
_SMALL = 31
_LEAST_PRICE = 1e-8
# Shifted rates at which a logarithmic axis may have ticks, within each power of ten.
_LOG_TICKS = ((1, 1.5, 2, 3, 4, 5, 7), (1, 2, 5), (1, 3), (1,))


@dataclass(frozen=True, eq=False)
class Colouring:
    """`pixels` has one colour for each node, and then a transparent one."""

    title: str
    scale: ColourScale
    pixels: NDArray[np.uint32]
    text: Callable[[int], str]


class Picture:
    """A node's height is its rate, or the logarithm of its shifted rate, so that each step's are evenly spaced."""

    def __init__(self, nodes: Nodes, currency: str) -> None:
        self.nodes, self.currency, tree = nodes, currency, nodes.tree
        self._targets, self._chances = nodes.targets, nodes.chances
        self.times, self._shift = nodes.times, tree.model.shift
        self._first, self._widths = tree.first[: len(self.times)], np.diff(tree.first)[: len(self.times)]
        self._centres = self._height(tree.centres)
        self._gaps = tree.gaps.copy()
        typical = float(np.median(self._gaps[self._gaps > 0])) if self._gaps.any() else 1e-3
        self._gaps[self._gaps <= 1e-6 * typical] = typical
        self._bottoms = self._centres - (self._widths - 1) / 2 * self._gaps
        self.cell = float(np.median(np.diff(tree.times))), typical
        """The usual distances between steps, and between a step's nodes."""
        self.axis = "Short rate (%)" if self._shift is None else "Short rate (%, log scale)"
        self.outline = len(self.times), self._shift is None, round(float(self.times[-1]), 1)

        likelihood = nodes.prices / np.maximum.reduceat(nodes.prices, self._first)[nodes.steps]
        if self._widths.max() <= _SMALL:
            likelihood[:] = 1.0
        framed = self.places(np.flatnonzero(likelihood >= _FRAMED))[1]
        margin = 0.04 * float(self.times[-1]), max(0.03 * float(np.ptp(framed)), 0.7 * typical)
        self.extent = -margin[0], self.times[-1] + margin[0], framed.min() - margin[1], framed.max() + margin[1]
        self.exercised = self._exercised()
        """A row for each run of nodes where the trade is exercised: its time, and lowest and highest heights."""

        def coloured(title: str, values: Floats, scaled: Floats, text: Callable[[int], str]) -> Colouring:
            scale = ColourScale.spanning(scaled)
            red, green, blue = scale.colours(values).astype(np.uint32).T
            pixels = np.append(0xFF000000 | red << 16 | green << 8 | blue, 0).astype(np.uint32)
            # Nodes after a trade has ended have no value.
            pixels[:-1][np.isnan(values)] = 0x30181818
            return Colouring(title, scale, pixels, text)

        rates, logs = 100 * nodes.rates, np.log10(np.maximum(nodes.prices, _LEAST_PRICE))
        likely, values = likelihood >= _COLOURED, nodes.values
        self.colourings = {
            RATE: coloured("Short rate (%)", rates, rates[likely], lambda node: f"{rates[node]:.3f}%"),
            PRICE: coloured("Arrow-Debreu price (log₁₀)", logs, logs, lambda node: f"{nodes.prices[node]:.4f}"),
        }
        if values is not None:
            power = 3 * int(np.log10(np.nanmax(np.abs(values[likely]), initial=1.0)) // 3)
            unit = {0: "", 3: " thousand", 6: " million", 9: " billion"}.get(power, f" × 1e{power}")
            shown = values / 10**power
            self.colourings[VALUE] = coloured(
                f"Trade's value ({currency}{unit})",
                shown,
                shown[likely],
                lambda node: "" if np.isnan(shown[node]) else f"{shown[node]:.4g}",
            )

    def places(self, nodes: Ints) -> tuple[Floats, Floats]:
        """The nodes' times and heights."""
        steps = self.nodes.steps[nodes]
        return self.times[steps], self._bottoms[steps] + (nodes - self._first[steps]) * self._gaps[steps]

    def steps_near(self, times: Floats) -> Ints:
        return np.searchsorted((self.times[1:] + self.times[:-1]) / 2, times)

    def nearest(self, times: Floats, heights: Floats) -> NDArray[np.int32]:
        """[height, time]: the node there, or -1 outside the tree."""
        steps = self.steps_near(times)
        inside = (times > -self.cell[0] / 2) & (times < self.times[-1] + self.cell[0] / 2)
        places = np.outer(heights.astype(np.float32), (1 / self._gaps[steps]).astype(np.float32))
        places += (1.5 - self._bottoms[steps] / self._gaps[steps]).astype(np.float32)
        rungs = np.clip(places, 0, 1e6, out=places).astype(np.int32)
        outside = (rungs == 0) | (rungs > (self._widths[steps] * inside).astype(np.int32))
        rungs += (self._first[steps] - 1).astype(np.int32)
        rungs[outside] = -1
        return rungs

    def within(self, left: float, right: float, low: float, high: float, most: int) -> Ints | None:
        """The nodes in a window and just around it; None if there are more than `most`."""
        first, last = np.searchsorted(self.times, (left, right))
        steps = np.arange(max(first - 1, 0), min(last + 1, len(self.times)))
        starts, ends = (
            np.clip(np.floor((edge - self._bottoms[steps]) / self._gaps[steps]) + spare, 0, self._widths[steps])
            for edge, spare in ((low, -1), (high, 3))
        )
        if (ends - starts).sum() > most:
            return None
        runs = zip(self._first[steps] + starts, self._first[steps] + ends, strict=True)
        return np.concatenate([np.arange(int(start), int(end)) for start, end in runs])

    def branches(self, nodes: Ints) -> tuple[Ints, Ints, Floats]:
        """Each branch's two ends and probability, for the branches from these nodes that stay in the picture."""
        targets, chances = self._targets[nodes], self._chances[nodes]
        kept = (chances > 0) & (self.nodes.steps[nodes] < len(self.times) - 1)[:, None]
        return np.broadcast_to(nodes[:, None], kept.shape)[kept], targets[kept], chances[kept]

    def describe(self, node: int) -> str:
        nodes, step = self.nodes, self.nodes.steps[node]
        said = [f"rate {100 * nodes.rates[node]:.4f}%", f"Arrow-Debreu {nodes.prices[node]:.5g}"]
        if nodes.values is not None and np.isfinite(value := nodes.values[node]):
            exercised = nodes.exercised is not None and nodes.exercised[node]
            said.append(f"value {value:,.{0 if abs(value) >= 1e4 else 4}f}" + " (exercise)" * bool(exercised))
        ways = [f"{name} {100 * chance:.1f}%" for name, chance in nodes.ways(node).items()]
        return f"Step {step}, {self.times[step]:.3f}Y: {', '.join(said)}; {', '.join(ways)}"

    def ticks(self, low: float, high: float, most: int) -> list[tuple[float, str]]:
        """Round rates between two heights: each one's height and text."""
        if self._shift is None:
            return [(tick / 100, f"{tick:g}") for tick in round_ticks(100 * low, 100 * high, most)]
        lowest, highest = np.exp(np.clip([low, high], -30, 30))
        if high - low < 1.5:
            rates = np.array(round_ticks(100 * (lowest - self._shift), 100 * (highest - self._shift), most)) / 100
        else:
            powers = 10.0 ** np.arange(np.floor(np.log10(lowest)), np.log10(highest))
            choices = [np.outer(powers, each).ravel() for each in _LOG_TICKS]
            choices = [each[(each >= lowest) & (each <= highest)] for each in choices]
            shifted = next((each for each in choices if len(each) <= most), choices[-1])
            rates = shifted[:: -(-len(shifted) // max(most, 1)) or 1] - self._shift
        return [(float(self._height(rate)), f"{round(100 * rate, 9) + 0.0:.5g}") for rate in rates]

    def _height(self, rates: Floats) -> Floats:
        return rates if self._shift is None else np.log(np.maximum(rates + self._shift, 1e-300))

    def _exercised(self) -> Floats:
        exercised, steps = self.nodes.exercised, self.nodes.steps
        if exercised is None:
            return np.empty((0, 3))
        joined = exercised[1:] & exercised[:-1] & (steps[1:] == steps[:-1])
        starts, ends = (
            np.flatnonzero(exercised & ~each) for each in (np.append(False, joined), np.append(joined, False))
        )
        (times, lows), highs, half = self.places(starts), self.places(ends)[1], self._gaps[steps[starts]] / 2
        return np.column_stack([times, lows - half, highs + half])
