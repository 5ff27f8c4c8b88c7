"""Days fitted on a dask.distributed cluster. Quotes go out and parameter sets come back, so no disk is shared."""

import asyncio
import contextlib
import datetime as dt
import pickle
import time
from collections.abc import Callable, Generator, Iterator
from concurrent.futures import CancelledError, ThreadPoolExecutor
from importlib import import_module
from itertools import islice
from typing import Any

from engine.errors import Cancelled, InputError
from engine.progress import Progress
from engine.study.runs.task import Fitted, Task

CONNECT_SECONDS = 10.0
WORKERLESS_SECONDS = 120.0
_POLL_SECONDS = 0.02
_CENSUS_SECONDS = 1.0
_DAYS_A_THREAD = 4


def on_cluster(address: str, tasks: Iterator[Task], progress: Progress) -> Generator[Fitted, None, None]:
    """The scheduler gives a lost worker's days to the others."""
    progress.report(f"Connecting to {address}")
    client = _connect(address, progress)
    try:
        yield from _gather(client, address, tasks, progress)
    except (OSError, CancelledError):
        raise InputError(f"the Dask scheduler at {address} was lost; start it, and run again to resume") from None
    finally:
        with contextlib.suppress(OSError):
            client.close(timeout=CONNECT_SECONDS)


def _connect(address: str, progress: Progress) -> Any:
    try:
        distributed = import_module("distributed")
    except ImportError:
        raise InputError("a scheduler needs the dask extra; install it with pip install 'ratebench[dask]'") from None
    host, _, port = address.rpartition("://")[2].rpartition(":")
    if not (host and port.isdecimal() and 0 < int(port) < 1 << 16):
        raise InputError(f"'{address}' is not a scheduler's address; write it like tcp://HOST:8786")
    try:
        # On a thread, since a notebook's own event loop is running on this one.
        with ThreadPoolExecutor(1) as thread:
            thread.submit(asyncio.run, _knock(distributed, address, progress)).result()
        return distributed.Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except Cancelled:
        raise
    except Exception as error:
        # Whatever else listens there may answer anything.
        raise InputError(
            f"no Dask scheduler answers at {address} ({error}); start one with `dask scheduler`, or check the address"
        ) from None


async def _knock(distributed: Any, address: str, progress: Progress) -> None:
    """A `Client` cannot be cancelled, and waits for ever on a port that accepts and then says nothing."""
    deadline = time.monotonic() + CONNECT_SECONDS
    security = distributed.Security().get_connection_args("client")
    call = asyncio.ensure_future(distributed.comm.connect(address, timeout=2 * CONNECT_SECONDS, **security))
    while not (await asyncio.wait([call], timeout=_POLL_SECONDS))[0]:
        progress.check()
        if time.monotonic() > deadline:
            raise TimeoutError(f"nothing in {CONNECT_SECONDS:g} s")
    await call.result().close()


def _remote() -> Callable[[bytes], bytes]:
    """A local function travels whole, and with it only bytes, so the scheduler needs no Ratebench."""

    def ratebench_day(task: bytes) -> bytes:
        return pickle.dumps(pickle.loads(task).fit())

    return ratebench_day


def _gather(client: Any, address: str, tasks: Iterator[Task], progress: Progress) -> Iterator[Fitted]:
    flying: dict[Any, dt.date] = {}
    fit, threads, counted, staffed = _remote(), 0, -_CENSUS_SECONDS, time.monotonic()
    while True:
        progress.check()
        if client.status != "running":
            raise ConnectionError
        if (now := time.monotonic()) - counted >= _CENSUS_SECONDS:
            # As `nthreads()`, which has no time limit.
            threads = sum(client.sync(client.scheduler.ncores, callback_timeout=6 * CONNECT_SECONDS).values())
            counted = now
            if threads:
                staffed = now
            elif now - staffed > WORKERLESS_SECONDS:
                raise InputError(f"the cluster has no workers; start some with `dask worker {address}`, and run again")
            else:
                progress.report(f"Waiting for a worker to join {address}")
        for task in islice(tasks, max(_DAYS_A_THREAD * max(threads, 1) - len(flying), 0)):
            flying[client.submit(fit, pickle.dumps(task), pure=False)] = task.date
        if not flying:
            return
        arrived = [each for each in flying if each.done()]
        for future in arrived:
            if fitted := _fetch(future, flying[future]):
                del flying[future]
                future.release()
                yield fitted
        if not arrived:
            time.sleep(_POLL_SECONDS)


def _fetch(future: Any, date: dt.date) -> Fitted | None:
    """None if the result was lost with its worker, and is being computed again."""
    if future.status == "error":
        error = future.exception()
        if isinstance(error, ImportError):
            raise InputError(f"a worker cannot load Ratebench ({error}); install it on every worker, and run again")
        return Fitted(date, f"the cluster could not finish this day ({error}); run again to retry it")
    try:
        fitted: Fitted = pickle.loads(future.result(timeout=CONNECT_SECONDS))
    except TimeoutError:
        return None
    return fitted
