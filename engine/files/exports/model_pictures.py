"""Pictures of a model's own term structures and surfaces. They go by the parameters' shapes, whatever the model."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from engine.catalog import MODELS
from engine.errors import InputError
from engine.files.exports.contents import at_the_money, only_curves, years_covered
from engine.files.exports.fit_pictures import Picture, Position, matrix, some
from engine.files.exports.flatten import Path, is_flat, is_number, members
from engine.files.exports.svg import Series, chart, heat_map
from engine.files.exports.units import unit_of
from engine.files.parameter_set import ParameterSet, today_of
from engine.market.tenor import Tenor
from engine.numerics.arrays import BP
from engine.numerics.options import ROOT_TWO_PI

_AXES = {"times": "Time (years)", "expiries": "Expiry (years)", "years": "Years", "detachments": "Detachment (share)"}
# They restate the dates or the curves, which have their own pictures.
_UNDRAWN = (
    *_AXES,
    "ends",
    "accruals",
    "discounts",
    "discount",
    "projection",
    "greeks",
    "strikes",
    "time",
    "shift",
    "rms",
)
_TERMS = (1, 2, 3, 5, 7, 10, 15, 20)
Lines = dict[tuple[Path, str], list[Series]]


def model_pictures(held: ParameterSet) -> Iterator[Picture]:
    if only_curves(held):
        return
    yield from _volatility_surface(held)
    lines: Lines = defaultdict(list)
    end = years_covered(held, today_of(held)) if held.curves else 30.0
    yield from _walk(held.model, held.parameters, (), "", lines, end)
    for (path, axis), series in lines.items():
        part = f"; {len(some(series))} of {len(series)} lines" * (len(some(series)) < len(series))
        yield Picture(".".join(path) + part, chart(some(series), _AXES.get(axis, "Factor"), unit_of(held.model, path)))


def _volatility_surface(held: ParameterSet) -> Iterator[Picture]:
    """Where the model has a formula for swaptions."""
    row = MODELS.get(held.model)
    if not (row and row.rate_model and held.curves):
        return
    today = today_of(held)
    model = row.rate_model(held.parameters, today)
    covered = min(years_covered(held, today), model.horizon)
    terms = [(Tenor(12 * e), Tenor(12 * t)) for e in _TERMS for t in _TERMS if e + t < covered]
    if not (terms and model.rate_formulas):
        return
    options = at_the_money(today, [("swaption", *each) for each in terms])
    try:
        values = next(iter(model.rate_formulas.values()))(options)
    except InputError:
        return  # Such as smiles of caplets alone, which price no swaption.
    vols = values * ROOT_TWO_PI / (options.rates.annuity[options.swap] * np.sqrt(options.expiry)) / BP
    cells = [(_position(e), _position(t), vol) for (e, t), vol in zip(terms, vols.tolist(), strict=True)]
    labels = "Tenor", "Expiry", "Normal volatility (bp)"
    yield Picture("The model's swaption volatilities at the money", matrix(cells, labels, False))


def _position(term: Tenor | str) -> Position:
    return Tenor.parse(str(term)).years, str(term)


def _walk(model: str, tree: Mapping[str, Any], path: Path, owner: str, lines: Lines, end: float) -> Iterator[Picture]:
    """Yields the surfaces, and gathers in `lines` the term structures, which several owners may share."""
    for name, value in tree.items():
        here = (*path, name)
        if name in _UNDRAWN or name.endswith("_times") or not value:
            continue
        if found := members(value):
            if isinstance(value, list) and {"expiry", "tenor"} <= value[0].keys():
                yield from _nodes(model, value, here, lines)
                continue
            for key, each in found:
                for at, record in members(each) if isinstance(each, list) else [(key, each)]:
                    own = record.get("strike") or record.get("tenor")
                    label = f"{key} {own or at}" if isinstance(each, list) else str(own or key)
                    yield from _walk(model, record, here, label, lines, end)
        elif isinstance(value, dict):
            yield from _walk(model, value, here, owner, lines, end)
        elif _is_numbers(value):
            _add_line(tree, here, owner, value, lines, end)
        elif isinstance(value, list) and _is_by_strike(tree, value):
            times, strikes = [f"{each:.3g}" for each in tree["times"]], [f"{100 * k:.3g}" for k in tree["strikes"]]
            labels = "Strike (%)", "Time (years)", unit_of(model, here)
            yield Picture(".".join(here), heat_map(np.array(value, dtype=float), times, strikes, labels))
        elif isinstance(value, list) and all(map(_is_numbers, value)):
            yield from _rows(model, tree, here, lines, end)
        elif name == "loadings" and _is_triangle(value) and len(value) > 1:
            loadings, fixings = np.array(value[0]), [f"{each:.3g}" for each in tree["times"][1 : len(value) + 1]]
            labels = "Fixing (years)", "Fixing (years)", "Correlation"
            surface = heat_map(loadings @ loadings.T, fixings, fixings, labels)
            yield Picture("Correlation of the forwards in the first period", surface)


def _is_numbers(value: Any) -> bool:
    return is_flat(value) and bool(value) and all(map(is_number, value))


def _is_by_strike(tree: Mapping[str, Any], rows: list[Any]) -> bool:
    size = len(tree.get("strikes", ()))
    return len(rows) == len(tree.get("times", ())) and all(is_flat(row) and len(row) == size > 0 for row in rows)


def _is_triangle(rows: Any) -> bool:
    return isinstance(rows, list) and [len(each) for each in rows] == list(range(len(rows), 0, -1))


def _add_line(tree: Mapping[str, Any], path: Path, owner: str, values: list[float], lines: Lines, end: float) -> None:
    """Against the list of times beside it: at them, between them, or changing at them."""
    name = path[-1]
    axis = next((each for each in (f"{name}_times", *_AXES) if is_flat(tree.get(each))), None)
    if name in ("eigenvalues", "shares"):
        lines[path, "factors"].append(Series(owner, range(1, len(values) + 1), values, "dots"))
        return
    if axis is None or name == "mean_reversion":
        return
    x = tree[axis]
    if len(values) == len(x) == 1 and axis.endswith("times"):
        series = Series(owner, [0, end], values * 2)
    elif len(values) == len(x):
        series = Series(owner, x, values)
    elif len(values) == len(x) - 1:
        series = Series(owner, x, [*values, values[-1]], "steps")
    elif len(values) == len(x) + 1:
        series = Series(owner, [0, *x, max([end, *x])], [*values, values[-1]], "steps")
    else:
        return
    lines[path, "times" if axis.endswith("_times") else axis].append(series)


def _rows(model: str, tree: Mapping[str, Any], path: Path, lines: Lines, end: float) -> Iterator[Picture]:
    """A list of lists: a market model's triangle, a square matrix, or a line for each factor or day."""
    rows, unit = tree[path[-1]], unit_of(model, path)
    if len(rows) > 1 and _is_triangle(rows) and len(tree.get("times", ())) > len(rows):
        values = np.array([[np.nan] * at + row for at, row in enumerate(rows)])
        times = [f"{each:.3g}" for each in tree["times"]]
        labels = "The forward's fixing (years)", "Time (years)", unit
        yield Picture(".".join(path), heat_map(values, times[: len(rows)], times[1 : len(rows) + 1], labels))
    elif len(rows) > 3 and {len(row) for row in rows} == {len(rows)}:
        names = tree["labels"] if len(tree.get("labels", ())) == len(rows) else list(map(str, range(len(rows))))
        yield Picture(".".join(path), heat_map(np.array(rows, dtype=float), names, names, ("", "", unit)))
    else:
        given = [each for key in ("dates", "factor_names") if len(each := tree.get(key, ())) == len(rows)]
        for name, row in zip(given[0] if given else [f"[{at}]" for at in range(len(rows))], rows, strict=True):
            _add_line(tree, path, name, row, lines, end)


def _nodes(model: str, nodes: list[dict[str, Any]], path: Path, lines: Lines) -> Iterator[Picture]:
    """Records by expiry and tenor: a surface of each field, or a line where there is one tenor."""
    for kind in dict.fromkeys(node.get("kind", "") for node in nodes):
        own = [node for node in nodes if node.get("kind", "") == kind]
        for name in own[0]:
            if name in _UNDRAWN or not all(is_number(node.get(name)) for node in own):
                continue
            cells = sorted((_position(node["expiry"]), _position(node["tenor"]), node[name]) for node in own)
            if len({value for _, _, value in cells}) == 1:
                continue
            if len({tenor for _, tenor, _ in cells}) > 1:
                labels = "Tenor", "Expiry", unit_of(model, (*path, name))
                yield Picture(f"{'.'.join(path)}.{name}, {kind}", matrix(cells, labels, False))
            else:
                series = Series(kind, [cell[0][0] for cell in cells], [cell[2] for cell in cells])
                lines[(*path, name), "expiries"].append(series)
