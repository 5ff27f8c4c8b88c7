"""A quick plot of a block's quotes, on which a wrong unit or a swapped axis stands out."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from engine.market.quote import ATM, UNITS, Quote
from engine.market.tenor import Tenor
from workbench.widgets.chart import Chart, Series

_MOST_LINES = 6


def to_plot(quotes: Sequence[Quote]) -> list[Quote]:
    """The latest day of the most numerous kind."""
    latest = max((quote.date for quote in quotes), default=None)
    groups = defaultdict(list)
    for quote in quotes:
        if quote.date == latest:
            groups[quote.currency, quote.index, quote.kind, quote.vol].append(quote)
    return max(groups.values(), key=len, default=[])


def show_preview(chart: Chart, day: Sequence[Quote]) -> None:
    if not day:
        chart.title = "The preview appears once the block can be read"
        chart.show_series([])
        return
    first, lines = day[0], defaultdict(list)
    nearest = min((quote.strike or ATM for quote in day), key=lambda strike: abs(strike.level))
    smile = first.kind == "swaption" and len({quote.strike for quote in day}) > len({quote.expiry for quote in day})
    for quote in day:
        expiry, tenor, strike = quote.expiry or Tenor(), quote.tenor or Tenor(), quote.strike or ATM
        value = quote.value / UNITS[first.usual_unit]
        if smile:
            lines[expiry.years, tenor.years, f"{expiry}x{tenor}"].append((100 * strike.level, value))
        elif quote.kind not in ("swaption", "correlation"):
            lines[0.0, strike.level, str(quote.strike or "")].append((quote.maturity.years, value))
        elif strike == nearest:
            lines[expiry.years, 0.0, str(expiry)].append((tenor.years, value))
    keys, series = sorted(lines), []
    for colour, at in enumerate(np.unique(np.linspace(0, len(keys) - 1, _MOST_LINES).round().astype(int))):
        x, y = np.array(sorted(lines[keys[at]])).T
        series += [Series(keys[at][2], x, y, colour=colour), Series("", x, y, "points", colour)]
    chart.title = f"{first.currency} {first.index} {first.kind}, {first.date}"
    measure = {"normal": "Normal volatility", "black": "Black volatility"}.get(first.vol, "Quote")
    strikes = "Strike less the money (%)" if nearest.relative else "Strike (%)"
    across = strikes if smile else "Tenor (years)" if first.kind == "swaption" else "Maturity (years)"
    chart.show_series(series, f"{measure} ({first.usual_unit})", across)
