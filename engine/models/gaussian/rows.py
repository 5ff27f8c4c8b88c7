"""This family's rows of the catalog."""

from engine.market.quote import OPTION_KINDS
from engine.models.declaration import Model
from engine.models.gaussian.g2 import G2Settings, calibrate_g2
from engine.models.gaussian.hull_white import HullWhiteSettings, calibrate_hull_white
from engine.models.gaussian.model import G2Model, HullWhiteModel

ROWS = (
    Model(
        name="hull-white",
        title="Hull-White",
        description="one Gaussian factor, with a constant or piecewise volatility, by best fit or bootstrap",
        settings=HullWhiteSettings,
        run=calibrate_hull_white,
        kinds=OPTION_KINDS,
        needs=("curve",),
        volatility="normal",
        rate_model=HullWhiteModel,
    ),
    Model(
        name="g2",
        title="G2++",
        description="two correlated Gaussian factors, with constant or piecewise volatilities",
        settings=G2Settings,
        run=calibrate_g2,
        kinds=OPTION_KINDS,
        needs=("curve",),
        volatility="normal",
        rate_model=G2Model,
    ),
)
