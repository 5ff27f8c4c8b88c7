"""Every calibration, declared once. The command line, the window and the exports read this table."""

from collections.abc import Callable
from dataclasses import dataclass

from engine.correlation.calibration import CorrelationSettings, reduce_correlation
from engine.curves import bootstrap
from engine.errors import InputError
from engine.fitting.result import Result
from engine.fitting.settings import Settings
from engine.market.quote import OPTION_KINDS
from engine.models.lmm.abcd import AbcdSettings, calibrate_abcd
from engine.models.lmm.nonparametric import LmmSettings, calibrate_lmm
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


_TABLE = (
    Model(
        name="curve",
        title="Curves",
        description="the overnight and projection curves, from deposits, FRAs, OIS, swaps or discount factors",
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
)
MODELS = {model.name: model for model in _TABLE}


def find_model(name: str) -> Model:
    if name not in MODELS:
        raise InputError(f"'{name}' is not a model; use {', '.join(MODELS)}")
    return MODELS[name]
