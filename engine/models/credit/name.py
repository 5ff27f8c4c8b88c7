"""One name on its way from quotes to a curve."""

from dataclasses import dataclass, field

from engine.market.quote import Message, Quote
from engine.models.credit.survival import CreditCurve


@dataclass(eq=False)
class Name:
    """`chosen` are the quotes to fit, by maturity. `notes` says, by a quote's identity, why another is not used."""

    name: str
    quotes: list[Quote]
    recovery: float = 0.0
    chosen: list[Quote] = field(default_factory=list)
    notes: dict[int, str] = field(default_factory=dict)
    messages: list[Message] = field(default_factory=list)
    curve: CreditCurve | None = None

    def set_aside(self, quote: Quote, note: str, message: Message | None = None) -> None:
        self.chosen = [each for each in self.chosen if each is not quote]
        self.notes[id(quote)] = note
        self.messages += [message] if message else []

    def open_quotes(self, *kinds: str) -> list[Quote]:
        return [quote for quote in self.quotes if quote.kind in kinds and id(quote) not in self.notes]
