"""This family's rows of the catalog."""

from engine.market.quote import OPTION_KINDS
from engine.models.declaration import Model
from engine.models.sabr_lmm.calibration import calibrate_sabr_lmm
from engine.models.sabr_lmm.rate_model import SabrLmmModel
from engine.models.sabr_lmm.settings import SabrLmmSettings

ROWS = (
    Model(
        name="sabr-lmm",
        title="SABR-LMM",
        description="the dual-curve market model with SABR smiles and stochastic loss rates, best fit",
        settings=SabrLmmSettings,
        run=calibrate_sabr_lmm,
        kinds=OPTION_KINDS | {"basis"},
        needs=("curve", "correlation"),
        rate_model=SabrLmmModel,
        sample="usd-2002",
    ),
)
