"""A script that rebuilds the curves, and Hull-White, G2++ or the SABR smiles, in QuantLib and compares prices.

Our prices are worked out here and written into it, so it needs QuantLib alone.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from engine.catalog import MODELS
from engine.curves.curve import Curve, ParRates
from engine.curves.rate_options import FlowOptions, RateOptions
from engine.errors import InputError
from engine.files.exports.contents import at_the_money, only_curves, years_covered
from engine.files.exports.script import assemble
from engine.files.parameter_set import ParameterSet, curves_in, today_of
from engine.market.dates import DAY, Dates, add_months
from engine.market.tenor import Tenor
from engine.models.gaussian.model import G2Model, GaussianModel, HullWhiteModel
from engine.models.gaussian.process import Process
from engine.models.sabr.cube import Cube, Node, smiles_of
from engine.models.sabr.rate_model import SabrModel
from engine.numerics.arrays import Floats
from engine.pricing.model import Today
from engine.products.swaps import Swaps, SwapTerms, build_swaps
from engine.volatility.sabr_smiles import LOGNORMAL

Record = dict[str, Any]
_SWAPTIONS = ((1, 1), (1, 5), (2, 3), (5, 5), (10, 10))
_SIDES = (-1, 0, 1)
_MOST_SMILES = 12


class Part(NamedTuple):
    """A model's share of the script."""

    template: str
    model: Record
    options: list[Record]
    notes: list[str]


def quantlib_script(held: ParameterSet) -> tuple[str, list[str]]:
    if not held.curves:
        raise InputError(
            f"a {held.model} parameter set has nothing that QuantLib can rebuild; "
            "export curve, hull-white, g2 or sabr, or choose another format"
        )
    today, curves = today_of(held), curves_in(held)
    row = MODELS.get(held.model)
    part = _PARTS.get(row and row.rate_model, _curves_alone)(held, today)
    notes = list(part.notes)
    if any(curve.interpolation == "monotone-convex" for curve in curves.values()):
        notes.append(
            "QuantLib has no monotone-convex curve on given discount factors, so it gets a log-linear one "
            "with daily nodes for two years and weekly ones after"
        )
    constants = {
        "NOTES": notes,
        "TODAY": str(held.date),
        "INDEX": held.index,
        "DISCOUNT_INDEX": held.discount_index,
        "CONVENTIONS": held.conventions[held.index],
        "CURVES": {index: _curve(curve) for index, curve in curves.items()},
        "MODEL": part.model,
        "BONDS": [each for index, curve in curves.items() for each in _bonds(index, curve)],
        "SWAPS": _swaps(today),
        "OPTIONS": part.options,
    }
    return assemble(["quantlib", part.template, "quantlib-main"], constants), notes


def _curve(curve: Curve) -> Record:
    sampled = curve.interpolation == "monotone-convex"
    if sampled:
        days = np.arange(curve.dates[0], curve.dates[-1])
        days = np.concatenate([curve.dates, days[:731], days[731::7]])
        # Under 30/360 two dates may share a time.
        curve = curve.on(days[np.unique(curve.time(days), return_index=True)[1]])
    return {name: each for name, each in curve.record().items() if name != "times"} | {"sampled": sampled}


def _bonds(index: str, curve: Curve) -> list[Record]:
    """Between the pillars, where the interpolation shows."""
    middles = curve.dates[:-1] + np.diff(curve.dates) // 2
    dates = middles[np.unique(np.linspace(0, len(middles) - 1, 5).round().astype(int))]
    prices = curve.discount(curve.time(dates)).tolist()
    return [{"index": index, "date": str(date), "ours": price} for date, price in zip(dates, prices, strict=True)]


def _swaps(today: Today) -> list[Record]:
    """Payers, 50 bp in the money."""
    last = min(today.discount.dates[-1], today.projection.dates[-1])
    terms = [SwapTerms(Tenor(), Tenor(12 * years)) for years in (1, 2, 5, 10, 20, 30)]
    swaps = build_swaps(today.discount.today, today.convention, terms)
    rates = ParRates(swaps, today.discount, today.projection)
    strikes = np.round(rates.rate - 0.005, 4)
    values = rates.annuity * (rates.rate - strikes)
    return [
        {"name": f"{each.tenor} payer swap", "strike": strikes[at], "ours": values[at], **_periods(swaps, at)}
        for at, each in enumerate(terms)
        if swaps.last_payment[at] <= last
    ]


def _periods(swaps: Swaps, at: int) -> Record:
    record = {}
    for name, leg in (("fixed", swaps.fixed), ("floating", swaps.floating)):
        own = leg.owner == at
        record[name] = [str(date) for date in (leg.start[own][0], *leg.end[own])]
        record[f"{name}_payments"] = [str(date) for date in leg.payment[own]]
    return record


