"""The `levy` calibration. Wu gives none, so it is the nested one of §10.5, with the jump rate in the outer layer."""

from dataclasses import dataclass

import numpy as np

from engine.correlation.calibration import Correlation
from engine.curves.bootstrap import Curves
from engine.market.market import Day
from engine.models.levy.hjm import forward_drift
from engine.models.levy.jumps import CHANCES, DRAWS, relative_jumps
from engine.models.levy.model import LevyModel
from engine.models.levy.settings import LevySettings
from engine.models.transforms.calibration import Calibrator, TransformResult
from engine.numerics.arrays import BP, Floats
from engine.progress import Progress


@dataclass(frozen=True, kw_only=True, eq=False)
class Levy(TransformResult):
    def hjm_drift(self) -> tuple[Floats, Floats]:
        """Today's drift of the instantaneous forwards in each period but the first: the diffusion's and the jumps'."""
        model = self.model
        exposures = (model.structure.accruals * model.lmm.shifted / model.structure.growth)[1:, None]
        jumps = np.log1p(exposures * relative_jumps(model.lists, DRAWS)[1:])
        parts = forward_drift(exposures * model.lmm.vectors[0, 1:], jumps, model.numbers["intensity"] * CHANCES)
        lengths = np.diff(model.structure.nodes)[1:]
        return parts[0] / lengths, parts[1] / lengths

    def term_structures(self, times: Floats) -> dict[str, dict[str, Floats]]:
        period = np.maximum(self.model.structure.place(times)[0] - 1, 0)
        drifts = {name: part[period] / BP for name, part in zip(("Diffusion", "Jumps"), self.hjm_drift(), strict=True)}
        return super().term_structures(times) | {"HJM drift (bp a year)": drifts}


def calibrate_levy(
    settings: LevySettings, day: Day, progress: Progress, curves: Curves, correlation: Correlation
) -> Levy:
    return Levy(**vars(Calibrator(LevyModel, settings, day, curves, correlation).run(progress)))
