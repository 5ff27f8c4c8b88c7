"""What the user does, and how often. Few actions wait for a job, so that most of them race one."""

import json

from PySide6.QtGui import QGuiApplication
from PySide6.QtWidgets import QAbstractButton, QMenu

from engine.files.exports import FORMATS
from engine.files.samples import SAMPLES
from tests.support.random_actions import controls, oracle
from tests.support.random_actions.files import CLIPBOARDS
from tests.support.random_actions.twin import check_twin
from tests.support.random_actions.user import User, spin, wait_for
from workbench.panels.quotes.panel import QuotesPanel

# The longest wait for a result that is to be checked, and for the check's own calibration or prices.
_PATIENCE = 0.7
WEIGHTS = {}


def act(seed, count, folder, note=lambda _: None):
    """Raises AssertionError at the first fault. Returns the user, who has counted the actions and the checks."""
    user = User(folder, note)
    with user.at_work():
        user.window.files.open_sample("gbp-1995")
        for number in range(1, count + 1):
            # Its own draws, so that a race in one action does not change all the later ones.
            user.random.seed(f"{seed} {number}")
            (action,) = [answer_dialog] if user.dialog else user.random.choices(list(WEIGHTS), WEIGHTS.values())
            name = action.__name__.replace("_", " ")
            note(f"{number}: {name}, in {user.window.panel.title} on {user.document.state.name or 'no quotes'}")
            user.done[name] += 1
            action(user)
            user.answer = None
            oracle.check_offered(user)
            spin(user.random.choice([0, 0, 0, 0.01, 0.03]))
            oracle.check_offered(user)
            assert not user.complaints, "\n".join(user.complaints[:3])
    assert not user.complaints, "\n".join(user.complaints[:3])
    return user


def weight(share):
    return lambda action: WEIGHTS.setdefault(action, share) and action


def answer_dialog(user):
    dialog, random = user.dialog, user.random
    if isinstance(dialog, QMenu):
        controls.pick_from(dialog, random, user.note)
        return
    found = [each for each in controls.controls_of(dialog) if each.isEnabled()]
    ending = [each for each in found if isinstance(each, QAbstractButton) and each.text() in ("Import", "Cancel")]
    if found:
        controls.poke(random.choice(ending if ending and random.random() < 0.3 else found), random, user.note)
    else:
        dialog.close()


@weight(3)
def load_sample(user):
    user.note(f"  {(name := user.random.choice(list(SAMPLES)))}")
    user.window.files.open_sample(name)


@weight(3)
def load_file(user):
    user.command(user.random.choice(["Open…", "Open…", "Add quotes", "Swap in", "Open and review"]))


@weight(1)
def load_bad_file(user):
    user.answer = user.random.choice(user.files["bad"])
    user.command(user.random.choice(["Open…", "Add quotes"]))


@weight(0.7)
def paste(user):
    QGuiApplication.clipboard().setText(user.random.choice(CLIPBOARDS))
    user.command("Paste quotes")


@weight(1.2)
def new_workspace(user):
    """Often, or the settings would soon be such that little calibrates."""
    user.command("New workspace")
    if user.random.random() < 0.8:
        if user.dialog:
            _reply(user, "Discard")
        user.window.panel.sample_button.click()


@weight(1.5)
def pick_market(user):
    if boxes := [each for each in controls.controls_of(user.window.picker) if each.isEnabled()]:
        controls.poke(user.random.choice(boxes), user.random, user.note)


@weight(7)
def edit_quote(user):
    """Its value, exclusion or weight, in the Quotes panel; then back to the panel that must follow it."""
    if not (quotes := user.document.state.chosen.quotes):
        return
    window, random, came_from = user.window, user.random, type(user.window.panel)
    user.note(f"  {(quote := random.choice(quotes))}")
    window.reveal(quote)
    panel = window.show_panel(QuotesPanel)
    if random.random() < 0.6:
        controls.edit_cell(panel.table, panel.table.currentIndex(), random, user.note)
    else:
        controls.poke(random.choice([panel.exclude, panel.weight]), random, user.note)
    spin()
    window.show_panel(came_from)


@weight(42)
def use_control(user):
    if found := [each for each in controls.controls_of(user.window.panel) if each.isEnabled()]:
        controls.poke(user.random.choice(found), user.random, user.note)


