"""The value of all that is not yet known, against the short rate, at each time that a path is valued.

Unconditional flows are summed in closed form. The rest goes back through the model's mesh, all deals together.
"""

from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev

from engine.errors import InputError
from engine.models.gaussian.grid import Mesh
from engine.models.gaussian.process import Process
from engine.models.gaussian.states import FactorStates
from engine.numerics.arrays import Floats, Ints
from engine.pricing.coupons import Above, above
from engine.pricing.plan import fixed_value
from engine.pricing.smoothing import smooth_above
from engine.progress import Progress
from engine.risk.xva.claims import Claims, Condition

_NODES = 201
_OFFSETS = np.arange(_NODES) - (_NODES - 1) / 2
# A sum of zero bonds is so smooth that a polynomial through this many states gives it at every node.
_CHEBYSHEV = 36
# With a wider spread of log bond prices, neither that polynomial nor any number of paths will do.
_WIDEST = 2.5
_SPACING_TODAY = 1e-6


class Uses(NamedTuple):
    """A right's `number` of uses left, as a column of the induction."""

    right: int
    number: int
    """Counted below zero, so that it never equals a `Condition`."""


Column = Condition | Uses | None


class Place(NamedTuple):
    """Paths on a line of nodes: the three nodes around each, and its distance from the middle one, in cells."""

    nodes: Ints
    distance: Floats
    spacing: float

    @staticmethod
    def of(factor: Floats, spacing: float) -> "Place":
        cells = factor / spacing - _OFFSETS[0]
        nearest = np.clip(np.rint(cells), 1, _NODES - 2)
        return Place(nearest.astype(np.int64) + np.arange(-1, 2)[:, None], cells - nearest, spacing)

    def pick(self, rows: Floats, chosen: Ints) -> Floats:
        """[3, path]: from each path's own row."""
        return rows.take(self.nodes + _NODES * chosen)

    def read(self, near: Floats) -> tuple[Floats, Floats]:
        """The value and the slope of the parabola through [3, path] values."""
        below, middle, beyond = near
        rise, bend = (beyond - below) / 2, (beyond + below - 2 * middle) * self.distance
        return middle + self.distance * (rise + bend / 2), (rise + bend) / self.spacing


class Table(NamedTuple):
    """Values just after all that happens at one time."""

    spacing: float
    held: Floats
    rights: dict[int, Floats]
    """[uses left, node]. With none left, it is the coupons that the latest exercise would have switched."""
    earlier: dict[Condition, Floats]
    """The coupons that only an earlier exercise switches."""


