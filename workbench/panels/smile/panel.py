"""The smile panel: one model's settings and fit, with the others laid over its smiles."""

from PySide6.QtWidgets import QCheckBox, QWidget

from engine.curves.bootstrap import CurveSettings
from engine.fitting.parametric import ParametricResult
from engine.fitting.result import FitRow, weighted_rms
from engine.market.tenor import Tenor
from engine.models.sabr.calibration import Sabr
from engine.models.sabr.cube import Node
from engine.models.sabr.settings import PARAMETERS
from engine.study.study import Run
from workbench.document.document import Document
from workbench.document.state import View
from workbench.panels.base import ResultPanel
from workbench.panels.fit_table import FitTable
from workbench.panels.pages import Tabs
from workbench.panels.parameters import Parameters
from workbench.panels.smile.cube_page import CubePage
from workbench.panels.smile.greeks_page import GreeksPage
from workbench.panels.smile.maps_page import MapsPage, account_of
from workbench.panels.smile.smile_page import SmilePage
from workbench.panels.smile.structures_page import StructuresPage
from workbench.panels.smile.views import Place, rate_place, rows_by_place
from workbench.panels.views import SABR, SMILES, own_settings
from workbench.widgets.layout import boxed, chooser, column, label, restate, row, set_choices
from workbench.widgets.one_of import OneOf

_KINDS = {"Swaptions": "swaption", "Caps": "cap", "Caplets": "caplet"}
_FIRST = Place("swaption", Tenor(60), Tenor(120))


