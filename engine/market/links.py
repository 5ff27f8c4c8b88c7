"""Which curves rest on which: through discounting, and through basis swaps."""

from collections import Counter, defaultdict
from collections.abc import Iterable

from engine.errors import InputError
from engine.market.conventions import Convention, Conventions
from engine.market.quote import BOND_KINDS, Quote

CURVE_KINDS = BOND_KINDS | {"deposit", "fra", "future", "ois", "swap", "basis", "discount", "zero"}


def flat_leg(conventions: Conventions, quote: Quote) -> str:
    name = quote.versus or conventions.get(quote.currency, quote.index).basis_versus
    if not name or name == quote.index:
        raise InputError(f"{quote}: the other leg of this basis swap is not known; name it in the versus column")
    return name


class CurveLinks:
    """Among one currency's quotes."""

    def __init__(self, conventions: Conventions, currency: str, quotes: Iterable[Quote]) -> None:
        self._conventions, self._currency = conventions, currency
        self._counts: Counter[str] = Counter()
        # How far, in years, each index's own quotes reach, and each pair's basis swaps.
        self._reach: dict[str, float] = defaultdict(float)
        self._pairs: dict[tuple[str, str], float] = defaultdict(float)
        for quote in quotes:
            if quote.kind not in CURVE_KINDS or quote.currency != currency:
                continue
            self._counts[quote.index] += 1
            years = quote.years * quote.active
            if quote.kind == "basis":
                pair = quote.index, flat_leg(conventions, quote)
                self._pairs[pair] = max(self._pairs[pair], years)
            elif years > self._reach[quote.index]:
                self._reach[quote.index] = years
        self._fed = {name for name, years in self._reach.items() if years}
        self._fed |= {name for pair, years in self._pairs.items() if years and self._fed & set(pair) for name in pair}

    def discounting(self, index: Convention) -> Convention:
        return self._get(next((name for name in index.discounted_on if name in self._fed), index.index))

    def main(self) -> str:
        """The index to call the market's own, where no option says: the fullest that is not there to discount."""
        discounts = {name for each in self._counts for name in self._get(each).discounted_on}
        return max(
            self._counts, key=lambda name: (name not in discounts, self._reach[name], self._counts[name]), default=""
        )

    def needed_by(self, index: Convention) -> list[str]:
        """The index, and all that its curve rests on."""
        needed = [index.index]
        for name in needed:
            found = [self.discounting(self._get(name)).index]
            for (spread, flat), years in self._pairs.items():
                if spread == index.index == name:
                    found.append(flat)
                elif name in (spread, flat) and years > self._reach[name]:
                    other = flat if name == spread else spread
                    found += [other] if self._reach[other] > self._reach[name] or not self._reach[name] else []
            needed += [each for each in dict.fromkeys(found) if each not in needed]
        return self._ordered(needed)

    def everything(self, index: Convention) -> list[str]:
        idle = {name for name in self._counts if self._get(name).overnight and name not in self._fed}
        legs = {name for pair in self._pairs for name in pair}
        return self._ordered({index.index, *legs, *(self._counts.keys() - idle)})

    def _ordered(self, names: Iterable[str]) -> list[str]:
        rank = {each.index: at for at, each in enumerate(self._conventions.of_currency(self._currency))}
        return sorted(names, key=rank.__getitem__)

    def _get(self, name: str) -> Convention:
        return self._conventions.get(self._currency, name)
