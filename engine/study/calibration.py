"""The calibration that users hold, save and load."""

import datetime as dt
import hashlib
import json
from collections.abc import Mapping
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, get_args

import resources
from engine.catalog import Model, find_model
from engine.curves.bootstrap import Curves
from engine.errors import InputError, MissingQuotes
from engine.files.exports import export
from engine.files.fixings import GivenFixings, read_fixings
from engine.files.parameter_set import (
    FORMAT,
    VERSION,
    FitRecord,
    ParameterSet,
    market_of,
    read_parameter_set,
    undamaged,
)
from engine.files.trades import Trades, read_trades
from engine.fitting.result import FitRow
from engine.fitting.settings import Settings
from engine.market.market import Market, quote_record
from engine.market.quote import Message
from engine.pricing.valuation import PricingSettings
from engine.progress import Progress
from engine.study.history import DayInHistory, history_record
from engine.study.pricing import price_trades
from engine.study.study import Run, Study

if TYPE_CHECKING:
    import pandas as pd


class Calibration:
    """A calibrated model, as `calibrate` and `load` return it."""

    def __init__(self, origin: "ParameterSet | tuple[Run, Market]", study: Study | None = None) -> None:
        self._origin, self._study = origin, study or Study()

    @cached_property
    def _set(self) -> ParameterSet:
        return self._origin if isinstance(self._origin, ParameterSet) else parameter_set(*self._origin)

    def __repr__(self) -> str:
        held = self._set
        return f"<Calibration: {held.model}, {held.currency} {held.index}, {held.date}>"

    @property
    def model(self) -> str:
        return self._set.model

    @property
    def date(self) -> dt.date:
        return self._set.date

    @property
    def currency(self) -> str:
        return self._set.currency

    @property
    def index(self) -> str:
        return self._set.index

    @property
    def settings(self) -> dict[str, Any]:
        """Every setting as it was used, defaults included."""
        return self._copy("settings")

    @property
    def parameters(self) -> dict[str, Any]:
        return self._copy("parameters")

    @property
    def curves(self) -> dict[str, Any]:
        """By index: `dates`, `times` and `discounts` at the pillars."""
        return self._copy("curves")

    @property
    def diagnostics(self) -> dict[str, Any]:
        """`rms` and `worst` miss, active `bounds`, and an exact LMM fit's `certificate`."""
        return self._copy("diagnostics")

    @property
    def fit(self) -> "pd.DataFrame":
        """One row a quote: market against model, or why it is not used."""
        import pandas as pd

        table = pd.DataFrame([row.model_dump() for row in self._set.fit], columns=list(FitRecord.model_fields))
        if table.detachment.isna().all():
            table = table.drop(columns=["attachment", "detachment"])
        return table.astype(dict.fromkeys(("model", "miss", "suspicion"), float))

    @property
    def warnings(self) -> list[str]:
        return list(self._set.warnings)

    @property
    def ok(self) -> bool:
        """False if a row was skipped or a target missed; `warnings` says which."""
        return self._set.ok

    def save(self, path: str | Path) -> None:
        """Export by the name's suffix: `.json`, `.xlsx`, `.csv`, `.html`, `.py` or `.quantlib.py`.

        `load` opens the JSON again. A failed save leaves an older file as it was.
        """
        export(self._set, path, () if isinstance(self._origin, ParameterSet) else self._origin[0].history)

    def refit(self, market: Market, **settings: Any) -> "Calibration":
        """The same model on edited quotes or settings. Unless it was loaded, it starts from this result."""
        kept = self._set.settings if isinstance(self._origin, ParameterSet) else dict(self._origin[0].settings)
        name = self._set.model if isinstance(self._origin, ParameterSet) else self._origin[0].model.name
        return _calibrate(self._study, name, market, kept | settings)

    @property
    def _run(self) -> Run:
        """A loaded one is calibrated again, to its own quotes."""
        if not isinstance(held := self._origin, ParameterSet):
            return held[0]
        model = find_model(held.model)
        with undamaged(held):
            settings, market = model.settings.parse(held.settings), market_of(held)
        return self._study.calibrate(model, settings, market, Progress())

    def _copy(self, name: str) -> dict[str, Any]:
        copied: dict[str, Any] = self._set.model_dump(mode="json", include={name})[name]
        return copied


GivenCalibration = Calibration | str | Path


def calibrate(model: str, market: Market, **settings: Any) -> Calibration:
    """Calibrate `model` to a market that holds one date, currency and index; `pca` and `hjm` take many dates.

    Raises `InputError` if nothing usable results. A missed target does not raise: see `ok` and `warnings`.
    """
    return _calibrate(Study(), model, market, settings)


def load(path: str | Path) -> Calibration:
    """Open a parameter set."""
    return Calibration(read_parameter_set(path))


def calibration_of(given: GivenCalibration) -> Calibration:
    """For the public functions, whose callers may pass anything."""
    if isinstance(given, str | Path):
        return load(given)
    if not isinstance(given, Calibration):
        raise InputError(f"a calibration or its path is needed, not a {type(given).__name__}; get one from calibrate")
    return given


