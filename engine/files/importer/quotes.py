"""From a block and its reading to quotes."""

import datetime as dt
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import replace
from functools import cache, cached_property, partial
from statistics import median

from engine.errors import InputError
from engine.files.importer import accrual, periods, spelling
from engine.files.importer.drafts import Entry
from engine.files.importer.inference import CORRECTED, Inference
from engine.files.importer.kinds import has_indices_across
from engine.files.importer.markets import row_index
from engine.files.importer.tickers import Terms
from engine.files.importer.written_dates import read_date
from engine.market.conventions import Convention
from engine.market.quote import ATM, DATED_KINDS, INDEX_KINDS, OPTION_KINDS, Message, Quote, Strike
from engine.market.tenor import OVERNIGHT, Tenor
from engine.progress import Progress

_RATIOS = ("correlation", "discount")
_MAY_START_LATER = ("deposit", "fra", "ois", "swap", "basis", "cap", "zero", "par_yield")

# The volatility at the money, by `money_key`.
Money = Mapping[tuple[object, ...], float]


def money_key(quote: Quote) -> tuple[object, ...]:
    return (quote.date, quote.currency, quote.kind, quote.index, quote.expiry, quote.tenor, quote.vol)


class _CellError(InputError):
    def __init__(self, cell: tuple[int, int | None], text: str) -> None:
        super().__init__(text)
        self.cell = cell


def block_quotes(it: Inference, money: Money, progress: Progress) -> tuple[list[Quote], list[Message]]:
    """A cell that cannot be read is named, and the rest are kept. Spreads are added to `money`."""
    reader = _Reader(it, money)
    try:
        return reader.read(progress)
    finally:
        # Its caches refer back to it, and would keep every entry alive until a collection.
        vars(reader).clear()


