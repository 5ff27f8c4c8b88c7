"""A block as its sheet has it: its entries, and the text that may say what they are."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

from engine.files.importer import spelling
from engine.files.importer.cells import Area, Sheet
from engine.files.importer.label_terms import series_name
from engine.files.importer.tickers import Terms
from engine.files.importer.tokens import role
from engine.files.importer.written_dates import dates_in, without_dates
from engine.market.quote import Message

HEADER, CAPTION, SHEET_NAME, FILE_NAME = "the header", "the caption", "the sheet's name", "the file's name"


class Entry(NamedTuple):
    """One quote to be. `cells` has the row and column of each side: mid, bid or ask.

    `terms` may hold the `date`, `kind`, `currency`, `index`, `index_tenor`, `vol`, `unit` and `shift`;
    the times `expiry`, `tenor`, `end`, `pair`, `start_date`, `maturity_date`, and `down` and `across` for the
    axes of a grid; a future's `contract` and `length`; the `strike` or `coupon` as written; and a `fault` in a label.
    """

    terms: Terms
    cells: dict[str, tuple[int, int]]

    @property
    def instrument(self) -> frozenset[tuple[str, object]]:
        """Equal for the sides of one quote."""
        return frozenset(item for item in self.terms.items() if item[0] not in ("heading", "side"))


class Context(NamedTuple):
    """Text that may say what a block holds. Only what is `own` speaks of this block and no other."""

    where: str
    text: str
    own: bool = True
    # Another block's caption may give the date, the currency and the index, but no more.
    market_only: bool = False


@dataclass(eq=False)
class Draft:
    """A block as the sheet has it, before anything is inferred."""

    sheet: Sheet
    area: Area
    layout: str
    title: str = ""
    entries: list[Entry] = field(default_factory=list)
    # From the nearest text to the furthest.
    context: list[Context] = field(default_factory=list)
    corner: str = ""
    # A name that its rows or its column bear, as FHLB or Spread, where other blocks of the table do not.
    series: str = ""
    # The headers of its table's columns that are not read.
    unused: tuple[str, ...] = ()
    # Why it does not look like quotes.
    doubt: str = ""
    # Whether each column is one instrument, and the rows give nothing but their dates.
    is_column_history: bool = False
    neighbours: list["Draft"] = field(default_factory=list, repr=False)
    messages: list[Message] = field(default_factory=list)
    _values: dict[str, list[object]] = field(default_factory=dict, repr=False)

    @property
    def place(self) -> str:
        return ", ".join(filter(None, (self.sheet.file, f"{self.sheet.name}!{self.area}".lstrip("!"))))

    def values(self, key: str) -> list[object]:
        """The distinct values of one term, None among them if some entry lacks it."""
        if not self.has(key):
            return [None]
        if key not in self._values:
            self._values[key] = list(dict.fromkeys([entry.terms.get(key) for entry in self.entries]))
        return self._values[key]

    def has(self, key: str) -> bool:
        return key in self._keys

    @cached_property
    def _keys(self) -> set[str]:
        return {key for entry in self.entries for key in entry.terms}

    @property
    def is_one_day_of_several(self) -> bool:
        """Whether only a date tells it from its peers, so that the title over them all says what it holds."""
        texts = [each.text for each in self.context if each.own and not role(each.text)]
        return any(map(dates_in, texts)) and not any(
            series_name(without_dates(text)).removeprefix("as of") for text in texts
        )

    def number(self, entry: Entry) -> spelling.Number | None:
        text = self.sheet.cell(*next(iter(entry.cells.values())))
        return spelling.as_number(text) or next(iter(spelling.as_sides(text) or ()), None)

    def figures(self) -> list[float]:
        """Those that bear no sign of their unit; of a long block, a sample."""
        step = len(self.entries) // 5000 * 2 + 1
        numbers = (self.number(entry) for entry in self.entries[::step] if "unit" not in entry.terms)
        return [number.size for number in numbers if number and not number.unit]
