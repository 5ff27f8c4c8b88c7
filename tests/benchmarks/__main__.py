"""Times each main job beside QuantLib, and then the window: `python -m tests.benchmarks [FILE... HINTS]`."""

import os
import platform
import time
from pathlib import Path

import numpy as np
import QuantLib as ql

import engine
from tests.benchmarks.arguments import parsed, parser_of
from tests.benchmarks.races import RACES, Unsuited
from tests.benchmarks.timing import alone, forget, megabytes, timed
from workbench.cli.commands import market_of

# For each job: the two sides take turns for this long, and at least this often.
SECONDS, FEWEST_ROUNDS = 4.0, 3


def prepared(name, arguments):
    try:
        return RACES[name](market_of(arguments), arguments.daily), ""
    except Unsuited:
        return RACES[name](engine.sample("sofr"), arguments.daily), " (on the sample)"


def peak(name, arguments, side):
    getattr(prepared(name, arguments)[0], side)()
    return megabytes()


def race(name, arguments):
    """Its line of the table, and whether it met its target."""
    job, remark = prepared(name, arguments)
    results = job.ours(), job.theirs()
    accuracy = job.judge(*results)
    ours, theirs, start = [], [], time.monotonic()
    while len(theirs) < (1 if arguments.daily else FEWEST_ROUNDS) or time.monotonic() - start < SECONDS:
        for _ in range(3):
            if job.cold:
                forget()
            ours.append(timed(job.ours))
        theirs.append(timed(job.theirs) - (timed(job.overhead) if job.overhead else 0.0))
    own, other = np.median(ours), np.median(theirs)
    met = other / own >= job.target and job.condition(*results)
    memory = [alone(peak, name, arguments, side) for side in ("ours", "theirs")] if arguments.memory else [np.nan] * 2
    figures = f"{own:9.2f}{other:10.1f}{other / own:8.1f}{job.target:7}  {'met' if met else 'MISSED':<7}"
    print(f"{job.title + remark:<44}{figures}{memory[0]:5.0f}{memory[1]:5.0f}  {accuracy}", flush=True)
    return met


def watch_window(arguments):
    from tests.benchmarks import window

    return window.main(market_of(arguments))


def processor():
    info = Path("/proc/cpuinfo")
    return info.read_text().partition("model name")[2].splitlines()[0].strip("\t: ") if info.exists() else ""


def main():
    parser = parser_of("tests.benchmarks", __doc__)
    parser.add_argument("--only", action="append", choices=[*RACES, "window"], help="one job; repeatable")
    parser.add_argument("--daily", action="store_true", help="put QuantLib on its own SOFR index; it takes minutes")
    parser.add_argument("--no-memory", dest="memory", action="store_false", help="skip the peak memory, for speed")
    arguments = parsed(parser)
    chosen = arguments.only or [*RACES, "window"]
    machine = f"{processor() or platform.machine()}, {os.cpu_count()} cores, {platform.system()}"
    print(f"{machine}; Python {platform.python_version()}, QuantLib {ql.__version__}")
    print(f"{'Median times in ms; peak memory in MB':<44}Ratebench  QuantLib   Ratio Target{'':9} Ours   QL  Accuracy")
    met = [race(name, arguments) for name in chosen if name != "window"]
    if "window" in chosen:
        met += alone(watch_window, arguments)
    print(f"\n{sum(met)} of {len(met)} targets met")


if __name__ == "__main__":
    # By its full name, so that a new process can find these functions.
    from tests.benchmarks.__main__ import main

    main()
