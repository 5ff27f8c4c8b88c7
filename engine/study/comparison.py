"""Two calibrations side by side: settings, parameters, surfaces, misses and prices. A change is second less first."""

from collections import Counter
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from engine.errors import InputError
from engine.files.fixings import GivenFixings, read_fixings
from engine.files.parameter_set import ParameterSet, undamaged
from engine.files.saving import result_json, write_json
from engine.files.trades import Trade, Trades, read_trades
from engine.market.quote import Message
from engine.numerics.arrays import Floats
from engine.pricing.dating import Fixings
from engine.pricing.valuation import PricingSettings
from engine.progress import Progress
from engine.study.calibration import GivenCalibration, set_of
from engine.study.comparison_grids import unlike_times
from engine.study.comparison_surfaces import TIME, Heading, Tick, surfaces_of
from engine.study.pricing import Priced, price_trades, refuse_bound

if TYPE_CHECKING:
    import pandas as pd

FORMAT, VERSION = "ratebench.comparison", 1
_COLUMNS = ["name", "first", "second", "change", "unit", "note"]
# Loadings are fixed only up to a rotation, and a Jacobian is no parameter.
_NOT_COMPARED = frozenset({"loadings", "jacobian"})
# The fields that tell a node or a strip from the others in its list.
_NAMING = ("name", "kind", "expiry", "tenor", "strike")


class Difference(NamedTuple):
    """A side that lacks the figure has None."""

    name: str
    first: Any
    second: Any
    unit: str = ""
    note: str = ""

    @property
    def change(self) -> float | None:
        numbers = all(isinstance(each, int | float) and not isinstance(each, bool) for each in self[1:3])
        return float(self.second - self.first) if numbers else None

    def record(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in _COLUMNS}


class Surface(NamedTuple):
    """On the rows and columns that both sides have. NaN where either has no value."""

    heading: Heading
    rows: list[str]
    columns: list[str]
    first: Floats
    second: Floats

    def cells(self) -> Iterator[Difference]:
        for row, column in np.argwhere(np.isfinite(self.first)).tolist():
            name = f"{self.heading.name}: {self.rows[row]}, {self.columns[column]}"
            yield Difference(name, float(self.first[row, column]), float(self.second[row, column]), self.heading.unit)


@dataclass(frozen=True)
class Differences:
    settings: list[Difference]
    """Only those that differ, with the date, the model and the conventions."""
    parameters: list[Difference]
    surfaces: list[Surface]
    misses: list[Difference]
    """The RMS and the worst, and then each quote's."""
    messages: list[Message]


def differences(first: ParameterSet, second: ParameterSet) -> Differences:
    (inputs, other_inputs), parameters, (grids, other_grids), misses = zip(*map(_figures, (first, second)), strict=True)
    said = []
    if (first.currency, first.index) != (second.currency, second.index):
        markets = f"{first.currency} {first.index} and {second.currency} {second.index}"
        said.append(Message("warning", f"these are two markets, {markets}; each price is in its own currency"))
    if first.model != second.model:
        said.append(Message("note", "the models differ, so a parameter of one name need not mean the same in both"))
    unit, other_unit = (each.diagnostics.get("miss_unit", "") for each in (first, second))
    if unit != other_unit:
        said.append(Message("warning", f"the misses are in {unit} and in {other_unit}, so they are not compared"))
    apart = set(unlike_times(first.parameters, second.parameters)) & parameters[0].keys() & parameters[1].keys()
    if apart:
        lists = ", ".join(sorted({name.partition("[")[0] for name in apart}))
        said.append(Message("note", f"the time grids differ; from where they part, these are not paired: {lists}"))
    shared = (_surface(heading, cells, other_grids.get(heading, {})) for heading, cells in grids.items())
    return Differences(
        [each for each in _paired(inputs, other_inputs) if each.first != each.second],
        # What moved comes first, and of that the single numbers.
        sorted(
            _paired(parameters[0], parameters[1], apart),
            key=lambda each: (each.first == each.second, each.name.count("[")),
        ),
        [each for each in shared if each],
        _paired_misses(misses[0], misses[1], unit) if unit == other_unit else [],
        said,
    )


