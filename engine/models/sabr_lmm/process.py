"""The dual-curve SABR-LMM (Wu 14.18), with V(0) = 1 and a volatility of V that may change from period to period.

    df = V γ (f + shift)^β · (dW + drift),   dh = V σ h^β · dW̃,   dV = ν V dZ

f is a forward of the discount curve and h a loss rate. W and W̃ are independent, and Z is correlated with both.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from engine.errors import InputError
from engine.models.lmm.rate_model import LmmModel
from engine.models.lmm.tenor_structure import TenorStructure
from engine.numerics.arrays import Floats
from engine.pricing.model import Today


@dataclass(frozen=True, eq=False)
class Process:
    frame: LmmModel
    """The dates, forwards, shift and loadings: those of a lognormal model on the discount curve."""
    beta: float
    volatility: Floats
    """γ, for each of the frame's cells."""
    nu: Floats
    """By period."""
    rho: Floats
    """Z's correlation with each factor of W."""
    loss_rates: Floats
    """Today's, by forward. Those that are not positive never move."""
    loss_volatility: Floats
    loss_rho: Floats

    @staticmethod
    def read(parameters: Mapping[str, Any], today: Today) -> "Process":
        frame = LmmModel(parameters, replace(today, projection=today.discount))
        nu, rho, loss_rates, loss_rho = (
            np.array(parameters[name], dtype=float) for name in ("nu", "rho", "loss_rates", "loss_rho")
        )
        count, beta = len(frame.shifted) - 1, float(parameters["beta"])
        if not 0 <= beta <= 1 or nu.shape != (count,) or nu.min() < 0:
            raise ValueError("its beta must lie from 0 to 1, and its nu have a value from 0 up for each period")
        if rho.shape != frame.loadings.shape[1:] or loss_rho.shape != rho.shape:
            raise ValueError("its rho and loss_rho must have a value for each factor")
        loss_volatility = np.zeros_like(frame.volatility)
        if len(loss_rates):
            loss_volatility = np.concatenate(parameters["loss_volatility"])
            if loss_rates.shape != (count,) or loss_volatility.shape != frame.volatility.shape:
                raise ValueError("its loss_rates must match its forwards, and its loss_volatility its volatility")
        # The frame adds a few days' forward at the end.
        nu, loss_rates = (
            np.pad(each, (0, 1), "edge") if len(each) else np.zeros(count + 1) for each in (nu, loss_rates)
        )
        process = Process(frame, beta, frame.volatility, nu, rho, loss_rates, loss_volatility, loss_rho)
        if (explained := float(process.links @ process.links)) >= 1:
            raise InputError(
                "the correlation matrix of the forwards, the loss rates and the volatility is not positive definite: "
                f"the squares of rho and loss_rho add up to {explained:.4g}; keep them under 1"
            )
        return process

    @property
    def structure(self) -> TenorStructure:
        return self.frame.structure

    @cached_property
    def moving_losses(self) -> bool:
        return bool((self.loss_rates > 0).any() and self.loss_volatility.any())

    @property
    def links(self) -> Floats:
        """Z's correlation with each factor that moves anything."""
        return np.append(self.rho, self.loss_rho) if self.moving_losses else self.rho

    @cached_property
    def vectors(self) -> Floats:
        """[period, forward, factor]"""
        frame = self.frame
        return (self.volatility[:, None] * frame.loadings)[frame.cells] * (frame.scales**self.beta)[:, :, None]

    @cached_property
    def loss_vectors(self) -> Floats:
        return (self.loss_volatility[:, None] * self.frame.loadings)[self.frame.cells]


def backbone(levels: Floats, beta: float) -> Floats:
    """x^β, and nothing where x has fallen to zero: it stays there."""
    positive = levels > 0
    powers: Floats = np.where(positive, levels, 1.0) ** beta * positive
    return powers
