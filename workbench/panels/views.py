"""The view under which the window calibrates each model, so that every panel agrees on its settings."""

from engine.catalog import MODELS
from workbench.document import state
from workbench.document.state import View

_SHARED = (state.LMM, state.ABCD, *state.SHORT_RATE.values(), state.HJM, state.TWO_CURRENCIES)
_MARKET = (state.CURVE, state.CAPLETS, state.CORRELATION, state.HISTORY)
DUPIRE = View("Dupire", MODELS["dupire"], fixed={"formula": "arbitrage-free"})
_OWN = {view.model.name: view for view in (*_SHARED, *_MARKET, DUPIRE)}

VIEWS = {name: _OWN.get(name) or View(model.title, model) for name, model in MODELS.items()}
PRICING = {name: view for name, view in (_OWN | VIEWS).items() if view.model.rate_model}
SMILES = tuple(VIEWS[name] for name in ("sabr", "wu-zhang", "levy", "sabr-lmm"))
SABR, INFLATION, CREDIT, CDO = (VIEWS[name] for name in ("sabr", "inflation", "credit", "cdo"))


def own_settings(view: View) -> list[str]:
    """Those that no other model owns. What every fit has comes last."""
    names = [name for name in view.model.settings.model_fields if view.owner(name) == view.model.name]
    return sorted(names, key=lambda name: name in ("basket", "horizon", "tolerance"))