def price_differences(
    sides: Sequence[ParameterSet],
    trades: Sequence[Trade],
    settings: PricingSettings,
    progress: Progress,
    fixings: Fixings | None = None,
) -> list[Difference]:
    """Both sides use one seed, so that most of a simulation's error cancels."""
    found = []
    for side, held in zip(("first", "second"), sides, strict=True):
        found.append([_priced(held, trade, settings, progress.within(side), fixings) for trade in trades])
    rows = []
    for trade, *pair in zip(trades, *found, strict=True):
        values = [each.valuation and each.valuation.value for each in pair]
        notes = [_note(*("; ".join(each.reasons) for each in pair))]
        errors = [each.valuation.stderr for each in pair if each.valuation]
        notes.append(f"standard error {' and '.join(f'{e:,.2f}' for e in errors)}" if any(errors) else "")
        unit = " and ".join(dict.fromkeys(held.currency for held in sides))
        rows.append(Difference(trade.id, values[0], values[1], unit, "; ".join(filter(None, notes))))
    return rows


class Comparison:
    """Each table has the columns `name`, `first`, `second`, `change` (second less first), `unit` and `note`."""

    def __init__(self, found: Differences, prices: Sequence[Difference]) -> None:
        self._messages = found.messages
        self._rows = {
            "settings": found.settings,
            "parameters": found.parameters,
            "surfaces": [cell for each in found.surfaces for cell in each.cells()],
            "misses": found.misses,
            "prices": prices,
        }

    def __repr__(self) -> str:
        return f"<Comparison: {', '.join(f'{len(rows)} {name}' for name, rows in self._rows.items())}>"

    @property
    def settings(self) -> "pd.DataFrame":
        """Only those that differ, with the date, the model and the conventions."""
        return self._table("settings")

    @property
    def parameters(self) -> "pd.DataFrame":
        return self._table("parameters")

    @property
    def surfaces(self) -> "pd.DataFrame":
        """A row for each cell that both sides have."""
        return self._table("surfaces")

    @property
    def misses(self) -> "pd.DataFrame":
        """The RMS and the worst, and then each quote's."""
        return self._table("misses")

    @property
    def prices(self) -> "pd.DataFrame":
        return self._table("prices")

    @property
    def warnings(self) -> list[str]:
        return [each.text for each in self._messages]

    def save(self, path: str | Path) -> None:
        """Write every table to a JSON file."""
        write_json(path, self._json())

    def _json(self) -> str:
        tables = {name: [each.record() for each in rows] for name, rows in self._rows.items()}
        return result_json(FORMAT, VERSION, {"warnings": self.warnings} | tables)

    def _table(self, name: str) -> "pd.DataFrame":
        import pandas as pd

        return pd.DataFrame([each.record() for each in self._rows[name]], columns=_COLUMNS).astype({"change": float})


def compare(
    first: GivenCalibration,
    second: GivenCalibration,
    *,
    trades: Trades | None = None,
    fixings: GivenFixings | None = None,
    **settings: Any,
) -> Comparison:
    """The differences between two calibrations. The other arguments are as `price`'s."""
    sides, chosen = [set_of(first), set_of(second)], PricingSettings.parse(settings)
    refuse_bound(chosen)
    found, listed = differences(*sides), [] if trades is None else read_trades(trades)
    return Comparison(found, price_differences(sides, listed, chosen, Progress(), read_fixings(fixings)))


def _priced(
    held: ParameterSet, trade: Trade, settings: PricingSettings, progress: Progress, fixings: Fixings | None
) -> Priced:
    try:
        return price_trades(held, [trade], settings, progress, fixings)[0]
    except InputError as error:
        return Priced(trade, None, (str(error).removeprefix(f"{trade.place} ({trade.id}): "),))


