"""From a text file, or the clipboard, to cells."""

import csv
import re
from collections import Counter
from collections.abc import Iterator
from itertools import groupby, islice, pairwise

from engine.errors import InputError
from engine.files.importer.cells import Sheet, check_cell_count
from engine.files.importer.ore.lines import split_line
from engine.files.importer.spelling import TIME_UNIT, tidy
from engine.files.importer.tokens import Token, token
from engine.progress import Progress

_SEPARATORS = "\t;|,"
_LONGEST_LINE = 1 << 20
# Between spaces, a tenor keeps its unit, a number its sign, a date its time and a ticker its market.
_WORD = re.compile(
    rf""""[^"]*"|\#N/A(?:\ N/A)?|\S+(?:\ [A-Z]{{3,4}})?\ (?:Curncy|Index)\b|\d\d?\ [a-z]{{3,9}}\ \d{{4}}\b
    |[-+\d.,]+\ (?:{TIME_UNIT}|%|bps?)(?!\S)|\S+(?:\ \(\S+\)|\ \d\d:\d\d\S*)?""",
    re.I | re.X,
)


def text_sheet(text: str, file: str, progress: Progress) -> Sheet:
    text = text.lstrip("\ufeff").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")
    if not text or text.isspace():
        raise InputError(f"{file}: is empty; check that it is the right file")
    if form := {"<": "HTML or XML", "{": "JSON"}.get(text[:200].lstrip()[:1]):
        raise InputError(f"{file}: is {form}, not a table; save the quotes as CSV or xlsx")
    check_cell_count(text.count("\n") + max(map(text.count, _SEPARATORS)), file)
    lines = text.removesuffix("\n").split("\n")
    if max(map(len, lines)) > _LONGEST_LINE:
        raise InputError(f"{file}: has a line of over {_LONGEST_LINE:,} characters; check that it is a table")
    sample = list(islice((line for line in lines if line.strip() and not _is_comment(line)), 200))
    if any(len(split_line(line)) == 3 for line in sample):
        return Sheet(file, "", [split_line(line) for line in lines])
    if declared := re.fullmatch(r'"?sep=(.)"?\W*', lines[0], re.I):
        separator, lines[0] = declared[1], ""
    else:
        separator = max(_SEPARATORS + " ", key=lambda each: _score(sample, each))
    if separator == " ":
        check_cell_count(text.count(" ") // 8 + len(lines), file)
        return _spaced_sheet(lines, file)
    rows = list(_rows(lines, separator, progress))
    for row, below in pairwise(rows):
        if len(below) == len(row) + 1 and _lacks_corner(row, below):
            row.insert(0, "")
    damaged = {}
    if not text.endswith("\n") and len(rows) > 2 and 0 < len(rows[-1]) < len(rows[-2]) == len(rows[-3]):
        damaged[len(rows) - 1] = "the file ends in the middle of this row; export it again"
    return Sheet(file, "", rows, damaged=damaged)


def _lacks_corner(header: list[str], below: list[str]) -> bool:
    """Whether these are the terms over a grid, copied without the blank cell before them."""
    over_figures = token(below[0]) is Token.TENOR and token(below[-1]) is Token.NUMBER
    return over_figures and len(header) > 1 and all(token(cell) is Token.TENOR for cell in header)


def _is_comment(line: str) -> bool:
    return line.lstrip('" ').startswith(("#", "//")) and not line.lstrip('" ').upper().startswith("#N/A")


def _split(line: str, separator: str) -> list[str]:
    if separator == " ":
        return [tidy(word.strip('"')) for word in _WORD.findall(line)]
    cells = line.split(separator)
    if '"' in line and len(line) < csv.field_size_limit() and separator != '"':
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    return [tidy(cell) for cell in cells]


def _rows(lines: list[str], separator: str, progress: Progress) -> Iterator[list[str]]:
    joined = False
    for line, following in zip(lines, [*lines[1:], ""], strict=True):
        progress.check()
        if joined:
            joined = False
            yield []
            continue
        # A quoted cell may hold a line break. A stray quotation mark must not swallow the file.
        joined = bool(line.count('"') % 2 and following.count('"') % 2) and not _is_comment(line)
        cells = _split(f"{line} {following}" if joined else line, separator)
        if _is_comment(line) and (len(cells) != following.count(separator) + 1 or Token.NUMBER in map(token, cells)):
            cells = [tidy(line).strip('"')]
        yield cells


def _score(lines: list[str], separator: str) -> float:
    """How much of the text this separator turns into cells that mean something."""
    score = 0.0
    for line in lines:
        cells = _split(line[:2000], separator)
        meant = [len(cell) + 1 for cell in cells if token(cell) is not Token.TEXT]
        if len(cells) > 1 and (separator != " " or 2 * len(meant) > len(cells)):
            score += sum(meant) + 0.1
    # Spaces make some sense of any text, so they must do clearly better.
    return score * (0.8 if separator == " " else 1.0)


def _spaced_sheet(lines: list[str], file: str) -> Sheet:
    """Columns set off by spaces, where only a cell's position tells that another is blank."""
    rows: list[list[str]] = []
    damaged = {}
    for _, run in groupby(lines, key=lambda line: not line.strip()):
        paragraph = [[] if _is_comment(line) else list(_WORD.finditer(line)) for line in run]
        cells = [[tidy(word[0].strip('"')) for word in words] for words in paragraph]
        widths = Counter(len(row) for row in cells if row and token(row[-1]) is Token.NUMBER)
        width = max(widths, key=lambda each: (widths[each], each), default=0)
        full = [words for words, row in zip(paragraph, cells, strict=True) if len(row) == width]
        full = [words for words in full if words and token(tidy(words[-1][0])) is Token.NUMBER]
        spans = [(min(w.start() for w in col), max(w.end() for w in col)) for col in zip(*full, strict=True)]
        for words, row in zip(paragraph, cells, strict=True):
            tokens = [token(cell) for cell in row]
            if not row or len(row) == width:
                rows.append(row or [tidy(lines[len(rows)])])
            elif tokens.count(Token.TEXT) > len(row) / 2 or not width:
                rows.append(_phrases(lines[len(rows)], width))
            elif placed := _by_position(words, row, spans):
                rows.append(placed)
            elif len(row) == width - 1 and (Token.NUMBER not in tokens or words[0].start() >= spans[0][1]):
                rows.append(["", *row])
            else:
                if len(row) < width:
                    damaged[len(rows)] = "a cell is missing and the spaces do not show which; put - for it"
                rows.append(row)
    return Sheet(file, "", rows, damaged=damaged)


def _phrases(line: str, width: int) -> list[str]:
    """A header whose names have spaces in them, or else a caption."""
    names = [tidy(name) for name in re.split(r"\s{2,}", line.strip())]
    return names if len(names) == width else [tidy(line)]


def _by_position(words: list[re.Match[str]], row: list[str], spans: list[tuple[int, int]]) -> list[str]:
    if "  " not in words[0].string.rstrip():
        return []
    placed = [""] * len(spans)
    for word, cell in zip(words, row, strict=True):
        under = [at for at, (start, end) in enumerate(spans) if word.start() < end and start < word.end()]
        if len(under) != 1 or placed[under[0]]:
            return []
        placed[under[0]] = cell
    return placed
