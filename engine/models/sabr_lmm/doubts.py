"""What the model cannot take, and where its formulas should not be trusted."""

import math
from collections.abc import Mapping

import numpy as np

from engine.correlation.calibration import Correlation
from engine.errors import InputError
from engine.market.quote import Message, in_unit
from engine.models.lmm.grid import Grid
from engine.models.sabr_lmm.formulas import Formula, Projection
from engine.models.sabr_lmm.rate_model import failure
from engine.numerics.arrays import BP, Floats
from engine.volatility.targets import Targets

# The expansion is trusted up to this expiry, and either formula up to this ν²T.
_TRUSTED_YEARS, _TRUSTED_VARIANCE = 5.0, 1.0
_FAST_DECAY = 2.0
# Four printed decimals leave a valid matrix with eigenvalues this far below zero.
_ROUNDING = 1e-3


def check_correlation(correlation: Correlation) -> None:
    if (lowest := correlation.eigenvalues[-1]) < -_ROUNDING:
        raise InputError(
            f"the forwards' correlation matrix, from {correlation.origin}, is not positive definite: an eigenvalue is "
            f"{lowest:.3f}. Correct it, or set correlation=parametric with a long_correlation from 0 up"
        )


def below_the_floor(targets: Targets, shift: float) -> dict[int, str]:
    """Notes, by position."""
    options, notes = targets.options, {}
    lowest = options.lowest_rate()
    for at in np.flatnonzero((lowest + shift <= 0) & (targets.weights > 0)).tolist():
        rate = "strike" if lowest[at] == options.quote_strike[at] else "forward"
        notes[at] = f"its {rate} of {in_unit(round(lowest[at], 6), '%')} is below the shift of {in_unit(shift, '%')}"
    return notes


def unpriced(targets: Targets, volatilities: Floats, values: Floats) -> dict[int, str]:
    """Notes, by position, for the fitted quotes that the formula cannot price."""
    owner = targets.options.part_quote
    failed = np.flatnonzero(np.isnan(values) & (targets.weights[owner] > 0))
    return {int(owner[part]): failure(volatilities[part]) for part in failed}


def problems(targets: Targets, notes: Mapping[int, str], remedy: str) -> list[Message]:
    quotes = targets.quotes
    return [Message("problem", f"{quotes[at]}: {note}. {remedy}", quotes[at]) for at, note in notes.items()]


def frozen_volatility(named: Mapping[str, float]) -> list[Message]:
    if not named["nu"] or named["nu_decay"] < _FAST_DECAY:
        return []
    text = (
        f"ν halves every {12 * math.log(2) / named['nu_decay']:.1f} months, so the volatility soon stops moving and "
        "future smiles are nearly flat. For a trade that depends on them, fix nu_decay lower and accept larger misses"
    )
    return [Message("warning", text)]


def negative_losses(grid: Grid, loss_rates: Floats) -> list[Message]:
    if not len(negative := np.flatnonzero(loss_rates < -BP / 100)):
        return []
    text = (
        f"{len(negative)} of the {len(loss_rates)} loss rates are negative, down to {loss_rates.min() / BP:.1f} bp on "
        f"{grid.discount.dates[loss_rates.argmin()]}, which no default risk explains. They keep today's values and "
        "do not move; check that the two curves agree"
    )
    return [Message("warning", text)]


def poor_formula(formula: Formula, targets: Targets, projection: Projection, errors: Floats) -> list[Message]:
    """`errors` are the expansion's, by quote."""
    options, rates = targets.options, projection.rates

    def fitted(parts: Floats) -> list[int]:
        return [at for at in targets.used.tolist() if parts[at]]

    messages = []
    late = fitted(options.total((rates.time[rates.owner] > _TRUSTED_YEARS + 0.1) * 1.0))
    if formula == "saddle-point" and late:
        worst = max(late, key=lambda at: np.nan_to_num(abs(errors[at])))
        text = (
            f"the saddle-point expansion is poor beyond {_TRUSTED_YEARS:g} years, where {len(late)} quotes lie: "
            f"it is {errors[worst]:+.1f} bp from formula=projected, which is better there, on {targets.quotes[worst]}"
        )
        messages.append(Message("warning", text))
    variances = projection.sabr(flat=False)[0].nu ** 2 * rates.time
    if wild := fitted(options.total((variances[rates.owner] > _TRUSTED_VARIANCE) * 1.0)):
        text = (
            f"ν²T is above {_TRUSTED_VARIANCE:g} for {len(wild)} of the quotes, and reaches {variances.max():.1f}: the "
            "formula may be off by 2% of their volatility and more. Check them by simulation"
        )
        messages.append(Message("warning", text))
    return messages
