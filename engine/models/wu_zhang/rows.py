"""This family's rows of the catalog."""

from engine.market.quote import OPTION_KINDS
from engine.models.declaration import Model
from engine.models.wu_zhang.calibration import calibrate_wu_zhang
from engine.models.wu_zhang.model import WuZhangModel
from engine.models.wu_zhang.settings import WuZhangSettings

ROWS = (
    Model(
        name="wu-zhang",
        title="Wu-Zhang",
        description="the market model with a square-root stochastic variance, fitted to smiles",
        settings=WuZhangSettings,
        run=calibrate_wu_zhang,
        kinds=OPTION_KINDS,
        needs=("curve", "correlation"),
        rate_model=WuZhangModel,
        volatility="lognormal",
        sample="usd-2002",
    ),
)
