"""One step's nodes as a table, and the export of them all."""

import numpy as np
from PySide6.QtWidgets import QWidget

from engine.models.lattice.nodes import Nodes
from workbench.document.jobs import Jobs
from workbench.panels.lattice.work import export
from workbench.widgets.layout import button, column, label, restate, row
from workbench.widgets.saving import ask_where_to_save
from workbench.widgets.table import Column, RecordTable


class NodeTable(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self._nodes: Nodes | None = None
        self.table, self.remark = RecordTable(), label(role="muted")
        self.remark.setMinimumWidth(1)
        self.button = button("Export all nodes…", "Every step's nodes as CSV, in decimals.", self._export)
        self.jobs = Jobs(self)
        self.jobs.produced.connect(lambda path: restate(self.remark, f"Written to {path}", "muted"))
        self.jobs.failed.connect(lambda why: restate(self.remark, f"Not exported: {why}.", "problem"))
        self.jobs.busy_changed.connect(self._show_busy)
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
            decimals = 2 if np.nanmax(np.abs(values[own]), initial=0.0) >= 1e3 else 6
            columns += [
                Column(f"Value ({currency})", lambda at: values[at], decimals),
                Column(
                    "Exercise",
                    lambda at: "yes" if exercised[at] else "",
                    tooltip="Whether the right is best used here.",
                ),
            ]
        self.table.show_records(columns, range(own.stop - 1, own.start - 1, -1))

    def clear(self) -> None:
        self._nodes = None
        self.table.show_records([], [])

    def _export(self) -> None:
        nodes = self._nodes
        if nodes and (path := ask_where_to_save(self, "Export nodes", "nodes.csv", "CSV (*.csv)")):
            self.jobs.start(lambda progress: export(nodes, path, progress))

    def _show_busy(self, busy: bool) -> None:
        self.button.setDisabled(busy)
        if busy:
            self.remark.clear()


def _branch(nodes: Nodes, way: str) -> Column:
    def chance(at: int) -> float | None:
        return 100 * nodes.ways(at).get(way, 0.0) or None

    return Column(f"{way.title()} (%)", chance, 3, "The branch's probability.")
