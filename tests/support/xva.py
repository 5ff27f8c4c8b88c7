"""Short ways to simulate a netting set under a model that is given, not calibrated."""

import numpy as np

from engine.pricing.batches import Simulation, error_of
from engine.progress import Progress
from engine.risk.xva.claims import Claims
from engine.risk.xva.exposure import exposure_dates, simulate_exposure
from engine.risk.xva.funding import shares
from engine.risk.xva.report import report_on
from engine.risk.xva.terms import UNSECURED, Collateral, Counterparty, Funding, XvaSettings
from engine.risk.xva.walk import Walk
from tests.support.deals import deal


def exposure(model, trades, collateral=None, threads=None, fixings=None, **settings):
    terms = UNSECURED if collateral is None else Collateral(**collateral)
    deals = [deal(model, each, fixings) for each in trades]
    return simulate_exposure(deals, model, terms, XvaSettings(**settings), Progress(), threads)


def report(paths, counterparty=None, **funding):
    them = Counterparty(**counterparty or {"spread": 0.006})
    return report_on(paths, them, Funding(**funding), (None, None), XvaSettings(), Progress())


def marks(model, deals, paths, step="1Y"):
    """On the exposure dates, all in one batch."""
    times = exposure_dates(deals, model.today, XvaSettings(step=step).step)[1].tolist()
    walk = Walk(Claims(deals, model.today), model.process, times, Progress())
    (found,) = Simulation(walk.dynamics, paths, batch=paths).map(lambda batch: list(walk.marks(batch, Progress())))
    return found


def mean_and_error(values):
    estimates = shares(np.asarray(values))
    return estimates.mean(axis=-1), error_of(estimates)
