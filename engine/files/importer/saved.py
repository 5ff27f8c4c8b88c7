"""Corrections saved as JSON, and matched to the blocks of another day's file."""

import json
import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from engine.errors import InputError
from engine.files.hints import Hints
from engine.files.importer.drafts import Draft
from engine.files.importer.opening import read_bytes
from engine.files.importer.reading import Reading
from engine.files.importer.tokens import plain
from engine.files.importer.written_dates import without_dates
from engine.files.saving import write_atomically
from engine.market.quote import Message

FORMAT, VERSION = "ratebench.reading", 1
_KEY = ("sheet", "title", "layout", "occurrence")


def checked(reading: Reading) -> Reading:
    """The correction in the usual spellings; InputError if a field has no meaning."""
    given = reading.given()
    skip = given.pop("skip", None)
    if not isinstance(skip, bool | None):
        raise InputError(f"skip is '{skip}'; write true or false")
    parsed = Hints.parse(**given)
    return Reading(skip=skip, **{name: getattr(parsed, name) for name in given})


def _keys(drafts: Sequence[Draft]) -> list[tuple[object, ...]]:
    """What tells a block from the others and stays the same from day to day."""
    seen: Counter[tuple[str, ...]] = Counter()
    keys: list[tuple[object, ...]] = []
    for draft in drafts:
        names = (re.sub(r"\d+:\d\d\S*", "", without_dates(text)) for text in (draft.sheet.name, draft.title))
        key = (*map(plain, names), draft.layout)
        seen[key] += 1
        keys.append((*key, seen[key]))
    return keys


def write_reading(path: Path, drafts: Sequence[Draft], corrections: Mapping[int, Reading]) -> None:
    blocks = [
        dict(zip(_KEY, key, strict=True)) | {"reading": given}
        for at, key in enumerate(_keys(drafts))
        if (given := replace(corrections.get(at, Reading()), date=None).given())
    ]
    document = {"format": FORMAT, "version": VERSION, "blocks": blocks}
    write_atomically(path, (json.dumps(document, indent=2) + "\n").encode())


def read_reading(path: Path, drafts: Sequence[Draft]) -> tuple[dict[int, Reading], list[Message]]:
    data = read_bytes(path)
    try:
        document = json.loads(data)
        if document["format"] != FORMAT:
            raise ValueError
        if document["version"] != VERSION:
            raise InputError(f"its version is {document['version']}, and only {VERSION} is read; update Ratebench")
        readings = {
            tuple(block[name] for name in _KEY): checked(replace(Reading(**block["reading"]), date=None))
            for block in document["blocks"]
        }
    except InputError as error:
        raise InputError(f"{path.name}: {error}") from None
    except (ValueError, TypeError, KeyError, RecursionError):
        raise InputError(f"{path.name}: is not a saved reading; save one from the import dialog") from None
    corrections = {at: readings.pop(key) for at, key in enumerate(_keys(drafts)) if key in readings}
    if readings and not corrections:
        raise InputError(f"{path.name}: fits no block of this file; correct the reading and save it again")
    return corrections, [
        Message(
            "warning",
            f"{path.name}: the {layout} '{title or sheet}' is not in this file; its corrections are unused",
        )
        for sheet, title, layout, _ in readings
    ]
