"""Clocks and memory gauges, and the forgetting that makes a run cold."""

import multiprocessing
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np

# QuantLib has its holidays compiled in; ours are listed once in a process.
_KEPT = ("engine.market.dates",)


def timed(work):
    """In ms."""
    start = time.perf_counter()
    work()
    return 1e3 * (time.perf_counter() - start)


def median_time(work, repeats):
    return float(np.median([timed(work) for _ in range(repeats)]))


def show(name, times):
    print(f"{name:<52}median {np.median(times):6.1f} ms, worst {max(times):6.1f} ms ({len(times)})")


def forget():
    """Empties every function's cache in the engine."""
    for name, module in list(sys.modules.items()):
        if name.startswith("engine."):
            for each in vars(module).values():
                if hasattr(each, "cache_clear") and each.__module__ not in _KEPT:
                    each.cache_clear()


def megabytes(gauge="VmHWM"):
    """This process's peak memory, or with VmRSS what it holds now. NaN but on Linux."""
    status = Path("/proc/self/status")
    return int(status.read_text().partition(f"{gauge}:")[2].split()[0]) / 1024 if status.exists() else np.nan


def alone(function, *arguments):
    """Calls it in a new process, which nothing has warmed or swollen."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(function, *arguments).result()