class Tables:
    def __init__(self, claims: Claims, process: Process, times: Sequence[float], progress: Progress) -> None:
        self._claims, self._process = claims, process
        self.values: dict[float, Table] = {}
        self.margins: dict[tuple[int, int], tuple[float, Floats]] = {}
        """By right and exercise: the spacing, and [uses left − 1, node], which is positive where it is used."""
        self._columns: dict[Column, Floats] = {}
        self._passed = [len(right.exercises) for right, _ in claims.rights]
        self._flows = _Flows(claims, process)
        switched = (time for time, flows in claims.flows.items() if any(each.condition for each in flows))
        wanted = set(times)
        mesh = Mesh(
            claims.today, process, np.array([*times, *switched, *claims.observations, *claims.exercises]), _NODES
        )
        for step in range(len(mesh.times) - 1, 0, -1):
            progress.report("Valuing the trades in each state")
            states = mesh.states(step)
            spacing = float(states.factors[0, 1] - states.factors[0, 0])
            if states.time in wanted:
                self._record(states.time, spacing)
            self._visit(states, spacing, smooth_above)
            if self._columns:
                values = np.array(list(self._columns.values()))
                values = mesh.roll_back(values, step, step - 1) if step > 1 else self._today(mesh, values, spacing)
                self._columns = dict(zip(self._columns, values, strict=True))
        self._record(0.0, _SPACING_TODAY)
        self._visit(FactorStates(claims.today, process, 0.0, _SPACING_TODAY * _OFFSETS[None]), _SPACING_TODAY, above)

    def _today(self, mesh: Mesh, values: Floats, spacing: float) -> Floats:
        """The mesh has one state today, but a VaR needs the slope: this is the tangent there."""
        value, slope = (mesh.roll_back(each, 1, 0) for each in (values, np.gradient(values, spacing, axis=1)))
        first = float(mesh.times[1])
        slope = slope * self._process.decay(first) - value * self._process.duration(first)
        return value + slope * _SPACING_TODAY * _OFFSETS

    def _record(self, time: float, spacing: float) -> None:
        rights: dict[int, Floats] = {}
        earlier = {}
        for column, values in self._columns.items():
            if column is None:
                continue
            if isinstance(column, Condition) and column.last < self._passed[column.right] - 1:
                earlier[column] = values.copy()
                continue
            if column.right not in rights:
                rights[column.right] = np.zeros((self._claims.rights[column.right][0].uses + 1, _NODES))
            rights[column.right][-column.number if isinstance(column, Uses) else 0] = values
        held = self._flows.value(time, spacing) + self._columns.get(None, 0.0)
        self.values[time] = Table(spacing, held, rights, earlier)

    def _add(self, column: Column, values: Floats) -> None:
        self._columns[column] = self._columns.get(column, np.zeros(_NODES)) + values

    def _visit(self, states: FactorStates, spacing: float, step: Above) -> None:
        claims = self._claims
        for flow, amount in claims.flows.get(states.time, {}).items():
            if flow.condition:
                self._add(flow.condition, amount * states.bonds(np.array([flow.time]))[0])
        for coupon, at, size, condition in claims.observations.get(states.time, ()):
            self._add(condition, size * fixed_value(coupon, at, states, 0.0, step)[0])
        for number, at in reversed(claims.exercises.get(states.time, ())):
            (right, notional), self._passed[number] = claims.rights[number], at
            exercise, gain = right.exercises[at], self._columns.pop(Condition(number, at), np.zeros(_NODES))
            if at and gain.any():
                self._add(Condition(number, at - 1), gain)
            gain = gain + notional * sum(fixed_value(each, 0, states, 0.0, step)[0] for each in exercise.coupons)
            columns = [Uses(number, -left) for left in range(1, right.uses + 1)]
            kept = np.array([self._columns.get(each, np.zeros(_NODES)) for each in columns])
            change = gain - kept
            change[1:] += kept[:-1]
            margin = right.holder * np.sign(notional) * change
            if trigger := exercise.trigger:
                margin[:] = trigger.sign * (trigger.rate.at(states) - trigger.level)
            self.margins[number, at] = spacing, margin
            self._columns.update(zip(columns, kept + step(margin) * change, strict=True))


class _Flows:
    def __init__(self, claims: Claims, process: Process) -> None:
        listed = [
            (known, flow.time, amount)
            for known, flows in claims.flows.items()
            for flow, amount in flows.items()
            if flow.condition is None
        ]
        self._known, self._times, amounts = np.array(sorted(listed)).reshape(-1, 3).T
        self._process, self._curve = process, claims.today.discount
        self._worth = amounts * self._curve.discount(self._times)

    def value(self, time: float, spacing: float) -> Floats:
        first = np.searchsorted(self._known, time, side="right")
        durations = self._process.duration(self._times[first:] - time)[:, 0]
        variance = float(self._process.covariance(time)[0, 0])
        if durations.max(initial=0.0) ** 2 * variance > _WIDEST**2:
            raise InputError(
                f"the model's bond prices are too volatile to simulate {time:.0f} years ahead; "
                "calibrate with a higher mean_reversion, or shorten the trades"
            )
        points, to_nodes = _through_chebyshev()
        worth = self._worth[first:] * np.exp(-(durations**2) * variance / 2) / self._curve.discount(np.array([time]))
        return to_nodes @ (np.exp(np.outer(-spacing * points, durations)) @ worth)


@cache
def _through_chebyshev() -> tuple[Floats, Floats]:
    """Chebyshev's points, in cells, and [node, point]: the weights of the polynomial through them."""
    points = chebyshev.chebpts1(_CHEBYSHEV)
    at_nodes, at_points = (chebyshev.chebvander(each, _CHEBYSHEV - 1) for each in (_OFFSETS / _OFFSETS[-1], points))
    return points * _OFFSETS[-1], at_nodes @ np.linalg.inv(at_points)
