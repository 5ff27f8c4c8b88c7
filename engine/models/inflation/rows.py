"""This family's rows of the catalog."""

from engine.market.kinds import inflation
from engine.market.quote import OPTION_KINDS
from engine.models.declaration import Model
from engine.models.inflation.calibration import calibrate_inflation
from engine.models.inflation.pricing import price
from engine.models.inflation.settings import InflationSettings
from engine.products.inflation import CONTRACTS

ROWS = (
    Model(
        name="inflation",
        title="Inflation",
        description="inflation curves from zero-coupon swaps, and the market model or its Gaussian forms",
        settings=InflationSettings,
        run=calibrate_inflation,
        kinds=OPTION_KINDS | set(inflation.KINDS),
        needs=("curve",),
        pricer=price,
        contracts=CONTRACTS,
        sample="inflation",
        needs_index=lambda settings, day: settings.applies("nominal_volatility"),
    ),
)
