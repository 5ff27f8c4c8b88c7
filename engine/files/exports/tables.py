"""A parameter set as labelled tables, which the workbook, the CSV file and the report all show."""

from functools import partial
from typing import Any, NamedTuple

import resources
from engine.catalog import MODELS
from engine.files.exports.contents import Fitted, fitted_quotes, only_curves
from engine.files.exports.flatten import Cell, Row, Table, flatten, is_number
from engine.files.exports.units import DECIMAL, unit_of
from engine.files.parameter_set import ParameterSet, curves_in
from engine.files.quote_file import OPTIONAL_COLUMNS
from engine.market.quote import UNITS


class Tables(NamedTuple):
    """By part, in the workbook's order. A part with nothing to say is empty."""

    summary: list[Table]
    warnings: list[Table]
    parameters: list[Table]
    fit: list[Table]
    curves: list[Table]
    diagnostics: list[Table]
    settings: list[Table]
    conventions: list[Table]
    quotes: list[Table]

    @property
    def all(self) -> list[Table]:
        return [table for part in self for table in part]


def tables_of(held: ParameterSet) -> Tables:
    unit = partial(unit_of, held.model)
    miss_unit = str(held.diagnostics.get("miss_unit", ""))
    parts = Tables(
        [_summary(held)],
        [Table("Warnings", "What was said on reading and fitting.", [{"warning": t} for t in held.warnings], {})],
        [] if only_curves(held) else flatten("Parameters", held.parameters, unit),
        [_fit(fitted_quotes(held), miss_unit)],
        [_curves(held), _jacobian(held)],
        flatten("Diagnostics", held.diagnostics, lambda path: miss_unit if path[-1] in _MISSES else unit(path)),
        _settings(held),
        [_conventions(held)],
        [_quotes(held)],
    )
    return Tables(*([table for table in part if table.rows] for part in parts))


_MISSES = ("rms", "worst", "errors", "misses")


def _summary(held: ParameterSet) -> Table:
    row, figures = MODELS.get(held.model), held.diagnostics
    facts: dict[str, Cell] = {
        "model": held.model,
        "description": row.description if row else None,
        "date": str(held.date),
        "currency": held.currency,
        "index": held.index,
        "discounted on": held.discount_index,
        "status": "no row skipped, no target missed" if held.ok else "a row was skipped or a target missed",
        "warnings": len(held.warnings),
        "quotes fitted": sum(each.used for each in held.fit),
        "quotes not fitted": sum(not each.used for each in held.fit),
        "RMS miss": figures.get("rms"),
        "worst miss": figures.get("worst"),
        "active bounds": "; ".join(figures.get("bounds", ())) or "none",
        **{f"history {name}": each for name, each in (held.history or {}).items()},
        "format": f"{held.format} {held.version}",
        "calibrated with": f"Ratebench {held.program_version}",
        "exported with": f"Ratebench {resources.__version__}",
        "input hash": held.input_hash,
    }
    rows: list[Row] = [
        {"name": name, "value": each, "unit": figures.get("miss_unit") if name.endswith("miss") else None}
        for name, each in facts.items()
    ]
    return Table("Summary", "What was calibrated, and how well it fits.", rows, {})


def _fit(fitted: list[Fitted], miss_unit: str) -> Table:
    rows: list[Row] = []
    for each in fitted:
        row, quote, size = each.row, each.quote, UNITS[each.unit]
        rows.append(
            {name: getattr(row, name) for name in ("kind", "index", "expiry", "tenor", "strike", "vol")}
            | {"tranche": (quote and quote.slice) or None, "shift": row.shift or None}
            | {"market": row.market / size, "model": None if row.model is None else row.model / size}
            | {"unit": each.unit, "miss": row.miss, "used": row.used, "note": row.note or None}
            | {"weight": row.weight, "suspicion": row.suspicion, "source": row.source or None}
        )
    note = (
        "Market and model are in the row's unit. The miss is model less market; for an option on a rate it is in "
        "normal volatility. A suspicion of about 1 is ordinary."
    )
    units = {"shift": DECIMAL, "miss": miss_unit}
    return Table("Fit", note, _without_blank_columns(rows, ("model", "miss")), units)


def _curves(held: ParameterSet) -> Table:
    rows: list[Row] = []
    for index, curve in curves_in(held).items():
        record = held.curves[index]
        zeros = [None, *(100 * curve.zero_rate(curve.times[1:])).tolist()]
        rows += [
            {"index": index, "date": str(date), "time": time, "discount": discount, "zero rate": zero}
            | {"interpolation": record.interpolation, "day count": record.day_count}
            for date, time, discount, zero in zip(record.dates, record.times, record.discounts, zeros, strict=True)
        ]
    units = {"time": "years", "discount": "per unit paid", "zero rate": "%, continuous"}
    return Table("Curves", "Today, and then each pillar.", rows, units)


def _jacobian(held: ParameterSet) -> Table:
    rows: list[Row] = [
        {"index": index, "pillar": str(date), "quote": quote, "derivative": slope}
        for index, record in held.curves.items()
        for date, slopes in zip(record.dates[1:], record.jacobian.log_discounts, strict=True)
        for quote, slope in zip(record.jacobian.quotes, slopes, strict=True)
        if slope
    ]
    note = "How each pillar moves with each quote. Zeros are left out."
    return Table("Curve Jacobian", note, rows, {"derivative": "log discount factor per unit of quote"})


def _settings(held: ParameterSet) -> list[Table]:
    fields = MODELS[held.model].settings.model_fields if held.model in MODELS else {}
    nested = {name: each for name, each in held.settings.items() if isinstance(each, dict | list)}
    rows: list[Row] = [
        {
            "name": name,
            "value": "see its own tables" if name in nested else each,
            "meaning": fields[name].description if name in fields else None,
        }
        for name, each in held.settings.items()
    ]
    own = Table("Settings", "As used, defaults included.", rows, {})
    return [own, *flatten("Setting", nested, partial(unit_of, held.model))]


def _conventions(held: ParameterSet) -> Table:
    def cell(value: Any) -> Cell:
        return ", ".join(value) if isinstance(value, list) else value

    rows: list[Row] = [
        {"index": index, "name": name, "value": cell(each), "unit": "business days" if name.endswith("lag") else None}
        for index, rules in held.conventions.items()
        for name, each in rules.items()
        if is_number(each) or cell(each) != ""
    ]
    return Table("Conventions", "How each index is dated and accrued.", rows, {})


def _quotes(held: ParameterSet) -> Table:
    usual = dict(OPTIONAL_COLUMNS)
    rows: list[Row] = [
        {name: None if name in usual and each == usual[name] else each for name, each in quote.items()}
        for quote in held.quotes
    ]
    units = dict.fromkeys(("shift", "attachment", "detachment"), DECIMAL)
    return Table("Quotes", "The inputs, under the quote file's column names.", _without_blank_columns(rows), units)


def _without_blank_columns(rows: list[Row], kept: tuple[str, ...] = ()) -> list[Row]:
    filled = {name for row in rows for name, each in row.items() if each is not None}.union(kept)
    return [{name: each for name, each in row.items() if name in filled} for row in rows]
