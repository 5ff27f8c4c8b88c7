"""A sheet from quotes that each belong to one node: swaptions, or caplets."""

from collections import defaultdict
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from engine.market.quote import in_unit
from engine.models.sabr.cube import Node, Status, blend
from engine.models.sabr.quotes import GROSS_GAIN, GROSS_MISS, POOR_FIT, Account, Lender, choose_terms
from engine.models.sabr.smile_fit import BETA, Quoted, fit_smiles, search, smooth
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
        self._names = [f"{quote.term} {quote.kind}" for quote in self._firsts]
        self._tenors = np.array([quote.tenor.years for quote in self._firsts if quote.tenor])
        self._counts = [
            len(set(row[used > 0].tolist())) for row, used in zip(quoted.strikes, quoted.weight, strict=True)
        ]
        self._own = np.array(self._counts, dtype=int) >= len(account.settings.free)
        self._unknowns, self._rms = np.zeros((len(self._firsts), 4)), np.full(len(self._firsts), np.inf)
        self._notes: dict[int, str] = {}
        self._fit_own()
        self._mean = (quoted.vols * quoted.per_vol * quoted.weight).sum(axis=1) / quoted.weight.sum(axis=1)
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
        account.note_bounds([self._names[at] for at in fitted], self._unknowns[fitted], quoted.rates.formula)
        smiles, matched, nodes = quoted.smiles(self._unknowns), quoted.matched, []
        table = np.column_stack([getattr(smiles, name) for name in COLUMNS]).tolist()
        for at, (first, numbers) in enumerate(zip(self._firsts, table, strict=True)):
            assert first.expiry and first.tenor
            node = Node(first.kind, first.expiry, first.tenor, smiles.formula, *numbers)
            if not np.isfinite(self._rms[at]):
                account.rejected.append(replace(node, status="marked", note=self._reject(at, smiles)))
                continue
            status, note = self._judge(at) if self._own[at] else self._borrowed(at, source, matched[at])
            nodes.append(replace(node, status=status, note=note))
        return nodes

    def _fit_own(self) -> None:
        account, quoted, rates = self._account, self._quoted, self._quoted.rates
        keys = {}
        for at in np.flatnonzero(self._own).tolist():
            rows = np.stack([quoted.strikes[at], quoted.vols[at], quoted.weight[at]])[:, quoted.weight[at] > 0]
            # Rounded, since a Black quote's last bits depend on the others that are converted with it.
            terms = rates.formula, rates.forward[at], rates.time[at], rates.shift[at]
            keys[at] = account.settings.shaping, terms, rows.round(12).tobytes()
        new = np.array([at for at, key in keys.items() if key not in account.earlier], dtype=np.int64)
        found = dict(zip(new.tolist(), _fit(quoted.take(new), self._progress) if len(new) else [], strict=True))
        account.refitted += [self._names[at] for at in new]
        for at, key in keys.items():
            fit = account.fits[key] = found[at] if at in found else account.earlier[key]
            self._unknowns[at], self._rms[at] = fit.unknowns, fit.rms
            if fit.outlier is not None:
                quoted.weight[at, fit.outlier] = 0.0
                self._notes[at] = account.drop_outlier(int(self._places[at, fit.outlier]))

    def _judge(self, at: int) -> tuple[Status, str]:
        if self._rms[at] < POOR_FIT * self._mean[at]:
            return ("marked", self._notes[at]) if at in self._notes else ("fitted", "")
        note = f"the nearest smile misses the quotes by {self._rms[at]:.3g} bp RMS"
        remedy = "check the parameters that are fixed" if len(self._account.settings.free) < 3 else "check its quotes"
        self._account.say(f"the {self._names[at]} is marked: {note}; {remedy}", self._places[at, 0])
        return "marked", note

    def _borrowed(self, at: int, source: str, matched: bool) -> tuple[Status, str]:
        account, quoted = self._account, self._quoted
        if self._counts[at] == 1 and matched:
            return "interpolated", f"no smile is quoted: its shape is {source}"
        note = f"too few strikes ({self._counts[at]} for {len(account.settings.free)} parameters)"
        account.say(f"the {self._names[at]} has {note}, so its shape is {source}; add strikes", self._places[at, 0])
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
        text = f"the {self._names[at]} is rejected: {note}. Check its quotes and the fixed parameters, or {remedy}"
        account.say(text, self._places[at, 0], problem=True)
        account.dropped |= dict.fromkeys(self._places[at, own].tolist(), f"rejected: {note}")
        return note


def _fit(quoted: Quoted, progress: Progress) -> list[_Fit]:
    """A smile that fits badly is tried without each quote in turn, in case one alone is at fault."""
    unknowns, rms = fit_smiles(quoted, progress)
    fits = [_Fit(*each, None) for each in zip(unknowns, rms.tolist(), strict=True)]
    spare = np.count_nonzero(quoted.weight, axis=1) - len(quoted.settings.free)
    mean = np.average(quoted.vols * quoted.per_vol, axis=1, weights=quoted.weight)
    # One gross miss among n quotes leaves at least about this RMS.
    bad = (rms > _GOOD_RMS) & (rms > GROSS_MISS / 2 * mean / np.sqrt(spare + 3)) & (spare >= 2)
    smile, strike = np.nonzero(bad[:, None] & (quoted.weight > 0))
    if not len(smile):
        return fits
    trials, each = quoted.take(smile), np.arange(len(smile))
    trials.weight[each, strike] = 0.0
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
    groups = defaultdict(list)
    for at in np.flatnonzero(weights).tolist():
        groups[options.terms[options.part_optionlet[part[at]]]].append(at)
    rows = [groups[terms] for terms in sorted(groups, key=lambda terms: (terms.lead.years, terms.tenor.years))]
    width = max(map(len, rows), default=1)
    places = np.array([row + row[:1] * (width - len(row)) for row in rows], dtype=np.int64).reshape(-1, width)
    filled = np.arange(width) < np.array([len(row) for row in rows])[:, None]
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
    zeros = np.zeros(len(rows))
    rates = Smiles(formula, options.forward[first], options.root_time[first] ** 2, shift[places[:, 0]], *[zeros] * 4)
    columns = options.quote_strike[places], vols[places], per_vol[places], weights[places] * filled
    return Quoted(account.settings, rates, *columns), places
