"""Files opened into blocks, the reading of each, and the market that they make."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

from engine.errors import InputError
from engine.files import quote_file
from engine.files.hints import Hints
from engine.files.importer import cds_table, companions, kinds, markets, options, saved, selection, units
from engine.files.importer.blocks import CDS_TABLE, ORE_FILE, QUOTE_FILE, find_blocks
from engine.files.importer.cells import Sheet
from engine.files.importer.drafts import Draft
from engine.files.importer.inference import BY_ROW, CORRECTED, HINTED, Inference
from engine.files.importer.opening import open_sheets
from engine.files.importer.ore import sheet as ore
from engine.files.importer.quotes import block_quotes, money_key
from engine.files.importer.reading import Block, Reading
from engine.files.importer.text import text_sheet
from engine.market.market import Market
from engine.market.quote import ATM, OPTION_KINDS, Message, Quote
from engine.progress import Progress

_LISTED = {QUOTE_FILE: quote_file, ORE_FILE: ore, CDS_TABLE: cds_table}


class Preview(NamedTuple):
    """What one block yields. There are no quotes while it is skipped or has an open question."""

    quotes: tuple[Quote, ...] = ()
    messages: tuple[Message, ...] = ()


def scan_files(
    *paths: str | Path, hints: Hints | None = None, beside: Iterable[Quote] = (), progress: Progress | None = None
) -> "Scan":
    """Open files. `beside` are quotes already held, whose date, currency and index a block may borrow."""
    if not paths:
        raise InputError("no file was given; name one or more quote files")
    progress = progress or Progress()
    return _scan([open_sheets(path, progress) for path in paths], hints or Hints(), beside, progress)


def scan_text(
    text: str, hints: Hints | None = None, beside: Iterable[Quote] = (), progress: Progress | None = None
) -> "Scan":
    """Open cells that were copied from a spreadsheet, or any other text."""
    progress = progress or Progress()
    return _scan([[text_sheet(text, "clipboard", progress)]], hints or Hints(), beside, progress)


@contextmanager
def _understanding(sheets: Sequence[Sheet]) -> Iterator[None]:
    """Sheets come in every shape. One that trips the inference is refused, with the cause attached."""
    try:
        yield
    except InputError:
        raise
    except (ValueError, LookupError, ArithmeticError, TypeError, AttributeError) as error:
        files = ", ".join(dict.fromkeys(sheet.file for sheet in sheets))
        raise InputError(
            f"{files}: the layout is not understood ({error!r}); copy one table at a time into a new sheet"
        ) from error


def _scan(files: list[list[Sheet]], hints: Hints, beside: Iterable[Quote], progress: Progress) -> "Scan":
    sheets = [sheet for file in files for sheet in file]
    picked = set(sheets if hints.sheet is None else selection.pick_sheets(sheets, hints.sheet))
    with _understanding(sheets):
        drafts = [draft for file in files for draft in companions.sort_out(find_blocks(file, picked, progress))]
    scan = Scan(sheets, drafts, hints, tuple(beside), {}, progress=progress)
    return scan if hints.reading is None else scan.with_reading(hints.reading, progress)


class Scan:
    """Opened files: their `sheets`, their `blocks`, and a preview of each. It never changes.

    `progress` can cancel its making, and later its `previews` and its `market`.
    """

    def __init__(
        self,
        sheets: Sequence[Sheet],
        drafts: Sequence[Draft],
        hints: Hints,
        beside: tuple[Quote, ...],
        corrections: Mapping[int, Reading],
        messages: tuple[Message, ...] = (),
        progress: Progress | None = None,
    ) -> None:
        self._progress = progress or Progress()
        self.sheets = tuple(sheets)
        self.corrections: Mapping[int, Reading] = dict(corrections)
        # What is said of the files as a whole.
        self.messages = (*(Message("warning", each.warning) for each in sheets if each.warning), *messages)
        self._drafts, self._hints, self._beside = drafts, hints, beside
        self._listed: dict[int, Preview] = {}
        with _understanding(sheets):
            self._inferences = self._infer(force_unit=False)
            if hints.unit and not any(it["unit"] == hints.unit for it in self._inferences if not it["skip"]):
                self._inferences = self._infer(force_unit=True)
        self.blocks: tuple[Block, ...] = tuple(it.block() for it in self._inferences)

    def corrected(self, corrections: Mapping[int, Reading], progress: Progress | None = None) -> "Scan":
        """The same files, inferred again with these corrections, by block number, in place of any before."""
        checked = {at: saved.checked(each) for at, each in corrections.items()}
        return Scan(self.sheets, self._drafts, self._hints, self._beside, checked, progress=progress)

    def save_reading(self, path: str | Path) -> None:
        """Write the corrections, but for their dates, for use on another day's file."""
        saved.write_reading(Path(path), self._drafts, self.corrections)

    def with_reading(self, path: str | Path, progress: Progress | None = None) -> "Scan":
        """The same files with the corrections of a saved reading."""
        corrections, messages = saved.read_reading(Path(path), self._drafts)
        return Scan(self.sheets, self._drafts, self._hints, self._beside, corrections, tuple(messages), progress)

    @cached_property
    def previews(self) -> tuple[Preview, ...]:
        """One for each block."""
        previews = dict(self._listed)
        spreads = {at for at, it in enumerate(self._inferences) if it["smile"] == "spreads"}
        for at, it in enumerate(self._inferences):
            if at not in previews and at not in spreads:
                previews[at] = self._preview(it, {})
        if spreads:
            known = [*self._beside, *(quote for each in previews.values() for quote in each.quotes)]
            money = {money_key(quote): quote.value for quote in known if quote.strike == ATM}
            for at in sorted(spreads):
                previews[at] = self._preview(self._inferences[at], money)
                money |= {money_key(quote): quote.value for quote in previews[at].quotes if quote.strike == ATM}
        return tuple(previews[at] for at in range(len(self.blocks)))

    def market(self) -> Market:
        """Raises InputError while a question is open, or if nothing could be read."""
        for draft, block in zip(self._drafts, self.blocks, strict=True):
            if block.questions:
                asked = "; and ".join(f"{each.text}: {each.remedy}" for each in block.questions)
                raise InputError(f"{draft.place}: {asked}")
        quotes = [quote for each in self.previews for quote in each.quotes]
        messages = [*self.messages, *(message for each in self.previews for message in each.messages)]
        read = {draft.sheet.file for draft in self._drafts}
        for file in dict.fromkeys(sheet.file for sheet in self.sheets if sheet.file not in read):
            text = f"{file}: holds no table of quotes; docs/importing.md shows the layouts that are read"
            messages.append(Message("note" if self._hints.sheet else "problem", text))
        used = {draft.sheet for draft in self._drafts}
        for sheet in self.sheets if self._hints.sheet is None else ():
            if sheet.file in read and sheet not in used and sheet.width:
                messages.append(Message("note", f"{sheet.file}: the sheet {sheet.name} holds no table of quotes"))
        if not quotes:
            raise selection.nothing_read(messages, self.sheets)
        supplied = {key for it in self._inferences for key, reason in it.reasons.items() if reason == HINTED}
        return selection.make_market(quotes, messages, self._hints, supplied)

    def _infer(self, force_unit: bool) -> list[Inference]:
        inferences = [
            Inference(draft, self.corrections.get(at, Reading()), self._hints) for at, draft in enumerate(self._drafts)
        ]
        tables = [it for it in inferences if it.draft.layout not in _LISTED]
        for at, it in enumerate(inferences):
            if it.draft.layout in _LISTED:
                self._listed[at] = self._read_listed(it)
        self._infer_kinds(tables)
        for it in tables:
            markets.infer_date(it)
            markets.infer_currency(it)
            markets.infer_index(it)
        read = [it for it in tables if not it["skip"]]
        others = [*self._beside, *(quote for each in self._listed.values() for quote in each.quotes)] if tables else []
        far = _company("the other quotes", read, others)
        near = {
            file: _company("the rest of the file", [it for it in read if it.draft.sheet.file == file], [])
            for file in {it.draft.sheet.file for it in tables}
        }
        vols = {quote.vol for quote in others if quote.strike == ATM}
        for it in tables:
            markets.borrow(it, [near[it.draft.sheet.file], far])
            _name_kind_by_index(it)
            kinds.infer_accrual(it)
            options.infer_axes(it)
            options.infer_strikes(it)
            options.infer_smile(it)
        decimals: set[int] = set()
        # Rates tell of the volatilities in their table, and volatilities of the spreads over them.
        for it in sorted(tables, key=lambda it: (it["kind"] in OPTION_KINDS, it["smile"] == "spreads")):
            it.shared["beside_decimals"] = any(id(other) in decimals for other in it.draft.neighbours)
            it.shared["money_vol"] = next(iter(vols)) if len(vols) == 1 else None
            units.infer_unit(it, force_unit)
            if it["unit"] == "decimal" and it["kind"] in ("ois", "swap", "zero"):
                decimals.add(id(it.draft))
            if it["vol"] and not it["skip"] and it["smile"] != "spreads":
                vols.add(it["vol"])
        return inferences

    def _infer_kinds(self, tables: list[Inference]) -> None:
        def family(draft: Draft) -> tuple[object, ...]:
            return draft.sheet.file, draft.layout, draft.has("pair") or draft.has("expiry")

        blocks = Counter(it.draft.sheet.file for it in tables)
        peers = Counter(family(it.draft) for it in tables if not it.draft.doubt)
        for it in tables:
            alone = peers[family(it.draft)] <= 1 or it.draft.is_one_day_of_several
            kinds.infer_kind(it, alone, company=peers.total() > 1)
            kinds.doubt_terms(it, alone=blocks[it.draft.sheet.file] == 1)
        # A kind that is given for a file with nothing else to read is meant for what was passed over.
        if self._hints.kind and len(tables) == 1 and not (only := tables[0]).draft.has("unknown"):
            passed_over = only["skip"] and only.reasons["skip"] != CORRECTED
            if passed_over:
                only.warn(f"is read as --kind says, though it would not be otherwise: {only.reasons['skip']}")
                only.values |= {"skip": False, "kind": self._hints.kind}
                only.reasons |= {"skip": HINTED, "kind": HINTED}
        for it in tables:
            kinds.ask_kind(it)

    def _read_listed(self, it: Inference) -> Preview:
        """A quote file, an ORE file or a CDS table: a correction supplies what a row leaves out, as a hint does."""
        draft = it.draft
        reader = _LISTED[draft.layout]
        markets.infer_date_order(it, reader.written_dates(draft.sheet))
        if it["skip"] or it.questions:
            return Preview()
        hints = replace(self._hints, **{key: value for key, value in it.values.items() if key != "skip"})
        try:
            quotes, messages = reader.read_sheet(draft.sheet, hints, self._progress)
        except InputError as error:
            quotes, messages = [], [Message("problem", str(error))]
        if not quotes and reader is not ore:
            for name, answers in reader.unanswered(draft.sheet, hints).items():
                it.ask(name, f"no {name} is given", answers)
        return Preview(tuple(quotes), tuple(messages))

    def _preview(self, it: Inference, money: Mapping[tuple[object, ...], float]) -> Preview:
        place = it.draft.place
        if it["skip"]:
            reason = it.reasons["skip"]
            unsure = reason.startswith(("nothing", "tickers", "'"))
            return Preview((), (Message("warning" if unsure else "note", f"{place}: not read: {reason}"),))
        if it.questions:
            return Preview()
        with _understanding([it.draft.sheet]):
            quotes, messages = block_quotes(it, money, self._progress)
        said = [
            each if each.level == "problem" else each._replace(text=f"{place}: {each.text}")
            for each in (*it.draft.messages, *it.messages)
        ]
        summary = Message("note", f"{place}: {len(quotes)} quotes; {_describe(it)}")
        return Preview(tuple(quotes), (summary, *said, *messages))


