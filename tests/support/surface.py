"""All that a user's script can touch, as lines of text under headings.

`python -m tests.support.surface` adds what is new to tests/formats/surface.txt. It never removes a line.
"""

import argparse
import dataclasses
import inspect
import json
import re
import tempfile
from functools import partial
from pathlib import Path
from typing import get_args

from pydantic import BaseModel

import engine
from engine.catalog import MODELS
from engine.files import parameter_set, quote_file, workspace, workspace_market
from engine.files.exports import FORMATS
from engine.files.hints import Hints
from engine.files.importer.reading import Reading
from engine.files.samples import SAMPLES
from engine.files.trades import read_trades
from engine.market.conventions import Convention
from engine.market.quote import KINDS, UNITS
from engine.pricing.valuation import PricingSettings
from engine.products.contracts import CONTRACTS
from engine.products.terms import choices_of
from engine.progress import Progress
from engine.risk.xva.terms import Collateral, Counterparty, Funding, XvaSettings
from engine.study.calibration import set_of
from engine.study.hedging import HedgeSettings
from engine.study.pricing import details_json, price_trades
from engine.study.runs import folder
from engine.study.witness import WitnessSettings
from tests.support.exports import calibrated
from workbench.cli.arguments import COMMANDS, parser_for

KEPT = Path(__file__).parents[1] / "formats" / "surface.txt"
PREAMBLE = """\
# The public surface, which test_surface.py holds. A line may be added, but never changed or removed.
# `python -m tests.support.surface` adds the new ones. A setting or a field is `name = default`, and its choices are
# `name: first, second`. In a path, [] is any entry of a list and * any name.
"""
SETTINGS = {"price": PricingSettings, "hedge": HedgeSettings, "witness": WitnessSettings, "xva": XvaSettings}
TRADES = CONTRACTS | {each.type: each for model in MODELS.values() for each in model.contracts}
# Of the classes that the engine also works with. The others have no members but those promised.
_MEASURES = "value macaulay_duration modified_duration dv01 convexity"
_PROMISED = {
    "Market": "table warnings ok select edit",
    "Xva": "currency adjustments exposure hedges by_spread trades funding_costs warnings save",
    "Position": f"name settlement face price price_32nds accrued dirty_price discount yield_to_maturity {_MEASURES} "
    "prices approximate_prices",
    "Portfolio": f"positions table {_MEASURES} gains hedge warnings ok",
}
_BERMUDAN = {"type": "bermudan_swaption", "side": "payer", "expiry": "1Y", "tenor": "2Y"}
_CMS = {"type": "cms_swap", "side": "payer", "tenor": "1Y", "rate_tenor": "2Y"}


def read_kept():
    sections = {}
    for line in KEPT.read_text(encoding="utf-8").splitlines():
        if line.startswith("["):
            lines = sections[line[1:-1]] = []
        elif line and not line.startswith("#"):
            name, colon, choices = line.partition(": ")
            lines += [name + colon + each for each in choices.split(", ")]
    return sections


def declared():
    """What can be read off the code."""
    sections = {"python": [_member(name, getattr(engine, name)) for name in engine.__all__]}
    sections |= {f"command {name}": list(_arguments(parser_for(name))) for name in ("window", *COMMANDS)}
    sections |= {
        "hints": [each.name for each in dataclasses.fields(Hints)],
        "samples": list(SAMPLES),
        "exports": [each.suffix for each in FORMATS],
        "quote file columns": [*quote_file.COLUMNS, *quote_file.OPTIONAL_COLUMNS],
        "quote kinds": sorted(KINDS),
        "quote units": list(UNITS),
        "conventions": list(_paths(Convention)),
        "reading": [each.name for each in dataclasses.fields(Reading)],
        "parameter set": list(_paths(parameter_set.ParameterSet)),
        "run manifest": [*_paths(folder.Heading), *_paths(folder.DayRecord)],
        "workspace": [
            *_paths(workspace.Contents),
            *_paths(workspace._Lists),
            *_paths(workspace_market._QuoteRecord, "quotes[]."),
        ],
    }
    every = SETTINGS | {name: model.settings for name, model in MODELS.items()}
    sections |= {f"settings {name}": list(_fields(kind, kind().spelling)) for name, kind in every.items()}
    for kind in (Counterparty, Collateral, Funding):
        sections[f"netting set {kind.__name__.lower()}"] = list(_fields(kind, kind().spelling))
    return sections | {f"trade {name}": list(_fields(kind, partial(_default, kind))) for name, kind in TRADES.items()}


def of_model(name):
    fitted = calibrated(name)
    parts = {"parameters": fitted.parameters, "diagnostics": fitted.diagnostics}
    return {f"{part} {name}": list(dict.fromkeys(_keys(tree))) for part, tree in parts.items()}


