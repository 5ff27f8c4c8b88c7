"""The caplets' sheet from caps, which share their caplets and so are fitted together.

Each maturity adds a knot in the middle of the caplets that it adds. Between knots the parameters are linear.
"""

from dataclasses import replace
from typing import Literal, NamedTuple

import numpy as np
from scipy.linalg import block_diag
from scipy.optimize import least_squares

from engine.market.quote import ATM
from engine.models.sabr.cube import Node
from engine.models.sabr.quotes import GROSS_GAIN, GROSS_MISS, POOR_FIT, Account, Lender, choose_terms
from engine.models.sabr.settings import PARAMETERS, SabrSettings
from engine.models.sabr.smile_fit import BETA, BUMP, KINK, LEVEL, NU, kinks, limits, with_given, with_unknowns
from engine.numerics.arrays import BP, Bools, Floats, Ints
from engine.numerics.interpolation import hat_functions
from engine.numerics.options import implied_volatility
from engine.progress import Progress
from engine.volatility.option_set import OptionSet
from engine.volatility.sabr_smiles import COLUMNS, Smiles

# In bp of RMS miss for a step of 1 from knot to knot. Long caps hardly feel their last caplets' shape.
_STEADYING = 0.3
# How much more a cap at the money counts, before the levels alone are moved to match it exactly.
_MONEY_WEIGHT = 30.0
# In bp. A robust search cares less and less for misses beyond this.
_ORDINARY_MISS = 1.0


class _Fit(NamedTuple):
    unknowns: Floats
    """[caplet, unknown]."""
    misses: Floats
    weights: Floats


