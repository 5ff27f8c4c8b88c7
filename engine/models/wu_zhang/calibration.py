"""The `wu-zhang` calibration (Wu §10.5)."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial

import numpy as np

from engine.correlation.calibration import Correlation
from engine.correlation.rank import nearest_loadings
from engine.curves.bootstrap import Curves
from engine.market.market import Day
from engine.market.quote import Message
from engine.models.lmm.grid import Grid
from engine.models.transforms.calibration import Calibrator, TransformResult
from engine.models.wu_zhang.model import WuZhangModel
from engine.models.wu_zhang.settings import WuZhangSettings
from engine.numerics.arrays import Floats
from engine.progress import Progress


def calibrate_wu_zhang(
    settings: WuZhangSettings, day: Day, progress: Progress, curves: Curves, correlation: Correlation
) -> TransformResult:
    reloading = partial(_without_the_variance, progress) if settings.correlation_of == "rates" else None
    return Calibrator(WuZhangModel, settings, day, curves, correlation, reloading).run(progress)


def _without_the_variance(
    progress: Progress, grid: Grid, lists: Mapping[str, Floats]
) -> tuple[Correlation, list[Message]]:
    """What is left of the forwards' correlation once their common move with the variance is taken out (10.30)."""
    given = grid.correlation
    # Tenors beyond the last forward must not decide whether the matrix is valid.
    count = min(int(np.searchsorted(given.times, grid.times[-2])) + 1, len(given.tenors))
    rho = np.interp(given.times[:count], grid.times[:-1], lists["rho"])
    rest = np.sqrt(1 - rho**2)
    matrix = (given.matrix[:count, :count] - np.outer(rho, rho)) / np.outer(rest, rest)
    loadings = nearest_loadings(matrix, min(given.loadings.shape[1], count), progress)
    messages = []
    if (lowest := np.linalg.eigvalsh(matrix)[0]) < -1e-3:
        miss = np.abs((loadings @ loadings.T - matrix) * np.outer(rest, rest)).max()
        text = (
            f"no model has both this correlation of the forwards and this rho: with the variance's share taken out, "
            f"the matrix is not positive definite (an eigenvalue is {lowest:.3f}). The nearest valid one is used, "
            f"which misses a correlation by {miss:.2f}; fix rho nearer zero, or set correlation_of=residuals"
        )
        messages.append(Message("warning", text))
    return replace(given, tenors=given.tenors[:count], matrix=matrix, loadings=loadings), messages
