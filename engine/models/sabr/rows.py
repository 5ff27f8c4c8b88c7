"""This family's rows of the catalog."""

from engine.market.quote import OPTION_KINDS
from engine.models.declaration import Model
from engine.models.sabr.calibration import calibrate_sabr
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
        warm=True,
    ),
)
