"""The quotes as the cube's two sheets see them, and the account that their fits keep."""

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from engine.market.quote import Message, in_unit
from engine.models.sabr.cube import Node
from engine.models.sabr.settings import PARAMETERS, SabrSettings
from engine.models.sabr.smile_fit import limits
from engine.numerics.arrays import Floats, Ints
from engine.volatility.sabr_smiles import UNFLOORED, Formula
from engine.volatility.shift import CLEAR_OF_THE_FLOOR, automatic_shift
from engine.volatility.targets import Targets

# Beta, rho and nu at some times and tenors, for smiles that have too few strikes; None if there are none to lend.
Lender = Callable[[Floats, Floats], Floats | None]

# A quote is an outlier if it misses by this share of itself, and the others' RMS miss falls so many times without it.
GROSS_MISS, GROSS_GAIN = 0.1, 4.0
# A smile whose RMS miss is this share of its volatility is marked.
POOR_FIT = 0.1
_SAFE_FORWARD, _SAFE_STRIKE = 0.02, 0.002
_NAMED = 3


@dataclass(eq=False)
class Account:
    """What the fits have to say. `earlier` and `fits` hold each fit by its inputs, so that an edit repeats one."""

    settings: SabrSettings
    targets: Targets
    earlier: dict[Hashable, Any]
    fits: dict[Hashable, Any] = field(default_factory=dict)
    refitted: list[str] = field(default_factory=list)
    dropped: dict[int, str] = field(default_factory=dict)
    rejected: list[Node] = field(default_factory=list)
    messages: list[Message] = field(default_factory=list)
    bounds: list[str] = field(default_factory=list)

    def weights(self, members: Ints) -> Floats:
        return np.where(np.isin(members, list(self.dropped)), 0.0, self.targets.weights[members])

    def say(self, text: str, at: int, problem: bool = False) -> None:
        self.messages.append(Message("problem" if problem else "warning", text, self.targets.quotes[at]))

    def drop_outlier(self, at: int) -> str:
        quote = self.targets.quotes[at]
        self.dropped[at] = "an outlier: far from what the other quotes imply"
        self.say(f"{quote} at {quote.show()} is {self.dropped[at]}. It is left out; correct or exclude it", at)
        return f"the quote at {quote.strike} is left out as an outlier"

    def note_bounds(self, names: Sequence[str], unknowns: Floats, formula: Formula) -> None:
        for column, name in enumerate(PARAMETERS):
            for bound in limits(formula) if column and name in self.settings.free else ():
                if at := np.flatnonzero(np.abs(unknowns[:, column] - bound[column]) < 1e-4).tolist():
                    self.bounds.append(f"{name} is at its bound of {bound[column]:g}: {listed([names[n] for n in at])}")


def listed(names: Sequence[object]) -> str:
    more = f" and {len(names) - _NAMED} more" if names[_NAMED:] else ""
    return ", ".join(map(str, names[:_NAMED])) + more


def _usual_formula(kind: str, lognormal: bool, settings: SabrSettings) -> Formula:
    """Desks trade the parameters of the 2002 forms. The later ones fit real caps better, and need no floor."""
    if kind == "cap" or (settings.beta == 0 and not lognormal):
        return "black" if lognormal else "normal"
    return "black-2002" if lognormal else "normal-2002"


def choose_terms(account: Account, members: Ints) -> tuple[Formula, Floats]:
    """A sheet's formula, and each member's shift. A quote on a rate below the shift is left out, and named."""
    settings, options = account.settings, account.targets.options
    lognormal, kind = bool(options.quoted.black[members].all()), options.quotes[members[0]].kind
    formula = _usual_formula(kind, lognormal, settings) if settings.formula == "auto" else settings.formula
    has_floor = settings.beta != 0 or formula not in UNFLOORED
    lowest = options.lowest_rate()[members]
    if settings.shift != "auto":
        shifts = np.full(len(members), settings.shift)
    elif lognormal:
        shifts = options.quoted.shift[members]
    else:
        # One for both sheets, since one may take its shape from the other.
        forward, strike = float(options.forward.min()), float(options.quote_strike.min())
        lift = max(automatic_shift(forward), automatic_shift(strike, CLEAR_OF_THE_FLOOR))
        safe = not has_floor or (forward >= _SAFE_FORWARD and strike >= _SAFE_STRIKE)
        shifts = np.full(len(members), 0.0 if safe else lift)
    below = np.flatnonzero((lowest + shifts <= 0) & has_floor & (account.weights(members) > 0)).tolist()
    remedy = "raise the shift, or set it to auto"
    for at in below:
        rate = "strike" if options.quote_strike[members[at]] + shifts[at] <= 0 else "forward"
        shift, level = in_unit(shifts[at], "%"), in_unit(round(lowest[at], 6), "%")
        note = account.dropped[int(members[at])] = f"its {rate} of {level} is below the shift of {shift}"
        account.say(f"{options.quotes[members[at]]}: {note}. It is left out; {remedy}", members[at], True)
    return formula, shifts
