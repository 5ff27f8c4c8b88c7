"""This family's rows of the catalog."""

from engine.market.quote import OPTION_KINDS
from engine.models.declaration import Model
from engine.models.levy.calibration import calibrate_levy
from engine.models.levy.model import LevyModel
from engine.models.levy.settings import LevySettings

ROWS = (
    Model(
        name="levy",
        title="Lévy",
        description="the market model with lognormal jumps, fitted to smiles",
        settings=LevySettings,
        run=calibrate_levy,
        kinds=OPTION_KINDS,
        needs=("curve", "correlation"),
        rate_model=LevyModel,
        volatility="lognormal",
        sample="usd-2002",
    ),
)
