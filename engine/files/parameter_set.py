"""The parameter set: a calibration as one JSON file that prices with no other."""

import datetime as dt
import json
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, Literal

from pydantic import BaseModel, ConfigDict, Field, ValidationError

from engine.curves.curve import Curve
from engine.errors import InputError
from engine.files.hints import Hints
from engine.files.importer.opening import read_bytes
from engine.files.quote_file import quote_from_row
from engine.files.saving import write_json
from engine.files.workspace_market import fault_in, laid_over
from engine.market.conventions import Convention, Conventions
from engine.market.market import Market
from engine.market.quote import Source
from engine.pricing.model import Today

FORMAT, VERSION = "ratebench.parameters", 1


class _Part(BaseModel):
    # Fields that a later release adds survive a load and a save.
    model_config = ConfigDict(extra="allow", allow_inf_nan=False)


class JacobianRecord(_Part):
    quotes: list[str] = Field(description="The quotes that move this curve.")
    log_discounts: list[list[float]] = Field(description="Derivatives: a row for each pillar, a column for each quote.")


class CurveRecord(_Part):
    dates: list[dt.date] = Field(description="Today, then each pillar.")
    times: list[float] = Field(description="The same, in years by day_count.")
    discounts: list[float]
    interpolation: str
    day_count: str
    jacobian: JacobianRecord


class FitRecord(_Part):
    kind: str
    index: str
    expiry: str | None
    tenor: str | None
    strike: str | None
    attachment: float | None = Field(default=None, description="Of a tranche, as a share of the pool.")
    detachment: float | None = None
    vol: str | None = Field(description="normal or black, for an option.")
    shift: float
    market: float = Field(description="In decimals, in the quote's own terms.")
    model: float | None = Field(description="As market; null where the model does not price the quote.")
    used: bool
    note: str = Field(description="Why the quote is not used.")
    weight: float
    miss: float | None = Field(description="Model less market, in diagnostics.miss_unit.")
    suspicion: float | None = Field(description="Standardised leave-one-out miss; about 1 is ordinary.")
    source: str


class ParameterSet(_Part):
    """A Ratebench calibration. docs/parameter-sets.md describes each model's parameters."""

    format: Literal["ratebench.parameters"]
    version: Literal[1]
    program_version: str
    input_hash: str = Field(description="SHA-256 of the model's name, settings, conventions and quotes.")
    model: str
    date: dt.date
    currency: str
    index: str
    discount_index: str
    settings: dict[str, Any]
    conventions: dict[str, dict[str, Any]] = Field(description="By index.")
    ok: bool = Field(description="False if a row was skipped or a target missed.")
    warnings: list[str]
    diagnostics: dict[str, Any]
    curves: dict[str, CurveRecord] = Field(description="By index.")
    parameters: dict[str, Any]
    fit: list[FitRecord]
    quotes: list[dict[str, Any]] = Field(description="Under the quote file's column names, in decimals.")
    history: dict[str, Any] | None = Field(default=None, description="The span, count and hash of dated quotes.")


def to_json(parameter_set: ParameterSet) -> str:
    """One line for each entry of a top-level list or table: small, and still fit for diff and grep."""

    def dump(value: object) -> str:
        return json.dumps(value, ensure_ascii=False, allow_nan=False)

    def spread(value: object) -> str:
        if value and isinstance(value, dict):
            return "{\n" + ",\n".join(f"    {dump(key)}: {dump(item)}" for key, item in value.items()) + "\n  }"
        if value and isinstance(value, list):
            return "[\n" + ",\n".join(f"    {dump(item)}" for item in value) + "\n  ]"
        return dump(value)

    fields = parameter_set.model_dump(mode="json")
    return "{\n" + ",\n".join(f"  {dump(name)}: {spread(value)}" for name, value in fields.items()) + "\n}\n"


def write_parameter_set(parameter_set: ParameterSet, path: str | Path) -> None:
    write_json(path, to_json(parameter_set))


def read_parameter_set(path: str | Path) -> ParameterSet:
    data, name = read_bytes(path), Path(path).name
    try:
        # Another kind of file is no damaged set.
        fields = json.loads(data) if b"{" in data[:16] or not data else None
    except (ValueError, RecursionError) as error:
        raise InputError(f"{name}: not JSON, or cut short ({error}); export it again") from None
    if not isinstance(fields, dict) or fields.get("format") != FORMAT:
        raise InputError(f"{name}: not a Ratebench parameter set; give a .json file that calibrate --out wrote")
    if isinstance(fields.get("version"), int) and fields["version"] > VERSION:
        raise InputError(f"{name}: format version {fields['version']} is newer than this program; upgrade Ratebench")
    try:
        return ParameterSet.model_validate(fields)
    except ValidationError as error:
        raise InputError(f"{name}: damaged at {fault_in(error)}; export it again") from None


@contextmanager
def undamaged(held: ParameterSet) -> Iterator[None]:
    """Around code that reads the parts which the schema leaves open."""
    try:
        yield
    except InputError:
        raise
    except (KeyError, IndexError, TypeError, ValueError) as error:
        cause = f"it lacks {error}" if isinstance(error, KeyError) else str(error).partition("\n")[0]
        raise InputError(f"the {held.model} parameter set is damaged ({cause}); export it again") from error


def curves_in(held: ParameterSet) -> dict[str, Curve]:
    return {index: Curve.from_record(dict(record)) for index, record in held.curves.items()}


def today_of(held: ParameterSet) -> Today:
    if not held.curves:
        raise InputError(f"a {held.model} parameter set has no curves to price on; calibrate hull-white, g2 or lmm")
    with undamaged(held):
        curves = curves_in(held)
        rules = Convention.model_validate(held.conventions[held.index])
        today = Today(rules, curves[held.discount_index], curves[held.index])
        return today.with_foreign(held.parameters["foreign"]) if "foreign" in held.parameters else today


def conventions_in(held: ParameterSet) -> list[dict[str, Any]]:
    """With a second currency's."""
    foreign = [held.parameters["foreign"]["convention"]] if "foreign" in held.parameters else []
    return [*held.conventions.values(), *foreign]


def market_of(held: ParameterSet) -> Market:
    """The set's quotes, under its conventions."""
    hints = Hints(conventions=laid_over(Conventions.standard(), map(Convention.model_validate, conventions_in(held))))
    quotes = [
        quote_from_row({name: str(cell) for name, cell in record.items() if cell is not None}, hints, Source())
        for record in held.quotes
    ]
    home, abroad = (tuple(q for q in quotes if (q.currency == held.currency) == side) for side in (True, False))
    return Market(home, (), hints.conventions, held.index, abroad)