def _figures(held: ParameterSet) -> tuple[Any, ...]:
    with undamaged(held):
        inputs = held.model_dump(mode="json", include={"model", "date", "currency", "index"})
        # A prior or a history goes by its name.
        inputs |= {name: v.get("name", v) if isinstance(v, dict) else v for name, v in held.settings.items()}
        inputs |= dict(_flat("conventions", held.conventions))
        grids, own = surfaces_of(held), dict(held.parameters)
        if any(heading.rows == TIME for heading in grids):
            # Cell by cell its places need not match; the surface puts both on one grid.
            del own["volatility"]
        return inputs, dict(_flat("", own)), grids, _misses(held)


def _flat(name: str, value: object) -> Iterator[tuple[str, object]]:
    if isinstance(value, Mapping):
        for key, each in value.items():
            if key not in _NOT_COMPARED:
                yield from _flat(f"{name}.{key}" if name else key, each)
    elif isinstance(value, list):
        seen: Counter[str] = Counter()
        for at, each in enumerate(value):
            if isinstance(each, Mapping) and (label := " ".join(str(each[key]) for key in _NAMING if key in each)):
                rest = {key: part for key, part in each.items() if key not in _NAMING}
                yield from _flat(f"{name}[{_numbered(label, seen)}]", rest)
            else:
                yield from _flat(f"{name}[{at}]", each)
    else:
        yield name, value


def _numbered(label: str, seen: Counter[str]) -> str:
    seen[label] += 1
    return label if seen[label] == 1 else f"{label} ({seen[label]})"


def _paired(first: Mapping[str, Any], second: Mapping[str, Any], apart: Collection[str] = ()) -> list[Difference]:
    """A name in `apart` means another time on each side, and gets a row for each."""
    rows = []
    for name in {**first, **second}:
        if name in apart:
            rows.append(Difference(f"{name} (first)", first[name], None, note="the time grids differ"))
            rows.append(Difference(f"{name} (second)", None, second[name], note="the time grids differ"))
        else:
            rows.append(Difference(name, first.get(name), second.get(name)))
    return rows


def _misses(held: ParameterSet) -> dict[str, tuple[float | None, str]]:
    """Each miss, and why its quote is not fitted."""
    found = {name: (held.diagnostics.get(key), "") for name, key in (("RMS", "rms"), ("Worst", "worst"))}
    seen: Counter[str] = Counter()
    for row in held.fit:
        term, strike = "x".join(filter(None, (row.expiry, row.tenor))), row.strike not in (None, "ATM")
        parts = (
            row.index,
            term,
            row.detachment is not None and f"{100 * (row.attachment or 0):g}-{100 * row.detachment:g}%",
            row.kind,
            strike and f"at {row.strike}",
        )
        found[_numbered(" ".join(str(each) for each in parts if each), seen)] = row.miss, "" if row.used else row.note
    return found


def _paired_misses(first: Mapping[str, Any], second: Mapping[str, Any], unit: str) -> list[Difference]:
    rows = []
    for name in {**first, **second}:
        (miss, note), (other, other_note) = (side.get(name, (None, "not quoted")) for side in (first, second))
        if miss is not None or other is not None:
            rows.append(Difference(name, miss, other, unit, _note(note, other_note)))
    return rows


def _note(first: str, second: str) -> str:
    if first == second:
        return first
    return "; ".join(f"{side}: {text}" for side, text in (("first", first), ("second", second)) if text)


def _surface(
    heading: Heading, first: Mapping[tuple[Tick, Tick], float], second: Mapping[tuple[Tick, Tick], float]
) -> Surface | None:
    if not (shared := [cell for cell in first if cell in second]):
        return None
    rows, columns = (
        {tick: at for at, tick in enumerate(sorted(dict.fromkeys(ticks), key=lambda tick: tick.order))}
        for ticks in zip(*shared, strict=True)
    )
    values = np.full((2, len(rows), len(columns)), np.nan)
    for cell in shared:
        values[:, rows[cell[0]], columns[cell[1]]] = first[cell], second[cell]
    return Surface(heading, [tick.name for tick in rows], [tick.name for tick in columns], values[0], values[1])
