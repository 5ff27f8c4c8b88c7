"""Days fitted in local processes.

Each is a freshly spawned interpreter that talks through pipes. Those of `multiprocessing` would run the caller's
script again unless it had a main guard, and one lost process breaks a whole `ProcessPoolExecutor`.
"""

import contextlib
import os
import pickle
import subprocess
import sys
from collections.abc import Generator, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait

from engine.errors import InputError
from engine.progress import Progress
from engine.study.runs.task import Fitted, Task

_ATTEMPTS = 3
_POLL_SECONDS = 0.05
# Results go out on a copy of the standard output, so that a stray print cannot garble them.
_SERVE = "import os; out = os.dup(1); os.dup2(2, 1); from engine.study.runs.processes import serve; serve(out)"


def serve(descriptor: int) -> None:
    """A worker's life, which ends when its parent's does."""
    with contextlib.suppress(EOFError, BrokenPipeError), os.fdopen(descriptor, "wb") as out:
        while True:
            pickle.dump(pickle.load(sys.stdin.buffer).fit(), out)
            out.flush()


class _Worker:
    """Only `exchange` runs on another thread."""

    def __init__(self) -> None:
        paths = os.pathsep.join(each or os.curdir for each in map(str, sys.path))
        threads = {f"{library}_NUM_THREADS": "1" for library in ("OPENBLAS", "MKL")}
        try:
            self.process = subprocess.Popen(
                [sys.executable, "-P", "-c", _SERVE],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=subprocess.DEVNULL,
                env=threads | dict(os.environ) | {"PYTHONPATH": paths},
                # Ctrl+C is for the parent, which then stops its workers.
                start_new_session=True,
                creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
            )
        except OSError as error:
            raise InputError(f"a worker process cannot start ({error.strerror}); use fewer with --workers") from None

    def exchange(self, task: Task) -> Fitted | None:
        """None if the process was lost."""
        assert self.process.stdin and self.process.stdout
        try:
            self.process.stdin.write(pickle.dumps(task))
            self.process.stdin.flush()
            fitted: Fitted = pickle.load(self.process.stdout)
        except (OSError, EOFError, pickle.UnpicklingError):
            return None
        return fitted

    def stop(self) -> None:
        self.process.kill()
        with contextlib.suppress(OSError), self.process:
            pass


def in_processes(count: int, tasks: Iterator[Task], progress: Progress) -> Generator[Fitted, None, None]:
    """A lost process is replaced, and its day tried again."""
    workers: list[_Worker] = []
    busy: dict[Future[Fitted | None], tuple[_Worker, Task, int]] = {}
    threads = ThreadPoolExecutor(count, "ratebench-run")

    def give(task: Task, worker: _Worker | None = None, attempt: int = 1) -> None:
        if worker is None:
            workers.append(worker := _Worker())
        busy[threads.submit(worker.exchange, task)] = worker, task, attempt

    try:
        for _, first in zip(range(count), tasks, strict=False):
            give(first)
        while busy:
            progress.check()
            for future in wait(busy, _POLL_SECONDS, FIRST_COMPLETED).done:
                (worker, task, attempt), fitted = busy.pop(future), future.result()
                if fitted is None:
                    worker.stop()
                    workers.remove(worker)
                    if attempt < _ATTEMPTS:
                        give(task, attempt=attempt + 1)
                        continue
                if following := next(tasks, None):
                    give(following, worker if fitted else None)
                yield fitted or Fitted(
                    task.date,
                    f"{_ATTEMPTS} worker processes were lost on this day, the last with exit code "
                    f"{worker.process.returncode}; if memory is short, run again with fewer --workers",
                )
    finally:
        for worker in workers:
            worker.process.kill()
        threads.shutdown()
        for worker in workers:
            worker.stop()