class _Caps:
    """One least-squares problem. Its unknowns are the free parameters at their knots, with nu as its logarithm."""

    def __init__(self, settings: SabrSettings, options: OptionSet, rates: Smiles, normal: Floats, weights: Floats):
        self.settings, self.options, self.rates, self.normal, self.weights = settings, options, rates, normal, weights
        pairs, self._pair = np.unique(options.part_optionlet + 1j * options.strike, return_inverse=True)
        self._owner, self._strikes = pairs.real.astype(np.int64), pairs.imag
        last = np.zeros(len(weights))
        np.maximum.at(last, options.part_quote, rates.time[options.part_optionlet])
        ends = np.unique(last[weights > 0])
        self.pillar = np.minimum(np.searchsorted(ends, last), len(ends) - 1)
        self.span = np.searchsorted(ends, rates.time)
        spans = (np.flatnonzero(self.span == at) for at in range(len(ends)))
        self.knots = np.array([each[np.argsort(rates.time[each])][len(each) // 2] for each in spans])
        self.counts = np.bincount(self.pillar, weights > 0)
        self.smiling = self.counts >= len(settings.free)
        self.money = np.array([q.strike == ATM for q in options.quotes]) & (weights > 0) & (settings.alpha == "fit")
        self._shares = np.sqrt(weights / np.bincount(self.pillar, weights)[self.pillar])

        free = [at for at, name in enumerate(PARAMETERS) if name in settings.free]
        self._columns = [at for at in free if at == LEVEL or self.smiling.any()]
        self._own = [self.knots if at == LEVEL else self.knots[self.smiling] for at in self._columns]
        self._hats = [hat_functions(np.sqrt(rates.time[own]), np.sqrt(rates.time)) for own in self._own]
        self._cuts = np.cumsum([len(own) for own in self._own])[:-1]

    def solve(self, start: Floats, aim: Literal["plain", "robust", "exact"], progress: Progress) -> _Fit:
        """`start` also supplies what is not free. An exact fit matches the caps at the money."""
        if not self._columns or not np.isfinite(self._misses(start)[self.weights > 0]).all():
            return _Fit(start, self._misses(start), self.weights)
        low, high = (self._pack(np.tile(each, (len(start), 1))) for each in limits(self.rates.formula))
        used, exact = np.flatnonzero(self.weights), aim == "exact"
        shares = (self._shares * np.where(self.money & exact, _MONEY_WEIGHT, 1.0))[used]
        penalty = block_diag(*map(self._penalty, self._columns, self._own))
        latest = self._misses(start)

        def residuals(packed: Floats) -> Floats:
            nonlocal latest
            latest = self._misses(self._unpack(packed, start))
            progress.report(f"caps, {np.sqrt(np.mean(latest[used] ** 2)):.2f} bp")
            return np.concatenate([shares * latest[used], penalty @ packed])

        def jacobian(packed: Floats) -> Floats:
            return np.vstack([shares[:, None] * self._slopes(self._unpack(packed, start), latest)[used], penalty])

        first = np.clip(self._pack(start), low + 1e-5, high - 1e-5)
        if not np.isfinite(residuals(first)).all():
            return _Fit(start, self._misses(start), self.weights)
        tolerance = 1e-5 if exact or not self.money.any() else 1e-3
        loss = "cauchy" if aim == "robust" else "linear"
        packed = least_squares(
            residuals, first, jacobian, (low, high), ftol=tolerance, loss=loss, f_scale=_ORDINARY_MISS, max_nfev=60
        ).x
        packed = self._match(packed, start) if exact and self.money.any() else packed
        return _Fit(self._unpack(packed, start), self._misses(self._unpack(packed, start)), self.weights)

    def _match(self, packed: Floats, start: Floats) -> Floats:
        """Newton's method in the levels. Caps that contradict each other are left as the search left them."""
        trial, count = packed.copy(), len(self.knots)
        for _ in range(8):
            misses = self._misses(unknowns := self._unpack(trial, start))
            if not np.isfinite(misses[self.weights > 0]).all():
                break
            if np.abs(misses[self.money]).max() < 1e-7:
                return trial
            slopes = self._slopes(unknowns, misses, 1)[self.money]
            trial[:count] -= np.clip(np.linalg.lstsq(slopes, misses[self.money])[0], -0.2, 0.2)
        return packed

    def _penalty(self, column: int, own: Ints) -> Floats:
        smoothing = np.sqrt(self.settings.smoothing) / KINK * (column != LEVEL)
        steps = _STEADYING * np.diff(np.eye(len(own)), axis=0)
        return np.vstack([steps * (0.01 if column == LEVEL else 1), smoothing * kinks(np.log(self.rates.time[own]))])

    def _pack(self, unknowns: Floats) -> Floats:
        parts = zip(self._columns, self._own, strict=True)
        return np.concatenate([np.log(unknowns[own, at]) if at == NU else unknowns[own, at] for at, own in parts])

    def _unpack(self, packed: Floats, start: Floats) -> Floats:
        unknowns = start.copy()
        for at, hats, knots in zip(self._columns, self._hats, np.split(packed, self._cuts), strict=True):
            unknowns[:, at] = np.exp(hats @ knots) if at == NU else hats @ knots
        return unknowns

    def _values(self, unknowns: Floats) -> Floats:
        smiles = with_unknowns(self.rates, unknowns, self.settings)
        return self.options.annuity * smiles.time_values(self._owner, self._strikes)[self._pair]

    def _misses(self, unknowns: Floats) -> Floats:
        options, values = self.options, self.options.total(self._values(unknowns))
        flat = implied_volatility(lambda flat: options.values(flat, options.normal), values, self.normal)
        return np.where(np.isnan(values), np.nan, flat - self.normal) / BP

    def _slopes(self, unknowns: Floats, misses: Floats, columns: int = 4) -> Floats:
        """A caplet depends on its own parameters alone, so one bump of a parameter serves every knot."""
        options, count, blocks = self.options, len(self.rates), []
        base = self._values(unknowns)
        vegas = options.values(self.normal + misses * BP, options.normal)[1]
        for at, hats in zip(self._columns[:columns], self._hats, strict=False):
            bumped = unknowns.copy()
            bump = np.where(unknowns[:, at] + BUMP > limits(self.rates.formula)[1][at], -BUMP, BUMP)
            bumped[:, at] += bump * (unknowns[:, at] if at == NU else 1)
            change = (self._values(bumped) - base) / bump[options.part_optionlet]
            cell = options.part_quote * count + options.part_optionlet
            blocks.append(np.bincount(cell, change, len(vegas) * count).reshape(-1, count) @ hats)
        return np.nan_to_num(np.hstack(blocks) / np.maximum(vegas, 1e-200)[:, None] / BP)


def fit_caps(account: Account, members: Ints, options: OptionSet, lend: Lender, progress: Progress) -> list[Node]:
    """`options` are the members'. There is a node for every caplet of a fitted cap."""
    settings = account.settings
    formula, shifts = choose_terms(account, members)
    weights, normal = account.weights(members), account.targets.normal[members]
    if not weights.any():
        return []
    time = options.variance_time
    rates = Smiles(formula, options.rates.rate, time, np.full(len(time), shifts.max()), *[0 * time] * 4)
    caps = _Caps(settings, options, rates, normal, weights)
    nearest = np.argsort(np.abs(options.quote_strike - options.at_the_money) + (weights == 0))
    levels = [normal[nearest[caps.pillar[nearest] == at][0]] for at in range(len(caps.knots))]
    level = np.log(np.interp(time, time[caps.knots], levels))
    start = np.column_stack([level, 0 * time + 0.5, 0 * time, np.minimum(0.5 / np.sqrt(time), 0.6)])
    if not caps.smiling.any():
        shape = lend(time, np.array([terms.tenor.years for terms in options.terms]))
        if shape is None:
            account.dropped |= dict.fromkeys(members[weights > 0].tolist(), "too few strikes")
            return []
        start[:, BETA:] = shape
    start = with_given(start, settings)
    inputs = np.concatenate([rates.forward, time, rates.shift, options.strike, normal, weights, start.ravel()])
    key = settings.shaping, settings.smoothing, formula, inputs.round(12).tobytes()
    if key not in account.earlier:
        account.refitted.append("caps")
    fit = account.fits[key] = account.earlier.get(key) or _fit(caps, start, progress)
    return _nodes(account, members, _Caps(settings, options, rates, normal, fit.weights), fit, weights > fit.weights)


def _fit(caps: _Caps, start: Floats, progress: Progress) -> _Fit:
    """By the expansion first, with no quote favoured, so that an outlier shows as one."""
    settings, options, rates, normal = caps.settings, caps.options, caps.rates, caps.normal
    rough = replace(rates, formula="normal") if rates.formula == "arbitrage-free" else rates
    fit = _Caps(settings, options, rough, normal, caps.weights).solve(start, "plain", progress)
    if _gross(fit, normal).any():
        level = np.where(np.arange(4) == LEVEL, np.median(start[:, LEVEL]), start)
        suspects = _gross(
            _Caps(settings, options, rough, normal, caps.weights).solve(level, "robust", progress), normal
        )
        # A lone quote may be at fault, or a whole maturity; several of one smile only show that it fits badly.
        found = np.bincount(caps.pillar, suspects)
        lone = (found == 1) & (caps.counts >= len(settings.free) + 2)
        suspects &= (lone | (found == caps.counts))[caps.pillar]
        others = (caps.weights > 0) & ~suspects
        if suspects.any() and others.any():
            trial = _Caps(settings, options, rough, normal, caps.weights * others).solve(start, "plain", progress)
            near = others & lone[caps.pillar] if lone.any() else others
            if GROSS_GAIN * np.linalg.norm(trial.misses[near]) < np.linalg.norm(fit.misses[near]):
                fit = trial
    final = _Caps(settings, options, rates, normal, fit.weights)
    return final.solve(fit.unknowns, "exact", progress) if final.money.any() or rough is not rates else fit


def _gross(fit: _Fit, normal: Floats) -> Bools:
    return (np.abs(fit.misses) * BP > GROSS_MISS * normal) & (fit.weights > 0)


def _nodes(account: Account, members: Ints, caps: _Caps, fit: _Fit, outliers: Bools) -> list[Node]:
    options, used = caps.options, fit.weights > 0
    smiles = with_unknowns(caps.rates, fit.unknowns, caps.settings)
    marks = {int(caps.pillar[at]): account.drop_outlier(int(members[at])) for at in np.flatnonzero(outliers)}
    for at in np.flatnonzero(used & np.isnan(fit.misses)).tolist():
        note = account.dropped[int(members[at])] = "rejected: the formula's volatility is negative for a caplet of it"
        remedy = "Free the fixed parameters, or set formula=arbitrage-free"
        account.say(f"{options.quotes[at]} is {note}. {remedy}", members[at], problem=True)
    for at in np.flatnonzero(caps.money & (np.abs(fit.misses) > 0.05)).tolist():
        text = f"{options.quotes[at]} is missed by {fit.misses[at]:+.3g} bp, since the other caps contradict it"
        account.say(f"{text}; check it and its neighbours", members[at])
    names = []
    for pillar, count in enumerate(caps.counts.astype(int).tolist()):
        own = np.flatnonzero(used & (caps.pillar == pillar))
        names.append(name := f"{options.quotes[own[0]].term} cap")
        if (rms := float(np.sqrt(np.mean(fit.misses[own] ** 2)))) > POOR_FIT * caps.normal[own].mean() / BP:
            marks[pillar] = f"the nearest smiles miss the {name} by {rms:.3g} bp RMS"
            account.say(f"the caplets that the {name} adds are marked: {marks[pillar]}; check it", members[own[0]])
        if not caps.smiling[pillar] and (count > 1 or not caps.money[own[0]]):
            few = f"too few strikes ({count} for {len(caps.settings.free)} parameters)"
            account.say(f"the {name} has {few}, so its shape is interpolated; add strikes", members[own[0]])
    smiling = np.flatnonzero(caps.smiling)
    account.note_bounds([names[at] for at in smiling], fit.unknowns[caps.knots[smiling]], smiles.formula)

    nodes, money = [], smiles.at_the_money
    table = np.column_stack([getattr(smiles, name) for name in COLUMNS]).tolist()
    for at in np.argsort(smiles.time, kind="stable").tolist():
        if (span := int(caps.span[at])) == len(names):
            break
        terms = options.terms[at]
        node = Node("caplet", terms.lead, terms.tenor, smiles.formula, *table[at], note=f"fitted to the {names[span]}")  # type: ignore[misc]
        if not money[at] > 0:
            note = "its forward is below the shift, or the formula's volatility is negative"
            account.rejected.append(replace(node, status="marked", note=note))
        elif span in marks:
            nodes.append(replace(node, status="marked", note=marks[span]))
        elif not caps.smiling.any():
            nodes.append(replace(node, status="interpolated", note="its shape is taken from the shortest swaps"))
        elif at not in caps.knots[smiling]:
            nodes.append(replace(node, status="interpolated", note="between the knots of the caps that have a smile"))
        else:
            nodes.append(node)
    return nodes
