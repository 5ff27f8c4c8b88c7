"""A sheet from quotes that each belong to one node: swaptions, or caplets."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from engine.market.quote import in_unit
from engine.models.sabr.cube import Node, Status, blend
from engine.models.sabr.quotes import GROSS_GAIN, GROSS_MISS, POOR_FIT, Account, Lender, choose_terms
from engine.models.sabr.smile_fit import BETA, FAIR_FIT, Quoted, fit_smiles, search, smooth
from engine.numerics.arrays import BP, Floats, Ints
from engine.progress import Progress
from engine.volatility.option_set import VolTerms
from engine.volatility.sabr_smiles import COLUMNS, LOGNORMAL, Formula, Smiles

# In bp. No quote of a smile that fits this well is worth doubting.
_GOOD_RMS = 2.0


class _Fit(NamedTuple):
    unknowns: Floats
    rms: float
    outlier: int | None


class NodeFit:
    """Fits the nodes that have strikes enough. `nodes` then fills in the others."""

    def __init__(self, account: Account, members: Ints, progress: Progress) -> None:
        self._account, self._progress = account, progress
        formula, shifts = choose_terms(account, members)
        self._quoted, self._places = _tabulate(account, members, formula, shifts)
        quoted, options = self._quoted, account.targets.options
        self._firsts = [options.quotes[at] for at in self._places[:, 0]]
        self._tenors = np.array([quote.tenor.years for quote in self._firsts if quote.tenor])
        strikes = np.sort(np.where(quoted.weight > 0, quoted.strikes, np.inf), axis=1)
        self._counts = np.count_nonzero(strikes[:, 1:] > strikes[:, :-1], axis=1) + np.isfinite(strikes[:, -1])
        self._own = self._counts >= len(account.settings.free)
        self._unknowns, self._rms = np.zeros((len(self._firsts), 4)), np.full(len(self._firsts), np.inf)
        self._notes: dict[int, str] = {}
        self._fit_own()
        quoted = self._quoted
        self._mean = quoted.level
        self._sound = sound = np.flatnonzero(self._rms < POOR_FIT * self._mean)
        if account.settings.smoothing and len(sound) > 2:
            self._unknowns[sound] = smooth(quoted.take(sound), self._unknowns[sound], self._tenors[sound], progress)

    def lend(self, times: Floats, tenors: Floats) -> Floats | None:
        """From the sound smiles; from the marked ones only if there is no other."""
        own = self._sound if len(self._sound) else np.flatnonzero(np.isfinite(self._rms))
        if not len(own):
            return None
        return blend(self._quoted.rates.time[own], self._tenors[own], self._unknowns[own, BETA:], times, tenors)

    def nodes(self, other: Lender, lender: str) -> list[Node]:
        """`other` lends the shape where this sheet has no smile at all; `lender` names it."""
        account, quoted = self._account, self._quoted
        thin, source = np.flatnonzero(~self._own), "interpolated from the nodes that have one"
        if len(thin):
            terms = quoted.rates.time[thin], self._tenors[thin]
            if (shape := self.lend(*terms)) is None:
                shape, source = other(*terms), f"taken from the {lender}"
            if shape is None:
                account.dropped |= dict.fromkeys(self._places[quoted.weight > 0].tolist(), "too few strikes")
                return []
            own = quoted.take(thin)
            start = np.column_stack([own.starts()[0][:, :BETA], shape])
            self._unknowns[thin], self._rms[thin] = search(own, start, own.free(shape=False), self._progress)
        fitted = np.flatnonzero(self._own & np.isfinite(self._rms))
        account.note_bounds([self._name(at) for at in fitted.tolist()], self._unknowns[fitted], quoted.rates.formula)
        smiles, matched = quoted.smiles(self._unknowns), quoted.matched
        nodes: list[Node] = []
        table = np.column_stack([getattr(smiles, name) for name in COLUMNS]).tolist()
        for at, (first, numbers) in enumerate(zip(self._firsts, table, strict=True)):
            assert first.expiry is not None and first.tenor is not None
            status: Status
            if not math.isfinite(self._rms[at]):
                status, note, among = "marked", self._reject(at, smiles), account.rejected
            else:
                status, note = self._judge(at) if self._own[at] else self._borrowed(at, source, matched[at])
                among = nodes
            among.append(Node(first.kind, first.expiry, first.tenor, smiles.formula, *numbers, status, note))  # type: ignore[call-arg]
        return nodes

    def _name(self, at: int) -> str:
        first = self._firsts[at]
        return f"{first.expiry}x{first.tenor} {first.kind}"

    def _fit_own(self) -> None:
        account, quoted, rates = self._account, self._quoted, self._quoted.rates
        # Rounded, since a Black quote's last bits depend on the others that are converted with it.
        rows, used = np.stack([quoted.strikes, quoted.vols, quoted.weight], axis=2).round(12), quoted.weight > 0
        terms, shaping = np.column_stack([rates.forward, rates.time, rates.shift]), account.settings.shaping
        keys = {
            at: (shaping, rates.formula, terms[at].tobytes(), rows[at][used[at]].tobytes())
            for at in np.flatnonzero(self._own).tolist()
        }
        new = [at for at, key in keys.items() if key not in account.earlier]
        found = dict(zip(new, _fit(quoted.take(np.array(new)), self._progress) if new else [], strict=True))
        account.refitted += map(self._name, new)
        for at, key in keys.items():
            fit = account.fits[key] = found[at] if at in found else account.earlier[key]
            self._unknowns[at], self._rms[at] = fit.unknowns, fit.rms
            if fit.outlier is not None:
                self._quoted = self._quoted.without(np.array([at]), np.array([fit.outlier]))
                self._notes[at] = account.drop_outlier(int(self._places[at, fit.outlier]))

    def _judge(self, at: int) -> tuple[Status, str]:
        if self._rms[at] < POOR_FIT * self._mean[at]:
            return ("marked", self._notes[at]) if at in self._notes else ("fitted", "")
        note = f"the nearest smile misses the quotes by {self._rms[at]:.3g} bp RMS"
        remedy = "check the parameters that are fixed" if len(self._account.settings.free) < 3 else "check its quotes"
        self._account.say(f"the {self._name(at)} is marked: {note}; {remedy}", self._places[at, 0])
        return "marked", note

    def _borrowed(self, at: int, source: str, matched: bool) -> tuple[Status, str]:
        account, quoted = self._account, self._quoted
        if self._counts[at] == 1 and matched:
            return "interpolated", f"no smile is quoted: its shape is {source}"
        note = f"too few strikes ({self._counts[at]} for {len(account.settings.free)} parameters)"
        account.say(f"the {self._name(at)} has {note}, so its shape is {source}; add strikes", self._places[at, 0])
        if matched:
            wings = (quoted.weight[at] > 0) & ~quoted.on_the_money[at]
            account.dropped |= dict.fromkeys(self._places[at, wings].tolist(), note)
        return "interpolated", f"{note}: its shape is {source}"

    def _reject(self, at: int, smiles: Smiles) -> str:
        account, own = self._account, self._quoted.weight[at] > 0
        shape = f"β {smiles.beta[at]:.3g}, ρ {smiles.rho[at]:.3g} and ν {smiles.nu[at]:.3g}"
        note = f"with {shape} no α gives its volatility at the money"
        if np.isfinite(smiles.alpha[at]):
            strikes = self._quoted.strikes[at, own]
            strikes = strikes[np.argsort(np.abs(strikes - smiles.forward[at]))]
            vols = smiles.volatilities(np.full(len(strikes), at), strikes)
            first = int(np.argmax(~(vols > 0)))
            size = in_unit(float(f"{vols[first]:.3g}"), "%" if smiles.formula in LOGNORMAL else "bp")
            note = f"with {shape} the formula's volatility is negative, {size} at a strike of {strikes[first]:.2%}"
        remedy = "raise the shift" if smiles.formula == "arbitrage-free" else "set formula=arbitrage-free"
        text = f"the {self._name(at)} is rejected: {note}. Check its quotes and the fixed parameters, or {remedy}"
        account.say(text, self._places[at, 0], problem=True)
        account.dropped |= dict.fromkeys(self._places[at, own].tolist(), f"rejected: {note}")
        return note


def _fit(quoted: Quoted, progress: Progress) -> list[_Fit]:
    """A smile that fits badly is tried without each quote in turn, in case one alone is at fault."""
    unknowns, rms = fit_smiles(quoted, progress)
    fits = [_Fit(*each, None) for each in zip(unknowns, rms.tolist(), strict=True)]
    spare = np.count_nonzero(quoted.weight, axis=1) - len(quoted.settings.free)
    mean = quoted.level
    # One gross miss among n quotes leaves at least about this RMS.
    bad = (rms > _GOOD_RMS) & (rms > GROSS_MISS / 2 * mean / np.sqrt(spare + 3)) & (spare >= 2)
    doubted = np.zeros(quoted.weight.shape, dtype=bool)
    if len(own := np.flatnonzero(bad)):
        # Near a fair fit the problem is nearly linear, and only a quote that explains much of the miss needs a trial.
        wild = ~(rms[own] < FAIR_FIT * mean[own])
        doubted[own] = wild[:, None] | (quoted.explained(own, unknowns[own]) > 0.5)
    smile, strike = np.nonzero(doubted & (quoted.weight > 0))
    if not len(smile):
        return fits
    each = np.arange(len(smile))
    trials = quoted.take(smile).without(each, strike)
    if trials.rates.formula == "arbitrage-free":
        trials = replace(trials, rates=replace(trials.rates, formula="normal"))
    found, without = fit_smiles(trials, progress)
    gross = np.abs(trials.misses(found)[each, strike]) > GROSS_MISS * (trials.vols * trials.per_vol)[each, strike]
    for at in np.unique(smile).tolist():
        best = each[smile == at][np.argmin(without[smile == at])]
        if gross[best] and GROSS_GAIN * without[best] < rms[at]:
            kept = replace(trials.take(np.array([best])), rates=quoted.rates.take(np.array([at])))
            again, left = fit_smiles(kept, progress)
            fits[at] = _Fit(again[0], float(left[0]), int(strike[best]))
    return fits


def _tabulate(account: Account, members: Ints, formula: Formula, shifts: Floats) -> tuple[Quoted, Ints]:
    """With each entry's position among the targets. Nodes are in order of expiry and tenor."""
    targets, options = account.targets, account.targets.options
    part = np.searchsorted(options.part_quote, np.arange(len(targets.quotes)))
    weights, shift = np.zeros(len(targets.quotes)), np.zeros(len(targets.quotes))
    weights[members], shift[members] = account.weights(members), shifts
    used = np.flatnonzero(weights)
    rank = np.argsort(np.lexsort(np.array([(terms.tenor.years, terms.lead.years) for terms in options.terms]).T))
    node = rank[options.part_optionlet[part[used]]]
    _, starts, counts = np.unique(np.sort(node), return_index=True, return_counts=True)
    columns = np.arange(counts.max(initial=1))
    filled = columns < counts[:, None]
    places = used[np.argsort(node, kind="stable")][starts[:, None] + columns * filled]
    shift[places] = shift[places].max(axis=1, keepdims=True)

    vols, per_vol = targets.normal, np.full(len(shift), 1 / BP)
    if formula in LOGNORMAL:
        terms = VolTerms(weights > 0, shift)
        as_given = options.quoted.black & (options.quoted.shift == shift)
        vols = np.where(as_given, options.market, options.flat_volatility(targets.values, terms))
        with np.errstate(all="ignore"):
            per_vol = options.values(vols, terms)[1] / targets.vegas / BP
        for at in places[filled & ~(vols * per_vol > 0)[places]].tolist():
            note = account.dropped[at] = (
                f"no Black volatility with a shift of {in_unit(shift[at], '%')} gives its price"
            )
            account.say(f"{targets.quotes[at]}: {note}. It is left out; raise the shift", at, problem=True)
        if not np.all((vols * per_vol > 0)[places]):
            return _tabulate(account, members, formula, shifts)
    first = part[places[:, 0]]
    zeros = np.zeros(len(places))
    rates = Smiles(formula, options.forward[first], options.root_time[first] ** 2, shift[places[:, 0]], *[zeros] * 4)
    table = options.quote_strike[places], vols[places], per_vol[places], weights[places] * filled
    return Quoted(account.settings, rates, *table), places
