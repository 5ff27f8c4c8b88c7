"""The tables of a parameter set that are worth seeing as surfaces, on axes that two days or two grids share.

Each is known by the fields of the parameters, whatever the model. The quotes and the curves are every model's.
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from engine.errors import InputError
from engine.files.parameter_set import FitRecord, ParameterSet, curves_in
from engine.market.quote import UNITS, Strike, in_unit
from engine.market.tenor import Tenor
from engine.models.lmm.prior import Prior
from engine.numerics.arrays import BP

_MATURITIES = [Tenor(months) for months in (1, 3, 6, 12, 24, 36, 48, 60, 84, 120, 144, 180, 240, 300, 360, 480, 600)]
TIME = "Time (years)"
"""The rows of a local volatility."""
_QUARTER, _STRIKE_STEP = 0.25, 25 * BP


class Heading(NamedTuple):
    """Two surfaces compare only if all of this agrees."""

    name: str
    unit: str
    rows: str
    columns: str


class Tick(NamedTuple):
    order: tuple[float, ...]
    name: str


Cell = tuple[Heading, Tick, Tick, float | None]


def surfaces_of(held: ParameterSet) -> dict[Heading, dict[tuple[Tick, Tick], float]]:
    found: dict[Heading, dict[tuple[Tick, Tick], float]] = defaultdict(dict)
    own = held.parameters
    for cells in (
        _forwards(own),
        _by_strike(own),
        _nodes(own),
        _strips(own),
        _matrix(own),
        _quoted(held),
        _curves(held),
    ):
        for heading, row, column, value in cells:
            if value is not None and np.isfinite(value):
                found[heading][row, column] = float(value)
    return found


def _unit(vol: str | None) -> str:
    return "bp" if vol == "normal" else "%"


def _years(time: float) -> Tick:
    quarters = round(time / _QUARTER) * _QUARTER
    return Tick((quarters,), f"{quarters:g}")


def _term(*tenors: str | None) -> Tick:
    given = [each for each in tenors if each]
    return Tick(tuple(Tenor.parse(each).years for each in given), "x".join(given))


def _strike(text: str | None) -> Tick:
    strike = Strike.parse(text or "ATM")
    return Tick((not strike.relative, strike.level), str(strike))


def _terms_of(vol: str | None, shift: float) -> str:
    return "normal" if vol == "normal" else f"Black, shift {in_unit(shift, '%')}" if shift else "Black"


def _forwards(parameters: Mapping[str, Any]) -> Iterator[Cell]:
    """A market model's, in normal terms so that another curve or shift compares, at the middle of each quarter."""
    with suppress(InputError):
        prior = Prior.from_parameters("", parameters)
        heading = Heading("Local volatility (normal)", "bp", TIME, "Forward's start (years)")
        times = np.array(prior.times)
        grid = np.arange(round(times[-2] / _QUARTER) + 1) * _QUARTER
        ticks = [_years(each) for each in grid.tolist()]
        for at, time in enumerate(grid[:-1]):
            period = min(int(np.searchsorted(times, time + _QUARTER / 2)) - 1, len(times) - 3)
            values = np.interp(grid[at + 1 :], times[period + 1 : -1], prior.normal_volatility[period]) / BP
            yield from ((heading, ticks[at], *pair) for pair in zip(ticks[at + 1 :], values.tolist(), strict=True))


def _by_strike(own: Mapping[str, Any]) -> Iterator[Cell]:
    if own.keys() >= {"tenor", "times", "strikes", "volatility"}:
        heading = Heading(f"Dupire's local volatility, {own['tenor']} rate", "bp", TIME, "Strike")
        strikes = np.array(own["strikes"])
        grid = np.arange(np.ceil(strikes[0] / _STRIKE_STEP), np.floor(strikes[-1] / _STRIKE_STEP) + 1) * _STRIKE_STEP
        for time, row in zip(own["times"], np.array(own["volatility"], float), strict=True):
            for level, value in zip(grid.tolist(), np.interp(grid, strikes, row).tolist(), strict=True):
                yield heading, _years(time), _strike(f"{100 * level:.2f}%"), value / BP


def _records(parameters: Mapping[str, Any], name: str, *fields: str) -> list[Any]:
    """Another model may use the name for something else."""
    listed = parameters[name] if isinstance(parameters.get(name), list) else []
    return [each for each in listed if isinstance(each, dict) and each.keys() >= set(fields)]


def _nodes(parameters: Mapping[str, Any]) -> Iterator[Cell]:
    for node in _records(parameters, "nodes", "kind", "expiry", "tenor", "alpha", "rho", "nu"):
        for name in ("alpha", "rho", "nu"):
            heading = Heading(f"SABR {name}, {node['kind']}s", "decimal", "Expiry", "Tenor")
            yield heading, _term(node["expiry"]), _term(node["tenor"]), node[name]


def _strips(parameters: Mapping[str, Any]) -> Iterator[Cell]:
    for strip in _records(parameters, "strips", "vol", "shift", "strike", "expiries", "volatility"):
        unit, terms = _unit(strip["vol"]), _terms_of(strip["vol"], strip["shift"])
        heading = Heading(f"Stripped caplet volatility ({terms})", unit, "Strike", "Expiry (years)")
        for expiry, value in zip(strip["expiries"], strip["volatility"], strict=True):
            yield heading, _strike(strip["strike"]), _years(expiry), value / UNITS[unit]


def _matrix(parameters: Mapping[str, Any]) -> Iterator[Cell]:
    matrix = parameters.get("reduced", parameters.get("correlation"))
    if "labels" in parameters and isinstance(matrix, list):
        heading = Heading("Correlation", "decimal", "Forward", "Forward")
        ticks = [Tick((), name) for name in parameters["labels"]]
        for tick, row in zip(ticks, matrix, strict=True):
            yield from ((heading, tick, *pair) for pair in zip(ticks, row, strict=True))


def _quoted(held: ParameterSet) -> Iterator[Cell]:
    options = [row for row in held.fit if row.vol and row.kind in ("swaption", "cap", "caplet")]
    for side in ("model", "market"):
        for row in sorted(options, key=lambda row: (row.strike != "ATM", row.kind != "swaption")):
            if (value := getattr(row, side)) is not None:
                yield _option(side, row, value)


def _option(side: str, row: FitRecord, value: float) -> Cell:
    unit = _unit(row.vol)
    name = f"{side.capitalize()} {row.kind} volatility ({_terms_of(row.vol, row.shift)})"
    if row.kind == "swaption" and row.strike == "ATM":
        return (
            Heading(f"{name}, ATM", unit, "Expiry", "Tenor"),
            _term(row.expiry),
            _term(row.tenor),
            value / UNITS[unit],
        )
    heading = Heading(f"{name}, by strike", unit, "Strike", "Term")
    return heading, _strike(row.strike), _term(row.expiry, row.tenor), value / UNITS[unit]


def _curves(held: ParameterSet) -> Iterator[Cell]:
    for index, curve in curves_in(held).items():
        tenors = [each for each in _MATURITIES if each.years <= curve.times[-1]]
        times = np.array([each.years for each in tenors])
        for name, rates in (("Zero rates", curve.zero_rate), ("Forward rates", curve.forward_rate)):
            heading = Heading(name, "bp", "Index", "Maturity")
            for tenor, rate in zip(tenors, rates(times).tolist(), strict=True):
                yield heading, Tick((), index), _term(str(tenor)), rate / BP