def set_of(given: GivenCalibration) -> ParameterSet:
    return calibration_of(given)._set


def checked_market(given: Market) -> Market:
    if not isinstance(given, Market):
        raise InputError(f"a market is needed, not a {type(given).__name__}; get one from read_quotes or sample")
    return given


def price(
    calibration: GivenCalibration,
    trades: Trades,
    *,
    fixings: GivenFixings | None = None,
    details: bool = False,
    **settings: Any,
) -> "pd.DataFrame":
    """Each trade's `id`, `type`, `price`, `stderr` and `note`. The settings are `method`, `paths`, `seed`, `steps`
    and `bound`, which adds the columns `bound` and `bound_stderr`.

    `trades` is a list of dicts, a DataFrame, or the path of a JSON or CSV file; so are `fixings`, or a mapping of
    dates to rates. A trade that cannot be priced has NaN, and its note says why; `InputError` means that none could be.
    `details` adds `method`, `resolved`, and lists of records: `cash_flows`, `exercises`, `convergence` and
    `adjustments`.
    """
    import pandas as pd

    held = set_of(calibration)
    chosen, known = PricingSettings.parse(settings), read_fixings(fixings)
    results = price_trades(held, read_trades(trades), chosen, Progress(), known, details)
    table = pd.DataFrame(
        each.row(chosen) | {"note": each.note} | (each.details() if details else {}) for each in results
    )
    return table.astype(dict.fromkeys(list(results[0].row(chosen))[2:], float))


def _calibrate(study: Study, name: str, market: Market, settings: Mapping[str, Any]) -> Calibration:
    market, model = checked_market(market), find_model(name)
    try:
        run = study.calibrate(model, parse_settings(model, settings), market, Progress())
    except MissingQuotes as error:
        raise MissingQuotes(with_suited_sample(error, model)) from None
    return Calibration((run, market), study)


def with_suited_sample(error: InputError, model: Model) -> str:
    named = f"sample named {model.sample}"
    return str(error) if named in str(error) else f"{error}. The {named} suits {model.name}"


def parse_settings(model: Model, values: Mapping[str, Any]) -> Settings:
    """As `Settings.parse`, but a setting whose type has `from_parameters` may be a calibration or the path of one."""
    values = dict(values)
    for setting, field in model.settings.model_fields.items():
        kind = next((each for each in get_args(field.annotation) if hasattr(each, "from_parameters")), None)
        if kind and isinstance(given := values.get(setting), GivenCalibration):
            name = repr(given).strip("<>") if isinstance(given, Calibration) else Path(given).name
            source = calibration_of(given)
            kept = kind.from_parameters(name, source.parameters)
            origin = {"market": f"{source.currency} {source.index}"} if "market" in kind.model_fields else {}
            values[setting] = kept.model_copy(update=origin)
    return model.settings.parse(values)


def all_messages(run: Run, market: Market) -> list[Message]:
    """What was said on reading the quotes that the run saw, and then while fitting them."""
    seen = {id(quote) for quote in (*run.quotes, *run.history)}
    read = (market.whole or market) if run.history and isinstance(market, DayInHistory) else market
    return [each for each in read.messages if each.quote is None or id(each.quote) in seen] + run.messages


def parameter_set(run: Run, market: Market) -> ParameterSet:
    day, messages = run.day, all_messages(run, market)
    inputs: dict[str, Any] = {
        "model": run.model.name,
        "settings": run.settings.model_dump(mode="json"),
        "conventions": {each.index: each.model_dump(mode="json") for each in day.indices},
        "quotes": [quote_record(quote) for quote in run.quotes],
    }
    if any(quote.date != day.date for quote in run.history):
        inputs["history"] = history_record(run.history)
    curves = next((each.result for each in run.chain if isinstance(each.result, Curves)), None)
    return ParameterSet.model_validate(
        inputs
        | {
            "format": FORMAT,
            "version": VERSION,
            "program_version": resources.__version__,
            "input_hash": hashlib.sha256(json.dumps(inputs, sort_keys=True).encode()).hexdigest(),
            "date": day.date,
            "currency": day.index.currency,
            "index": day.index.index,
            "discount_index": day.discount_index.index,
            "ok": all(message.level != "problem" for message in messages),
            "warnings": [message.text for message in messages if message.level != "note"],
            "diagnostics": run.result.diagnostics(),
            "curves": curves.parameters() if curves else {},
            "parameters": run.result.parameters(),
            "fit": [_fit_record(row) for row in run.result.rows],
        }
    )


def _fit_record(row: FitRow) -> dict[str, Any]:
    quote = quote_record(row.quote)
    terms = {name: each for name, each in quote.items() if name in FitRecord.model_fields}
    fitted = {name: value for name, value in row._asdict().items() if name != "quote"}
    return terms | fitted | {"market": row.quote.value, "source": str(row.quote.source)}
