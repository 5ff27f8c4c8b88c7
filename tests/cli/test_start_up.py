"""The real command, in a process of its own."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
linux_only = pytest.mark.skipif(sys.platform != "linux", reason="only Linux can lack a display or an X library")


def python(*words, cwd=ROOT, **changes):
    environment = {name: value for name, value in (os.environ | changes).items() if value is not None}
    return subprocess.run(
        [sys.executable, *map(str, words)],
        env=environment,
        cwd=cwd,
        capture_output=True,
        text=True,
        timeout=180,
        check=False,
    )


def assert_calibrated_in_the_terminal(ran, reason):
    assert ran.returncode == 0
    assert reason in ran.stderr
    assert "Traceback" not in ran.stderr
    assert "229 of 673 quotes fitted" in ran.stdout


@linux_only
def test_with_no_display():
    ran = python("-m", "workbench", DISPLAY=None, WAYLAND_DISPLAY=None, QT_QPA_PLATFORM=None)
    assert_calibrated_in_the_terminal(ran, "there is no display")


def test_where_qt_would_abort():
    assert_calibrated_in_the_terminal(
        python("-m", "workbench", QT_QPA_PLATFORM="no-such-platform"), "The window cannot open"
    )


def test_with_a_system_library_missing(tmp_path):
    (tmp_path / "PySide6.py").write_text("raise ImportError('libGL.so.1: cannot open shared object file')")
    assert_calibrated_in_the_terminal(python("-m", "workbench", PYTHONPATH=str(tmp_path)), "libGL.so.1")


def test_no_help_imports_the_engine():
    code = (
        "import sys; from workbench.cli.arguments import COMMANDS, parser_for; import workbench.cli.main\n"
        "assert all(parser_for(name).format_help() for name in ('window', *COMMANDS))\n"
        "print(*sys.modules.keys() & {'engine', 'numpy', 'pydantic', 'PySide6'})"
    )
    ran = python("-c", code)
    assert (ran.returncode, ran.stdout.strip()) == (0, "")


@pytest.mark.parametrize(
    ("words", "absent"),
    [(["--help"], ["numpy", "PySide6"]), (["calibrate", "lmm", "--sample", "gbp-1995"], ["pandas", "PySide6"])],
)
def test_commands_import_only_what_they_need(words, absent):
    imported = {
        line.rpartition("|")[2].strip()
        for line in python("-X", "importtime", "-m", "workbench", *words).stderr.splitlines()
    }
    assert "workbench.cli.main" in imported
    assert imported.isdisjoint(absent)


@pytest.mark.parametrize("source", ["wheel", "git"])
def test_the_main_job_runs_when_installed_elsewhere(tmp_path, source):
    offline = ("--no-deps", "--no-build-isolation", "--no-index", "--quiet")
    if source == "wheel":
        assert python("-m", "pip", "wheel", *offline, "--wheel-dir", tmp_path, ROOT).returncode == 0
        (package,) = tmp_path.glob("*.whl")
    elif (ROOT / ".git").exists():
        package = f"git+{ROOT.as_uri()}"
    else:
        pytest.skip("this copy is not a git checkout")
    site = tmp_path / "site"
    assert python("-m", "pip", "install", *offline, "--target", site, package).returncode == 0
    where = python(
        "-c",
        "import engine, resources, workbench; print(engine.__file__, resources.__file__, workbench.__file__)",
        cwd=tmp_path,
        PYTHONPATH=str(site),
    )
    assert where.stdout.count(str(site)) == 3
    ran = python(
        "-m",
        "workbench",
        "calibrate",
        "lmm",
        "--sample",
        "sofr",
        "--out",
        "set.json",
        cwd=tmp_path,
        PYTHONPATH=str(site),
    )
    assert (ran.returncode, (tmp_path / "set.json").exists()) == (0, True)
    assert list(site.glob("*/ratebench*"))
