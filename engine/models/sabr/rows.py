"""This family's rows of the catalog."""

from engine.market.quote import OPTION_KINDS
from engine.models.declaration import Model
from engine.models.sabr.calibration import calibrate_sabr
from engine.models.sabr.local import DupireSettings, build_dupire
from engine.models.sabr.rate_model import SabrModel
from engine.models.sabr.settings import SabrSettings

ROWS = (
    Model(
        name="sabr",
        title="SABR",
        description="a SABR smile for each swaption and caplet, by Hagan's formula or free of arbitrage",
        settings=SabrSettings,
        run=calibrate_sabr,
        kinds=OPTION_KINDS,
        needs=("curve",),
        sample="usd-2002",
        warm=True,
        option_simulations={"euler": SabrModel.simulate_options},
        rate_model=SabrModel,
    ),
    Model(
        name="dupire",
        title="Dupire",
        description="the local volatility of one rate, through the arbitrage-free SABR smiles of its expiries",
        settings=DupireSettings,
        run=build_dupire,
        kinds=frozenset(),
        needs=("curve", "sabr"),
        sample="usd-2002",
    ),
)
