"""What the panel's jobs compute: one place's smiles and densities, a cut of the cube, and the Greeks."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from engine.errors import InputError
from engine.fitting.result import FitRow
from engine.models.sabr.calibration import Sabr
from engine.models.sabr.simulation import SimulatedSmile, simulate_sabr
from engine.numerics.arrays import BP, Floats
from engine.numerics.options import bachelier
from engine.progress import Progress
from engine.study.inspection import curves_of, density_of, smiling
from engine.study.study import Run
from engine.volatility.option_set import OptionSet
from engine.volatility.sabr_smiles import Greeks
from engine.volatility.smile import SmileResult, Underlying, checked_strikes, implied, negative_ranges
from workbench.panels.smile.views import Place, rate_at

_SMILE_POINTS, _SMILE_REACH = 81, 2.5
_PATHS = 131_072
# A density that is solved on cells is a staircase. These weights widen each butterfly to span a few of them.
_WINGS = np.bartlett(11)[1:-1]


class Line(NamedTuple):
    strikes: Floats
    values: Floats


class Density(NamedTuple):
    line: Line
    negative: list[list[float]]


class Picture(NamedTuple):
    """Volatilities are normal, or Black if there is a `shift`. The dicts are by the models' titles."""

    place: Place
    rate: Underlying
    shift: float | None
    rows: list[FitRow]
    quotes: Line
    smiles: dict[str, Line]
    densities: dict[str, Density]
    simulated: Line
    remarks: list[str]


def picture(
    runs: dict[str, Run], place: Place, as_quoted: bool, witnessed: dict[FitRow, float], checked: SimulatedSmile | None
) -> Picture:
    """The first run's quotes are shown. `witnessed` and `checked` are what simulations of it have found."""
    first = next(iter(runs.values()))
    rate = rate_at(first, place)
    rows = _rows(first, place)
    terms = {(row.quote.vol, row.quote.shift) for row in rows}
    shift = rows[0].quote.shift if as_quoted and len(terms) == 1 and rows[0].quote.vol == "black" else None

    def at_quotes(run: Run, values: dict[FitRow, float]) -> Line:
        if not values:
            return Line(np.zeros(0), np.zeros(0))
        curves = curves_of(run)
        options = OptionSet([row.quote for row in values], run.day.index, curves.discount, curves.projection)
        vols = np.array(list(values.values()))
        return Line(options.quote_strike, vols if shift is not None else options.as_normal(vols))

    def in_terms(strikes: Floats, normal: Floats) -> Line:
        if shift is None:
            return Line(strikes, normal)
        values = bachelier(np.full_like(strikes, rate.forward), strikes, normal * np.sqrt(rate.time))[0]
        return Line(strikes, implied(rate.forward, strikes, rate.time, values, shift))

    quotes = at_quotes(first, {row: row.quote.value for row in rows})
    smiles, densities, remarks = {}, {}, []
    for title, run in runs.items():
        try:
            result, deviation = smiling(run, rate)
            if place.kind == "cap":
                found = at_quotes(run, {row: row.model for row in _rows(run, place) if row.model is not None})
                smiles[title] = Line(*(each[np.argsort(found.strikes)] for each in found))
            else:
                reach = _SMILE_REACH * deviation
                ends = np.append(quotes.strikes, [rate.forward - reach, rate.forward + reach])
                # A Black volatility soars near its floor, and would flatten the rest.
                lowest = -np.inf if shift is None else min([(rate.forward - 3 * shift) / 4, *quotes.strikes])
                strikes = np.linspace(max(ends.min(), lowest), ends.max(), _SMILE_POINTS)
                smiles[title] = in_terms(strikes, result.smile(rate, strikes))
            densities[title] = _density(result, rate, deviation)
        except InputError as error:
            remarks.append(f"{title}: {error}")
    simulated = at_quotes(first, {row: witnessed[row] for row in rows if row in witnessed})
    if checked:
        simulated = in_terms(checked.strikes, checked.simulated)
    return Picture(place, rate, shift, rows, quotes, smiles, densities, simulated, remarks)


def check_sabr(run: Run, place: Place, progress: Progress) -> SimulatedSmile:
    assert isinstance(run.result, Sabr)
    smile = run.result.smiles_at(rate_at(run, place))
    strikes = checked_strikes(smile.forward[0], smile.time[0], smile.at_the_money[0], smile.floor[0])
    if not len(strikes):
        raise InputError("the formula gives this rate no smile to check")
    return simulate_sabr(smile, strikes, _PATHS, progress)


def greeks(run: Run, place: Place) -> tuple[Underlying, Floats, Greeks]:
    assert isinstance(run.result, Sabr)
    rate = rate_at(run, place)
    smile, deviation = run.result.smiles_at(rate), smiling(run, rate)[1]
    step = next((each for each in (5, 10, 25) if each * 16 * BP > _SMILE_REACH * deviation), 50) * BP
    strikes = rate.forward + step * np.arange(-16, 17)
    strikes = strikes[strikes > smile.floor[0] + BP]
    return rate, strikes, smile.greeks(np.zeros(len(strikes), dtype=np.int64), strikes)


def cut(run: Run, places: Sequence[Place], offsets: Floats, progress: Progress) -> Floats:
    """[place, offset]: normal volatilities; NaN where the model gives none."""
    found = np.full((len(places), len(offsets)), np.nan)
    for at, place in enumerate(places):
        progress.report(str(place))
        rate = rate_at(run, place)
        try:
            if isinstance(run.result, SmileResult):
                found[at] = run.result.smile(rate, rate.forward + offsets)
        except InputError:
            continue
    return found


def _rows(run: Run, place: Place) -> list[FitRow]:
    """Of a surface that is quoted twice, the one that is priced."""
    rows = [row for row in run.result.rows if Place.of(row.quote) == place]
    priced = {row.quote.vol for row in rows if row.model is not None}
    return [row for row in rows if row.quote.vol in priced]


def _density(result: SmileResult, rate: Underlying, deviation: float) -> Density:
    strikes, values = density_of(result, rate, deviation)
    masses = np.nan_to_num(values) * (strikes[1] - strikes[0])
    known = np.isfinite(values)
    sums, weights = (np.convolve(each, _WINGS, "same") for each in (np.where(known, values, 0.0), known))
    return Density(Line(strikes[known], sums[known] / weights[known]), negative_ranges(strikes[None], masses[None])[0])
