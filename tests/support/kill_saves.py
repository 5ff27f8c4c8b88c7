"""Kills a process at random moments of its saves, and opens what it leaves.

    python -m tests.support.kill_saves [KILLS] [SEED]

The process saves two workspaces in turn, without a pause. Every other kill is aimed at the short time in which the
bytes go to disk, which a uniform moment seldom hits.
"""

import multiprocessing
import random
import sys
import tempfile
import time
from collections import Counter
from pathlib import Path

import engine
from engine.files import workspace as module
from engine.files.workspace import Snapshot, Workspace, read_workspace, write_workspace
from engine.files.workspace_records import Contents


def two_workspaces():
    curve = engine.calibrate("curve", engine.sample("gbp-1995"))
    pinned = (Snapshot("curve", curve._set),)
    return [
        Workspace(engine.sample(name), Contents(name=name), snapshots=pinned * count)
        for count, name in enumerate(("sofr", "history"), 1)
    ]


def save_for_ever(path, workspaces, saves, writing):
    plain = module.write_atomically

    def announced(*arguments):
        writing.value = 1
        plain(*arguments)

    module.write_atomically = announced
    while True:
        saves.value += 1
        write_workspace(workspaces[saves.value % 2], path)


def kill_saves(folder, kills, seed):
    """Counts the kills that left the old workspace, the new one, and a draft beside it."""
    path, workspaces, chance, counts = folder / "work.ratebench", two_workspaces(), random.Random(seed), Counter()
    processes = multiprocessing.get_context("spawn" if sys.platform != "linux" else "forkserver")
    if sys.platform == "linux":
        processes.set_forkserver_preload(["engine"])
    for kill in range(kills):
        write_workspace(workspaces[0], path)
        began = time.perf_counter()
        data = module.to_bytes(workspaces[1])
        packed = time.perf_counter()
        module.write_atomically(folder / "timing", data)
        ended = time.perf_counter()
        saves, writing, aimed = processes.RawValue("i"), processes.RawValue("i"), kill % 2
        saver = processes.Process(target=save_for_ever, args=(path, workspaces, saves, writing), daemon=True)
        saver.start()
        while not (writing if aimed else saves).value:
            assert saver.is_alive()
            time.sleep(5e-5)
        time.sleep(chance.uniform(0, ended - packed if aimed else 2 * (ended - began)))
        saver.kill()
        saver.join()
        found = workspaces.index(read_workspace(path))
        counts["new" if found == saves.value % 2 else "old"] += 1
        for draft in folder.glob(".*.part"):
            counts["with a draft"] += 1
            draft.unlink()
    return counts


if __name__ == "__main__":
    kills, seed = (*map(int, sys.argv[1:]), *(200, 1)[len(sys.argv) - 1 :])
    with tempfile.TemporaryDirectory() as name:
        print(f"{kills} kills, and the workspace opened whole after each: {dict(kill_saves(Path(name), kills, seed))}")
