"""Runs a model over every date, resuming from what a folder already holds."""

import time
from collections import Counter, deque
from collections.abc import Generator
from contextlib import closing
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from engine.catalog import Model, find_model
from engine.errors import InputError
from engine.fitting.settings import Settings
from engine.market.market import Market
from engine.market.quote import Message
from engine.pricing.batches import cores
from engine.progress import Progress
from engine.study.calibration import checked_market, parse_settings
from engine.study.runs.cluster import on_cluster
from engine.study.runs.days import Days
from engine.study.runs.folder import DayRecord, Folder, Heading
from engine.study.runs.processes import in_processes
from engine.study.runs.summary import ERRORS, Summary
from engine.study.runs.task import Pool, Task, in_this_process

if TYPE_CHECKING:
    import pandas as pd

MOST_WORKERS = 256
_SUMMARY_SECONDS = 0.5


def history(
    model: str,
    market: Market,
    *,
    out: str | Path,
    workers: int | None = None,
    scheduler: str | None = None,
    **settings: Any,
) -> "pd.DataFrame":
    """Calibrate `model` on every date, write a parameter set a day to the folder `out`, and return the summary.

    Days that the folder already holds are kept. The work goes to `workers` local processes (one a core by default;
    1 is this process), or to the Dask `scheduler` at that address. A day that fails has the `status` failed and a
    `note`; `InputError` means that no day could be fitted, or that the folder or the cluster cannot be used.
    """
    import pandas as pd

    market, chosen, pool = checked_market(market), find_model(model), choose_pool(workers, scheduler)
    (summary,) = deque(run_history(chosen, parse_settings(chosen, settings), market, out, pool, Progress()), 1)
    types = dict.fromkeys((*ERRORS, *summary.parameters), "float64") | {"date": "datetime64[s]"}
    return pd.DataFrame(summary.rows()).astype(types)


def choose_pool(workers: int | None, scheduler: str | None) -> Pool:
    if scheduler is not None:
        if workers is not None:
            raise InputError("a cluster has its own workers; give workers or a scheduler, not both")
        return partial(on_cluster, str(scheduler).strip())
    if workers is not None and not (isinstance(workers, int) and 1 <= workers <= MOST_WORKERS):
        raise InputError(f"workers={workers!r} cannot be used; give a whole number from 1 to {MOST_WORKERS}")
    return in_this_process if workers == 1 else partial(in_processes, workers or cores())


def run_history(
    model: Model, settings: Settings, market: Market, out: str | Path, pool: Pool, progress: Progress
) -> Generator[Summary, None, None]:
    """Gives the summary at the start, now and then, and at the end. However it ends, the folder can be resumed."""
    if not str(out).strip():
        raise InputError("the folder has no name; give one, such as runs/hull-white")
    progress.report("Looking for finished days")
    days = Days(model, settings, market)
    heading = Heading(model=model.name, market=days.subject(), settings=settings.model_dump(mode="json"))
    folder = Folder(Path(out), heading, days.hashes())
    records = {
        date: folder.records[date] if folder.finished(date) else DayRecord(date=date, status="pending")
        for date in days.dates
    }
    pending = [date for date, record in records.items() if record.status == "pending"]
    kept = len(records) - len(pending)
    messages = [each for each in market.messages if each.quote is None]
    if others := sum(bool(record.sha256) for date, record in folder.records.items() if date not in records):
        text = f"the folder also holds {others} of an earlier run's days, which stay but are not in the summary"
        messages.append(Message("note", text))

    def summary() -> Summary:
        return Summary(tuple(records.values()), kept, tuple(messages))

    tasks = (Task(date, model.name, settings, days.market(date), heading.market) for date in pending)
    shown, stopped = time.monotonic(), None
    yield summary()
    try:
        with closing(pool(tasks, progress)) as results:
            for done, fitted in enumerate(results, kept + 1):
                records[fitted.date] = folder.store(fitted)
                progress.report(f"{done} of {len(records)} days")
                if time.monotonic() - shown > _SUMMARY_SECONDS:
                    yield summary()
                    shown = time.monotonic()
    except InputError as error:
        stopped = error
    finally:
        last = summary()
        folder.close(last.to_csv())
    yield last
    if stopped:
        raise stopped
    if not last.fitted:
        reason = Counter(day.note for day in reversed(last.days)).most_common(1)[0][0]
        raise InputError(f"no day could be fitted: {reason}")
