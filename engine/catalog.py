"""Every calibration, declared once. The command line, the window and the exports read this table."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, Literal

from engine.correlation import pca
from engine.correlation.calibration import CorrelationSettings, reduce_correlation
from engine.curves import bootstrap
from engine.curves.curve import Curve
from engine.errors import InputError
from engine.fitting.result import Result
from engine.fitting.settings import Settings
from engine.market.conventions import Convention
from engine.market.quote import OPTION_KINDS
from engine.models.hjm.calibration import HjmSettings, calibrate_hjm
from engine.models.hjm.pricer import HjmPricer
from engine.models.lmm.abcd import AbcdSettings, calibrate_abcd
from engine.models.lmm.nonparametric import LmmSettings, calibrate_lmm
from engine.products.pricing import Pricer
from engine.volatility.caplets import CapletSettings, strip_caplets


@dataclass(frozen=True)
class Model:
    """`run(settings, day, progress, *results of needs)`. A warm one also takes `previous=`, its last result."""

    name: str
    title: str
    description: str
    settings: type[Settings]
    run: Callable[..., Result]
    kinds: frozenset[str]
    """The kinds of quote that it reads; an edit of any other leaves its result standing."""
    needs: tuple[str, ...] = ()
    warm: bool = False
    history: Literal["none", "optional", "required"] = "none"
    """Unless none, `run` also takes `history=`: the index's curve quotes of its `kinds`, on every date."""
    pricer: Callable[[Mapping[str, Any], Convention, Curve, Curve], Pricer] | None = None
    """Takes a parameter set's `parameters`, its index's conventions, and its discount and projection curves."""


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
        history="required",
    ),
    Model(
        name="lmm",
        title="LMM",
        description="the LIBOR market model with the smoothest local volatilities that fit",
        settings=LmmSettings,
        run=calibrate_lmm,
        kinds=OPTION_KINDS,
        needs=("curve", "correlation"),
        warm=True,
    ),
    Model(
        name="lmm-abcd",
        title="LMM, abcd",
        description="the LIBOR market model with a parametric hump, best fit",
        settings=AbcdSettings,
        run=calibrate_abcd,
        kinds=OPTION_KINDS,
        needs=("curve", "correlation"),
    ),
    Model(
        name="hjm",
        title="HJM",
        description="Heath-Jarrow-Morton, with volatilities from a history's PCA or a two-factor best fit",
        settings=HjmSettings,
        run=calibrate_hjm,
        kinds=OPTION_KINDS | pca.KINDS,
        needs=("curve",),
        history="optional",
        pricer=HjmPricer.read,
    ),
)
MODELS = {model.name: model for model in _TABLE}


def find_model(name: str) -> Model:
    if name not in MODELS:
        raise InputError(f"'{name}' is not a model; use {', '.join(MODELS)}")
    return MODELS[name]
