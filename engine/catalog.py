"""Every calibration, declared once. The command line, the window and the exports read this table."""

from engine.correlation import pca
from engine.correlation.calibration import CorrelationSettings, reduce_correlation
from engine.curves import bootstrap
from engine.errors import InputError
from engine.models.affine import rows as affine
from engine.models.credit import rows as credit
from engine.models.declaration import Model
from engine.models.gaussian import rows as gaussian
from engine.models.hjm import rows as hjm
from engine.models.inflation import rows as inflation
from engine.models.lattice import rows as lattice
from engine.models.levy import rows as levy
from engine.models.lmm import rows as lmm
from engine.models.sabr import rows as sabr
from engine.models.sabr_lmm import rows as sabr_lmm
from engine.models.two_currency import rows as two_currency
from engine.models.wu_zhang import rows as wu_zhang
from engine.volatility.caplets import CapletSettings, strip_caplets

__all__ = ["MODELS", "Model", "find_model"]

_TABLE = (
    Model(
        name="curve",
        title="Curves",
        description="a currency's discount and projection curves, solved together",
        settings=bootstrap.CurveSettings,
        run=bootstrap.build_curves,
        kinds=bootstrap.KINDS,
    ),
    Model(
        name="caplets",
        title="Caplets",
        description="caplet volatilities stripped from caps, by bootstrap or by a smoothed fit",
        settings=CapletSettings,
        run=strip_caplets,
        kinds=frozenset({"cap"}),
        needs=("curve",),
    ),
    Model(
        name="correlation",
        title="Correlation",
        description="the nearest forward-rate correlation matrix of a given rank",
        settings=CorrelationSettings,
        run=reduce_correlation,
        kinds=frozenset({"correlation"}),
    ),
    Model(
        name="pca",
        title="History",
        description="forward curves by day, and the principal components and correlation of their changes",
        settings=pca.WindowSettings,
        run=pca.estimate_components,
        kinds=pca.KINDS,
        sample="history",
        volatility="normal",
        history="required",
    ),
    *lmm.ROWS,
    *hjm.ROWS,
    *gaussian.ROWS,
    *lattice.ROWS,
    *affine.ROWS,
    *sabr.ROWS,
    *wu_zhang.ROWS,
    *levy.ROWS,
    *sabr_lmm.ROWS,
    *inflation.ROWS,
    *credit.ROWS,
    *two_currency.ROWS,
)
MODELS = {model.name: model for model in _TABLE}


def find_model(name: str) -> Model:
    if name not in MODELS:
        raise InputError(f"'{name}' is not a model; use {', '.join(MODELS)}")
    return MODELS[name]
