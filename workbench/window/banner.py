"""The line over the panels that says what went wrong, or needs a look."""

from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import QWidget

from workbench.widgets.layout import button, label, restate, row


class Banner(QWidget):
    findings_wanted = Signal()

    def __init__(self) -> None:
        super().__init__()
        self.text = label(role="problem", wrap=True)
        self.text.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        self.findings = button("Show", "Go to the Quotes panel, which lists the findings", self.findings_wanted.emit)
        line = row((self.text, 1), self.findings, button("Dismiss", "", self.hide))
        line.setContentsMargins(12, 8, 12, 0)
        self.setLayout(line)
        self.hide()

    def say(self, text: str, role: str = "problem", findings: bool = False) -> None:
        restate(self.text, text, role)
        self.findings.setVisible(findings)
        self.show()
