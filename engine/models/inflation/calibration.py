"""The `inflation` calibration: the index curve, the year-on-year basis, and then the volatilities."""

from collections import Counter
from collections.abc import Sequence

from engine.curves.bootstrap import Curves
from engine.errors import InputError, MissingQuotes
from engine.fitting.idle import idle_warnings
from engine.fitting.result import FitRow, left_out
from engine.fitting.target import missed_best_fit
from engine.market.kinds import inflation
from engine.market.market import Day
from engine.market.quote import Message, Quote
from engine.market.tenor import Tenor
from engine.models.gaussian.hull_white import HullWhiteSettings, calibrate_hull_white
from engine.models.inflation.arbitrage import not_convex, off_parity
from engine.models.inflation.bootstrap import Bootstrap
from engine.models.inflation.fit import Fitter
from engine.models.inflation.indices import PriceIndex, find_index, indices_of, plain_name
from engine.models.inflation.model import InflationModel
from engine.models.inflation.options import Strip
from engine.models.inflation.periods import Outlook, par_rates, spot_of
from engine.models.inflation.result import Inflation
from engine.models.inflation.settings import InflationSettings
from engine.numerics.arrays import BP
from engine.pricing.model import Today
from engine.products.terms import date_of
from engine.progress import Progress

_FAMILIES = {"year-on-year": inflation.YOY_OPTIONS, "zero-coupon": inflation.ZC_OPTIONS}
_LEVELS = ("cpi_fixing", "seasonality")
_USUAL_NOMINAL = {"nominal_volatility": 0.01, "mean_reversion": 0.03}


