"""A slider whose moves are paced for a refit, and undo as one."""

import itertools

from PySide6.QtCore import Qt, QTimer, Signal
from PySide6.QtGui import QWheelEvent
from PySide6.QtWidgets import QSlider

# While dragging, a refit gets this long to land before the next supersedes it.
_DRAG_MS = 90
_gestures = itertools.count()


class DragSlider(QSlider):
    moved = Signal(int)
    """Carries a gesture that all the moves of one drag share; −1 for a key or a click."""

    def __init__(self, stops: int, page: int) -> None:
        super().__init__(Qt.Orientation.Horizontal)
        self.setMaximum(stops)
        self.setPageStep(page)
        self._gesture = -1
        self._throttle = QTimer(self, singleShot=True, interval=_DRAG_MS)
        self._throttle.timeout.connect(self._apply)
        self.valueChanged.connect(self._slid)
        self.sliderPressed.connect(self._start_gesture)
        self.sliderReleased.connect(self._end_gesture)

    @property
    def in_use(self) -> bool:
        """While it is, a result must not move it."""
        return self.isSliderDown() or self._throttle.isActive()

    def wheelEvent(self, event: QWheelEvent) -> None:
        """Scrolling past it must not start a refit."""
        event.ignore()
        if self.hasFocus():
            super().wheelEvent(event)

    def _slid(self) -> None:
        if not self.isSliderDown():
            self._apply()
        elif not self._throttle.isActive():
            self._throttle.start()

    def _start_gesture(self) -> None:
        self._gesture = next(_gestures)

    def _end_gesture(self) -> None:
        if self._throttle.isActive():
            self._apply()
        self._gesture = -1

    def _apply(self) -> None:
        self._throttle.stop()
        self.moved.emit(self._gesture)