def _company(where: str, inferences: list[Inference], quotes: list[Quote]) -> markets.Company:
    # Past fixings say nothing of the day of the market.
    inferences = [it for it in inferences if it["kind"] != "fixing"]
    held: set[tuple[Any, Any, Any]] = {(q.date, q.currency, q.index) for q in quotes if q.kind != "fixing"}
    held |= {(it["date"], it["currency"], it["index"]) for it in inferences}
    held |= {(None, it["currency"], name) for it in inferences for name in it.draft.values("index")}
    dates = {date for date, _, _ in held if date}
    history = any(it.reasons.get("date") == BY_ROW for it in inferences)
    indices = {(currency, index) for _, currency, index in held if index}
    return markets.Company(where, () if history else dates, {each[1] for each in held if each[1]}, indices)


def _name_kind_by_index(it: Inference) -> None:
    index = it.hints.conventions.find(it["currency"] or "", it["index"] or "")
    if it["kind"] == "swap" and index and index.overnight:
        it.values["kind"] = "ois"


def _describe(it: Inference) -> str:
    """The reading, with the fields that have one reason side by side."""
    by_reason: dict[str, list[str]] = {}
    for name, value in Reading(**it.values).given().items():
        if name != "skip" and not (name == "shift" and not value):
            shown = f"{value:.2%}" if name == "shift" else value
            by_reason.setdefault(it.reasons[name], []).append(f"{name.replace('_', ' ')} {shown}")
    return "; ".join(f"{', '.join(parts)} ({reason})" for reason, parts in by_reason.items())
