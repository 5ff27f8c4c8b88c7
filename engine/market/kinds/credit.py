"""Credit quotes. The index column names a credit, or the pool of a tranche; the strike column holds a coupon."""

from engine.market.kinds.kind import Kind

SINGLE_NAME = {
    "cds": Kind("Credit", "CDS", "bp", 0.0, 10.0, ("tenor",), dated=True),
    "cds_upfront": Kind("Credit", "CDS upfront", "%", -1.0, 1.0, ("tenor", "strike"), dated=True),
    "hazard": Kind("Credit", "hazard rate", "bp", 0.0, 20.0, ("tenor",), dated=True),
    "recovery": Kind("Credit", "recovery", "%", 0.0, 1.0),
    "cds_vol": Kind("Credit", "CDS option", "%", 0.02, 5.0, ("expiry", "tenor")),
    "risky_bond": Kind("Risky bonds", "risky bond", "price", 2.0, 400.0, ("tenor", "strike"), dated=True),
    "risky_floater": Kind("Risky bonds", "risky floater", "price", 2.0, 400.0, ("tenor", "strike"), dated=True),
}
TRANCHES = {
    "tranche": Kind("Tranches", "tranche", "bp", 0.0, 10.0, ("tenor", "detachment"), dated=True),
    "tranche_upfront": Kind(
        "Tranches", "tranche upfront", "%", -1.0, 1.0, ("tenor", "detachment", "strike"), dated=True
    ),
    "base_correlation": Kind("Tranches", "base correlation", "%", 0.0, 1.0, ("tenor", "detachment"), dated=True),
}
KINDS = SINGLE_NAME | TRANCHES
