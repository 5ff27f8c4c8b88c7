"""What "stale" means. Each check works out afresh, from the state alone, what the window should hold."""

import time
from dataclasses import astuple

from engine.errors import Cancelled, InputError
from engine.progress import Progress
from engine.study.calibration import parameter_set
from engine.study.history import DayInHistory, day_and_history
from engine.study.study import Run, Study
from workbench.panels.base import ResultPanel
from workbench.panels.views import VIEWS
from workbench.panels.xva.choices import netting_set_of, part_of

# Between a warm fit's miss of a quote and a cold one's, in the unit of the misses: mostly basis points.
_SOLVER_TOLERANCE = 0.01


def check_offered(user):
    """A result that is ungreyed, or can be exported or pinned, was made from the quotes and settings of now."""
    window, panel = user.window, user.window.panel
    shown = isinstance(panel, ResultPanel) and panel.content.isVisible()
    # The plots are veiled a moment after the headline is greyed.
    shown = shown and (panel.headline.isEnabled() or not (panel.veil.isVisible() or user.document.jobs.busy))
    if not (shown or window.export_action.isEnabled() or window.pin_action.isEnabled()):
        return
    outcome = user.document.outcomes.get(panel.views[0]) if panel.views else None
    assert outcome and outcome.run, f"{panel.title} offers a result, and has none"
    run, due = outcome.run, _due(user.document.state, outcome)
    stale = [name for name in ("settings", "day", "history") if getattr(run, name) != getattr(due, name)]
    assert not stale, f"{panel.title} offers a stale {run.model.name}: its {' and '.join(stale)} changed"
    user.checked["inputs of the result on show"] += 1


def due_hash(state, outcome):
    """The input hash that a parameter set of this view must have now."""
    return parameter_set(_due(state, outcome), _chosen(state)).input_hash


def check_cold(user, seconds):
    """The current outcome against a calibration with no cache and no warm start, unless that takes too long."""
    views, state = user.window.panel.views, user.document.state
    if not (views and (outcome := user.document.current(views[0]))):
        return
    view, end = views[0], time.process_time() + seconds
    progress = Progress(lambda _: time.process_time() > end and progress.cancel())
    try:
        cold = Study().calibrate(view.model, state.settings(view), _chosen(state), progress).result
    except Cancelled:
        return
    except InputError as error:
        assert str(outcome.error) == str(error), f"{view.title} shows {outcome.error or 'a fit'}; cold: {error}"
        user.checked["refusals against a cold run"] += 1
        return
    assert outcome.run, f"{view.title} is refused ({outcome.error}), but a cold run fits"
    rows = outcome.run.result.rows
    assert [(row.quote, row.used) for row in rows] == [(row.quote, row.used) for row in cold.rows], view.title
    for row, fresh in zip(outcome.run.result.fitted, cold.fitted, strict=True):
        said = f"{view.title} misses {row.quote} by {row.miss}, and cold by {fresh.miss}, with {outcome.run.settings}"
        assert abs(row.miss - fresh.miss) <= _SOLVER_TOLERANCE, said
    user.checked["fits against a cold run"] += 1


def check_same_work(saved, opened):
    first, second = _work(saved), _work(opened)
    changed = {name: (first[name], second[name]) for name in first if first[name] != second[name]}
    assert not changed, f"the workspace reopens with other {', '.join(changed)}: {changed!s:.1500}"


def _due(state, outcome):
    """The outcome's run as if on the state's inputs."""
    model = outcome.view.model
    settings = state.settings(outcome.view)
    day, history = day_and_history(model, settings, _chosen(state))
    return Run(model, settings, day, outcome.run.result, outcome.run.upstream, history)


def _chosen(state):
    return DayInHistory.pick(state.market, *astuple(state.choice))


def _work(state):
    market = state.market
    return {
        **{name: getattr(state, name) for name in ("name", "choice", "blotter", "bonds", "calculators")},
        "quotes": [(quote, quote.source, quote.unit) for quote in market.quotes],
        "messages": market.messages,
        "conventions": set(market.conventions.indices),
        "snapshots": [(each.name, each.held.model_dump_json()) for each in state.snapshots],
        "netting set": [netting_set_of(state), part_of(state, "settings")],
        **{f"{name} settings": state.typed(view) for name, view in VIEWS.items()},
    }
