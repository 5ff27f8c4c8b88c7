"""The report: one HTML file that loads nothing and runs nothing."""

from collections.abc import Iterable

from engine.catalog import MODELS
from engine.files.exports.contents import fitted_quotes
from engine.files.exports.fit_pictures import Picture, curve_pictures, fit_pictures
from engine.files.exports.flatten import Cell, Table, is_number
from engine.files.exports.model_pictures import model_pictures
from engine.files.exports.svg import escape
from engine.files.exports.tables import tables_of
from engine.files.parameter_set import ParameterSet

# A longer or wider table starts folded.
_OPEN_ROWS, _OPEN_COLUMNS = 32, 18
_WORST = 10
_DIGITS = {"miss": "z.3f", "suspicion": ".1f", "model": ".6g"}
_STYLE = """
body { font: 14px/1.45 Helvetica, Arial, sans-serif; color: #1d232a; background: #fff; max-width: 1160px;
  margin: 2em auto; padding: 0 1.5em }
h1 { margin-bottom: .2em } h2 { margin-top: 1.8em; border-bottom: 1px solid #c9d0d8 }
nav a { margin-right: 1em; color: #0b5cad }
.ok, .doubt { padding: .6em 1em; border-left: 4px solid #009e73; background: #eef8f4 }
.doubt { border-color: #d55e00; background: #fdf2e9 }
.note { color: #59636e; margin: .3em 0 }
.pictures { display: grid; grid-template-columns: repeat(auto-fill, minmax(min(440px, 100%), 1fr)); gap: 1em 2em }
figure { margin: .5em 0; break-inside: avoid } figcaption, summary { font-weight: bold }
details { margin: 1em 0; overflow-x: auto } summary { cursor: pointer }
table { border-collapse: collapse; font-size: 12.5px; font-variant-numeric: tabular-nums }
th, td { padding: .2em .7em; text-align: left; vertical-align: top; border-bottom: 1px solid #e4e7eb }
th { background: #e8edf3 } .n { text-align: right } td.n, td.s { white-space: nowrap }
@media print { nav { display: none } details::details-content { content-visibility: visible } }
"""


def report(held: ParameterSet) -> str:
    tables, row = tables_of(held), MODELS.get(held.model)
    title = escape(f"{row.title if row else held.model} calibration: {held.currency} {held.index}, {held.date}")
    fit = fit_pictures(fitted_quotes(held), str(held.diagnostics.get("miss_unit", "")))
    key = "Lines are the model and dots the market. A hollow dot is a quote that was not fitted."
    warnings = "".join(f"<li>{escape(text)}</li>" for text in held.warnings)
    sections = {
        "Summary": _verdict(held) + _tables(tables.summary),
        "Warnings": f"<ul>{warnings}</ul>" if warnings else "<p>None.</p>",
        "Fit": _pictures(fit, key) + _tables([*_worst(tables.fit), *tables.fit]),
        "Model": _pictures(model_pictures(held)) + _tables(tables.parameters),
        "Curves": _pictures(curve_pictures(held)) + _tables(tables.curves),
        "Diagnostics": _tables(tables.diagnostics),
        "Settings": _tables(tables.settings),
        "Inputs": _tables([*tables.conventions, *tables.quotes]),
    }
    sections = {name: each for name, each in sections.items() if each}
    links = "".join(f'<a href="#{name.lower()}">{name}</a>' for name in sections)
    body = "\n".join(f'<h2 id="{name.lower()}">{name}</h2>\n{each}' for name, each in sections.items())
    return (
        '<!DOCTYPE html>\n<html lang="en">\n<head>\n<meta charset="utf-8">\n'
        '<meta name="viewport" content="width=device-width, initial-scale=1">\n'
        "<meta http-equiv=\"Content-Security-Policy\" content=\"default-src 'none'; style-src 'unsafe-inline'\">\n"
        f"<title>{title}</title>\n<style>{_STYLE}</style>\n</head>\n<body>\n<h1>{title}</h1>\n<nav>{links}</nav>\n{body}\n"
        '<p class="note">Tables show up to eight significant digits; the JSON parameter set has them all.</p>\n'
        "</body>\n</html>\n"
    )


def _verdict(held: ParameterSet) -> str:
    figures, text = held.diagnostics, f"{sum(row.used for row in held.fit)} of {len(held.fit)} quotes were fitted"
    if any(row.used and row.miss is not None for row in held.fit):
        text += f": RMS miss {figures['rms']:.3g} {figures['miss_unit']}, worst {figures['worst']:.3g}"
    text = f"{text}." if held.fit else "No quote is fitted one by one."
    if not held.ok:
        text += " A row was skipped or a target missed."
    if held.warnings:
        text += f" See the {len(held.warnings)} warnings below." if held.warnings[1:] else " See the warning below."
    return f'<p class="{"doubt" if held.warnings or not held.ok else "ok"}">{escape(text)}</p>\n'


def _worst(fit: list[Table]) -> list[Table]:
    if not fit or len(fit[0].rows) <= _OPEN_ROWS:
        return []
    rows = sorted((row for row in fit[0].rows if row["used"]), key=lambda row: -abs(float(row["miss"] or 0)))
    return [fit[0]._replace(title="The largest misses", rows=rows[:_WORST])] if rows else []


def _pictures(pictures: Iterable[Picture], key: str = "") -> str:
    figures = "".join(f"<figure><figcaption>{escape(text)}</figcaption>{svg}</figure>\n" for text, svg in pictures)
    return figures and f'<p class="note">{key}</p>' * bool(key) + f'<div class="pictures">\n{figures}</div>\n'


def _tables(tables: Iterable[Table]) -> str:
    return "".join(map(_table, tables))


def _table(table: Table) -> str:
    headings = table.headings
    numeric = {name for name in headings if any(is_number(row.get(name)) for row in table.rows)}
    numeric -= {name for name in numeric if any(isinstance(row.get(name), str) for row in table.rows)}
    head = "".join(f"<th{' class=n' * (name in numeric)}>{escape(table.label(name))}</th>" for name in headings)
    rows = "\n".join(
        "<tr>" + "".join(_cell(row.get(name), name, name in numeric) for name in headings) + "</tr>"
        for row in table.rows
    )
    shown = len(table.rows) <= _OPEN_ROWS and len(headings) <= _OPEN_COLUMNS
    size = f" ({len(table.rows):,} rows)" * (not shown)
    return (
        f"<details{' open' * shown}><summary>{escape(table.title)}{size}</summary>\n"
        f'<p class="note">{escape(table.note)}</p>\n<table>\n<tr>{head}</tr>\n{rows}\n</table></details>\n'
    )


def _cell(cell: Cell, heading: str, numeric: bool) -> str:
    if cell is None:
        return "<td></td>"
    digits = _DIGITS.get(heading, ".8g")
    text = ("no", "yes")[cell] if isinstance(cell, bool) else f"{cell:{digits}}" if is_number(cell) else str(cell)
    return f"<td{' class=n' if numeric else ' class=s' * (len(text) < 32)}>{escape(text)}</td>"
