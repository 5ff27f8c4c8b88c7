"""ORE's inflation keys."""

import datetime as dt
from typing import Any

from engine.files.hints import Hints
from engine.market.quote import Message, Quote

FAMILIES: frozenset[str] = frozenset()


def terms(family: str, fields: list[str], date: dt.date, hints: Hints) -> dict[str, Any] | None:
    return None


def finish(quotes: list[Quote], hints: Hints, file: str) -> tuple[list[Quote], list[Message]]:
    return quotes, []
