"""A netting set's value along paths. Each fixing and each exercise happens on its own day, and is remembered."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from engine.models.gaussian.process import Process
from engine.models.gaussian.states import ExactSteps, FactorStates
from engine.numerics.arrays import Bools, Floats
from engine.pricing.batches import Batch
from engine.pricing.coupons import above
from engine.progress import Progress
from engine.risk.xva.claims import Claims, Condition, instant
from engine.risk.xva.tables import Place, Tables

# Amounts that are owed are discounted by a series in the factor, which is cut where its terms fall below this.
_LAST_TERM = 1e-9
_DEVIATIONS = 7.0


class Mark(NamedTuple):
    """A batch of paths at one time, after its payments."""

    time: float
    value: Floats
    deflator: Floats
    volatility: Floats
    """Of the value: a standard deviation over a year."""
    paid: Floats
    """The sum of all payments to us so far."""


class _Account(NamedTuple):
    """What has been fixed for one payment date. If it `compounds`, it is kept in units of the numeraire."""

    paid: float
    compounds: bool


class _Closing(NamedTuple):
    """What a valuation does with the rows of amounts owed."""

    due: list[tuple[int, bool]]
    """The rows that have been paid since the last, and whether they compound."""
    certain: float
    """What has been paid so far on every path alike."""
    series: Floats
    """[power of the factor, row], and last the indicator of the rows that compound."""
    sigma: float


class Walk:
    """Threads share it, so it keeps nothing of a batch."""

    def __init__(self, claims: Claims, process: Process, times: Sequence[float], progress: Progress) -> None:
        self.claims, self.process, self.tables = claims, process, Tables(claims, process, times, progress)
        self.flows = {
            known: uncertain
            for known, flows in claims.flows.items()
            if (uncertain := {each: size for each, size in flows.items() if each.condition or each.paid > known})
        }
        self.dynamics = ExactSteps(
            claims.today, process, np.array([*times, *self.flows, *claims.observations, *claims.exercises])
        )
        self.rows: dict[_Account, int] = {}
        self.closings: dict[float, _Closing] = {}
        self._allot_rows(set(times))
        self._lay_out_steps()

    def marks(self, batch: Batch, progress: Progress) -> Iterator[Mark]:
        state, normals = _State(self, batch.count), batch.normals()
        for step, time in enumerate(self.dynamics.times.tolist()):
            if step:
                state.advance(self.steps[step - 1], next(normals))
            state.visit(time)
            if time in self.closings:
                progress.check()
                yield state.mark(time)

    def _lay_out_steps(self) -> None:
        """`ExactSteps`' moves and each term rate's growth as plain numbers: a large book has thousands of each."""
        process, times = self.process, self.dynamics.times
        spans, variances = np.diff(times), process.covariance(times)[:, 0, 0]
        durations, roots = process.duration(spans)[:, 0], np.sqrt(process.covariance(times[1:], times[:-1])[:, 0, 0])
        logs = np.diff(self.claims.today.discount.log_discount(times)) - durations**2 * variances[:-1] / 2
        moves = logs, durations, durations * variances[:-1], process.decay(spans)[:, 0], roots
        self.steps: list[list[float]] = np.column_stack(moves).tolist()
        keys = [(known, each.time, each.paid) for known, flows in self.flows.items() for each in flows]
        known, *ends = np.array(keys).reshape(-1, 3).T
        durations = process.duration(np.array(ends) - known)[..., 0]
        logs = self.claims.today.discount.log_discount(np.array(ends))
        logs = logs - durations**2 * variances[np.searchsorted(times, known)] / 2
        growths = np.column_stack([logs[0] - logs[1], durations[1] - durations[0]]).tolist()
        self.growths: dict[tuple[float, float, float], list[float]] = dict(zip(keys, growths, strict=True))

    def _allot_rows(self, wanted: set[float]) -> None:
        """An account has a row from its first fixing until it is paid. Then the row is free for another."""
        claims, free, self.height = self.claims, list[int](), 0
        running: dict[_Account, int] = {}
        certain = [
            (known, size)
            for known, flows in claims.flows.items()
            for each, size in flows.items()
            if not each.condition and each.paid == known
        ]
        dates, sizes = np.array(sorted(certain)).reshape(-1, 2).T
        sums = np.append(0.0, np.cumsum(sizes))
        self.today = float(sizes[dates == 0].sum())
        for time in self.dynamics.times.tolist():
            coupons = [each.coupon for each in claims.observations.get(time, ())]
            for number, at in claims.exercises.get(time, ()):
                coupons += claims.rights[number][0].exercises[at].coupons
            accounts = [_Account(each.paid, each.compounds) for each in self.flows.get(time, ())]
            for account in accounts + [_Account(max(instant(each.period.paid), time), False) for each in coupons]:
                if account not in running:
                    self.height += not free
                    running[account] = self.rows[account] = free.pop() if free else self.height - 1
            if time in wanted:
                # Today's value includes what is paid today, as a price does.
                due = [(running.pop(each), each.compounds) for each in list(running) if time and each.paid <= time]
                free += [row for row, _ in due]
                paid = float(sums[np.searchsorted(dates, time, side="right")]) if time else 0.0
                sigma = float(self.process.volatility_at(np.array([time]))[0, 0])
                self.closings[time] = _Closing(due, paid, self._series(time, running), sigma)

    def _series(self, time: float, running: dict[_Account, int]) -> Floats:
        paid, compounds = np.array(list(running)).reshape(-1, 2).T
        durations, variance = self.process.duration(paid - time)[:, 0], self.process.covariance(time)[0, 0]
        logs = self.claims.today.discount.log_discount(np.append(paid, time))
        terms = [(1 - compounds) * np.exp(logs[:-1] - logs[-1] - durations**2 * variance / 2)]
        reach = _DEVIATIONS * np.sqrt(variance)
        while len(terms) < 2 or np.abs(terms[-1]).max(initial=0.0) * reach ** (len(terms) - 1) > _LAST_TERM:
            terms.append(terms[-1] * -durations / len(terms))
        series = np.zeros((len(terms) + 1, max(running.values(), default=-1) + 1))
        series[:, list(running.values())] = [*terms, compounds]
        return series


class _State:
    """What one batch remembers."""

    def __init__(self, walk: Walk, count: int) -> None:
        self.walk, rights = walk, walk.claims.rights
        self.factor, self.log_deflator, self.paid = np.zeros((3, count))
        self.owed = np.zeros((walk.height, count))
        self.left = [np.full(count, right.uses) for right, _ in rights]
        self.used_at = [np.full(count, len(right.exercises)) for right, _ in rights]

    def advance(self, step: list[float], normals: Floats) -> None:
        log, duration, drift, decay, root = step
        self.log_deflator += log - duration * self.factor
        self.factor = decay * self.factor + (root * normals[0] + decay * drift)

    def visit(self, time: float) -> None:
        walk, claims = self.walk, self.walk.claims
        states = FactorStates(claims.today, walk.process, time, self.factor[None])
        for number, at in claims.exercises.get(time, ()):
            (right, notional), (spacing, margins) = claims.rights[number], walk.tables.margins[number, at]
            place, left = Place.of(self.factor, spacing), self.left[number]
            used = (left > 0) & (place.read(place.pick(margins, np.maximum(left - 1, 0)))[0] > 0)
            left -= used
            self.used_at[number][used] = at
            for coupon in right.exercises[at].coupons:
                self._owe(time, coupon.period.paid, notional * used * coupon.fix(0, states, 0.0, above)[0])
        for coupon, at, size, condition in claims.observations.get(time, ()):
            self._owe(time, coupon.period.paid, size * self._met(condition) * coupon.fix(at, states, 0.0, above)[0])
        for flow, size in walk.flows.get(time, {}).items():
            level, slope = walk.growths[time, flow.time, flow.paid]
            growth = np.exp(self.log_deflator if flow.compounds else level + slope * self.factor)
            self.owed[walk.rows[_Account(flow.paid, flow.compounds)]] += size * self._met(flow.condition) * growth

    def mark(self, time: float) -> Mark:
        from engine.risk.xva.kernels import value_on_paths

        table, closing = self.walk.tables.values[time], self.walk.closings[time]
        deflator = np.exp(self.log_deflator)
        for row, compounds in closing.due:
            self.paid += self.owed[row] / deflator if compounds else self.owed[row]
            self.owed[row] = 0.0
        sums = closing.series @ self.owed[: closing.series.shape[1]]
        value, slope = value_on_paths(table.held, table.spacing, sums[:-1], self.factor)
        if table.rights or table.earlier:
            place, near = Place.of(self.factor, table.spacing), np.zeros((3, len(value)))
            for number, rows in table.rights.items():
                near += place.pick(rows, self.left[number])
            for condition, values in table.earlier.items():
                near += self._met(condition) * values.take(place.nodes)
            level, rise = place.read(near)
            value, slope = value + level, slope + rise
        value += sums[-1] / deflator + (0.0 if time else self.walk.today)
        return Mark(time, value, deflator, closing.sigma * np.abs(slope), self.paid + closing.certain)

    def _met(self, condition: Condition | None) -> Bools | bool:
        return condition is None or self.used_at[condition.right] <= condition.last

    def _owe(self, time: float, paid: float, amount: Floats | float) -> None:
        self.owed[self.walk.rows[_Account(max(instant(paid), time), False)]] += amount