def _date_at(curve: Curve, time: float) -> str:
    days = curve.dates[0] + (int(time * 365) + np.arange(-5, 40)) * DAY
    return str(days[np.abs(curve.time(days) - time).argmin()])


def _options(
    options: RateOptions,
    names: list[str],
    offsets: Floats,
    formula: Callable[[RateOptions], Floats],
    sides: tuple[int, ...] = _SIDES,
) -> list[Record]:
    """By side: a receiver that is out of the money by the offset, a payer at the money, or a payer out of it."""
    strikes = {side: np.round(options.strike + side * offsets, 6) for side in sides}
    time_values = {side: formula(replace(options, strike=each)) for side, each in strikes.items()}
    records = []
    for at, name in enumerate(names):
        swap, expiry = options.swap[at], _date_at(options.discount, options.expiry[at])
        for side in sides:
            strike = strikes[side][at]
            gain = max(options.strike[at] - strike, 0.0) if side == 0 else 0.0
            price = time_values[side][at] + options.rates.annuity[swap] * gain
            record = {"name": name, "payer": side >= 0, "strike": strike, "ours": price, "expiry": expiry}
            records.append(record | _periods(options.swaps, swap))
    return records


def _curves_alone(held: ParameterSet, today: Today) -> Part:
    text = f"only the curves of {held.model} are rebuilt in QuantLib; hull-white, g2 and sabr come with their options"
    return Part("quantlib-curve", {}, [], [text] * (not only_curves(held)))


def _terms(held: ParameterSet, today: Today) -> list[tuple[Tenor, Tenor]]:
    covered = years_covered(held, today)
    return [(Tenor(12 * e), Tenor(12 * t)) for e, t in _SWAPTIONS if e + t < covered] or [(Tenor(3), Tenor(3))]


def _swaptions(model: GaussianModel, terms: list[tuple[Tenor, Tenor]], sides: tuple[int, ...]) -> list[Record]:
    options = at_the_money(model.today, [("swaption", *each) for each in terms])
    names, formula = [f"{e}x{t} swaption" for e, t in terms], next(iter(model.rate_formulas.values()))
    return _options(options, names, np.full(len(terms), 0.005), formula, sides)


def _on_flows(model: GaussianModel, dates: Dates, amounts: Floats) -> float:
    """The option, on the first date, to receive the amounts."""
    curve = model.today.discount
    times = curve.time(dates)
    time_value = next(iter(model.flow_formulas.values()))(FlowOptions.single(times[0], times, amounts))[0]
    return float(time_value + max(amounts @ curve.discount(times), 0.0))


def _zero_bond_call(model: GaussianModel, expiry: Tenor, tenor: Tenor) -> Record:
    curve = model.today.discount
    dates = add_months(curve.dates[:1], np.array([expiry.months, expiry.months + tenor.months]))
    strike = float(np.exp(np.diff(curve.log_discount(curve.time(dates)))[0]))
    record = {"name": f"{expiry}x{tenor} zero bond call", "expiry": str(dates[0]), "maturity": str(dates[1])}
    return record | {"strike": strike, "ours": _on_flows(model, dates, np.array([-strike, 1.0]))}


def _plain_swaption(model: GaussianModel, expiry: Tenor, tenor: Tenor, side: int) -> Record:
    """On the discount curve alone, annual and with no lags: the one that QuantLib's G2 has a formula for."""
    curve = model.today.discount
    dates = add_months(curve.dates[:1], expiry.months + np.append(np.arange(0, tenor.months, 12), tenor.months))
    accruals, bonds = np.diff(curve.time(dates)), curve.discount(curve.time(dates))
    strike = round((bonds[0] - bonds[-1]) / (accruals @ bonds[1:]) + side * 0.005, 6)
    received = np.append(-1.0, strike * accruals) + (dates == dates[-1])
    days = [str(date) for date in dates]
    record = {"name": f"{expiry}x{tenor} plain swaption", "plain": True, "payer": side >= 0, "strike": strike}
    price = _on_flows(model, dates, -received if side >= 0 else received)
    return record | {"ours": price, "expiry": days[0], "fixed": days, "floating": days}


def _engine_notes(today: Today) -> list[str]:
    text = "QuantLib's swaption engine pays at each period's end, without the payment lag; the tolerance allows for it"
    return [text] * bool(today.convention.payment_lag)


def _hull_white(held: ParameterSet, today: Today) -> Part:
    model = HullWhiteModel(held.parameters, today)
    process = model.process
    parameters = {
        "mean_reversion": process.mean_reversion[0],
        "volatility": process.volatility[:, 0].tolist(),
        "step_dates": [_date_at(today.discount, time) for time in process.times],
    }
    terms = _terms(held, today)
    options = _swaptions(model, terms, _SIDES) + [_zero_bond_call(model, *each) for each in terms]
    return Part("quantlib-hull-white", parameters, options, _engine_notes(today))


