"""A quick likeness of the option formulas, good to a few percent, for a fit to search with."""

import numpy as np

from engine.curves.curve import Curve
from engine.curves.rate_options import FlowOptions
from engine.models.affine.bond_options import NO_DEVIATION, SMALL_ARGUMENT
from engine.models.affine.process import Process
from engine.numerics.arrays import Floats
from engine.numerics.interpolation import bracket
from engine.numerics.options import bachelier

# A coarse midpoint rule, in reciprocal deviations, and the distance from the money at which it stops being of use.
_SPACING, _REACH = 1.2, 2.5
_FREQUENCIES = _SPACING * (np.arange(3) + 0.5)
# Shares of the longest term, between which β is taken as linear.
_TERMS = np.linspace(0, 1, 64) ** 2.5


class Sketch:
    """Each option's flows are taken as linear in the factors, under the measure of a bond midway through them."""

    def __init__(self, discount: Curve, options: FlowOptions) -> None:
        worth = options.amounts * discount.discount(options.times)
        self._forward = options.total(worth)
        self._expiry = (options.expiry + options.in_arrears / 3)[:, None]
        self._small = SMALL_ARGUMENT / options.total(np.abs(worth) * options.to_go)
        self._terms = _TERMS * options.to_go.max()
        left, along = bracket(self._terms, options.to_go)
        self._weights = np.zeros((2, len(_TERMS), len(options)))
        for weights, each in zip(self._weights, (worth, np.abs(worth)), strict=True):
            np.add.at(weights, ([left, left + 1], options.owner), each * [1 - along, along])
        self._weights[1] /= self._weights[1].sum(axis=0)

    def time_values(self, process: Process) -> Floats:
        slope, middle = (process.bond(self._terms)[1] @ self._weights)[..., None]
        base, nudged = process.cumulant(middle + slope * np.outer(self._small, [0, 1j]), self._expiry).T
        deviation = np.sqrt(np.maximum(2 * (base - nudged).real, NO_DEVIATION**2)) / self._small
        normal = bachelier(self._forward, np.zeros(1), deviation)[0]
        if not process.square_root.any():
            return normal
        u = _FREQUENCIES / deviation[:, None]
        logs = process.cumulant(middle + 1j * u * slope, self._expiry) - base[:, None]
        own = np.exp(logs.real) * np.cos(logs.imag + u * (self._forward - nudged.imag / self._small)[:, None])
        gaussian = np.exp(-(_FREQUENCIES**2) / 2) * np.cos(u * self._forward[:, None])
        shape = deviation * ((gaussian - own) @ (_SPACING / np.pi / _FREQUENCIES**2))
        return np.maximum(normal + shape * np.exp(-((self._forward / deviation / _REACH) ** 4)), 0.0)