@weight(8)
def switch_panel(user):
    window = user.window
    kind = user.random.choice(list(window.sidebar.entries))
    window.sidebar.setCurrentItem(window.sidebar.entries[kind])
    assert type(window.panel) is kind
    # A panel with nothing to show has little to get wrong.
    if user.random.random() < 0.6:
        user.note("  with its sample")
        window.panel.sample_button.click()
        wait_for(window, _PATIENCE / 2)


@weight(4)
def calibrate(user):
    user.command("Calibrate again")


@weight(4)
def cancel(user):
    user.command("Cancel job")


@weight(5)
def undo(user):
    user.command("Undo")


@weight(3)
def redo(user):
    user.command("Redo")


@weight(0.3)
def undo_all(user):
    stack, state = user.document.undo_stack, user.document.state
    steps, count = stack.index(), stack.count()
    for _ in range(steps):
        user.command("Undo")
    if count < stack.undoLimit():
        assert user.document.state is user.start, "undoing everything does not lead back to the start"
    for _ in range(steps):
        user.command("Redo")
    assert (user.document.state, stack.count()) == (state, count), "redoing everything does not lead back"
    user.checked["undo to the start"] += 1


@weight(0.3)
def switch_theme(user):
    user.command("Dark theme")


@weight(1.5)
def pin(user):
    due, before = _due_hash(user), user.document.state.snapshots
    user.finish(user.window.pinner.jobs)
    if user.document.state.snapshots is before and due and user.command("Pin result"):
        user.finish(user.window.pinner.jobs)
        assert due in [each.held.input_hash for each in user.document.state.snapshots[-1:]], "a stale result was pinned"
        user.checked["hashes of pins"] += 1


@weight(2)
def export(user):
    suffix = user.random.choice([".json", user.random.choice(FORMATS).suffix])
    due, path = _due_hash(user), user.folder / f"export {user.done['export']}{suffix}"
    user.answer = path
    if user.command("Export") and suffix == ".json":
        user.finish(user.window.files.writer)
        assert json.loads(path.read_text())["input_hash"] == due, "a stale result was exported"
        user.files["parameter"][1:] = [path]
        user.checked["hashes of exports"] += 1


@weight(1.5)
def save(user):
    user.command(user.random.choice(["Save workspace", "Save workspace as", "Save quotes as"]))


@weight(0.6)
def save_and_reopen(user):
    user.answer = path = user.folder / f"work {user.done['save and reopen']}.ratebench"
    if _quiet(user):
        user.command("Save workspace as")
        saved = user.document.state
        user.finish(user.window.workspaces.saver)
        user.files["workspace"][1:] = [path]
        user.answer = path
        user.command("Open…")
        user.finish(user.window.files.reader)
        assert user.document.state is not saved, f"the workspace did not open: {user.window.error.text()}"
        oracle.check_same_work(saved, user.document.state)
        user.checked["workspaces reopened"] += 1


@weight(0.4)
def close(user):
    """With jobs still running. Half of the times it is as on a signal, and the next window recovers the work."""
    if not _quiet(user):
        return
    window, killed = user.window, user.random.random() < 0.5
    if not killed:
        window.close()
        if window.isVisible():
            _reply(user, "Discard")
        assert not window.isVisible(), "the window does not close"
    user.drop_window()
    left, unsaved = window.document.state, window.workspaces.unsaved
    user.open_window()
    assert bool(user.dialog) == (killed and unsaved), "unsaved work, and only that, is offered at the next start"
    if user.dialog:
        _reply(user, "Recover")
        user.finish(user.window.files.reader)
        oracle.check_same_work(left, user.document.state)
        user.checked["autosaves recovered"] += 1
    else:
        load_sample(user)


@weight(4)
def wait_and_check(user):
    if wait_for(user.window, _PATIENCE) and not user.dialog:
        oracle.check_offered(user)
        oracle.check_cold(user, _PATIENCE)
        check_twin(user, _PATIENCE)


def _due_hash(user):
    views = user.window.panel.views
    outcome = user.document.outcomes.get(views[0]) if views and user.window.export_action.isEnabled() else None
    return outcome and oracle.due_hash(user.document.state, outcome)


def _quiet(user):
    """Waits for the jobs that change the state or ask a question."""
    window = user.window
    user.finish(window.files.reader, window.workspaces.saver, window.pinner.jobs)
    return not user.dialog


def _reply(user, answer):
    next(each for each in user.dialog.buttons() if each.text().replace("&", "") == answer).click()
