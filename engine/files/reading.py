"""From files to a market."""

import codecs
import csv
from dataclasses import replace
from pathlib import Path
from typing import Any

import resources
from engine.errors import InputError
from engine.files import ore, quote_file
from engine.files.hints import Hints
from engine.market.duplicates import settle_duplicates
from engine.market.market import Market
from engine.market.quote import Message, Quote, Source

SAMPLES = {
    "sofr": "USD SOFR, desk size (synthetic)",
    "gbp-1995": "GBP, 3 February 1995 (Wu Tables 7.1-7.6)",
}


def read_quotes(*paths: str | Path, **hints: Any) -> Market:
    """Read quote files into one market.

    The hints `date`, `currency`, `index`, `kind`, `unit`, `vol`, `shift` and `sheet` supply what a file
    does not say, or pick from one that holds several. `conventions` names a TOML file of overrides.
    Rows that cannot be read are listed in the market's `warnings`; `InputError` means nothing was usable.
    """
    if not paths:
        raise InputError("no file was given; name one or more quote files")
    given = Hints.parse(**hints)
    quotes: list[Quote] = []
    messages: list[Message] = []
    for path in map(Path, paths):
        found, said = _read_file(path, given)
        quotes += found
        messages += said
    if not quotes:
        problems = [message.text for message in messages if message.level == "problem"]
        if not problems:
            raise InputError(
                f"{Path(paths[0]).name}: holds no interest-rate quotes; check that it is the right file"
            )
        others = f" (and {len(problems) - 1} more rows; none could be read)" if problems[1:] else ""
        raise InputError(problems[0] + others)
    return _market(quotes, messages, given)


def sample(name: str) -> Market:
    """A market that ships with Ratebench: `sofr` (synthetic) or `gbp-1995`."""
    return read_quotes(sample_path(name))


def sample_path(name: str) -> Path:
    if name not in SAMPLES:
        raise InputError(f"there is no sample '{name}'; use {' or '.join(SAMPLES)}")
    return resources.FOLDER / "samples" / ("sofr-synthetic.csv" if name == "sofr" else f"{name}.csv")


def _market(quotes: list[Quote], messages: list[Message], hints: Hints) -> Market:
    if hints.kind:
        kinds = ", ".join(sorted({quote.kind for quote in quotes}))
        quotes = [quote for quote in quotes if quote.kind == hints.kind]
        if not quotes:
            raise InputError(f"no quote has the kind {hints.kind}; give --kind one of: {kinds}")
    if hints.vol:
        quotes = [quote for quote in quotes if quote.vol in ("", hints.vol)]
    market = Market(tuple(quotes), tuple(messages), hints.conventions)
    market = market.select(hints.date, hints.currency, hints.index)
    quotes, repeated = settle_duplicates(market.quotes)
    return replace(market, quotes=tuple(quotes), messages=(*market.messages, *repeated))


def _read_file(path: Path, hints: Hints) -> tuple[list[Quote], list[Message]]:
    try:
        data = path.read_bytes()
    except OSError as error:
        raise InputError(f"{path}: cannot be opened ({error.strerror}); check the path") from None
    wide = data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    lines = data.decode("utf-16" if wide else "utf-8-sig", errors="replace").splitlines()
    if ore.is_ore(lines[:200]):
        return ore.read_ore(lines, path.name, hints)
    numbered = [
        (n, line) for n, line in enumerate(lines, 1) if line.strip(",; \t") and not line.startswith("#")
    ]
    for separator in ",;\t":
        if numbered and "\0" not in numbered[0][1] and quote_file.is_header(numbered[0][1].split(separator)):
            rows = (
                (Source(path.name, f"row {n}"), next(csv.reader([line], delimiter=separator)))
                for n, line in numbered
            )
            return quote_file.read_rows(rows, hints)
    raise InputError(f"{path.name}: neither a quote file nor an ORE file; docs/quotes.md shows both")
