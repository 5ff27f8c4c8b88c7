"""Bookkeeping for the inference of one block's reading: who said what, and what is still open."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

from engine.files.hints import Hints
from engine.files.importer.drafts import Context, Draft
from engine.files.importer.reading import Block, Question, Reading
from engine.files.importer.words import Clues, clues
from engine.market.quote import OPTION_KINDS, Message

CORRECTED, HINTED, BY_ROW = "as corrected", "from the hint", "each row gives its own"


def _clues(context: Context) -> Clues:
    said = clues(context.text)
    return replace(said, kinds=(), units=(), vols=(), shift=None) if context.market_only else said


class Inference:
    """A correction outranks the file, the file a hint, and a hint what is only likely."""

    def __init__(self, draft: Draft, correction: Reading, hints: Hints) -> None:
        self.draft, self.hints = draft, hints
        self.values: dict[str, Any] = correction.given()
        self.reasons = dict.fromkeys(self.values, CORRECTED)
        self.questions: list[Question] = []
        self.messages: list[Message] = []
        # Terms that the captions give to every entry.
        self.shared: dict[str, Any] = {}
        self.said = [(each, _clues(each)) for each in draft.context if each.text]

    def __getitem__(self, field: str) -> Any:
        return self.values.get(field)

    def settled(self, field: str) -> bool:
        return field in self.reasons

    def settle(self, field: str, value: Any, reason: str) -> None:
        """The first word on a field stands."""
        if value is not None and field not in self.reasons:
            self.values[field], self.reasons[field] = value, reason

    def ask(self, field: str, text: str, answers: Sequence[str] = ()) -> None:
        if not self.settled(field):
            self.reasons[field] = text
            self.questions.append(Question(field, text, tuple(answers)))

    def warn(self, text: str) -> None:
        self.messages.append(Message("warning", text))

    def from_labels(self, field: str) -> None:
        """Settle a field that every row or ticker gives."""
        values = self.draft.values(field)
        if None not in values and len(values) > 1:
            self.reasons.setdefault(field, BY_ROW)
        elif None not in values:
            self.settle(field, values[0], "from the tickers" if self.draft.has("ticker") else "from the rows")

    def from_hint(self, field: str) -> None:
        self.settle(field, getattr(self.hints, field), HINTED)

    def mentions(self, name: str) -> Iterator[tuple[Context, Any]]:
        """Each text that has this clue, the nearest first."""
        for where, said in self.said:
            # A title that speaks of normal swaptions says nothing of the caps below it.
            elsewhere = name == "vols" and not where.own and OPTION_KINDS & set(said.kinds)
            if (found := getattr(said, name)) and not (elsewhere and self["kind"] not in said.kinds):
                yield where, found

    def own(self) -> list[Clues]:
        return [said for where, said in self.said if where.own]

    def block(self) -> Block:
        draft = self.draft
        reading = replace(Reading(**self.values), skip=bool(self["skip"]))
        questions = () if reading.skip else tuple(self.questions)
        return Block(draft.sheet, draft.area, draft.layout, draft.title, reading, self.reasons, questions)
