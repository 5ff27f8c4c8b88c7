"""One step's nodes as a table, and the export of them all."""

from pathlib import Path

import numpy as np
from PySide6.QtWidgets import QPushButton, QWidget

from engine.models.lattice.nodes import Nodes
from workbench.document.jobs import Jobs
from workbench.panels.lattice.work import export
from workbench.widgets.layout import column, label, restate, row
from workbench.widgets.saving import ask_where_to_save
from workbench.widgets.table import Column, RecordTable


class NodeTable(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self._nodes: Nodes | None = None
        self.table, self.remark = RecordTable(), label(role="muted")
        self.remark.setMinimumWidth(1)
        self.button = QPushButton("Export all nodes…")
        self.button.setToolTip("Every step's nodes as CSV, in decimals.")
        self.button.clicked.connect(self._export)
        self.jobs = Jobs(self)
        self.jobs.status.connect(lambda text: restate(self.remark, text, "muted"))
        self.jobs.produced.connect(self._report)
        self.jobs.crashed.connect(self._report)
        self.jobs.busy_changed.connect(lambda busy: self.button.setText("Cancel" if busy else "Export all nodes…"))
        self.setLayout(column((self.table, 1), row(self.button, (self.remark, 1))))

    def show_step(self, nodes: Nodes, step: int, currency: str) -> None:
        self._nodes, own = nodes, nodes.tree.at(step)
        columns = [
            Column("Node", lambda at: at - int(own.start), 0, "Counted up from the step's lowest rate."),
            Column("Rate (%)", lambda at: 100 * nodes.rates[at], 4, "Compounded continuously over the step."),
            Column("Arrow-Debreu price", lambda at: nodes.prices[at], 10, "Today's value of 1 paid at this node."),
            *(_branch(nodes, way) for way in ("up", "middle", "down")),
        ]
        values, exercised = nodes.values, nodes.exercised
        if values is not None and exercised is not None:
            columns += [
                Column(f"Value ({currency})", lambda at: None if np.isnan(values[at]) else values[at], 4),
                Column("Exercise", lambda at: "yes" if exercised[at] else ""),
            ]
        self.table.show_records(columns, range(own.stop - 1, own.start - 1, -1))

    def _export(self) -> None:
        nodes = self._nodes
        if self.jobs.busy:
            self.jobs.cancel()
            restate(self.remark, "The export was cancelled.", "muted")
        elif nodes and (path := ask_where_to_save(self, "Export nodes", "nodes.csv", "CSV (*.csv)")):
            self.jobs.start(lambda progress: export(nodes, path, progress))

    def _report(self, outcome: Path | str) -> None:
        if isinstance(outcome, Path):
            restate(self.remark, f"Written to {outcome}", "muted")
        else:
            restate(self.remark, outcome, "problem")


def _branch(nodes: Nodes, way: str) -> Column:
    def chance(at: int) -> float | None:
        return 100 * nodes.ways(at).get(way, 0.0) or None

    return Column(f"{way.title()} (%)", chance, 3, "The branch's probability.")
