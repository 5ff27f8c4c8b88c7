"""Time and memory of reading an ORE file, once and ten times over, and the time of the checks and of a history.

    python -m tests.benchmarks.importing [FILE]

Without a file, a synthetic one of 52,323 lines is used, in which, as in real files, most keys are of other markets.
"""

import datetime as dt
import itertools
import math
import sys
import tempfile
import time
import tracemalloc
from pathlib import Path

from engine.files.reading import read_quotes
from engine.market.checks import check_quotes


def synthetic_lines(count=52_323):
    nodes = itertools.product(range(1, 241), range(1, 31), (-200, -100, -50, -25, 25, 50, 100, 200))
    for expiry, tenor, offset in itertools.islice(nodes, count // 10):
        key = f"SWAPTION/RATE_NVOL/USD/SOFR/{expiry}M/{tenor}Y/Smile/{offset / 1e4}"
        yield f"2026-01-15,{key},{0.009 - 4e-6 * expiry - 1.3e-5 * tenor + 1.7e-8 * offset**2:.8f}"
    for name in range(count - count // 10):
        yield f"2026-01-15,CDS/CREDIT_SPREAD/SYNTHETIC{name}/SR/USD/5Y,0.0125"


def ten_days(lines):
    """The same keys on ten dates, so that none is dropped as a repeat."""
    keyed = [line.replace(",", " ").split(maxsplit=1)[1] for line in lines if line[:1].isdigit()]
    return (f"{dt.date(2026, 1, day)},{rest.replace(' ', ',')}" for day in range(1, 11) for rest in keyed)


def synthetic_history(days=8507):
    """Par yields at eleven terms, as long as the Treasury's file."""
    terms = (1, 3, 6, 12, 24, 36, 60, 84, 120, 240, 360)
    yield "Date," + ",".join(f"{months} Mo" for months in terms)
    for day in range(days):
        level = 4 + 2 * math.sin(day / 500)
        yields = ",".join(f"{level + math.log(months) / 5:.2f}" for months in terms)
        yield f"{dt.date(2000, 1, 1) + dt.timedelta(day)},{yields}"


def best_time(work, repeats):
    """Processor time, which other work on the machine disturbs the least."""
    times = []
    for _ in range(repeats):
        start = time.process_time()
        work()
        times.append(time.process_time() - start)
    return min(times)


def measure(path):
    seconds = best_time(lambda: read_quotes(path), 3)
    tracemalloc.start()
    count = len(read_quotes(path).quotes)
    peak = tracemalloc.get_traced_memory()[1] / 2**20
    tracemalloc.stop()
    print(f"{path.stat().st_size / 2**20:5.1f} MB, {count:7,} quotes: {seconds:5.2f} s, {peak:4.0f} MB at the peak")
    return seconds, peak


def main():
    lines = Path(sys.argv[1]).read_text().splitlines() if sys.argv[1:] else list(synthetic_lines())
    with tempfile.TemporaryDirectory() as folder:
        once, tenfold = Path(folder, "once.csv"), Path(folder, "tenfold.csv")
        once.write_text("\n".join(lines) + "\n")
        tenfold.write_text("\n".join(ten_days(lines)) + "\n")
        (short, small), (long, large) = measure(once), measure(tenfold)
        quotes = read_quotes(once).quotes[-2000:]
        history = Path(folder, "treasury.csv")
        history.write_text("\n".join(synthetic_history()) + "\n")
        measure(history)
    print(f"ten times the size: {long / short:.1f} times the time, {large / small:.1f} times the memory")
    print(f"checks of {len(quotes):,} quotes: {1e3 * best_time(lambda: check_quotes(quotes), 10):.1f} ms")


if __name__ == "__main__":
    main()
