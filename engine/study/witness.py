"""A calibration's quotes repriced by simulation, to show how far its formula is from the model itself."""

import math
from bisect import bisect_left
from collections import defaultdict
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from pydantic import Field

from engine.catalog import MODELS
from engine.errors import InputError
from engine.files.parameter_set import FitRecord, ParameterSet
from engine.fitting.settings import Settings
from engine.market.quote import OPTION_KINDS, Quote, Strike
from engine.market.tenor import Tenor
from engine.models.declaration import OptionSimulation
from engine.numerics.arrays import BP, Floats
from engine.pricing.batches import Simulation
from engine.pricing.model import RateModel
from engine.pricing.simulated_options import SimulatedOptions
from engine.progress import Progress
from engine.study.calibration import GivenCalibration, calibration_of, set_of
from engine.study.pricing import model_of
from engine.volatility.option_set import OptionSet

if TYPE_CHECKING:
    import pandas as pd

# Years to expiry that part one simulation's quotes from the next's. Caps share their caplets, and go last.
_BANDS = (0.25, 1, 5)
# A time value must be this many standard errors to count.
_RESOLVED = 4


class WitnessSettings(Settings):
    method: str = Field(
        default="auto",
        title="Scheme",
        description="auto is the model's most accurate simulation. The LMM has predictor-corrector and log-euler.",
    )
    paths: int = Field(default=65_536, ge=100, le=100_000_000, title="Paths", description="For each quote.")
    seed: int = Field(default=1, ge=0, title="Seed", description="The same seed gives the same figures.")


class Repriced(NamedTuple):
    """All are NaN for a quote so far from the money that too few paths reach it."""

    simulated: float
    """In the quote's own terms."""
    gap: float
    """The fit's formula less the simulation, in bp of normal volatility."""
    stderr: float


@dataclass(frozen=True)
class Witness:
    method: str
    paths: int
    rows: dict[int, Repriced]
    """By position among the fit's rows."""
    fitted: tuple[int, ...]

    def headline(self) -> str:
        asked = [self.rows[at] for at in self.fitted or self.rows]
        if not (rows := [row for row in asked if math.isfinite(row.gap)]):
            return f"Too few of {self.paths:,} paths reach any strike; use more"
        unreached = f"; too few reach {len(asked) - len(rows)} of the strikes" if len(rows) < len(asked) else ""
        rms, worst = math.sqrt(np.mean([row.gap**2 for row in rows])), max(rows, key=lambda row: abs(row.gap))
        return (
            f"Formula less simulation: RMS {rms:.2f} bp, worst {worst.gap:+.2f} ± {worst.stderr:.2f} "
            f"({self.paths:,} paths, {self.method}{unreached})"
        )


def witness(calibration: GivenCalibration, **settings: Any) -> "pd.DataFrame":
    """The fit's option quotes repriced by simulation. The settings are `method`, `paths` and `seed`.

    `simulated` is in the quote's own terms, as `market` and `model` are. `gap` is `model` less `simulated`; it and its
    `stderr` are in bp of normal volatility. All three are NaN where too few paths reach the strike.
    The index is that of `calibration.fit`.
    """
    import pandas as pd

    calibration = calibration_of(calibration)
    rows = simulate_quotes(set_of(calibration), WitnessSettings.parse(settings), Progress()).rows
    quotes = calibration.fit[["kind", "expiry", "tenor", "strike", "vol", "used", "market", "model"]]
    return quotes.join(pd.DataFrame(list(rows.values()), index=list(rows)), how="inner")


def simulate_quotes(held: ParameterSet, settings: WitnessSettings, progress: Progress) -> Witness:
    """Each quote is priced as it trades, with its lags, and an overnight rate is compounded along the paths."""
    model = model_of(held)
    own = MODELS[held.model].option_simulations
    method = _method(held.model, [*own, *model.simulations], settings.method.lower())
    records = {at: row for at, row in enumerate(held.fit) if row.kind in OPTION_KINDS and row.model is not None}
    if not records:
        raise InputError(f"this {held.model} calibration prices no option quotes; calibrate it to swaptions or caps")
    quotes = {at: _quote(held, record) for at, record in records.items()}
    # Sobol points serve best the last times of a simulation, so early expiries get simulations of their own.
    bands: dict[int, list[int]] = defaultdict(list)
    for at, quote in quotes.items():
        place = len(_BANDS) + 1 if quote.kind == "cap" else bisect_left(_BANDS, (quote.expiry or Tenor()).years)
        bands[place].append(at)
    rows: dict[int, Repriced] = {}
    for number, (_, band) in enumerate(sorted(bands.items())):
        today, formula = model.today, np.array([records[at].model for at in band])
        options = OptionSet([quotes[at] for at in band], today.convention, today.discount, today.projection)
        stage = progress.within(f"part {number + 1} of {len(bands)}")
        repriced = _reprice(options, formula, model, own.get(method, method), settings, stage)
        rows |= dict(zip(band, repriced, strict=True))
    fitted = tuple(at for at, record in records.items() if record.used)
    return Witness(method, settings.paths, dict(sorted(rows.items())), fitted)


def _reprice(
    options: OptionSet,
    formula: Floats,
    model: RateModel,
    method: OptionSimulation | str,
    settings: WitnessSettings,
    progress: Progress,
) -> list[Repriced]:
    formula = np.nan_to_num(options.as_normal(formula))
    if callable(method):
        mean, stderr = method(model, options, settings.paths, settings.seed, progress)
    else:
        valuer = SimulatedOptions(options, model.today, np.maximum(formula, BP))
        dynamics = model.simulations[method](valuer.times, valuer.last)
        estimate = Simulation(dynamics, settings.paths, settings.seed, batch=2048).mean(valuer, progress)
        mean, stderr = estimate.mean, estimate.stderr
    normal = options.flat_volatility(mean, options.normal)
    errors = options.flat_volatility(mean + stderr, options.normal) - normal
    figures = np.column_stack([options.as_quoted(normal), (formula - normal) / BP, errors / BP])
    # A far strike that few paths reach has no volatility to show.
    figures[~(mean > _RESOLVED * stderr)] = np.nan
    return [Repriced(*each) for each in figures.tolist()]


def _method(name: str, methods: list[str], wanted: str) -> str:
    if not methods:
        raise InputError(f"{name} cannot be simulated; calibrate a model that can, such as lmm")
    if wanted not in ("auto", *methods):
        raise InputError(f"{name} has no simulation '{wanted}'; use auto, {', '.join(methods)}")
    return methods[0] if wanted == "auto" else wanted


def _quote(held: ParameterSet, record: FitRecord) -> Quote:
    expiry, tenor = (Tenor.parse(term) if term else None for term in (record.expiry, record.tenor))
    strike, vol = Strike.parse(record.strike or "ATM"), record.vol or ""
    return Quote(
        held.date, held.currency, record.kind, record.index, record.market, expiry, tenor, strike, vol, record.shift
    )
