import os
import socket
import subprocess
import sys
from dataclasses import replace
from functools import partial
from types import SimpleNamespace

import pytest

import engine
from engine.errors import Cancelled, InputError
from engine.progress import Progress
from engine.study.runs import cluster, processes
from engine.study.runs.run import choose_pool, history
from engine.study.runs.task import in_this_process
from tests.support.runs import files_in, first_days, loopback_cluster, run

SYNTHETIC = first_days(engine.sample("daily-caps"), 16)


@pytest.fixture(scope="module", params=["synthetic", "hendricks"])
def alone(request, tmp_path_factory):
    """A market, and the files that one process makes of it."""
    market = SYNTHETIC
    if request.param == "hendricks":
        market = engine.read_quotes(
            request.getfixturevalue("markets") / "hendricks-fiderivs/cap_quotes_2025-01-31.xlsx"
        )
        # Among them a day with no curve and one with a short one. All 285 take a minute.
        market = market if os.environ.get("RATEBENCH_ALL_DAYS") else first_days(market, 24)
    folder = tmp_path_factory.mktemp("alone")
    summary = run(market, folder, in_this_process)
    assert summary.fitted >= 0.95 * len(summary.days)
    return SimpleNamespace(market=market, files=files_in(folder), days=len(summary.days))


@pytest.fixture
def spawned(monkeypatch):
    started, start = [], subprocess.Popen

    def recorded(*arguments, **options):
        started.append(start(*arguments, **options))
        return started[-1]

    monkeypatch.setattr(processes.subprocess, "Popen", recorded)
    return started


@pytest.fixture(scope="module")
def dask():
    pytest.importorskip("distributed")
    with loopback_cluster(2) as started:
        yield started


def at_day(count, do):
    return Progress(lambda status: do() if status.startswith(f"{count} of ") else None)


def test_several_processes_agree_with_one_though_one_is_killed(alone, tmp_path, spawned):
    run(alone.market, tmp_path, choose_pool(2, None), at_day(alone.days // 3, lambda: spawned[0].kill()))
    assert files_in(tmp_path) == alone.files
    assert len(spawned) == 3
    assert all(each.poll() is not None for each in spawned)


def test_a_cluster_agrees_with_one_process_also_when_a_worker_is_killed(alone, tmp_path, dask):
    dask.wait_for_workers(2)
    history("hull-white", alone.market, out=tmp_path / "whole", scheduler=dask.scheduler_address)
    assert files_in(tmp_path / "whole") == alone.files
    before = set(dask.scheduler.workers)
    victim = dask.workers[0].process.process
    pool = choose_pool(None, dask.scheduler_address)
    run(alone.market, tmp_path / "stopped", pool, at_day(alone.days // 3, victim.kill))
    assert files_in(tmp_path / "stopped") == alone.files
    assert before - set(dask.scheduler.workers)


def test_a_day_that_always_loses_its_process_fails_alone(tmp_path, monkeypatch):
    # Each process dies at once, and only the second day is sent to one.
    market = first_days(SYNTHETIC, 3)
    doomed = market.quotes[12].date
    exchange = processes._Worker.exchange
    monkeypatch.setattr(processes, "_SERVE", "raise SystemExit(7)")
    monkeypatch.setattr(
        processes._Worker,
        "exchange",
        lambda worker, task: exchange(worker, task) if task.date == doomed else task.fit(),
    )
    summary = run(market, tmp_path, partial(processes.in_processes, 1))
    assert [day.status for day in summary.days] == ["ok", "failed", "ok"]
    assert "3 worker processes were lost" in summary.days[1].note


def test_a_day_that_a_cluster_cannot_finish_fails_alone(tmp_path, dask):
    market = first_days(SYNTHETIC, 3)

    class Unreadable:
        def __reduce__(self):
            return int, ("not a task",)

    def pool(tasks, progress):
        spoilt = (replace(task, market=Unreadable()) if at == 1 else task for at, task in enumerate(tasks))
        return cluster.on_cluster(dask.scheduler_address, spoilt, progress)

    assert [day.status for day in run(market, tmp_path, pool).days] == ["ok", "failed", "ok"]


def test_cancelling_stops_the_processes(tmp_path, spawned):
    progress = Progress()

    def pool(tasks, progress):
        progress.cancel()
        return processes.in_processes(2, tasks, progress)

    with pytest.raises(Cancelled):
        run(SYNTHETIC, tmp_path, pool, progress)
    assert [each.poll() is not None for each in spawned] == [True, True]


def test_a_script_needs_no_main_guard(tmp_path):
    (tmp_path / "script.py").write_text(
        "import engine\n"
        "from engine.study.runs.run import history\n"
        "print('started')\n"
        "print(*history('curve', engine.sample('gbp-1995'), out='out', workers=2).status)\n"
    )
    done = subprocess.run([sys.executable, "script.py"], cwd=tmp_path, capture_output=True, text=True, timeout=120)
    assert (done.stdout.split(), done.stderr) == (["started", "ok"], "")


def test_a_missing_extra_is_named(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(InputError, match=r"ratebench\[dask\]"):
        history("curve", SYNTHETIC, out=tmp_path, scheduler="")


def test_a_silent_scheduler_and_a_bad_address_are_named(tmp_path, monkeypatch):
    pytest.importorskip("distributed")
    monkeypatch.setattr(cluster, "CONNECT_SECONDS", 0.3)
    with socket.create_server(("127.0.0.1", 0)) as silent, pytest.raises(InputError, match="no Dask scheduler answers"):
        history("curve", SYNTHETIC, out=tmp_path, scheduler=f"tcp://127.0.0.1:{silent.getsockname()[1]}")
    with pytest.raises(InputError, match="not a scheduler's address"):
        history("curve", SYNTHETIC, out=tmp_path, scheduler="")
    assert files_in(tmp_path) == {}


def test_a_cluster_with_no_workers_or_a_lost_scheduler_does_not_hang(tmp_path, monkeypatch):
    pytest.importorskip("distributed")
    monkeypatch.setattr(cluster, "CONNECT_SECONDS", 2.0)
    with loopback_cluster(0) as empty:
        pool = choose_pool(None, empty.scheduler_address)
        with monkeypatch.context() as brief, pytest.raises(InputError, match="has no workers"):
            brief.setattr(cluster, "WORKERLESS_SECONDS", 0.0)
            run(SYNTHETIC, tmp_path, pool)
        closer = Progress(lambda status: empty.close() if status.startswith("Waiting") else None)
        with pytest.raises(InputError, match="was lost"):
            run(SYNTHETIC, tmp_path, pool, closer)
