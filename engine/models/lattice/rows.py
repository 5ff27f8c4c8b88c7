"""This family's rows of the catalog."""

from engine.market.quote import OPTION_KINDS
from engine.models.declaration import Model
from engine.models.lattice.calibration import calibrate_bdt, calibrate_black_karasinski, calibrate_ho_lee
from engine.models.lattice.model import BdtModel, BlackKarasinskiModel, HoLeeModel
from engine.models.lattice.settings import BdtSettings, BlackKarasinskiSettings, HoLeeSettings

ROWS = (
    Model(
        name="ho-lee",
        title="Ho-Lee",
        description="a normal short rate without mean reversion, on a binomial tree",
        settings=HoLeeSettings,
        run=calibrate_ho_lee,
        kinds=OPTION_KINDS,
        needs=("curve",),
        rate_model=HoLeeModel,
        volatility="normal",
    ),
    Model(
        name="black-karasinski",
        title="Black-Karasinski",
        description="a shifted lognormal short rate with mean reversion, on a trinomial tree",
        settings=BlackKarasinskiSettings,
        run=calibrate_black_karasinski,
        kinds=OPTION_KINDS,
        needs=("curve",),
        rate_model=BlackKarasinskiModel,
        volatility="lognormal",
    ),
    Model(
        name="bdt",
        title="BDT",
        description="Black-Derman-Toy's lognormal binomial tree, from options or from bond-price volatilities",
        settings=BdtSettings,
        run=calibrate_bdt,
        kinds=OPTION_KINDS,
        needs=("curve",),
        rate_model=BdtModel,
        volatility="lognormal",
    ),
)
