"""This family's rows of the catalog."""

from engine.market.kinds import fx
from engine.models.declaration import Model
from engine.models.two_currency.calibration import TwoCurrencySettings, calibrate_two_currencies
from engine.models.two_currency.model import TwoCurrencyModel

ROWS = (
    Model(
        name="hull-white-2ccy",
        title="Hull-White, two currencies",
        description="two currencies' Hull-White models, and an exchange rate fitted to FX options",
        settings=TwoCurrencySettings,
        run=calibrate_two_currencies,
        kinds=frozenset(fx.KINDS),
        needs=("curve", "hull-white"),
        sample="eurusd",
        volatility="normal",
        rate_model=TwoCurrencyModel,
    ),
)
