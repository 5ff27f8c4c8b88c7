"""What the tests and the benchmark of history runs share."""

import datetime as dt
from contextlib import contextmanager
from dataclasses import replace

import engine
from engine.catalog import MODELS
from engine.market.quote import PAST_KINDS
from engine.progress import Progress
from engine.study.runs.run import run_history


def first_days(market, count):
    last = sorted({quote.date for quote in market.quotes})[count - 1]
    return replace(market, quotes=tuple(quote for quote in market.quotes if quote.date <= last))


def twice(sample):
    """A sample of one date, with the same quotes a week later."""
    market = engine.sample(sample)
    later = [replace(q, date=q.date + dt.timedelta(7)) for q in market.quotes if q.kind not in PAST_KINDS]
    return replace(market, quotes=(*market.quotes, *later))


def files_in(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def run(market, folder, pool, progress=None, model="hull-white"):
    """The last summary."""
    return list(run_history(MODELS[model], MODELS[model].settings(), market, folder, pool, progress or Progress()))[-1]


@contextmanager
def loopback_cluster(workers):
    """A scheduler and worker processes of its own, all on free ports of 127.0.0.1, with no dashboard."""
    from distributed import LocalCluster

    with LocalCluster(
        n_workers=workers,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address="127.0.0.1:0",
        worker_dashboard_address="127.0.0.1:0",
        scheduler_kwargs={"dashboard": False},
        silence_logs=50,
    ) as cluster:
        yield cluster
