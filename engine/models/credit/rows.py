"""This family's rows of the catalog."""

from engine.models.credit import calibration, pricing
from engine.models.credit.cdo import calibration as cdo
from engine.models.credit.cdo import pricing as cdo_pricing
from engine.models.credit.settings import CreditSettings
from engine.models.declaration import Model
from engine.products.credit import CONTRACTS, SINGLE_NAME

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
    ),
)
