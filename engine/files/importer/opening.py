"""From a path to its bytes, its text or its sheets."""

import codecs
import re
from dataclasses import replace
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from engine.errors import InputError
from engine.files.importer.cells import MOST_BYTES, Sheet
from engine.files.importer.text import text_sheet
from engine.files.importer.workbook import is_workbook, workbook_sheets
from engine.progress import Progress

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"), (codecs.BOM_UTF32_BE, "utf-32"), (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"), (codecs.BOM_UTF16_BE, "utf-16"),
)  # fmt: skip
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x19\x1b-\x1f]")
_NOT_ASCII, _STRAY_BYTE = re.compile(r"[^\0-\x7f]"), re.compile(r"[\udc80-\udcff]")
# Western text has its accents one or two at a time, among plain letters. Other scripts, read as Windows-1252, give
# runs of them, or signs that Western words lack.
_GARBLED = re.compile(
    r"(?![£€¥–—…·•°§])[^\0-\x7f\xa0]{3}|(?<![A-Za-z])(?![£€¥])[^\0-\x7f\xa0]{2}(?![A-Za-z\d])|[\ufffdƒˆ˜]|[‚‰Š‹ŒŽ•][@-~][‚-›ŠŒŽ]"
)


class Decoded(NamedTuple):
    text: str
    warning: str = ""
    """If it was read as Windows-1252 and does not look it."""


def read_bytes(name: str | Path) -> bytes:
    try:
        path = Path(name)
        with path.open("rb") as stream:
            # In pieces, since a pipe does not tell its size.
            pieces = 0 if path.stat().st_size > MOST_BYTES else MOST_BYTES >> 20
            data = b"".join(islice(iter(lambda: stream.read(1 << 20), b""), pieces))
            too_large = stream.read(1)
    except (OSError, ValueError, TypeError) as error:
        cause = getattr(error, "strerror", None) or "not a path"
        raise InputError(f"{name}: cannot be opened ({cause}); check the path") from None
    if too_large:
        raise InputError(f"{path.name}: is over {MOST_BYTES >> 20} MB, the most that is read; split it")
    return data


def decode(data: bytes, file: str) -> Decoded:
    """By the byte-order mark; else UTF-16 if every other byte is zero, UTF-8, or Windows-1252."""
    if data.startswith(b"%PDF"):
        raise InputError(f"{file}: is a PDF, not a table; copy its figures into a CSV or xlsx file")
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    head, warning = data[:2000], ""
    if encoding is None and head.count(0) > len(head) // 3:
        encoding = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    try:
        text = data.decode(encoding or "utf-8")
    except UnicodeDecodeError:
        if encoding and encoding != "utf-8-sig":
            raise InputError(f"{file}: is binary, or {encoding} text cut short; export it again") from None
        text, warning = _not_all_utf8(data.removeprefix(codecs.BOM_UTF8), file)
    # A stray control character spoils only its own cell.
    if len(_CONTROL.findall(text[:4000])) > 0.03 * len(text[:4000]):
        raise InputError(f"{file}: is not text or a workbook, but a binary file; save it as CSV or xlsx")
    return Decoded(text.lstrip("\ufeff"), warning)


def _not_all_utf8(data: bytes, file: str) -> Decoded:
    """Where most of it is UTF-8, as after a line was added in another editor, only the rest is Windows-1252."""
    mixed = data.decode("utf-8", errors="surrogateescape")
    # Another code page makes some valid UTF-8 by chance.
    if 4 * len(_STRAY_BYTE.findall(mixed)) <= len(_NOT_ASCII.findall(mixed)):
        return Decoded(_STRAY_BYTE.sub(lambda stray: _western(stray[0].encode(errors="surrogateescape")), mixed))
    text = _western(data)
    return Decoded(text, _garbling(text, file))


def _western(data: bytes) -> str:
    return data.decode("cp1252", errors="replace")


def _garbling(text: str, file: str) -> str:
    """What to say of text that was read as Windows-1252, if it looks to be in another code page."""
    lines = (line for line in text.splitlines() if not line.isascii())
    if not (found := next(filter(None, map(_GARBLED.search, lines)), None)):
        return ""
    words = re.finditer(r"[^\s,;|\"]+", found.string)
    word = next(each[0] for each in words if each.end() > found.start())
    return f"{file}: is neither UTF-8 nor Western text, so names such as '{word[:20]}' are garbled; save it as UTF-8"


def open_sheets(name: str | Path, progress: Progress) -> list[Sheet]:
    """A text file is one sheet."""
    data, file = read_bytes(name), Path(name).name
    if is_workbook(data):
        return workbook_sheets(data, file, progress)
    text, warning = decode(data, file)
    return [replace(text_sheet(text, file, progress), warning=warning)]
