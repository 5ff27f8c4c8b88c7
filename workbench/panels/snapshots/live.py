"""The live results that a snapshot can be set against."""

from engine.files.workspace import Snapshot
from workbench.document.state import CAPS_ALONE, View
from workbench.panels.views import VIEWS


def live_views(snapshot: Snapshot) -> list[View]:
    """The view that it was most likely pinned from comes first."""
    if snapshot.held.model != CAPS_ALONE.model.name:
        return [view] if (view := VIEWS.get(snapshot.held.model)) else []
    views = [VIEWS[snapshot.held.model], CAPS_ALONE]
    return views[::-1] if CAPS_ALONE.fixed.items() <= snapshot.held.settings.items() else views