def of_results(scratch):
    """What the functions return and write."""
    rates, market = calibrated("hull-white"), engine.sample("gbp-1995")
    terms = {"trades": [{"type": "swap", "side": "payer", "tenor": "2Y"}], "counterparty": {"spread": "1%"}}
    xva = engine.xva(rates, terms, paths=256, step="1Y")
    comparison = engine.compare(rates, rates, trades=_BERMUDAN)
    bond = engine.bond(coupon=0.03, maturity="2030-01-15", settlement="2026-01-15", price=99)
    book = engine.bond_portfolio([bond])
    tables = {
        "Market.table": market.table,
        "Calibration.fit": calibrated("cdo").fit,
        "price": engine.price(rates, _BERMUDAN, details=True, bound=True),
        "hedge": engine.hedge(calibrated("curve"), terms["trades"]),
        "witness": engine.witness(rates, paths=100),
        "lattice": engine.lattice(rates, steps=3, trade=_BERMUDAN),
        "density": engine.density(calibrated("sabr"), "1Y", "3M", kind="caplet"),
        "history": engine.history("hull-white", market, out=scratch / "run", workers=1),
        "Portfolio.table": book.table,
        "Comparison": comparison.misses,
        **{f"Xva.{name}": getattr(xva, name) for name in ("adjustments", "exposure", "hedges", "by_spread", "trades")},
    }
    sections = {f"class {type(each).__name__}": _members(each) for each in (market, rates, xva, comparison, bond, book)}
    sections |= {f"columns {name}": list(table.columns) for name, table in tables.items()}
    sections["rows Xva.adjustments"] = list(xva.adjustments.index)
    xva.save(scratch / "xva.json")
    comparison.save(scratch / "comparison.json")
    held, settings = set_of(rates), PricingSettings(paths=256)
    priced = price_trades(held, read_trades([_BERMUDAN, _CMS]), settings, Progress(), details=True)
    texts = [(scratch / f"{name}.json").read_text() for name in ("xva", "comparison")]
    for document in map(json.loads, (*texts, details_json(held, settings, priced))):
        # These are held elsewhere, or go by the trade.
        elsewhere = re.compile(r"(settings|counterparty|collateral|funding|adjustments|trades\[\]\.resolved)\.")
        paths = [path for path in dict.fromkeys(_keys(document)) if not elsewhere.match(path)]
        sections[f"format {document['format']} {document['version']}"] = paths
    return sections


def _member(name, value):
    if not inspect.isroutine(value):
        return name
    signature = inspect.signature(value)
    bare = [each.replace(annotation=each.empty) for each in signature.parameters.values() if each.name != "self"]
    return name + str(signature.replace(parameters=bare, return_annotation=signature.empty))


def _members(held):
    public = [name for name in dir(held) if not name.startswith("_")]
    promised = _PROMISED[type(held).__name__].split() if type(held).__name__ in _PROMISED else public
    return [_member(name, getattr(type(held), name, None)) for name in promised if name in public]


def _arguments(parser):
    for action in parser._actions:
        if not action.option_strings:
            yield {"*": "{}...", "?": "{} (optional)"}.get(action.nargs, "{}").format(action.metavar)
        elif action.dest != "help":
            flag, usual = action.option_strings[0], action.default not in (None, [], argparse.SUPPRESS)
            yield flag + " (required)" * action.required + f" = {action.default}" * usual
            yield from (f"{flag}: {choice}" for choice in action.choices or ())


def _fields(kind, default):
    for name, field in kind.model_fields.items():
        yield f"{name} (required)" if field.is_required() else f"{name} = {default(name)}".rstrip()
        yield from (f"{name}: {choice}" for choice in choices_of(field))


def _default(kind, name):
    default = kind.model_fields[name].default
    return "" if default in (None, ()) else str(default).lower() if isinstance(default, bool) else default


def _paths(kind, prefix=""):
    for name, field in kind.model_fields.items():
        yield prefix + name
        for each in (field.annotation, *get_args(field.annotation)):
            if inspect.isclass(each) and issubclass(each, BaseModel):
                within = {list: "[]", dict: ".*"}.get(getattr(field.annotation, "__origin__", None), "")
                yield from _paths(each, f"{prefix}{name}{within}.")


def _keys(tree, prefix=""):
    if isinstance(tree, list):
        for each in tree:
            yield from _keys(each, f"{prefix}[]")
    elif isinstance(tree, dict):
        for key, each in tree.items():
            # Others are the names of indices, credits, months and the like.
            is_field = re.fullmatch(r"[a-z][a-z0-9_-]*", key)
            path = f"{prefix}.{key if is_field else '*'}".removeprefix(".")
            yield from [path] if is_field else []
            yield from _keys(each, path)


def _text(lines):
    """With a field's choices on one line."""
    choices = {}
    for line in lines:
        name, colon, choice = line.partition(": ")
        choices.setdefault(name + colon, []).append(choice)
    return "".join(f"{name}{', '.join(own)}\n" for name, own in choices.items())


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as temporary:
        found = declared() | of_results(Path(temporary))
    for model in MODELS:
        found |= of_model(model)
    kept = read_kept() if KEPT.exists() else {}
    merged = {name: dict.fromkeys([*kept.get(name, ()), *found.get(name, ())]) for name in found | kept}
    body = "".join(f"\n[{name}]\n" + _text(lines) for name, lines in merged.items())
    KEPT.write_text(PREAMBLE + body, encoding="utf-8", newline="\n")
