"""Inflation quotes. A cap or floor is a price per unit of notional, unless its vol column says normal."""

from engine.market.kinds.kind import Kind

_OPTION = ("tenor", "strike")
KINDS = {
    "inflation_swap": Kind("Inflation", "inflation swap", "%", -0.2, 0.5, ("tenor",)),
    "yoy_swap": Kind("Inflation", "YoY swap", "%", -0.2, 0.5, ("tenor",)),
    "yoy_cap": Kind("YoY options", "YoY cap", "bp", 0.0, 3.0, _OPTION),
    "yoy_floor": Kind("YoY options", "YoY floor", "bp", 0.0, 3.0, _OPTION),
    "zc_cap": Kind("ZC options", "ZC cap", "bp", 0.0, 10.0, _OPTION),
    "zc_floor": Kind("ZC options", "ZC floor", "bp", 0.0, 10.0, _OPTION),
    "cpi_fixing": Kind("CPI", "index fixing", "price", 1.0, 1e6, past=True),
    # Its tenor is the month of the year: 1M is January.
    "seasonality": Kind("Seasonality", "seasonality", "decimal", 0.9, 1.1, ("tenor",)),
}
YOY_OPTIONS = frozenset({"yoy_cap", "yoy_floor"})
ZC_OPTIONS = frozenset({"zc_cap", "zc_floor"})
OPTIONS = YOY_OPTIONS | ZC_OPTIONS
MONTHS = ("Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec")
