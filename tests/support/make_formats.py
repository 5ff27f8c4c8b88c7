"""Writes the files that tests/formats lacks, such as a new model's parameter set. One that is there is never replaced.

Run it with `python -m tests.support.make_formats`.
"""

import json
from dataclasses import replace
from pathlib import Path

import engine
from engine.catalog import MODELS
from engine.files.exports import FORMATS
from engine.files.quote_file import write_quotes
from engine.files.samples import SAMPLES
from engine.market.market import quote_record
from engine.products.contracts import example_of
from tests.support.markets import flat_curve, market, small_market
from tests.support.runs import first_days
from tests.support.surface import TRADES

KEPT = Path(__file__).parents[1] / "formats"
SETS = KEPT / "parameters-1"
_SWAP = {"type": "swap", "side": "payer", "tenor": "2Y", "strike": "1%"}
_OPTION = {"type": "swaption", "side": "payer", "expiry": "1Y", "tenor": "1Y", "strike": "ATM+25"}
_OWN_TRADES = {
    "inflation": {"type": "yoy_cap", "tenor": "3Y", "strike": "2%"},
    "credit": {"type": "cds", "name": "GM", "tenor": "3Y", "coupon": "100bp"},
    "cdo": {"type": "tranche", "name": "CDX", "tenor": "5Y", "coupon": "1%", "attachment": "3%", "detachment": "7%"},
    "hull-white-2ccy": {"type": "cross_currency_swaption", "side": "payer", "expiry": "1Y", "tenor": "2Y"},
}


def small_market_for(model):
    if model.sample == "history":
        return first_days(engine.sample("history"), 40)
    if model.sample not in ("gbp-1995", "usd-2002"):
        whole = engine.sample(model.sample)
        near = [quote for quote in whole.quotes if quote.maturity.years <= 5.1]
        return replace(whole, quotes=tuple(near), messages=())
    smile = {"ATM-100": 88, "ATM-50": 87, "ATM": 88, "ATM+50": 91, "ATM+100": 95}
    strikes = smile if model.sample == "usd-2002" else {"ATM": 88}
    terms = {"1Y,1Y": 0, "1Y,2Y": -1, "2Y,1Y": -2}
    swaptions = [
        f"swaption,{at},{strike},{vol + by},bp,normal" for at, by in terms.items() for strike, vol in strikes.items()
    ]
    return market([*flat_curve(terms=(1, 2, 5)), *swaptions, "cap,,1Y,ATM,85,bp,normal", "cap,,3Y,ATM,88,bp,normal"])


def _write_set(model):
    short = {"horizon": "3Y"} if "horizon" in model.settings.model_fields and model.name not in _OWN_TRADES else {}
    fitted = engine.calibrate(model.name, small_market_for(model), **short)
    fitted.save(SETS / f"{model.name}.json")
    own = _OWN_TRADES.get(model.name, _OPTION if model.rate_model else None)
    trades = [_SWAP, *filter(None, [own])] if fitted.curves else []
    prices = engine.price(fitted, trades).price if trades else []
    with (SETS / "prices.jsonl").open("a", encoding="utf-8", newline="\n") as lines:
        for trade, price in zip(trades, prices, strict=True):
            lines.write(json.dumps({"model": model.name, "price": price, "trade": trade}) + "\n")


def _write_quotes(path):
    """The first of each kind in the samples, and what they read as."""
    kinds = {quote.kind: quote for name in reversed(SAMPLES) for quote in reversed(engine.sample(name).quotes)}
    path.write_text(write_quotes([kinds[kind] for kind in sorted(kinds)]), encoding="utf-8", newline="\n")
    _write_list(path.with_suffix(".read.json"), map(quote_record, engine.read_quotes(path).quotes))


def _write_list(path, records):
    path.write_text("[\n" + ",\n".join(map(json.dumps, records)) + "\n]\n", encoding="utf-8", newline="\n")


def _write_exports(path):
    fitted = engine.calibrate("hull-white", small_market())
    for each in FORMATS:
        fitted.save(own := path.with_suffix(each.suffix))
        if own.suffix == ".py":
            # As text, which the linters leave alone.
            own.replace(f"{own}.txt")


def _write_run(path):
    """Three days, of which the second fails for want of a curve."""
    days = first_days(engine.sample("daily-caps"), 3)
    second = sorted({quote.date for quote in days.quotes})[1]
    quotes = [quote for quote in days.quotes if quote.date != second or quote.vol]
    engine.history("hull-white", replace(days, quotes=tuple(quotes)), out=path, workers=1, horizon="5Y")


if __name__ == "__main__":
    SETS.mkdir(exist_ok=True)
    for row in MODELS.values():
        if not (SETS / f"{row.name}.json").exists():
            _write_set(row)
    for name, write in {
        "quotes-1.csv": _write_quotes,
        "trades-1.json": lambda path: _write_list(path, map(example_of, TRADES.values())),
        "hull-white-1.json": _write_exports,
        "run-1": _write_run,
    }.items():
        if not (KEPT / name).exists():
            write(KEPT / name)
