"""This family's rows of the catalog."""

from engine.market.quote import OPTION_KINDS
from engine.models.declaration import Model
from engine.models.lmm.abcd import AbcdSettings, calibrate_abcd
from engine.models.lmm.nonparametric import LmmSettings, calibrate_lmm
from engine.models.lmm.rate_model import LmmModel

# A whole bp is not small beside a tolerance of half of one.
_BUMP_SHARE = 0.1

ROWS = (
    Model(
        name="lmm",
        title="LMM",
        description="the LIBOR market model with the smoothest local volatilities that fit",
        settings=LmmSettings,
        run=calibrate_lmm,
        kinds=OPTION_KINDS,
        needs=("curve", "correlation"),
        warm=True,
        rate_model=LmmModel,
        volatility="lognormal",
        bump_share=_BUMP_SHARE,
    ),
    Model(
        name="lmm-abcd",
        title="LMM, abcd",
        description="the LIBOR market model with a parametric hump, best fit",
        settings=AbcdSettings,
        run=calibrate_abcd,
        kinds=OPTION_KINDS,
        needs=("curve", "correlation"),
        rate_model=LmmModel,
        volatility="lognormal",
        bump_share=_BUMP_SHARE,
    ),
)
