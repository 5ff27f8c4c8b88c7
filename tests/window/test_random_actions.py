"""One short seed. `python -m tests.support.random_actions` runs the long ones."""

import pytest

from engine.study.study import Study
from tests.support.random_actions import oracle
from tests.support.random_actions.actions import act
from tests.support.random_actions.twin import check_twin
from tests.support.random_actions.user import User, busy, spin
from workbench.document.document import Document
from workbench.document.state import LMM
from workbench.window.main_window import MainWindow

# The user has an ear of its own for what Qt logs and raises.
pytestmark = [pytest.mark.no_qt_log, pytest.mark.qt_no_exception_capture]


def test_random_actions_leave_no_complaint_and_nothing_stale(qapp, tmp_path):
    user = act(1, 120, tmp_path, print)
    assert user.done.total() == 120
    assert len(user.done) > 12
    assert user.checked["inputs of the result on show"] > 0


def ignore_edits(patch, user):
    patch.setattr(Document, "current", lambda self, view: self.outcomes.get(view))
    return oracle.check_offered


def serve_the_old_fit(patch, user):
    old, calibrate = user.document.current(LMM).run, Study.calibrate
    patch.setattr(Study, "calibrate", lambda self, *given: calibrate(self, *given) if self.cold else old)
    patch.setattr(Study, "cold", property(lambda self: self is not user.document._study), raising=False)
    return lambda user: oracle.check_cold(user, 60)


def forget_to_redraw(patch, user):
    patch.setattr(user.window.panel, "show_run", lambda run: None)
    return lambda user: check_twin(user, 60)


@pytest.mark.parametrize("plant", [ignore_edits, serve_the_old_fit, forget_to_redraw])
def test_the_checks_catch_a_planted_fault(qapp, tmp_path, monkeypatch, plant):
    user = User(tmp_path, print)
    with user.at_work():
        user.window.files.open_sample("gbp-1995")
        assert spin(60, lambda: not busy(user.window))
        check = plant(monkeypatch, user)
        check(user)
        user.document.change_settings(LMM, {"tolerance": 3})
        assert spin(60, lambda: not busy(user.window))
        with pytest.raises(AssertionError, match=r"stale|and cold by"):
            check(user)


def test_an_exception_in_a_slot_is_heard(qapp, tmp_path, monkeypatch):
    monkeypatch.setattr(MainWindow, "_report", lambda self, text: 1 / 0)
    with pytest.raises(AssertionError, match="ZeroDivisionError"):
        act(1, 20, tmp_path)
