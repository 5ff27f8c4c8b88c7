"""Pinned results, and their differences."""

from workbench.panels.base import Panel
from workbench.panels.snapshots.panel import SnapshotsPanel

PANELS: tuple[type[Panel], ...] = (SnapshotsPanel,)
