"""The unit of a parameter, from its name. One that is not listed is a plain decimal."""

import re

from engine.catalog import MODELS

DECIMAL = "decimal"
_RATE, _NORMAL, _LOGNORMAL = "decimal a year", "normal, decimal a √year", "lognormal, decimal a √year"
_BY_NAME = {
    "years": "times time expiries ends years maturities starts variance_times recovery_times volatility_times accruals",
    "1/year": "mean_reversion kappa k1 k2 hazards intensity variance_reversion tendency_reversion real_reversion "
    "inflation_reversion decay",
    _RATE: "forward forwards shift strike strikes level initial tendency breakevens yoy_forwards spreads",
    "1/√year": "nu",
    "correlation": "rho correlation input reduced base_correlations compound_correlations",
    "per unit paid": "discounts nominal_discounts real_discounts inflation_discounts",
    "per unit of notional": "cap_prices",
    "probability": "survival",
    "share": "recovery shares attachment detachment detachments",
    "count": "steps factors pool_size days changes",
}
_UNITS = {name: unit for unit, names in _BY_NAME.items() for name in names.split()}
_BY_PATH: dict[tuple[str, ...], str] = {
    ("theta", "values"): "decimal a year²",
    ("lgm", "h"): "years",
    ("lgm", "alpha"): _NORMAL,
    ("lgm", "zeta"): "(decimal a year)²",
    ("fx", "volatility"): _LOGNORMAL,
}


def unit_of(model: str, path: tuple[str, ...]) -> str:
    """`path` leads to the parameter through those that hold it."""
    name = re.sub(r"_\d$", "", path[-1])
    if path in _BY_PATH:
        return _BY_PATH[path]
    if name in ("volatility", "sigma"):
        kind = MODELS[model].volatility if model in MODELS else None
        return f"{kind}, decimal a √year" if kind else "decimal a √year"
    return "correlation" if name.startswith("rho_") else _UNITS.get(name, DECIMAL)
