"""Exchange rates. EURUSD is dollars for a euro, and its quotes' currency is USD."""

from engine.market.kinds.kind import Kind

KINDS = {
    "fx": Kind("FX", "FX rate", "decimal", 1e-6, 1e6),
    "fx_vol": Kind("FX", "FX volatility", "%", 0.002, 2.0, ("expiry",)),
    "xccy_basis": Kind("FX", "cross-currency basis", "bp", -0.05, 0.05, ("tenor",)),
}
