import pytest

import engine
from tests.support.make_daily_caps_sample import lines


@pytest.fixture
def history(ratebench, tmp_path):
    def run(rows, *words):
        (tmp_path / "days.csv").write_text("\n".join(rows))
        return ratebench(
            "history", "hull-white", tmp_path / "days.csv", "--out", tmp_path / "run", "--workers", 1, *words
        )

    return run


ROWS = list(lines())[: 2 + 3 * 12]


def test_a_run_is_written_and_resumed(history, tmp_path):
    first = history(ROWS[:-12], "--set", "mean_reversion=0.03")
    assert (first.code, first.out.splitlines()[0]) == (0, "hull-white: 2 of 2 days fitted")
    second = history(ROWS, "--set", "mean_reversion=0.03")
    assert second.code == 0
    assert "already held 2 of them" in second.out
    assert engine.load(tmp_path / "run" / "2025-10-23.json").parameters["mean_reversion"] == 0.03
    other = history(ROWS)
    assert other.code == 2
    assert "mean_reversion=0.03, not fit" in other.err


@pytest.mark.parametrize(
    ("rows", "words", "said"),
    [
        (ROWS[:2] + ROWS[8:], (), "problem: 2025-10-21"),
        ([*ROWS, "2025-10-23,USD,ois,SOFR,4Y,,abc,%,"], (), "row 39"),
        (ROWS, ("--set", "tolerance=0.001"), "problem: 2025-10-23"),
    ],
    ids=["failed day", "skipped row", "missed target"],
)
def test_exit_1_also_on_resuming(history, rows, words, said):
    for _ in range(2):
        done = history(rows, *words)
        assert done.code == 1
        assert said in done.err


@pytest.mark.parametrize(
    ("rows", "words", "said"),
    [
        (ROWS[:8], (), "no day could be fitted"),
        (ROWS, ("--workers", 0), "from 1 to"),
        (ROWS, ("--scheduler", ""), "not both"),
        (ROWS, ("--sample", "history"), "not both"),
        (ROWS, ("--set", "speed=1"), "not a setting"),
        (ROWS, ("--out", __file__), "is a file"),
        ([*ROWS[:14], *(row.replace("USD", "EUR").replace("SOFR", "ESTR") for row in ROWS[2:14])], (), "--currency"),
    ],
)
def test_exit_2_with_one_message(history, rows, words, said):
    done = history(rows, *words)
    assert (done.code, done.out, len(done.err.splitlines())) == (2, "", 1)
    assert said in done.err
