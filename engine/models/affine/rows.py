"""This family's rows of the catalog."""

from engine.curves import bootstrap
from engine.market.quote import OPTION_KINDS
from engine.models.affine.calibration import calibrate_affine
from engine.models.affine.model import AffineModel
from engine.models.affine.settings import AffineSettings, CirSettings, VasicekSettings
from engine.models.declaration import Model

ROWS = tuple(
    Model(
        name=name,
        title=title,
        description=f"{description}, fitted to options or to the curve alone",
        settings=settings,
        run=calibrate_affine,
        kinds=OPTION_KINDS | bootstrap.KINDS,
        needs=("curve",),
        rate_model=AffineModel,
        volatility="normal" if settings is VasicekSettings else None,
    )
    for name, title, description, settings in (
        ("vasicek", "Vasicek", "a Gaussian short rate", VasicekSettings),
        ("cir", "CIR", "Cox, Ingersoll and Ross's square-root short rate", CirSettings),
        ("affine", "Affine", "multi-factor CIR, BDFS or Chen", AffineSettings),
    )
)