class _Reader:
    def __init__(self, it: Inference, money: Money) -> None:
        self._it, self._sheet = it, it.draft.sheet
        self._money = dict(money)
        self._messages: list[Message] = []
        self._index = cache(partial(row_index, it))
        self._date = cache(lambda text: read_date(text, it["date_order"]))
        self._start = cache(periods.forward_start)
        self._legs_checked: set[str] = set()
        self._plain = cache(self._plain_figure)
        self._corrected = {key: it[key] for key, reason in it.reasons.items() if reason == CORRECTED}
        if len(it.draft.values("date")) > 1:
            self._corrected.pop("date", None)
        self._indices_across = has_indices_across(it.draft)
        self._defaults = it.shared | it.values
        texts = [self._sheet.cell(*cell) for entry in it.draft.entries[:2000] for cell in entry.cells.values()]
        self._points = sum("." in text for text in texts) > sum("," in text for text in texts)

    def read(self, progress: Progress) -> tuple[list[Quote], list[Message]]:
        entries = self._without_money_strikes(self._it.draft.entries)
        spreads = self._it["smile"] == "spreads"
        # Spreads need the row's volatility at the money first.
        order = sorted(entries, key=lambda entry: not self._is_money(entry)) if spreads else entries
        found: dict[int, Quote] = {}
        # Down a column of a history only the date and the value change, so the terms are worked out once.
        repeats = self._it.draft.is_column_history and not spreads and not self._sheet.damaged
        models: dict[int, Quote] = {}
        for entry in order:
            progress.check()
            cell = entry.cells.get("mid") or next(iter(entry.cells.values()))
            try:
                model = models.get(cell[1])
                if quote := (model and self._like(model, entry, cell)) or self._quote(entry, cell, spreads):
                    found[id(entry)] = quote
                    if repeats and model is None and self._is_model(entry, quote):
                        models[cell[1]] = quote
            except InputError as error:
                source = self._sheet.source(*(error.cell if isinstance(error, _CellError) else cell))
                self._messages.append(Message("problem", f"{source}: {error}"))
        quotes = list(found.values())
        if spreads or self._it["strikes"] == "offsets":
            quotes = self._once_at_the_money([(entry, found[id(entry)]) for entry in entries if id(entry) in found])
        return quotes, list(dict.fromkeys(self._messages))

    def _is_model(self, entry: Entry, quote: Quote) -> bool:
        """Whether the quote's terms hold on every date: a future's do not, nor an index chosen by the date."""
        terms = self._defaults | entry.terms | self._corrected
        settled = terms.get("index") == quote.index or quote.kind == "par_yield"
        settled = settled and "accrual" not in terms
        return settled and quote.kind not in (*DATED_KINDS, *_RATIOS) and "date" not in self._corrected

    def _like(self, model: Quote, entry: Entry, cell: tuple[int, int]) -> Quote | None:
        """The model's instrument with this cell's date and value, if the cell holds one plain figure."""
        if len(entry.cells) > 1 or "mid" not in entry.cells:
            return None
        if (figure := self._plain(self._sheet.cell(*cell), entry.terms.get("unit"))) is None:
            return None
        return Quote(
            self._date(entry.terms["date"]), model.currency, model.kind, model.index, figure[0], model.expiry,
            model.tenor, model.strike, model.vol, model.shift, None, None, 1.0, False, model.versus, figure[1],
            self._sheet.source(*cell),
        )  # fmt: skip

    def _plain_figure(self, text: str, unit: str | None) -> tuple[float, str] | None:
        unit = self._corrected.get("unit") or unit or self._defaults.get("unit", "decimal")
        if (number := spelling.as_number(text)) is None or spelling.may_be_thousands(text):
            return None
        return number.decimal(unit), number.unit or unit

    def _is_money(self, entry: Entry) -> bool:
        try:
            return self._strike(self._defaults | entry.terms) == ATM
        except InputError:
            return False

    def _without_money_strikes(self, entries: list[Entry]) -> list[Entry]:
        """A cap grid's ATM column may hold the strike, not the volatility."""
        if self._it["strikes"] != "absolute" or self._it["smile"] == "spreads":
            return entries
        sizes: dict[bool, list[float]] = defaultdict(list)
        for entry in entries:
            if number := self._it.draft.number(entry):
                sizes[self._is_money(entry)].append(number.decimal(self._it["unit"] or "decimal"))
        if not sizes[True] or not sizes[False] or (
            0.4 * min(sizes[False]) < median(sizes[True]) < 1.5 * max(sizes[False])
        ):  # fmt: skip
            return entries
        text = "the ATM figures are unlike the volatilities beside them; they are taken for strikes, and not read"
        self._messages.append(Message("warning", f"{self._it.draft.place}: {text}"))
        return [entry for entry in entries if not self._is_money(entry)]

    def _once_at_the_money(self, pairs: list[tuple[Entry, Quote]]) -> list[Quote]:
        """A smile may have both an ATM column and one at offset 0; the smile's own figure is read."""
        if self._it["strikes"] != "offsets":
            return [quote for _, quote in pairs]
        at_money = [(entry, quote) for entry, quote in pairs if quote.strike == ATM]
        at_zero = {money_key(q): q for entry, q in at_money if spelling.as_number(entry.terms.get("strike", ""))}
        dropped = set()
        for entry, quote in at_money:
            other = at_zero.get(money_key(quote))
            if other and not spelling.as_number(entry.terms.get("strike", "")):
                dropped.add(id(quote))
                if other.value != quote.value:
                    text = f"{quote.source}: {quote.show()} differs from {other.show()} at offset 0, which is read"
                    self._messages.append(Message("warning", text, other))
        return [quote for _, quote in pairs if id(quote) not in dropped]

    def _sides(self, entry: Entry, unit: str) -> dict[str, tuple[float, str]]:
        """Each side's value in decimals, and the unit that it is written in."""
        sides = {}
        for side, cell in entry.cells.items():
            if "/" in (text := self._sheet.cell(*cell)) and (both := spelling.as_sides(text)):
                sides["bid"], sides["ask"] = ((each.decimal(unit), each.unit or unit) for each in both)
            else:
                sides[side] = self._number(cell, unit)
        return sides

    def _number(self, cell: tuple[int, int], unit: str) -> tuple[float, str]:
        text = self._sheet.cell(*cell)
        try:
            number = spelling.read_number(text)
            if self._points and spelling.may_be_thousands(text):
                raise InputError(f"the comma in '{text}' may mark decimals or thousands; write it like 3.75")
        except InputError as error:
            raise _CellError(cell, str(error)) from None
        return number.decimal(unit), number.unit or unit

    def _quote(self, entry: Entry, cell: tuple[int, int], spreads: bool) -> Quote | None:
        terms = self._defaults | entry.terms | self._corrected
        source = self._sheet.source(*cell)
        if cell[0] in self._sheet.damaged:
            raise _CellError((cell[0], None), self._sheet.damaged[cell[0]])
        if "fault" in terms:
            raise _CellError((cell[0], terms["fault"][0]), terms["fault"][1])
        if missing := [name for name in ("date", "kind") if name not in terms]:
            raise InputError(f"the row has no {missing[0]}; fill it in")
        date = terms["date"] if isinstance(terms["date"], dt.date) else self._date(terms["date"])
        sides = self._sides(entry, terms.get("unit", "decimal"))
        values = {side: value for side, (value, _) in sides.items()}
        if "mid" not in values and len(values) < 2:
            self._messages.append(Message("warning", f"{source}: one side of a quote alone is not read"))
            return None
        values.setdefault("mid", round(sum(values.values()) / 2, 14))
        order, forward = self._it["date_order"], self._forward_times(terms, "index" in entry.terms, date)
        kind, expiry, tenor = forward or periods.times_of(terms, date, order, self._indices_across)
        length = tenor if kind == "fra" else terms.get("index_tenor")
        if kind == "swap" and "down" in terms:
            length = terms.get("across", length)
        index = None if kind not in INDEX_KINDS else self._index(
            terms.get("currency"), kind, terms.get("index"), "index" in entry.terms, length,
            "overnight" in terms, None if "index" in terms and length is None else date,
        )  # fmt: skip
        if index and kind in ("swap", "ois") and tenor:
            brief = tenor == OVERNIGHT or (not expiry and tenor.years <= index.tenor.years)
            kind = "deposit" if brief else "ois" if index.overnight else "swap"
        if index and kind in ("swap", "ois") and index.index not in self._legs_checked:
            self._check_legs(index)
        if kind == "zero" and tenor and "accrual" in terms:
            values = {side: terms["accrual"].continuous(value, date, tenor) for side, value in values.items()}
        if kind == "future" and index:
            expiry, tenor = periods.future_period(terms, date, index, order)
        if kind == "caplet" and index and not tenor:
            tenor = index.cap_frequency
        option = kind in OPTION_KINDS
        vol = terms.get("vol", "") if option else ""
        currency = index.currency if index else terms["currency"]
        name, strike = index.index if index else "", self._strike(terms) if option else None
        if kind == "bond" and "coupon" in terms:
            strike = Strike(spelling.read_number(terms["coupon"]).decimal(self._coupon_unit), relative=False)
        if spreads:
            key = (date, currency, kind, name, expiry, tenor, vol)
            if strike == ATM and not values["mid"]:
                return None
            if strike == ATM:
                self._money[key] = values["mid"]
            elif key in self._money:
                values = {side: round(value + self._money[key], 14) for side, value in values.items()}
            else:
                raise _CellError(
                    (cell[0], None),
                    f"spreads need the {vol} volatility at the money; add its file, or give --smile full",
                )
        quote = Quote(
            date, currency, kind, name, values["mid"], expiry, tenor, strike, vol,
            shift=terms.get("shift", 0.0) if vol == "black" else 0.0,
            versus=self._versus(terms, index) if kind == "basis" and index else "",
            bid=values.get("bid"), ask=values.get("ask"), unit=next(iter(sides.values()))[1], source=source,
        )  # fmt: skip
        if "updated" in terms and (updated := self._date(terms["updated"])) < date:
            text = f"{source}: the {quote.label} is stale: it was last updated on {updated}"
            self._messages.append(Message("warning", text, quote))
        if kind == "correlation" and expiry and tenor and expiry.years > tenor.years:
            quote = replace(quote, expiry=tenor, tenor=expiry)
        # A forward's correlation with itself, and today's discount factor, say nothing.
        return None if quote.value == 1 and kind in _RATIOS and (expiry or Tenor()) == tenor else quote

    def _check_legs(self, index: Convention) -> None:
        self._legs_checked.add(index.index)
        if text := accrual.leg_mismatch((where.text for where, _ in self._it.said if where.own), index):
            self._messages.append(Message("warning", f"{self._it.draft.place}: {text}"))

    @cached_property
    def _coupon_unit(self) -> str:
        coupons = [number.size for text in self._it.draft.values("coupon") if (number := spelling.as_number(str(text)))]
        # Coupons of 0.1% and 0.125% exist; of 10% and more, no longer alone.
        return "decimal" if max(coupons) < 0.1 else "%"

    def _versus(self, terms: Terms, index: Convention) -> str:
        if "versus_tenor" in terms:
            flat = self._index(index.currency, "basis", None, False, terms["versus_tenor"], False, None)
            return flat.index
        legs = terms.get("legs", ())
        return next(leg for leg in legs if leg != index.index) if index.index in legs else ""

    def _forward_times(self, terms: Terms, own_index: bool, date: dt.date) -> tuple[str, Tenor, Tenor | None] | None:
        """The same as `periods.times_of`, for a row whose start date is after spot."""
        kind = terms["kind"]
        if "start_date" not in terms or "pair" in terms or kind not in _MAY_START_LATER:
            return None
        index = self._index(terms.get("currency"), kind, terms.get("index"), own_index, None, False, date)
        if (lead := self._start(date, self._date(terms["start_date"]), index)) is None:
            return None
        if kind in ("zero", "par_yield"):
            raise InputError(f"a {kind} rate runs from today, and this one starts later; delete the row")
        if "maturity_date" in terms:
            return kind, lead, periods.forward_length(date, lead, self._date(terms["maturity_date"]), index)
        return kind, lead, terms.get("down")

    def _strike(self, terms: Terms) -> Strike:
        text = terms.get("strike", "ATM")
        if "bare" in terms and "strike_unit" not in terms:
            text = self._it.shared.get("strike", "ATM")
        if (strike := spelling.as_money_offset(text)) is not None:
            return strike
        level = round(spelling.read_number(text, "strike").decimal(terms.get("strike_unit", "decimal")), 12)
        if abs(level) >= 0.25:
            raise InputError(f"the strike '{text}' reads as {level:.0%}; give its unit, as in 4% or ATM+100")
        return Strike(level + 0.0, terms.get("strikes") == "offsets")
