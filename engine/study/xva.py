"""A netting set's valuation adjustments, from a Hull-White parameter set and one of credit curves."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from engine.errors import InputError
from engine.files.fixings import GivenFixings, read_fixings
from engine.files.netting_set import GivenNettingSet, NettingSet, read_netting_set
from engine.files.parameter_set import ParameterSet
from engine.files.saving import result_json, write_json
from engine.market.quote import Message
from engine.models.credit.survival import CreditCurve, find_name
from engine.models.gaussian.model import HullWhiteModel
from engine.numerics.arrays import Floats
from engine.pricing.dating import Fixings
from engine.pricing.valuation import PricingSettings
from engine.progress import Progress
from engine.risk.xva.claims import check_supported
from engine.risk.xva.exposure import simulate_exposure
from engine.risk.xva.report import Columns, Report, report_on
from engine.risk.xva.terms import Counterparty, XvaSettings
from engine.study.calibration import GivenCalibration, set_of
from engine.study.pricing import Priced, fixings_of, model_of, price_trade

if TYPE_CHECKING:
    import pandas as pd

FORMAT, VERSION = "ratebench.xva", 1
_MOST_NAMED = 10


@dataclass(frozen=True, eq=False, repr=False)
class Xva:
    """What `xva` returns. Amounts are from our side: a cost is negative, and is added to the value.

    Of the fields only `currency` is public; the others are the window's.
    """

    currency: str
    netting_set: NettingSet
    settings: XvaSettings
    priced: tuple[Priced, ...]
    report: Report
    messages: tuple[Message, ...]

    def __repr__(self) -> str:
        figures = ", ".join(f"{name.upper()} {self[name]:,.6g}" for name in ("cva", "dva", "fva"))
        return f"<Xva in {self.currency}: value {self['value']:,.6g}, {figures}>"

    def __getitem__(self, name: str) -> float:
        """One of the `adjustments`, such as `cva`."""
        return self.report.figures[name].value

    @property
    def adjustments(self) -> "pd.DataFrame":
        """The `value` and `stderr` of each figure, by its name."""
        return _frame(self._tables["adjustments"]).set_index("name")

    @property
    def exposure(self) -> "pd.DataFrame":
        """A row for each date: expected and potential exposure."""
        return _frame(self.report.profile)

    @property
    def hedges(self) -> "pd.DataFrame":
        """A row for each year: the CDS protection that each party is expected to hold on the other."""
        return _frame(self.report.hedges)

    @property
    def by_spread(self) -> "pd.DataFrame":
        """The adjustments against our own funding spread."""
        return _frame(self.report.by_spread)

    @property
    def trades(self) -> "pd.DataFrame":
        """Each trade's value without default."""
        return _frame(self._tables["trades"])

    @property
    def funding_costs(self) -> Floats:
        """The present value of each path's realised funding cost."""
        return self.report.funding_costs.copy()

    @property
    def warnings(self) -> list[str]:
        return [each.text for each in self.messages]

    def save(self, path: str | Path) -> None:
        """Write it all as JSON, with the funding cost's percentiles in place of its paths."""
        write_json(path, self._json())

    def _json(self) -> str:
        fields = {
            "date": self.report.profile["date"][0],
            "currency": self.currency,
            "settings": self.settings.model_dump(mode="json"),
            **self.netting_set.terms(),
            "warnings": self.warnings,
            **{name: rows_of(columns) for name, columns in self._tables.items()},
            "adjustments": {name: each._asdict() for name, each in self.report.figures.items()},
            "funding_cost_percentiles": np.percentile(self.report.funding_costs, range(101)).tolist(),
        }
        return result_json(FORMAT, VERSION, fields)

    @property
    def _tables(self) -> dict[str, Columns]:
        report, priced = self.report, self.priced
        values, errors = zip(*report.figures.values(), strict=True)
        return {
            "adjustments": {"name": list(report.figures), "value": values, "stderr": errors},
            "trades": {
                "id": [each.trade.id for each in priced],
                "type": [each.trade.type for each in priced],
                "value": [each.valuation and each.valuation.value for each in priced],
            },
            "exposure": report.profile,
            "hedges": report.hedges,
            "by_spread": report.by_spread,
        }


def xva(
    calibration: GivenCalibration,
    netting_set: GivenNettingSet,
    *,
    credit: GivenCalibration | None = None,
    fixings: GivenFixings | None = None,
    **settings: Any,
) -> Xva:
    """Exposure and valuation adjustments under a `hull-white` calibration, on the curves of a `credit` one.

    `netting_set` is a dict or the path of a JSON file, with `trades`, `counterparty`, `collateral` and `funding`.
    The settings are `paths`, `seed`, `step` and `quantile`. A trade that cannot be used raises `InputError`.
    """
    held, credits = set_of(calibration), set_of(credit) if credit else None
    chosen, known = XvaSettings.parse(settings), read_fixings(fixings)
    return adjust(held, read_netting_set(netting_set), credits, chosen, Progress(), known)


