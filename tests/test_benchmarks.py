"""The benchmarks time nothing here. They must only stay fair, and stay in step with the code."""

from importlib import import_module
from pathlib import Path

import pytest

import engine
from engine.models.lmm.grid import surface_roughness
from tests.benchmarks.races import RACES
from tests.benchmarks.timing import forget

MODULES = sorted(path.stem for path in (Path(__file__).parent / "benchmarks").glob("*.py"))


@pytest.mark.parametrize("name", MODULES)
def test_each_loads(name):
    if name in ("window", "start"):
        pytest.importorskip("PySide6.QtWidgets", exc_type=ImportError)
    assert import_module(f"tests.benchmarks.{name}").__doc__


def test_both_sides_of_a_race_do_the_same_job():
    race = RACES["hull_white"](engine.sample("sofr"), False)
    ours, theirs = (float(figure.split()[-1]) for figure in race.judge(race.ours(), race.theirs()).split(" bp;"))
    # QuantLib minimises relative misses, and we absolute ones.
    assert ours <= theirs < 1.01 * ours


def test_a_cold_run_finds_no_factorisation_kept():
    kept = surface_roughness(8, 1e-4)
    assert surface_roughness(8, 1e-4) is kept
    forget()
    assert surface_roughness(8, 1e-4) is not kept