def _g2(held: ParameterSet, today: Today) -> Part:
    model = G2Model(held.parameters, today)
    process, notes = model.process, _engine_notes(today)
    if process.mean_reversion.min() <= 0 or process.volatility.max(axis=0).min() <= 0:
        text = "QuantLib's G2 takes only positive mean reversions and volatilities, so only the curves are rebuilt"
        return Part("quantlib-curve", {}, [], [f"{text}; fix mean_reversion and mean_reversion_2 above 0"])
    terms = _terms(held, today)
    options = _swaptions(model, terms, (0,)) + [_zero_bond_call(model, *each) for each in terms]
    options += [_plain_swaption(model, *each, side) for each in terms for side in _SIDES]
    notes.append("a plain swaption is on the discount curve alone, with no lags, as QuantLib's G2 formula needs")
    expiries = sorted({each["expiry"] for each in options})
    times = today.discount.time(np.array(expiries, dtype="datetime64[D]"))
    by_expiry = {expiry: _constant_g2(process, time) for expiry, time in zip(expiries, times, strict=True)}
    if len(process.times):
        notes.append(
            "QuantLib has no piecewise G2++. Each expiry gets the constant model with the same covariance there, "
            "which prices European options of that expiry and nothing else"
        )
    if beyond := [expiry for expiry, each in by_expiry.items() if each is None]:
        notes.append(f"no constant G2++ has the covariance at {', '.join(beyond)}, so those options are left out")
    return Part("quantlib-g2", by_expiry, [each for each in options if by_expiry[each["expiry"]]], notes)


def _constant_g2(process: Process, time: float) -> Record | None:
    (sigma, eta), rho = process.volatility[0], process.correlation
    if len(process.times):
        unit = Process(process.mean_reversion, np.empty(0), np.ones((1, 2)), 1.0)
        shocks = process.covariance(time) / unit.covariance(time)
        sigma, eta = np.sqrt(np.diag(shocks))
        if not abs(shocks[0, 1]) < sigma * eta:
            return None
        rho = shocks[0, 1] / (sigma * eta)
    (b, eta), (a, sigma) = sorted(zip(process.mean_reversion, (sigma, eta), strict=True))
    return {"a": a, "sigma": sigma, "b": b, "eta": eta, "rho": rho}


def _sabr(held: ParameterSet, today: Today) -> Part:
    nodes, notes = [Node.from_record(each) for each in held.parameters["nodes"]], []
    theirs = [replace(n, formula="black-2002" if n.formula in LOGNORMAL else "normal-2002") for n in nodes]
    if other := sorted({ours.formula for ours, its in zip(nodes, theirs, strict=True) if ours != its}):
        notes.append(
            f"QuantLib has Hagan's formulas of 2002, not our {' and '.join(other)} one. The column 'formula' is "
            "the gap that this makes, by our own sums, and the tolerance applies to the rest. "
            "Calibrate with formula=normal-2002 or black-2002 to have none"
        )
    usable = [node for node in theirs if node.forward + node.shift > 0]
    if len(usable) < len(nodes):
        count = len(nodes) - len(usable)
        notes.append(f"{count} smiles are left out: QuantLib needs a positive shifted forward; set a larger shift")
    smiles = {str(node): node.record() for node in usable}
    smiles = {name: {key: each[key] for key in each if key not in ("status", "note")} for name, each in smiles.items()}
    covered = years_covered(held, today)
    # An overnight cap's first caplet has a smile, but no expiry to be exercised on.
    usable = [node for node in usable if node.expiry and node.expiry.years + node.tenor.years < covered]
    chosen = usable[:: -(-len(usable) // _MOST_SMILES) or 1]
    if not chosen:
        return Part("quantlib-sabr", smiles, [], notes)
    options = at_the_money(today, [(node.kind, node.expiry, node.tenor) for node in chosen])
    own = smiles_of(chosen)
    offsets = np.minimum(own.alpha * own.backbone * np.sqrt(own.time), (own.forward + own.shift) / 2)
    names = list(map(str, chosen))
    ours, its = (_options(options, names, offsets, Cube(tuple(each)).time_values) for each in (nodes, theirs))
    records = [a | {"formula": b["ours"] - a["ours"]} for a, b in zip(ours, its, strict=True)]
    priced = [each for each in records if np.isfinite(each["formula"])]
    if len(priced) < len(records):
        notes.append(f"{len(records) - len(priced)} options are left out, where a formula's volatility is negative")
    return Part("quantlib-sabr", smiles, priced, notes)


# The rate models that QuantLib also has. Of any other, the script rebuilds the curves.
_PARTS: dict[object, Callable[[ParameterSet, Today], Part]] = {
    HullWhiteModel: _hull_white,
    G2Model: _g2,
    SabrModel: _sabr,
}
