"""What each of a table's columns is for, and what the headers say of the figures below them."""

import re
from itertools import pairwise
from statistics import median

from engine.errors import InputError
from engine.files.importer import securities, spelling
from engine.files.importer.futures import as_contract
from engine.files.importer.label_terms import (
    INDEX_TENORS,
    TIME_NAMES,
    axis_names,
    side_named,
    ticker_terms,
    time_terms,
    time_unit,
)
from engine.files.importer.tables import Table
from engine.files.importer.tickers import Terms, as_ticker
from engine.files.importer.tokens import AXIS_ROLES, LABELS, TIME_ROLES, Token, plain, role, token
from engine.files.importer.words import clues, time_in
from engine.files.importer.written_dates import date_orders, is_serial, read_date
from engine.market.quote import Message
from engine.market.tenor import Tenor

WORD_ROLES = frozenset({"currency", "index", "index_tenor", "vol", "kind", "name", "unit", "field"})
_START = re.compile(r"\b(start|effective|from|begin)")
_USUAL_MONTHS = {"1", "2", "3", "6", "9", "12", "18"}


class Labels:
    """Sorts a table's columns into those that label its rows and those that hold its figures."""

    def __init__(self, table: Table, context: str) -> None:
        self.table = table
        self.messages: list[Message] = []
        self._context = context
        self.purposes = {column: purpose for column in table.columns if (purpose := self._purpose(column))}
        self.values = [
            column
            for column, held in table.columns.items()
            if column not in self.purposes and (held in (Token.NUMBER, Token.MISSING) or self._has_figures(column))
        ]
        self._adopt_first_column()
        self.tops = {column: self._top(column) for column in self.values}
        for column, held in table.columns.items():
            if held is Token.TEXT and column not in self.purposes and column not in self.values:
                self.purposes[column] = "words" if self._located() else "series"
        self.purposes = dict(sorted(self.purposes.items()))
        self._units = {column: self._time_unit(column) for column in self.having(*TIME_ROLES)}
        self._settle_index_tenor()
        self._settle_times()
        self._settle_start()
        self._settle_dates()
        self._settle_securities()

    def header(self, column: int) -> str:
        return " ".join(self.table.headers.get(column, ()))

    def _role(self, column: int) -> str:
        texts = self.table.headers.get(column) or [""]
        return role(texts[-1]) or role(re.split(r"[/\\]", texts[-1])[0]) or role(texts[0])

    def _has_figures(self, column: int) -> bool:
        """A short column may be mostly mistyped and still be one of quotes."""
        if self.table.columns[column] is not Token.TEXT or column < self.table.figures[0]:
            return False
        top = token((self.table.headers.get(column) or [""])[-1])
        return top in LABELS or Token.NUMBER in map(token, self.table.texts(column))

    def _purpose(self, column: int) -> str:
        held, named = self.table.columns[column], self._role(column)
        on_axis = any(token(text) in LABELS for text in self.table.headers.get(column, ()))
        if held is Token.TICKER or (named == "ticker" and held is Token.TEXT):
            return "ticker"
        if held is Token.MONTH:
            return "contract"
        if held is Token.DATE:
            if re.match(r"years|months", plain(self.header(column))):
                return "date"  # The corner names the terms across the top.
            return {"": "date", "tenor": "maturity_date", "maturity": "maturity_date", "end": "maturity_date"}.get(
                named, named if named in ("date", "updated") else "unused"
            )  # fmt: skip
        if held in (Token.TENOR, Token.PAIR):
            return named if named in (*TIME_ROLES, "unused", "index_tenor") else "maturity"
        if held is Token.MONEY:
            return "offset" if named == "offset" else "strike"
        if held is Token.TEXT:
            if not (LABELS - {Token.DATE}) & set(self.table.columns.values()) and self.table.is_described(column):
                return "maturity"
            if named in ("name", "kind") and len(set(self.table.texts(column))) > max(3, len(self.table.rows) / 2):
                return "words"  # A name for each row, not for each series.
            # Where the terms run across, the corner names them and not the words below it.
            has_digits = any(map(str.isdigit, "".join(self.table.texts(column))))
            return "" if named in AXIS_ROLES and not has_digits else named
        texts = [text for text in self.table.texts(column) if text]
        if held is Token.NUMBER and all(map(is_serial, texts)) and named in ("", "date", "maturity"):
            return "maturity_date" if named == "maturity" else "date"
        if on_axis and column > min(self.table.columns):
            return ""
        return "unused" if named in WORD_ROLES - {"index"} or named == "updated" else named.replace("index", "")

    def _located(self) -> bool:
        return any(each in (*TIME_ROLES, "ticker", "date", "maturity_date", "contract", "strike", "offset")
                   for each in self.purposes.values())  # fmt: skip

    def _adopt_first_column(self) -> None:
        """Where nothing else labels the rows, a first column of rising figures does."""
        if self._located() or len(self.values) < 2 or self.values[0] != min(self.table.columns):
            return
        column = self.values[0]
        texts = self.table.texts(column)
        numbers = [number for text in texts if (number := spelling.as_number(text))]
        if token(self.header(column)) in LABELS or any(a.size >= b.size for a, b in pairwise(numbers)):
            return
        strikes = len(numbers) < len(texts) or any(each.unit or each.size < 0 for each in numbers)
        over_terms = token(self.header(self.values[1])) in (Token.TENOR, Token.PAIR)
        capped = over_terms and clues(self._context).kinds[:1] in (("cap",), ("caplet",))
        self.purposes[self.values.pop(0)] = "strike" if strikes or capped else "maturity"

    def _time_unit(self, column: int) -> str:
        if self.table.columns[column] is not Token.NUMBER:
            return "y"
        if self.table.columns.get(column + 1) is Token.TEXT and all(
            spelling.as_tenor(f"1{text}") for text in self.table.texts(column + 1) if text
        ):
            self.purposes[column + 1] = "unused"
            return "beside"
        unit = time_unit(self.table.texts(column), axis_names(self.header(column))[0])
        name = TIME_NAMES[unit]
        text, terms = f"terms without a unit are read as {name}", set(self.table.texts(column))
        if not plain(self.header(column)).count(name[:-1]) and {"6", "12"} <= terms <= _USUAL_MONTHS:
            self.messages.append(Message("warning", f"{text}; if they are months, say so in their header"))
        else:
            self.messages.append(Message("note", text))
        return unit

    def read_time(self, row: int, column: int, key: str) -> Terms:
        text, unit = self.table.sheet.cell(row, column), self._units[column]
        if unit == "beside":
            return {key: spelling.read_tenor(f"{text} {self.table.sheet.cell(row, column + 1) or '?'}")}
        return time_terms(text, key, unit)

    def _years(self, column: int) -> list[float | None]:
        found: list[float | None] = []
        for row in self.table.rows[:200]:
            try:
                tenor = self.read_time(row, column, "time").get("time")
            except InputError:
                tenor = None
            found.append(None if tenor is None else tenor.years)
        return found

    def having(self, *purposes: str) -> list[int]:
        return [column for column, purpose in self.purposes.items() if purpose in purposes]

    def _settle_index_tenor(self) -> None:
        """Beside a column of terms, one of 3M and 6M is the index's if it is headed so, or if these are caps."""
        times, said = self.having(*TIME_ROLES), clues(self._context)
        caps = said.kinds[:1] == ("cap",) and not any(_START.search(plain(self.header(c))) for c in times)
        found = []
        for column in times:
            tenors = {spelling.as_tenor(text) for text in self.table.texts(column) if text}
            of_caps = caps and self.purposes[column] != "expiry" and tenors != {Tenor(12)}
            if tenors <= INDEX_TENORS and (of_caps or self._role(column) == "index"):
                found.append(column)
        found = [column for column in found if self._role(column) == "index"] or found
        if len(found) == 1 and len(times) > 1:
            # On an overnight index it is only the length of a period.
            implied = not said.indices and (self._role(found[0]) == "index" or "EUR" in said.currencies)
            on_term = implied or any(name.endswith("IBOR") for name in said.indices)
            self.purposes[found[0]] = "index_tenor" if on_term else "unused"

    def _settle_start(self) -> None:
        """A column of start dates, beside terms or maturities. Alone, an effective date is the day of a fixing."""
        if self.having("ticker", "contract", "coupon", "expiry"):
            return
        for column, held in self.table.columns.items():
            if held is Token.DATE and _START.search(plain(self.header(column))):
                ends = self.having("maturity_date")
                ends += [c for c in self.having("date") if plain(self.header(c)) in ("to", "to date", "until")]
                if ends or (self.having("down") and self.purposes[column] == "unused"):
                    self.purposes |= dict.fromkeys(ends, "maturity_date") | {column: "start_date"}
                    return

    def _settle_times(self) -> None:
        """One column of terms is the table's axis; two are an expiry and a tenor."""
        times = self.having(*TIME_ROLES)
        if ticker := self.having("ticker"):
            known = [t for t in map(ticker_terms, self.table.texts(ticker[0])) if "unknown" not in t]
            ignored = times if 2 * len(known) > len(self.table.rows) or not times else ticker
            if ignored is times:
                # A description says less than its ticker, and says it loosely.
                ignored = [*times, *self.having("words", "name", "kind", "index", "vol", "currency")]
            self.purposes |= dict.fromkeys(ignored, "unused")
            times = self.having(*TIME_ROLES)
        spelled = [c for c in times if self.table.columns[c] is not Token.NUMBER or self._units[c] == "beside"]
        for column in times:
            if spelled and column not in spelled and self.purposes[column] == "maturity":
                both = zip(self._years(column), self._years(spelled[0]), strict=True)
                gaps = [abs(a - b) / (1 + b) for a, b in both if a is not None and b is not None]
                if len(spelled) > 1 or not gaps or median(gaps) < 0.05:
                    self.purposes[column] = "unused"  # The same terms again, as year fractions.
        times = self.having(*TIME_ROLES)
        self.corner = self.header(times[-1]) if times else ""
        if len(times) == 1:
            self.purposes[times[0]] = "down"
        elif times:
            first, second = sorted(times, key=lambda c: {"expiry": 0, "maturity": 1}.get(self.purposes[c], 2))[:2]
            later = "end" if self.purposes[second] == "end" else "tenor"
            self.purposes |= dict.fromkeys(times, "unused") | {first: "expiry", second: later}

    def _settle_dates(self) -> None:
        """A column headed Date may hold the maturities, not the days of a history."""
        terms = self.having("down", "expiry", "ticker")
        across = any(top.keys() & {"across", "pair", "tenor"} for top in self.tops.values())
        if across and not self.having("date"):
            self.purposes |= dict.fromkeys(self.having("maturity_date")[:1], "date")
        for at, column in enumerate(self.having("date")):
            dates = [text for text in self.table.texts(column) if text]
            if at or (terms and not across and len(dates) == len(set(dates)) > 2 and self._follows_terms(column)):
                self.purposes[column] = "unused"
            elif not terms and not across and not any("strike" in top for top in self.tops.values()):
                named = " ".join([self._context, *map(self.header, self.values)])
                if {"discount", "zero"} & set(clues(named).kinds):
                    self.purposes[column] = "maturity_date"
        self.purposes |= dict.fromkeys(self.having("maturity_date")[0 if terms else 1 :], "unused")

    def _settle_securities(self) -> None:
        """In a list of futures, bills or bonds, a column of dates that all differ names the rows."""
        self.listed = securities.listed_kind(" ".join([self._context, *map(self.header, self.values)]))
        tickers = (text for column in self.having("ticker") for text in self.table.texts(column))
        if self.having("contract") or any("contract" in ticker_terms(text) for text in tickers):
            # The month says it all; a date beside it is the contract's unless it is headed as the day's.
            dated = [column for column in self.having("date") if self._role(column) != "date"]
            dated += self.having("maturity_date") if self.having("contract") else []
            self.purposes |= dict.fromkeys(dated, "unused")
            return
        across = any(top.keys() & {"ticker", "across", "contract"} for top in self.tops.values())
        by_date = self.listed and not across and not self.having("down", "expiry", "ticker")
        if (by_date or self.having("coupon")) and (dated := self._dated()):
            self.purposes |= dict.fromkeys([*self.having("down"), *dated], "unused") | {dated[0]: "maturity_date"}

    def _dated(self) -> list[int]:
        """The columns that may date a security, the likeliest first."""
        ranks = ("maturity", "expiry", "end", "tenor", "")
        dates = {*self.having("maturity_date"), *(c for c, held in self.table.columns.items() if held is Token.DATE)}
        return [column for rank in ranks for column in sorted(dates) if self._role(column) == rank]

    def _follows_terms(self, column: int) -> bool:
        texts = self.table.texts(column)
        order = next(iter(date_orders(texts)), None)
        try:
            years = [read_date(text, order).toordinal() / 365.25 for text in texts if text]
        except InputError:
            return False
        if not (down := self.having("down")):
            labels = self.table.texts(self.having("expiry", "ticker")[0])
            return len(set(labels)) == len(labels) and max(years) - min(years) > 0.9
        starts = [a - b for a, b in zip(years, self._years(down[0]), strict=False) if b is not None]
        return bool(starts) and max(starts) - min(starts) < (max(years) - min(years)) / 2

    def _top(self, column: int) -> Terms:
        """What the header of a column of figures says."""
        terms: Terms = {}
        words = []
        on_terms = bool(self.having(*TIME_ROLES))
        for text in self.table.headers.get(column, ()):
            held = token(text)
            if held is Token.TEXT and not on_terms and (found := time_in(text))[0] and not clues(text).other:
                words.append(found[1])
                text, held = found[0], token(found[0])
            elif held is Token.TEXT and spelling.as_number(bare := re.sub(r"(?i)^(strike|k)[ =:_]*", "", text)):
                text, held = bare, Token.NUMBER
            if held is Token.TICKER:
                terms |= ticker_terms(text)
            elif held is Token.TENOR and "across" in terms:
                terms |= {"expiry": terms.pop("across"), "tenor": spelling.as_tenor(text)}
            elif held in (Token.TENOR, Token.PAIR):
                terms |= time_terms(text, "across", "y")
            elif held is Token.MONTH:
                terms |= {"kind": "future", "contract": as_contract(text)}
            elif held is Token.DATE or (is_serial(text) and "." not in text):
                terms["date"] = text
            elif held in (Token.NUMBER, Token.MONEY):
                terms["strike"] = text
            else:
                words.append(text)
        if "ticker" in terms:
            # A ticker says it all; the other rows of the header may be maturities or names.
            terms = ticker_terms(next(t for t in self.table.headers[column] if token(t) is Token.TICKER))
        said = " ".join(words)
        if side := side_named(said):
            terms["side"] = side
        if not terms.keys() - {"side"} and (tickers := self._caption_tickers()):
            terms |= tickers
        return terms | {"heading": said}

    def _caption_tickers(self) -> Terms:
        """A vendor's history has its ticker above the dates, not above the figures."""
        if self.having(*TIME_ROLES, "ticker"):
            return {}
        texts = [*self.table.headers.get(min(self.table.columns), ()), *self.table.captions[:8]]
        names = (re.sub(r"^(security|ticker|ric):? ", "", text, flags=re.I) for text in texts)
        return next((ticker_terms(name) for name in names if as_ticker(name)), {})
