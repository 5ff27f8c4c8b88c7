"""This family's rows of the catalog."""

from engine.fitting.settings import Settings
from engine.market.market import Day
from engine.models.credit import calibration, pricing
from engine.models.credit.cdo import calibration as cdo
from engine.models.credit.cdo import pricing as cdo_pricing
from engine.models.credit.settings import CreditSettings
from engine.models.declaration import Model
from engine.products.credit import CONTRACTS, SINGLE_NAME


def _has_floaters(settings: Settings, day: Day) -> bool:
    return bool(day.of_kind({"risky_floater"}))


ROWS = (
    Model(
        name="credit",
        title="Credit",
        description="survival curves from CDS and bonds, bootstrapped or smoothed, for many names",
        settings=CreditSettings,
        run=calibration.calibrate_credit,
        kinds=calibration.KINDS,
        needs=("curve",),
        pricer=pricing.price,
        contracts=SINGLE_NAME,
        volatility="lognormal",
        sample="credit-2005",
        needs_index=_has_floaters,
    ),
    Model(
        name="cdo",
        title="CDO",
        description="compound and base correlations from tranches, under the static copula or Wu's dynamic model",
        settings=cdo.CdoSettings,
        run=cdo.calibrate_cdo,
        kinds=cdo.KINDS,
        needs=("curve", "credit"),
        pricer=cdo_pricing.price,
        contracts=CONTRACTS,
        volatility="lognormal",
        sample="cdx-2004",
        needs_index=_has_floaters,
    ),
)