def calibrate_inflation(settings: InflationSettings, day: Day, progress: Progress, curves: Curves) -> Inflation:
    quotes, today = day.of_kind(inflation.KINDS), Today(day.index, curves.discount, curves.projection)
    index = _price_index(settings, day, quotes)
    progress.report(index.name)
    own = [quote for quote in quotes if plain_name(quote.index) == index.name]
    unpriced = {quote: why for quote in own if (why := _unpriced(quote))}
    own = [quote for quote in own if quote not in unpriced]
    notes = {quote: why for quote in own if (why := _unused(quote, settings))}

    bootstrap = Bootstrap(index, day.date, spot_of(today))
    curve = bootstrap.curve([quote for quote in own if quote not in notes], settings.breakeven_interpolation)
    notes |= bootstrap.unused
    messages = idle_warnings(settings) + bootstrap.messages
    messages += [
        Message("warning", f"{quote} is not used: it {why}", quote) for quote, why in unpriced.items() if quote.active
    ]
    swaps = _yoy_swaps(own, notes)
    model = plain = InflationModel(Outlook(today, curve))
    if swaps and settings.yoy_basis:
        model = plain = plain.repricing(swaps, plain.outlook.year_on_year(swaps[-1].maturity.months // 12))
    elif swaps:
        notes |= dict.fromkeys(swaps, "yoy_basis is off: its miss is the gap to the model")

    strips = [Strip(some, plain) for kinds in _FAMILIES.values() if (some := [q for q in own if q.kind in kinds])]
    chosen = [kept for strip in strips if (kept := _choose(strip, settings, notes, messages))]
    bounds: list[str] = []
    if chosen or settings.inflation_volatility != "fit":
        fitter = Fitter(settings, plain, swaps, chosen, _nominal(settings, day, progress, curves, messages), progress)
        model = fitter.fit()
        messages += [*fitter.messages, *(message for fit in fitter.fits for message in fit.messages)]
        bounds = [bound for fit in fitter.fits for bound in fit.bounds]
    else:
        text = f"no {index.name} cap or floor is fitted, so the model has no volatility and no convexity"
        messages.append(Message("note", f"{text}; to price options, add some or set inflation_volatility"))

    priced = _swap_rows(own, model) + [row for strip in strips if model.dynamics for row in strip.rows(model)]
    found = {row.quote: row for row in priced} | {q: FitRow(q, q.value) for q in own if q.kind in _LEVELS}
    reasons = dict.fromkeys(quotes, "another price index") | dict.fromkeys(own, "") | notes | unpriced
    rows = [found.get(q, FitRow(q))._replace(used=not reasons[q], note=reasons[q]) for q in quotes]
    messages += missed_best_fit([row for row in rows if row.quote.kind in inflation.OPTIONS], settings.tolerance)
    messages += _past_the_curves(model, [row.quote for row in rows if row.used])
    return Inflation(
        rows=tuple(rows), messages=tuple(messages), bounds=tuple(bounds), model=model, strips=tuple(chosen)
    )


def _price_index(settings: InflationSettings, day: Day, quotes: Sequence[Quote]) -> PriceIndex:
    currency = day.index.currency
    swapped = {plain_name(quote.index) for quote in quotes if quote.kind == "inflation_swap" and quote.active}
    if not swapped:
        raise MissingQuotes(f"there are no {currency} zero-coupon inflation swaps; load a file that has them")
    counts = Counter(plain_name(quote.index) for quote in quotes)
    name = plain_name(settings.price_index) if settings.price_index else max(sorted(swapped), key=counts.__getitem__)
    if name not in swapped:
        held = ", ".join(sorted(swapped))
        raise InputError(f"no {currency} zero-coupon swap is on {name}; set price_index to one of: {held}")
    interpolation = None if settings.index_interpolation == "auto" else settings.index_interpolation
    given = {"lag": settings.lag, "interpolation": interpolation, "frequency": settings.index_frequency}
    # A currency's code starts with its country's, so CPI in USD is USCPI.
    shipped = find_index(name) or find_index(currency[:2] + name)
    if shipped and shipped.currency != currency:
        raise InputError(f"{name} is an index of {shipped.currency}, but its quotes are in {currency}; correct them")
    fields = dict(shipped or {"frequency": Tenor(1)}) | {"name": name, "currency": currency}
    fields |= {field: value for field, value in given.items() if value is not None}
    if not {"lag", "interpolation"} <= set(fields):
        known = f"name it {' or '.join(names)}, or " if (names := indices_of(currency)) else ""
        raise InputError(
            f"no conventions are known for the price index {name}; {known}set lag, as 3M, and index_interpolation, "
            "flat or linear"
        )
    return PriceIndex.model_validate(fields)


def _unpriced(quote: Quote) -> str:
    if quote.kind in _LEVELS:
        return ""
    tenor, yearly = quote.maturity, quote.kind.startswith("yoy")
    if quote.expiry:
        return "does not start at spot"
    if tenor.days or not tenor.months or (yearly and tenor.months % 12):
        return f"does not run for whole {'years' if yearly else 'months'}"
    return ""


def _unused(quote: Quote, settings: InflationSettings) -> str:
    if not quote.active:
        return left_out(quote)
    if quote.kind not in inflation.OPTIONS:
        return "seasonality is off" if quote.kind == "seasonality" and not settings.seasonality else ""
    if quote.kind not in _FAMILIES.get(settings.basket, inflation.OPTIONS):
        return "outside the basket"
    return "beyond the horizon" if quote.maturity.years > settings.horizon.years else ""


def _yoy_swaps(quotes: Sequence[Quote], notes: dict[Quote, str]) -> list[Quote]:
    """One for each tenor, the shortest first. An alias of the index may bring a second."""
    found: dict[Tenor, Quote] = {}
    for quote in quotes:
        if quote.kind == "yoy_swap" and quote not in notes and found.setdefault(quote.maturity, quote) != quote:
            notes[quote] = "overlaps: another swap has its tenor"
    return [found[tenor] for tenor in sorted(found)]


def _choose(strip: Strip, settings: InflationSettings, notes: dict[Quote, str], said: list[Message]) -> Strip | None:
    """The options to fit. The others get their notes."""
    wanted = strip.only([quote for quote in strip.quotes if quote not in notes])
    if wanted is None:
        return None
    screened, messages = wanted.screen()
    notes |= screened
    kept = strip.only([quote for quote in wanted.quotes if quote not in notes])
    said += messages + (off_parity(wanted) + not_convex(kept) if kept else [])
    if kept is None or (settings.form == "market" and settings.smile):
        return kept
    nearest = kept.nearest_the_money()
    notes |= {quote: "another strike is nearer the money" for quote in kept.quotes if quote not in nearest}
    return strip.only(nearest)


def _nominal(
    settings: InflationSettings, day: Day, progress: Progress, curves: Curves, messages: list[Message]
) -> dict[str, float]:
    """What the user has left free of the nominal rate's σ and mean reversion."""
    free = [name for name in _USUAL_NOMINAL if name in settings.free]
    if not free or settings.nominal_volatility == 0:
        return {name: _USUAL_NOMINAL[name] for name in free}
    own = {"sigma": settings.nominal_volatility, "mean_reversion": settings.mean_reversion, "volatility": "constant"}
    try:
        fitted = calibrate_hull_white(HullWhiteSettings.parse(own), day, progress.within("Hull-White"), curves)
    except InputError as error:
        taken = " and ".join(f"{name} as {_USUAL_NOMINAL[name]:g}" for name in free)
        cause = str(error).partition(";")[0]
        messages.append(Message("warning", f"{cause}, so the model takes {taken}; add swaptions, or set a value"))
        return {name: _USUAL_NOMINAL[name] for name in free}
    text = f"the nominal rate is Hull-White's, fitted to the {day.index.index} options to {fitted.rms:.1f} bp RMS"
    messages.append(Message("note", text))
    values = {"nominal_volatility": fitted.values["sigma"], "mean_reversion": fitted.mean_reversion}
    return {name: values[name] for name in free}


def _swap_rows(quotes: Sequence[Quote], model: InflationModel) -> list[FitRow]:
    swaps = [quote for quote in quotes if quote.kind == "inflation_swap"]
    growth = model.outlook.zero_coupon([quote.maturity for quote in swaps]).growth.tolist()
    rates = [each ** (1 / quote.maturity.years) - 1 for each, quote in zip(growth, swaps, strict=True)]
    if yearly := [quote for quote in quotes if quote.kind == "yoy_swap"]:
        years = model.outlook.year_on_year(max(quote.maturity.months for quote in yearly) // 12)
        par = par_rates(years, model.forwards(years)).tolist()
        rates += [par[quote.maturity.months // 12 - 1] for quote in yearly]
    return [FitRow(q, rate, miss=(rate - q.value) / BP) for q, rate in zip(swaps + yearly, rates, strict=True)]


def _past_the_curves(model: InflationModel, used: Sequence[Quote]) -> list[Message]:
    longest = max((quote for quote in used if quote.kind not in _LEVELS), key=lambda quote: quote.maturity.years)
    found = model.outlook.past_the_ends(date_of(longest.maturity, model.outlook.spot))
    return [Message("warning", f"{longest}: {text}", longest) for text in found]
