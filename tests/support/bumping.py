"""Hedge ratios against bump-and-recalibrate, done with the public `calibrate` and `price` alone."""

from dataclasses import replace

import engine
from engine.study.hedging import hedge


def bumping_errors(model, market, trade, settings, pricing=None, share=0.1, most=None):
    """The worst error of the deltas and of the vegas, each over the largest of its kind.

    Every quote is bumped by `share` of its bump; or, with `most`, so many of the largest of each kind and the smallest.
    """
    pricing = pricing or {}
    fitted = engine.calibrate(model, market, **settings)
    table = hedge(fitted, [trade], **pricing)
    ratios = {(row.index, row.name): row for row in table.itertuples(index=False) if row.measure != "price"}
    worst = {}
    for measure in ("delta", "vega"):
        pairs = [
            (quote, ratios.get((quote.index, quote.label)))
            for quote in market.quotes
            if bool(quote.vol) == (measure == "vega")
        ]
        if most:
            pairs = sorted((pair for pair in pairs if pair[1]), key=lambda pair: -abs(pair[1].value))
            pairs = pairs[:most] + pairs[most:][-1:]
        found = []
        for quote, ours in pairs:
            step = share * (ours.bump if ours else 1e-4)
            up, down = (
                engine.price(engine.calibrate(model, moved, **settings), [trade], **pricing).price[0]
                for moved in (
                    market.replacing([(quote, replace(quote, value=quote.value + each))]) for each in (step, -step)
                )
            )
            found.append((ours.value if ours else 0.0, (up - down) / (2 * share)))
        if found:
            worst[measure] = float(max(abs(a - b) for a, b in found) / max(abs(b) for _, b in found))
    return worst