class SmilePanel(ResultPanel):
    title = "Smiles"

    def __init__(self, document: Document) -> None:
        super().__init__(document)
        self._run: Run | None = None
        self._places: dict[Place, list[FitRow]] = {}
        self.place, self._chosen = _FIRST, False
        self.smile, self.cube, self.maps = SmilePage(document), CubePage(document), MapsPage()
        self.greeks, self.structures, self.table = GreeksPage(document), StructuresPage(document), FitTable(document)
        own = {"Greeks": self.greeks, "Term structures": self.structures}
        self.tabs = Tabs({"Smile": self.smile, "Cube": self.cube, "Maps": self.maps, **own, "Fit": self.table})
        for source in (self.smile, self.cube, self.maps):
            source.place_wanted.connect(self._open)
        self.maps.quote_wanted.connect(document.quote_wanted)
        self.kind = chooser("The kind of option.")
        self.expiry, self.tenor = (
            chooser("The expiry; for a cap, its start."),
            chooser("The tenor; for a cap, its length."),
        )
        for box in (self.kind, self.expiry, self.tenor):
            box.activated.connect(self._choose_place)
        self._expiry_label = label("Expiry", "muted")

        self.model = chooser("The model whose settings, messages and fit are shown.", [view.title for view in SMILES])
        self.model.activated.connect(self._change_views)
        self.overlays = {view: QCheckBox(f"Overlay {view.title}") for view in SMILES}
        for tick in self.overlays.values():
            tick.setToolTip("Calibrate this model too, and draw its smile and density.")
            tick.toggled.connect(self._change_views)
        self.parameters: dict[View, Parameters] = {}
        self._sides = OneOf(self._side)
        place = boxed(row(self.kind, self._expiry_label, self.expiry, label("Tenor", "muted"), self.tenor))
        self.tabs.currentChanged.connect(lambda: place.setEnabled(self.tabs.title not in ("Term structures", "Fit")))
        self.arrange(
            column(row(self.tabs, None, place), (self.tabs.stack, 1)),
            column(label("Model", "heading"), self.model, *self.overlays.values(), self._sides, None),
        )

    @property
    def views(self) -> tuple[View, ...]:
        chosen = SMILES[self.model.currentIndex()]
        return chosen, *(view for view, tick in self.overlays.items() if tick.isChecked() and view is not chosen)

    def choose(self, view: View) -> None:
        """A view that it does not offer leaves it as it is."""
        if view in SMILES:
            self.model.setCurrentIndex(SMILES.index(view))
            self._change_views()

    def refresh(self, force: bool = False) -> None:
        self._sides.show_only(self.views[0])
        for view in SMILES:
            self.overlays[view].setVisible(view is not self.views[0])
        super().refresh(force)
        self._show_parameters()

    def show_notice(self, text: str, offer_quotes: bool = False) -> None:
        self._run = None
        super().show_notice(text, offer_quotes)

    def show_run(self, run: Run) -> None:
        self._run, self._places = run, rows_by_place(run)
        self.tabs.offer("Greeks", isinstance(run.result, Sabr))
        self.tabs.offer("Term structures", isinstance(run.result, ParametricResult))
        if isinstance(run.result, ParametricResult):
            self.structures.show_result(run.result)
        self.table.show_rows(sorted(run.result.rows, key=lambda each: -abs(each.miss or 0.0)), "bp normal")
        self._show_place(self.place if self._chosen else self._richest())

    def _side(self, view: View) -> QWidget:
        settings, sliders = view.model.settings, Parameters(self.document, view)
        self.parameters[view] = sliders
        inherited = [name for name in settings.model_fields if name not in CurveSettings.model_fields]
        names = [name for name in dict.fromkeys([*own_settings(view), *inherited]) if name not in sliders.rows]
        heading = label("Parameters, for every smile" if view is SABR else "Parameters", "heading")
        return boxed(column(heading, sliders, label("Settings", "heading"), self.form(view, names)))

    def _change_views(self) -> None:
        self.views_changed.emit()
        self.redraw()

    def _richest(self) -> Place:
        """Of the kind with the longest smiles, the usual place to start."""
        longest = max(self._places, key=lambda place: sum(each.used for each in self._places[place]))
        return Place("cap", Tenor(), _FIRST.expiry) if longest.kind == "cap" else _FIRST._replace(kind=longest.kind)

    def _choose_place(self) -> None:
        terms = (Tenor.parse(box.currentText()) for box in (self.expiry, self.tenor))
        wanted = Place(_KINDS[self.kind.currentText()], *terms)
        if wanted.kind == "cap" != self.place.kind:
            wanted = Place("cap", Tenor(), self.place.expiry)
        elif self.place.kind == "cap" != wanted.kind:
            wanted = wanted._replace(expiry=self.place.tenor, tenor=_FIRST.tenor)
        self._chosen = True
        self._show_place(wanted)

    def _open(self, place: Place) -> None:
        self._chosen = True
        self._show_place(place)
        self.tabs.open("Smile")

    def _show_place(self, wanted: Place) -> None:
        """Or the nearest place that there is."""
        run, places = self._run, self._places
        if run is None:
            return

        def distance(place: Place) -> tuple[bool, float, float]:
            apart = (abs(one.years - other.years) for one, other in zip(place[1:], wanted[1:], strict=True))
            return place.kind != wanted.kind, next(apart), next(apart)

        place = self.place = min(places, key=distance)
        own = [each for each in places if each.kind == place.kind]
        kinds = {name: kind for name, kind in _KINDS.items() if any(each.kind == kind for each in places)}
        set_choices(self.kind, list(kinds), next(name for name, kind in kinds.items() if kind == place.kind))
        expiries = sorted({each.expiry for each in own}, key=lambda term: term.years)
        set_choices(self.expiry, list(map(str, expiries)), str(place.expiry))
        set_choices(
            self.tenor, [str(each.tenor) for each in sorted(own) if each.expiry == place.expiry], str(place.tenor)
        )
        for widget in (self._expiry_label, self.expiry):
            widget.setVisible(place.kind != "cap" or len(expiries) > 1)

        runs, absent = {self.views[0].title: run}, []
        for view in self.views[1:]:
            outcome = self.document.current(view)
            if outcome and outcome.run:
                runs[view.title] = outcome.run
            else:
                absent.append(f"{view.title}: {outcome.error if outcome else 'not yet calibrated'}")
        self.smile.show_place(runs, place, absent)
        rate = rate_place(run, place)
        self.cube.show_places(run, [each for each in places if each.kind == rate.kind], rate)
        self.maps.show_places(run, places, place.kind)
        if isinstance(run.result, Sabr):
            self.greeks.show_place(run, place)
        node, fitted = self._node(), [each for each in places[place] if each.used]
        lines = [account_of(node)] if node else []
        lines += [f"RMS miss {weighted_rms(fitted):.2f} bp over {len(fitted)} strikes"] if fitted[1:] else []
        restate(self.smile.node, ". ".join(lines), "warning" if node and node.status == "marked" else "")
        self._show_parameters()

    def _node(self) -> Node | None:
        if self._run is None or not isinstance(result := self._run.result, Sabr):
            return None
        place = rate_place(self._run, self.place)
        return next((node for node in result.cube.nodes if (node.kind, node.expiry, node.tenor) == place), None)

    def _show_parameters(self) -> None:
        """SABR's fitted values are those of the smile on show."""
        node = self._node()
        self.parameters[self.views[0]].refresh(**{name: getattr(node, name) for name in PARAMETERS if node})
