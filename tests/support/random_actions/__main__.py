"""python -m tests.support.random_actions --seeds 10 --actions 2000

Each seed runs in a process of its own, so that a crash is reported. A seed fixes the draws, but not how the jobs race.
"""

import argparse
import faulthandler
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

_LAST = 25
# The longest that one action may take before the window counts as hung.
_HUNG_SECONDS = 300


def run_seed(seed, actions, folder):
    from PySide6.QtWidgets import QApplication

    from tests.support.random_actions.actions import act
    from workbench.window.application import prepare_interpreter

    faulthandler.enable()
    _application = QApplication(["ratebench"])
    prepare_interpreter()
    with (folder / "actions.log").open("w", buffering=1) as log:

        def note(text):
            faulthandler.dump_traceback_later(_HUNG_SECONDS, exit=True)
            print(text, file=log)

        user = act(seed, actions, folder, note)
    print(f"  processor time: {time.process_time():.0f} s")
    for title, counts in (("actions", user.done), ("checked", user.checked)):
        print(f"  {title}: {', '.join(f'{name} {count}' for name, count in sorted(counts.items()))}")


def passes(seed, actions):
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, "-m", __package__, f"--first={seed}", f"--actions={actions}", f"--within={folder}"]
        started = time.monotonic()
        child = subprocess.run(command, stdout=subprocess.PIPE, text=True)
        code = child.returncode
        verdict = "passed" if code == 0 else "FAILED" if code == 1 else f"CRASHED with code {code}"
        print(f"seed {seed}: {actions:,} actions {verdict} in {time.monotonic() - started:.0f} s")
        print(child.stdout, end="")
        if code and (log := Path(folder, "actions.log")).exists():
            print("  the last actions:", *log.read_text().splitlines()[-_LAST:], sep="\n    ")
        sys.stdout.flush()
        return code == 0


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=10)
    parser.add_argument("--first", type=int, default=1, help="the first seed")
    parser.add_argument("--actions", type=int, default=2000)
    parser.add_argument("--within", type=Path, help="run the first seed in this process, with its files in this folder")
    given = parser.parse_args()
    os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    if given.within:
        return run_seed(given.first, given.actions, given.within.absolute())
    passed = sum(passes(seed, given.actions) for seed in range(given.first, given.first + given.seeds))
    print(f"{passed} of {given.seeds} seeds passed")
    return int(passed < given.seeds)


if __name__ == "__main__":
    sys.exit(main())
