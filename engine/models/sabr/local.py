"""Dupire's local volatility for one tenor of the arbitrage-free cube."""

from collections import Counter
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from pydantic import Field, field_validator

from engine.errors import InputError
from engine.fitting.result import Result
from engine.market.market import Day
from engine.market.quote import Message
from engine.market.tenor import Tenor
from engine.models.sabr.calibration import Sabr
from engine.models.sabr.cube import Node, smiles_of
from engine.models.sabr.settings import SabrSettings
from engine.models.sabr.simulation import SimulatedSmile, simulate_local
from engine.numerics.arrays import BP, Floats
from engine.progress import Progress
from engine.volatility.dupire import Join, LocalVolatility
from engine.volatility.smile import checked_strikes

_TIMES, _STRIKES = 60, 61
_LEAST_PATHS = 100
_USUAL_TENOR = Tenor(120)


class DupireSettings(SabrSettings):
    formula: Literal["arbitrage-free"] = Field(
        default="arbitrage-free", title="Formula", description="Dupire's formula divides by the density."
    )
    tenor: str = Field(
        default="auto",
        title="Tenor",
        description="Of the rate: a swap's, such as 10Y, or the caplets', such as 3M. auto has the most smiles.",
        examples=["auto"],
    )
    join: Literal["auto", Join] = Field(
        default="auto",
        title="Join expiries by",
        description="What is taken as one diffusion. ratio: the shifted rate over its own forward. difference: the "
        "rate less it. auto takes the one under which fewer expiries show calendar arbitrage.",
    )
    paths: int = Field(
        default=0,
        ge=0,
        le=100_000_000,
        title="Paths",
        description="Unless 0, the surface is simulated and its smiles are compared with the cube's. 262144 will do.",
    )

    @field_validator("paths")
    @classmethod
    def _enough_paths(cls, paths: int) -> int:
        if 0 < paths < _LEAST_PATHS:
            raise ValueError(f"so few cannot check a smile; give 0, or at least {_LEAST_PATHS}")
        return paths

    @field_validator("tenor", mode="before")
    @classmethod
    def _read_tenor(cls, tenor: Any) -> str:
        return "auto" if str(tenor or "auto").strip().lower() == "auto" else str(Tenor.parse(str(tenor)))


@dataclass(frozen=True, kw_only=True, eq=False)
class Dupire(Result):
    nodes: tuple[Node, ...]
    skipped: tuple[Node, ...]
    """Those that show calendar arbitrage against the `nodes`."""
    surface: LocalVolatility
    table: tuple[Floats, Floats, Floats]
    """Times, strikes, and the local normal volatility as [time, strike]."""
    tenors: tuple[Tenor, ...]
    """All that could be chosen."""
    simulated: tuple[SimulatedSmile, ...] = ()

    @property
    def rate(self) -> str:
        return f"{self.nodes[0].tenor} {'swap rate' if self.nodes[0].kind == 'swaption' else 'forward rate'}"

    def parameters(self) -> dict[str, Any]:
        times, strikes, volatility = self.table
        return {
            "tenor": str(self.nodes[0].tenor),
            "join": self.surface.join,
            "assumption": self.surface.assumption,
            "nodes": [node.record() for node in self.nodes],
            "skipped": [str(node.expiry) for node in self.skipped],
            "times": times.tolist(),
            "strikes": strikes.tolist(),
            "volatility": np.where(np.isnan(volatility), None, volatility).tolist(),  # type: ignore[call-overload]
        }

    def details(self) -> list[str]:
        lines = [f"The {self.rate}, through {len(self.nodes)} of {len(self.nodes + self.skipped)} expiries"]
        if self.simulated:
            gap, stderr, node, strike = self.worst_gap
            lines.append(
                f"Smile less simulation: worst {gap:+.2f} ± {stderr:.2f} bp, at {node.expiry} and {strike:.2%}"
            )
        return lines

    def diagnostics(self) -> dict[str, Any]:
        return super().diagnostics() | ({"simulation_gap": self.worst_gap[0]} if self.simulated else {})

    @property
    def worst_gap(self) -> tuple[float, float, Node, float]:
        """In bp, with its standard error, its node and its strike."""
        gaps = [
            (float(gap), float(stderr / BP), node, float(strike))
            for node, smile in zip(self.nodes, self.simulated, strict=True)
            for gap, stderr, strike in zip(smile.gaps, smile.stderr, smile.strikes, strict=True)
            if np.isfinite(gap)
        ]
        return max(gaps, key=lambda each: abs(each[0]))


