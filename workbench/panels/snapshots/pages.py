"""The differences between two results, as tables and as surfaces."""

from collections.abc import Sequence
from dataclasses import replace
from textwrap import shorten

import numpy as np
from PySide6.QtWidgets import QWidget

from engine.numerics.arrays import Floats
from engine.study.comparison import Difference, Differences, Surface
from workbench.document.document import Document
from workbench.panels.pages import Page, Tabs
from workbench.widgets.figure import round_ticks
from workbench.widgets.heat_map import Axis, Cells, HeatMap
from workbench.widgets.layout import chooser, column, label, row, set_choices
from workbench.widgets.table import Column, RecordTable
from workbench.widgets.theme import ColourScale, theme

_MOST_NAMED, _LONGEST = 12, 44


class _Text(str):
    """Sorts after every number, since a column of parameters holds both."""

    def __lt__(self, other: object) -> bool:
        return isinstance(other, str) and str(self) < str(other)

    def __gt__(self, other: object) -> bool:
        return not isinstance(other, str) or str(self) > str(other)


class DifferenceTable(RecordTable):
    """A row that has not changed is muted, and comes last."""

    def __init__(self, subject: str, decimals: int) -> None:
        super().__init__(lambda each, _: theme().muted if each.first == each.second else None)
        self._subject, self._decimals = subject, decimals

    def show_differences(self, rows: Sequence[Difference]) -> None:
        units = {each.unit for each in rows}
        unit = f" ({units.pop()})" if len(units) == 1 and all(units) else ""
        columns = [
            Column(self._subject, lambda each: each.name),
            Column(f"First{unit}", lambda each: self._cell(each.first), self._decimals),
            Column(f"Second{unit}", lambda each: self._cell(each.second), self._decimals),
            Column(f"Change{unit}", lambda each: each.change, self._decimals, "Second less first"),
        ]
        if any(each.note for each in rows):
            columns.append(Column("Note", lambda each: each.note))
        self.show_records(columns, sorted(rows, key=lambda each: each.first == each.second))

    @staticmethod
    def _cell(value: object) -> object:
        """A sentence among the parameters must not push the changes out of sight."""
        return value if value is None or isinstance(value, float) else _Text(shorten(str(value), _LONGEST))


class SurfacePage(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self._surfaces: Sequence[Surface] = ()
        self.choice = chooser("The surface to compare, on the points that both results have")
        self.summary = label(role="muted", wrap=True)
        self.first, self.second, self.change = HeatMap("First"), HeatMap("Second"), HeatMap("Change")
        self.choice.activated.connect(self._draw)
        maps = row((column((self.first, 1), (self.second, 1)), 2), (self.change, 3))
        self.setLayout(column(row(self.choice, (self.summary, 1)), (maps, 1)))

    def show_surfaces(self, surfaces: Sequence[Surface]) -> None:
        before, names = ([each.heading.name for each in listed] for listed in (self._surfaces, surfaces))
        self._surfaces = surfaces
        # Another model starts on its own first surface.
        set_choices(self.choice, names, None if names[:1] == before[:1] else "")
        self._draw()

    def _draw(self) -> None:
        if not self._surfaces:
            return
        surface = self._surfaces[self.choice.currentIndex()]
        heading, change = surface.heading, surface.second - surface.first
        unit, decimals = ("", 3) if heading.unit == "decimal" else (f" {heading.unit}", 2)
        axes = _axis(heading.rows, surface.rows), _axis(heading.columns, surface.columns)

        def describe(down: int, across: int) -> str:
            first, second = surface.first[down, across], surface.second[down, across]
            place = f"{_place(heading.rows, surface.rows[down])}, {_place(heading.columns, surface.columns[across])}"
            return f"{place}: {first:.{decimals}f} to {second:.{decimals}f}, {second - first:+.{decimals}f}{unit}"

        def show(figure: HeatMap, title: str, values: Floats, scale: ColourScale, digits: int | None) -> None:
            figure.show_cells(Cells(values, *axes, scale, describe, digits), f"{title} ({heading.unit})")

        levels = ColourScale.spanning(np.stack([surface.first, surface.second]), least=10.0**-decimals)
        show(self.first, "First", surface.first, levels, None)
        show(self.second, "Second", surface.second, levels, None)
        show(self.change, "Second less first", change, ColourScale.spanning(change, True, 10.0**-decimals), decimals)
        down, across = np.unravel_index(np.nanargmax(np.abs(change)), change.shape)
        rms = np.sqrt(np.nanmean(change**2))
        largest = f"RMS change {rms:.{decimals}f}{unit}; largest at {describe(int(down), int(across))}"
        self.summary.setText(largest if rms else "This surface is the same in both.")


class PricesPage(Page):
    waiting = "Pricing the trades of the Pricing panel under both…"

    def __init__(self, document: Document) -> None:
        self.table = DifferenceTable("Trade", 2)
        super().__init__(document, column(self.table))

    def show_found(self, found: list[Difference]) -> None:
        self.table.show_differences(found)


class Comparison(Page):
    """The prices take longest, so they are a page of their own, worked out only when it is looked at."""

    waiting = "Comparing…"

    def __init__(self, document: Document) -> None:
        self.surfaces, self.prices = SurfacePage(), PricesPage(document)
        self.parameters, self.misses = DifferenceTable("Parameter", 6), DifferenceTable("Miss of the quote", 3)
        self.settings = DifferenceTable("Setting", 4)
        tables = {"Parameters": self.parameters, "Misses": self.misses, "Prices": self.prices}
        self.tabs = Tabs({"Surfaces": self.surfaces, **tables, "Settings": self.settings})
        super().__init__(document, column(self.tabs, (self.tabs.stack, 1)))

    def show_found(self, found: Differences) -> None:
        self.surfaces.show_surfaces(found.surfaces)
        self.parameters.show_differences(found.parameters)
        self.misses.show_differences(found.misses)
        self.settings.show_differences(found.settings)
        for title in ("Settings", "Misses", "Parameters", "Surfaces"):
            self.tabs.offer(title, bool(getattr(found, title.lower())))


def _place(axis: str, name: str) -> str:
    title, years, _ = axis.partition(" (years)")
    return f"{title.lower()} {name}{'Y' if years else ''}"


def _axis(title: str, names: list[str]) -> Axis:
    """A long run of quarters is labelled at round years."""
    axis = Axis.named(title, names)
    if title.endswith("(years)") and len(names) > _MOST_NAMED:
        years = set(round_ticks(float(names[0]), float(names[-1]), 7))
        return replace(axis, ticks=[tick for tick in axis.ticks if float(tick[1]) in years] or axis.ticks)
    return axis
