"""The window's place on the screen, as a workspace keeps it."""

from PySide6.QtCore import QRect, Qt
from PySide6.QtGui import QGuiApplication
from PySide6.QtWidgets import QWidget

from engine.files.workspace_records import WindowRecord


def geometry_of(window: QWidget) -> tuple[int, int, int, int]:
    box = window.normalGeometry() if window.isMaximized() or window.isFullScreen() else window.geometry()
    return box.x(), box.y(), box.width(), box.height()


def place(window: QWidget, saved: WindowRecord) -> None:
    """A window that was saved on a larger screen, or on another one, comes back within this one."""
    if saved.geometry:
        box = QRect(*saved.geometry)
        room = (QGuiApplication.screenAt(box.center()) or window.screen()).availableGeometry()
        box.setSize(box.size().boundedTo(room.size()).expandedTo(window.minimumSizeHint()))
        if not room.contains(box):
            box.moveCenter(room.center())
        window.setWindowState(Qt.WindowState.WindowNoState)
        window.setGeometry(box)
    if saved.maximised:
        window.setWindowState(Qt.WindowState.WindowMaximized)
