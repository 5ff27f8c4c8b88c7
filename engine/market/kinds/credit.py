"""Credit quotes."""

from engine.market.kinds.kind import Kind

KINDS = {
    "cds": Kind("Credit", "CDS", "bp", 0.0, 10.0, ("tenor",)),
    "tranche": Kind("Tranches", "tranche", "bp", -1.0, 10.0, ("tenor",)),
}
