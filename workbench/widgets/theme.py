"""The light and dark looks."""

from dataclasses import dataclass
from functools import cache

import numpy as np
import pyqtgraph as pg
from numpy.typing import NDArray
from PySide6.QtGui import QColor, QPalette
from PySide6.QtWidgets import QApplication, QWidget

import resources
from engine.numerics.arrays import Floats


@dataclass(frozen=True)
class Theme:
    window: str
    paper: str
    stripe: str
    rule: str
    text: str
    muted: str
    accent: str
    selection: str
    warning: str
    problem: str
    series: tuple[str, ...]
    diverging: str
    """A colour map whose middle is like the paper, so that no difference draws no attention."""


LIGHT = Theme(
    "#f2f4f7", "#ffffff", "#f7f9fb", "#d5dae1", "#1c2430", "#657082", "#1f66c1", "#d7e6fa", "#9a6200", "#c0322b",
    ("#1f66c1", "#e07b1a", "#1d9a6c", "#b8438f", "#7a5bd0", "#8a6d3b", "#1aa3b8", "#c0322b", "#6b8e23", "#657082"),
    "CET-D1",
)  # fmt: skip
DARK = Theme(
    "#171b22", "#1f242d", "#242a34", "#39414e", "#e3e7ee", "#98a3b4", "#66a8ff", "#2c4668", "#e8b44c", "#ff7b72",
    ("#66a8ff", "#ffa552", "#4fd1a1", "#ec86c6", "#ad94f5", "#cfb07a", "#58cfe0", "#ff7b72", "#a9cc5b", "#98a3b4"),
    "CET-D4",
)  # fmt: skip


def theme() -> Theme:
    """The application's palette is the one record of which look is on."""
    return DARK if QApplication.palette().color(QPalette.ColorRole.Window).lightness() < 128 else LIGHT


def apply_theme(look: Theme, window: QWidget) -> None:
    """The style sheet is the window's. The application's would restyle a panel at each step of its building."""
    application = QApplication.instance()
    assert isinstance(application, QApplication)
    role = QPalette.ColorRole
    palette = QPalette(QColor(look.paper), QColor(look.window))
    for colour, roles in {
        look.paper: (role.Base, role.Button, role.ToolTipBase, role.HighlightedText),
        look.stripe: (role.AlternateBase,),
        look.text: (role.Text, role.WindowText, role.ButtonText, role.ToolTipText),
        look.muted: (role.PlaceholderText,),
        # Fusion draws the keyboard's focus in the highlight's colour.
        look.accent: (role.Link, role.Accent, role.Highlight),
    }.items():
        for each in roles:
            palette.setColor(each, QColor(colour))
    for each in (role.Text, role.WindowText, role.ButtonText):
        palette.setColor(QPalette.ColorGroup.Disabled, each, QColor(look.muted).darker(80 if look is LIGHT else 130))
    application.setStyle("Fusion")
    application.setPalette(palette)
    window.setStyleSheet(_style_sheet(look))