def adjust(
    rates: ParameterSet,
    netting_set: NettingSet,
    credit: ParameterSet | None,
    settings: XvaSettings,
    progress: Progress,
    fixings: Fixings | None = None,
) -> Xva:
    model = model_of(rates) if rates.curves else None
    if not isinstance(model, HullWhiteModel) or model.today.foreign:
        raise InputError(f"exposure is simulated under hull-white, not {rates.model}; calibrate hull-white")
    counterparty, funding = netting_set.counterparty, netting_set.funding
    curves = _curve("counterparty", counterparty, credit, True), _curve("funding", funding, credit, False)
    priced = _priced(model, netting_set, fixings_of(rates, fixings), progress)
    deals = [each.deal for each in priced if each.deal]
    exposure = simulate_exposure(deals, model, netting_set.collateral, settings, progress)
    report = report_on(exposure, counterparty, funding, curves, settings, progress)
    messages = [message for each in priced for message in each.messages]
    for whose, curve in zip(("the counterparty's", "our own"), curves, strict=True):
        if curve and exposure.times[-1] > curve.times[-1] + 0.25:
            text = f"{whose} credit curve ends on {curve.dates[-1]}, before the trades do; its last hazard rate runs on"
            messages.append(Message("warning", text))
    for terms, curve in zip((counterparty, funding), curves, strict=True):
        if credit and curve:
            name = find_name(credit.parameters["names"], terms.name or "")
            own = [text for text in credit.warnings if text.startswith(f"{name} ")]
            messages += [Message("warning", f"in the credit calibration, {text}") for text in own]
    if credit and any(curves) and credit.date != rates.date:
        text = f"the credit curves are of {credit.date} and the rates of {rates.date}; the curves are moved to that day"
        messages.append(Message("warning", text))
    if curves[1] is None and funding.spread is None:
        messages.append(Message("note", "funding has no name or spread, so we never default and DVA is zero"))
    return Xva(rates.currency, netting_set, settings, tuple(priced), report, tuple(messages))


def rows_of(columns: Columns) -> list[dict[str, Any]]:
    lists = (each.tolist() if isinstance(each, np.ndarray) else each for each in columns.values())
    return [dict(zip(columns, row, strict=True)) for row in zip(*lists, strict=True)]


def _frame(columns: Columns) -> "pd.DataFrame":
    import pandas as pd

    return pd.DataFrame(columns)


def _curve(part: str, terms: Counterparty, credit: ParameterSet | None, needed: bool) -> CreditCurve | None:
    if terms.spread is not None or not (terms.name or needed):
        return None
    if credit is None:
        cause = f"there are no credit curves to find '{terms.name}' in" if terms.name else "it has no credit"
        raise InputError(f"{part}: {cause}; give a credit calibration and a name in it, or a flat spread such as 60bp")
    if not isinstance(names := credit.parameters.get("names"), Mapping):
        raise InputError(f"{part}: a {credit.model} parameter set has no credit curves; calibrate credit")
    try:
        return CreditCurve.named(credit.parameters, find_name(names, terms.name or ""))
    except InputError as error:
        raise InputError(f"{part}: {error}, or give a flat spread") from None
    except (KeyError, TypeError, ValueError):
        raise InputError(f"{part}: its curve in the credit parameter set is damaged; export it again") from None


def _priced(model: HullWhiteModel, netting_set: NettingSet, fixings: Fixings, progress: Progress) -> list[Priced]:
    """Trades net, so a result without one of them would be wrong: one that cannot be used stops all."""
    # Only a trade that will be refused needs a simulation.
    settings, results, faults = PricingSettings(paths=100), [], []
    for trade in netting_set.trades:
        found = price_trade("hull-white", model, trade, settings, progress.within(trade.id), fixings)
        results.append(found)
        try:
            if found.deal is None:
                # That another model can price it is no remedy here.
                (reason,) = found.reasons
                raise InputError(reason.rpartition("; calibrate ")[0] if " cannot price this " in reason else reason)
            check_supported(found.deal)
        except InputError as error:
            faults.append(f"{trade.place} ({trade.id}): {error}")
    if faults:
        named = faults[:_MOST_NAMED] + [f"and {len(faults) - _MOST_NAMED} more"] * (len(faults) > _MOST_NAMED)
        count = "a trade" if len(faults) == 1 else f"{len(faults)} trades"
        raise InputError("\n".join([f"{count} of the netting set cannot be used; correct or remove:", *named]))
    return results
