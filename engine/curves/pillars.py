"""Which instrument sets which pillar of which curve."""

from collections import defaultdict
from typing import NamedTuple

from engine.curves.instruments import Instruments
from engine.fitting.result import left_out
from engine.market.dates import as_dates
from engine.market.quote import Message, Quote

# Where instruments clash the first of these is used, and then the earlier row.
PRIORITY = ("ois", "swap", "future", "fra", "deposit", "bond", "bill", "par_yield", "discount", "zero")
# Instruments of different kinds never quite agree, and pillars this close would magnify the difference.
_NEAREST_DAYS, _NEAREST_SHARE = 14, 0.05
# Kinds that often come as a whole second set, and are then told of in one message.
_SECOND_SETS = ("discount", "zero", "basis")


class Overlap(NamedTuple):
    unused: Quote
    used: Quote


class Pillars:
    """`chosen` lists, for each curve, the positions of the instruments that set its pillars, in date order."""

    def __init__(self, instruments: Instruments) -> None:
        self._instruments, self._quotes = instruments, instruments.quotes
        today = as_dates(instruments.day.date)
        self._end, self._last = (
            (each - today).astype(int).tolist() for each in (instruments.end, instruments.last_payment)
        )
        self.chosen: dict[str, list[int]] = {index: [] for index in instruments.curves}
        self.notes = {at: left_out(quote) for at, quote in enumerate(self._quotes) if not quote.active}
        self.notes = instruments.obstacles | self.notes
        self.overlaps: list[Overlap] = []
        self.messages: list[Message] = []

        candidates = [at for at in range(len(self._quotes)) if at not in self.notes]
        outrights = (at for at in candidates if self._quotes[at].kind != "basis")
        for at in sorted(outrights, key=lambda at: PRIORITY.index(self._quotes[at].kind)):
            self._place(at, self._quotes[at].index)
        self._place_basis_swaps([at for at in candidates if self._quotes[at].kind == "basis"])
        for members in self.chosen.values():
            members.sort(key=self._last.__getitem__)
        self._tell_of_groups()

    def _place(self, at: int, index: str) -> None:
        rival = self._rival(at, index)
        if rival is None:
            self.chosen[index].append(at)
            return
        quote, used = self._quotes[at], self._quotes[rival]
        self.notes[at] = f"shares its pillar: {used} is used"
        self.overlaps.append(Overlap(quote, used))
        if quote.kind in _SECOND_SETS:
            return
        own, other = self._instruments.end[[at, rival]]
        if own != other:
            where = f"end too close together ({own} and {other})"
        else:
            where = f"both fall on {own}" + " once rolled to a business day" * (quote.maturity != used.maturity)
        text = f"{index}: {quote} and {used} {where}; the {used.label} is used. Exclude it to use the other"
        self.messages.append(Message("warning", text, quote))

    def _rival(self, at: int, index: str) -> int | None:
        """The chosen instrument that ends between this one's maturity and last payment, or is too like it."""
        quote, end, last = self._quotes[at], self._end[at], self._last[at]
        room = min(_NEAREST_DAYS, _NEAREST_SHARE * end)
        ends, low, high = self._end, end - 3 * _NEAREST_DAYS, end + 3 * _NEAREST_DAYS
        for other in [other for other in self.chosen[index] if low <= ends[other] <= high]:
            apart = max(end - self._last[other], self._end[other] - last)
            if apart <= 0:
                return other
            rival = self._quotes[other]
            if rival.kind != quote.kind and (
                apart <= room or (rival.expiry, rival.tenor) == (quote.expiry, quote.tenor)
            ):
                return other
        return None

    def _reach(self, index: str) -> int:
        return max((self._last[at] for at in self.chosen[index]), default=0)

    def _place_basis_swaps(self, swaps: list[int]) -> None:
        """A pair's swaps extend whichever of its curves is shorter, starting from the longest curves."""
        pairs = defaultdict(list)
        for at in swaps:
            pairs[self._quotes[at].index, self._instruments.day.flat_leg(self._quotes[at])].append(at)
        while pairs:
            pair = max(pairs, key=lambda pair: max(map(self._reach, pair)))
            shorter, longer = sorted(pair, key=self._reach)
            reach = self._reach(shorter)
            set_aside = {(q.index, q.maturity) for q in self._quotes if not q.active and q.kind != "basis"}
            for at in pairs.pop(pair):
                # Excluding a swap is how a user asks for the basis swap of that term in its place.
                vacated = (index for index in (shorter, longer) if (index, self._quotes[at].maturity) in set_aside)
                opened = [index for index in vacated if reach and self._rival(at, index) is None]
                if not self._reach(longer):
                    self.notes[at] = f"neither {shorter} nor {longer} has quotes of its own"
                elif self._end[at] > reach or opened or self._rival(at, shorter) is not None:
                    self._place(at, opened[0] if opened else shorter)
                else:
                    self.notes[at] = f"both {shorter} and {longer} have their own quotes this far"

    def _tell_of_groups(self) -> None:
        groups = defaultdict(list)
        for at, note in self.notes.items():
            quote = self._quotes[at]
            if quote.active and quote.maturity and (quote.kind in _SECOND_SETS or at in self._instruments.obstacles):
                groups[quote.index, quote.kind].append((quote, note))
        for (index, _), unused in groups.items():
            quote, note = unused[0]
            others = f"; the fit lists {len(unused) - 1} more of its kind" if unused[1:] else ""
            self.messages.append(Message("warning", f"{index}: {quote} is not used ({note}){others}", quote))