def _style_sheet(look: Theme) -> str:
    edge = QColor(look.rule).darker(120 if look is LIGHT else 85).name()
    tick = (resources.FOLDER / "icons" / "tick.svg").as_posix()
    return f"""
        QToolBar {{ border: 0; border-bottom: 1px solid {look.rule}; background: {look.paper}; padding: 3px 6px;
            spacing: 4px; }}
        QStatusBar {{ border-top: 1px solid {look.rule}; }}
        QStatusBar::item {{ border: 0; }}
        QToolTip {{ color: {look.text}; background: {look.paper}; border: 1px solid {look.rule}; padding: 4px; }}
        QTableView, QListWidget {{ border: 1px solid {look.rule}; gridline-color: {look.rule};
            selection-background-color: {look.selection}; selection-color: {look.text}; }}
        QTableView:focus, QListWidget:focus {{ border-color: {look.accent}; }}
        QHeaderView {{ background: {look.paper}; }}
        QHeaderView::section, QTableCornerButton::section {{ background: {look.window}; color: {look.muted};
            border: 0; border-right: 1px solid {look.rule}; border-bottom: 1px solid {look.rule}; padding: 2px 6px; }}
        QLineEdit {{ border: 1px solid {edge}; border-radius: 2px; padding: 2px 1px; }}
        QLineEdit:focus {{ border-color: {look.accent}; }}
        QSlider::groove:horizontal {{ height: 4px; border-radius: 2px; background: {look.rule}; }}
        QSlider::handle:horizontal {{ width: 14px; margin: -5px 0; border-radius: 7px; background: {look.accent}; }}
        QSlider::handle:horizontal:focus {{ width: 10px; border: 2px solid {look.text}; }}
        QSlider::handle:horizontal:disabled {{ background: {look.rule}; }}
        QCheckBox::indicator {{ width: 12px; height: 12px; border: 1px solid {look.muted}; border-radius: 2px; }}
        QCheckBox::indicator:checked {{ border-color: {look.accent}; background: {LIGHT.accent};
            image: url("{tick}"); }}
        QCheckBox::indicator:checked:disabled {{ border-color: {look.muted}; background: {look.muted}; }}
        QCheckBox:focus {{ background: {look.selection}; }}
        QTabBar {{ outline: 0; }}
        QTabBar::tab {{ padding: 5px 12px; border: 0; border-bottom: 2px solid transparent; color: {look.muted}; }}
        QTabBar::tab:selected {{ border-bottom-color: {look.accent}; color: {look.text}; }}
        QTabBar::tab:selected:focus {{ background: {look.selection}; }}
        QScrollArea#side {{ border: 0; border-left: 1px solid {look.rule}; }}
        QListWidget#sidebar {{ border: 0; border-right: 1px solid {look.rule}; outline: 0; background: {look.paper}; }}
        QListWidget#sidebar::item {{ padding: 0 12px; border-left: 3px solid transparent; }}
        QListWidget#sidebar::item:disabled {{ padding: 10px 2px 0 6px; color: {look.muted}; }}
        QListWidget#sidebar::item:selected {{ background: {look.selection}; border-left-color: {look.accent};
            color: {look.text}; }}
        QListWidget#sidebar::item:selected:focus {{ background: {look.accent}; color: {look.paper}; }}
        QLabel[role="title"] {{ font-size: 13pt; font-weight: 600; }}
        QLabel[role="heading"] {{ font-weight: 600; }}
        QLabel[role="muted"] {{ color: {look.muted}; }}
        QLabel[role="warning"] {{ color: {look.warning}; }}
        QLabel[role="problem"] {{ color: {look.problem}; }}
    """


@cache
def _colour_table(name: str) -> NDArray[np.uint8]:
    return pg.colormap.get(name).getLookupTable(nPts=256, alpha=False)


@dataclass(frozen=True)
class ColourScale:
    """Perceptually uniform: viridis for levels, and blue to red, centred on zero, for differences."""

    low: float
    high: float
    diverging: bool = False

    @staticmethod
    def spanning(values: Floats, diverging: bool = False, least: float = 1e-6) -> "ColourScale":
        finite = values[np.isfinite(values)]
        low, high = (float(finite.min()), float(finite.max())) if finite.size else (0.0, 0.0)
        if diverging:
            reach = max(-low, high, least)
            return ColourScale(-reach, reach, True)
        spare = max(least - (high - low), 0.0) / 2
        return ColourScale(low - spare, high + spare)

    def colours(self, values: Floats) -> NDArray[np.uint8]:
        """Red, green and blue along a new last axis."""
        share = np.clip(np.nan_to_num((values - self.low) / (self.high - self.low)), 0, 1)
        return _colour_table(theme().diverging if self.diverging else "viridis")[np.rint(share * 255).astype(int)]