def build_dupire(settings: DupireSettings, day: Day, progress: Progress, curves: Result, sabr: Sabr) -> Dupire:
    tenors = tuple(sorted({node.tenor for node in sabr.cube.nodes}))
    fitted = Counter(node.tenor for node in sabr.cube.nodes if node.status == "fitted" and node.kind == "swaption")
    counts = fitted or Counter(node.tenor for node in sabr.cube.nodes if node.status == "fitted")
    tenor = max(tenors, key=lambda each: (counts[each], each == _USUAL_TENOR))
    if settings.tenor != "auto" and (tenor := Tenor.parse(settings.tenor)) not in tenors:
        raise InputError(f"the cube has no {tenor} rate; set tenor to one of {', '.join(map(str, tenors))}")
    kind = next(node.kind for node in sabr.cube.nodes if node.tenor == tenor)
    column = [node for node in sabr.cube.nodes if (node.kind, node.tenor) == (kind, tenor)]
    # The caplets between the caps' knots say nothing of their own.
    quoted = [node for node in column if node.status == "fitted" or sabr.rows_of(node)]
    by_time = {node.time: node for node in (quoted if quoted[1:] else column)}
    nodes = tuple(by_time[time] for time in sorted(by_time))
    surface, messages = _join(settings, nodes), []
    for at, rival, low, high, size in surface.crossings:
        compared = "cheap" if rival < at else "dear"
        text = (
            f"calendar arbitrage, if expiries are joined by {surface.join}: at strikes from {low:.2%} to {high:.2%} "
            f"the {nodes[at]} is up to {size / BP:.1f} bp too {compared} beside the {nodes[rival].expiry} one. "
            "They are different rates, so the quotes may be sound, but no diffusion has both smiles, and the surface "
            "passes this one by. Smoothing may bring it into line"
        )
        messages.append(Message("warning", text, next((row.quote for row in sabr.rows_of(nodes[at])), None)))
    skipped = tuple(nodes[crossing.skipped] for crossing in surface.crossings)
    nodes = tuple(nodes[at] for at in surface.kept)
    smiles = smiles_of(nodes)
    simulated = []
    if settings.paths:
        terms = zip(smiles.forward, smiles.time, smiles.at_the_money, smiles.floor, strict=True)
        strikes = [checked_strikes(*each) for each in terms]
        simulated = simulate_local(surface, smiles, strikes, settings.paths, progress)
    kinds = {kind, "cap"} if kind == "caplet" else {kind}
    rows = tuple(
        row for row in sabr.rows if row.quote.kind in kinds and (row.quote.kind == "cap" or row.quote.tenor == tenor)
    )
    return Dupire(
        rows=rows,
        messages=tuple(messages),
        nodes=nodes,
        skipped=skipped,
        surface=surface,
        table=_tabulate(surface, float(smiles.at_the_money[-1])),
        tenors=tenors,
        simulated=tuple(simulated),
    )


def _join(settings: DupireSettings, nodes: tuple[Node, ...]) -> LocalVolatility:
    """An expiry with a smile of its own is the last to be given up, and a marked one the first."""
    smiles = smiles_of(nodes)
    weights = np.array([{"fitted": 3.0, "interpolated": 1.0, "marked": 0.5}[node.status] for node in nodes])
    if settings.join == "ratio" and np.any(smiles.forward + smiles.shift <= 0):
        raise InputError("join=ratio needs forwards above minus the shift; raise the shift, or set join=difference")
    joins: list[Join] = [settings.join] if settings.join != "auto" else ["ratio", "difference"]
    if settings.join == "auto" and not np.isfinite(smiles.floor).all():
        joins = ["difference"]
    return max(
        (LocalVolatility.through(smiles, weights, join) for join in joins), key=lambda each: weights[each.kept].sum()
    )


def _tabulate(surface: LocalVolatility, last_volatility: float) -> tuple[Floats, Floats, Floats]:
    times = (np.arange(_TIMES) + 0.5) * surface.times[-1] / _TIMES
    # The far tail of the last smile would crowd the rest into a corner.
    reach = np.array([surface.reach(time) for time in times])
    widest = 2 * last_volatility * np.sqrt(times[-1])
    low = max(reach[:, 0].min(), surface.forwards.min() - widest)
    strikes = np.linspace(low, min(reach[:, 1].max(), surface.forwards.max() + widest), _STRIKES)
    return times, strikes, np.array([surface.normal(time, strikes) for time in times])
