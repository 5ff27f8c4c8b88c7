"""This family's rows of the catalog."""

from engine.correlation import pca
from engine.market.quote import OPTION_KINDS
from engine.models.declaration import Model
from engine.models.hjm.calibration import calibrate_hjm
from engine.models.hjm.rate_model import HjmModel
from engine.models.hjm.settings import HjmSettings

ROWS = (
    Model(
        name="hjm",
        title="HJM",
        description="Heath-Jarrow-Morton, with volatilities from a history's PCA or a two-factor best fit",
        settings=HjmSettings,
        run=calibrate_hjm,
        kinds=OPTION_KINDS | pca.KINDS,
        needs=("curve",),
        history="optional",
        rate_model=HjmModel,
    ),
)
