"""A parameter set put back on the quotes that it holds, so that they can be moved."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from engine.catalog import MODELS
from engine.curves.bootstrap import CurveSettings, build_curves
from engine.errors import InputError
from engine.files.parameter_set import ParameterSet, market_of, undamaged
from engine.fitting.result import Result
from engine.fitting.settings import Settings
from engine.market.links import CURVE_KINDS
from engine.market.market import Market
from engine.market.quote import Quote
from engine.pricing.model import RateModel
from engine.progress import Progress
from engine.risk.inputs import Inputs
from engine.risk.response import Fitted, Response
from engine.risk.responses import RESPONSES
from engine.risk.responses.basket import NOT_FITTED
from engine.study.calibration import parameter_set
from engine.study.history import day_and_history
from engine.study.pricing import model_of
from engine.study.study import Run, Study


class Reopened:
    """A setting that was `auto` keeps what it came to, so that no bump makes it jump."""

    def __init__(self, held: ParameterSet) -> None:
        self.held, self.model = held, model_of(held)
        self._row = row = MODELS[held.model]
        self.build = row.rate_model or RateModel
        self._response: Response | None = None
        self._fitted_quotes: list[Quote] | None = None
        with undamaged(held):
            came_to = held.diagnostics | held.parameters
            left_open = [name for name, each in held.settings.items() if each == "auto"]
            settled = {name: came_to[name] for name in left_open if isinstance(came_to.get(name), str | float)}
            self._settings = row.settings.parse(held.settings | settled)
            self._market = market_of(held)
        day = day_and_history(row, self._settings, self._market)[0]
        of_curves = CurveSettings.within(self._settings)
        self.all_curves = [build_curves(of_curves, each, Progress()) for each in (day, day.foreign) if each]
        """The domestic ones first."""
        self.inputs = Inputs(day, self.all_curves[0])
        today, built = self.model.today, self.inputs.today
        for saved, own in ((today.discount, built.discount), (today.projection, built.projection)):
            if np.abs(saved.log_discount(own.times) - own.log_discounts).max() > 1e-8:
                raise InputError(
                    f"the {held.model} parameter set's curves do not follow from its quotes; export it again"
                )

    @cached_property
    def curve_bumps(self) -> list[tuple[Quote, float]]:
        """Each quote that sets a curve, and the change in it that raises its rate by 1 bp."""
        return [pair for each in self.all_curves for pair in zip(each.used, each.per_basis_point.tolist(), strict=True)]

    @cached_property
    def differentiable(self) -> bool:
        """Whether `response` says all that a new fit would."""
        return self.held.model in RESPONSES or not self._row.rate_model or not any(row.used for row in self.held.fit)

    @cached_property
    def has_smiles(self) -> bool:
        """Whether it was fitted to several strikes of one option."""
        options = [(row.kind, row.index, row.expiry, row.tenor) for row in self.held.fit if row.used and row.vol]
        return len(set(options)) < len(options)

    def fitted_quotes(self, progress: Progress) -> list[Quote]:
        """Besides the curves'. A bootstrap that takes its mean reversion from a wider basket depends on that too."""
        if self.held.model in RESPONSES:
            return self.response(progress).quotes
        if self._fitted_quotes is None:
            rows = self._calibrate(self._market, progress).result.rows if self._row.rate_model else ()
            self._fitted_quotes = [row.quote for row in rows if row.used and row.quote.kind not in CURVE_KINDS]
        return self._fitted_quotes

    def response(self, progress: Progress) -> Response:
        if self._response is None:
            self._response = self._respond(progress.within("the fit's response"))
        return self._response

    def after(self, moves: Sequence[tuple[Quote, Quote]], progress: Progress) -> RateModel:
        """The model once these quotes have moved, and it has been fitted again."""
        new = {id(old): each for old, each in moves}
        abroad = tuple(new.get(id(quote), quote) for quote in self._market.abroad)
        market = replace(self._market.replacing(moves), abroad=abroad)
        if self._row.rate_model and any(row.used for row in self.held.fit):
            return model_of(parameter_set(self._calibrate(market, progress), market))
        # With nothing to fit, or with a history that the set does not hold, the parameters stay.
        day = day_and_history(self._row, self._settings, market)[0]
        curves = build_curves(CurveSettings.within(self._settings), day, progress)
        return self.build(self.held.parameters, Inputs(day, curves).today)

    def _calibrate(self, market: Market, progress: Progress, settings: Settings | None = None) -> Run:
        """From cold: a warm start would leave a trace of the last bump in the next."""
        return Study().calibrate(self._row, settings or self._settings, market, progress)

    def _respond(self, progress: Progress) -> Response:
        held, name = self.held, self.held.model
        if not self._row.rate_model:
            return Response.held(held.parameters, self.inputs, f"{name} is no model of rates, so there is no vega")
        if name not in RESPONSES:
            text = (
                f"the deltas hold {name}'s parameters, and its one vega moves all volatilities together; set "
                "recalibrate=true for a vega to each quote and deltas that hold the quotes, at two fits a quote"
            )
            return Response.held(held.parameters, self.inputs, NOT_FITTED if self.differentiable else text)
        upstream: list[Result] = [
            Study().calibrate(MODELS[each], MODELS[each].settings.within(self._settings), self._market, progress).result
            for each in self._row.needs
        ]
        fitted = Fitted(
            self._settings,
            held.parameters,
            [row.used for row in held.fit],
            held.diagnostics.get("bounds", ()),
            self.inputs,
            upstream,
            lambda settings: self._calibrate(self._market, progress, settings).result,
            progress,
        )
        with undamaged(held):
            found = RESPONSES[name](fitted)
        return replace(found, notes=(*found.notes, *self._doubts(found)))

    def _doubts(self, found: Response) -> list[str]:
        diagnostics, notes = self.held.diagnostics, []
        if not found.notes and not found.quotes:
            notes.append("it was fitted to the curve alone, so there is no vega")
        elif not found.notes and not len(found.unknowns):
            notes.append("no parameter is free, so every vega is zero")
        if bounds := diagnostics.get("bounds"):
            notes.append(f"{'; '.join(bounds)}, and the ratios hold only while that is so")
        if loose := diagnostics.get("unidentified"):
            notes.append(f"the quotes do not identify {', '.join(loose)}, so a new fit may wander from these ratios")
        return notes
