"""The time and peak memory of a Hull-White history run, on some dates and on ten times as many.

    python -m tests.benchmarks.runs [DATES]

Each run has a process of its own, and reads a synthetic file of daily curves and caps.
"""

import sys
import tempfile
import time
from pathlib import Path

import engine
from tests.benchmarks.timing import alone, megabytes
from tests.support.make_daily_caps_sample import lines


def measure(count, workers):
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "days.csv")
        path.write_text("\n".join(lines(count)))
        # So that no import is counted, which would flatter the ratio.
        engine.history(
            "hull-white", engine.sample("daily-caps", date="2025-10-21"), out=Path(folder, "warm"), workers=1
        )
        figures = {}
        for stage in ("run", "resume"):
            start, processor = time.perf_counter(), time.process_time()
            table = engine.history("hull-white", engine.read_quotes(path), out=Path(folder, "run"), workers=workers)
            figures[f"{stage} (s)"] = time.perf_counter() - start
            if workers == 1:
                figures[f"{stage} (CPU s)"] = time.process_time() - processor
            assert list(table.status) == ["ok"] * count
    return figures | {"peak (MB)": megabytes()}


def main(count):
    for workers in (1, 2):
        few, many = (alone(measure, dates, workers) for dates in (count, 10 * count))
        print(f"{f'workers={workers}, dates':<24}{count:>9}{10 * count:>9}{'ratio':>9}")
        for name in few:
            print(f"  {name:<22}{few[name]:>9.2f}{many[name]:>9.2f}{many[name] / few[name]:>9.2f}")


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 100)
