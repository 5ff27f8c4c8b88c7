"""Ratebench's engine: read quotes, calibrate a model to them, save the result and price with it.

    import engine

    fitted = engine.calibrate("lmm", engine.sample("sofr"), factors=3)
    fitted.save("lmm.json")

The names in `__all__` are the whole public API.
"""

from engine.errors import InputError
from engine.files.portfolio import bond, bond_portfolio
from engine.files.reading import read_quotes
from engine.files.samples import sample
from engine.market.market import Market
from engine.study.calibration import Calibration, calibrate, load, price
from engine.study.comparison import compare
from engine.study.hedging import hedge
from engine.study.inspection import density, lattice
from engine.study.runs.run import history
from engine.study.witness import witness
from engine.study.xva import xva
from resources import __version__

__all__ = [
    "Calibration",
    "InputError",
    "Market",
    "__version__",
    "bond",
    "bond_portfolio",
    "calibrate",
    "compare",
    "density",
    "hedge",
    "history",
    "lattice",
    "load",
    "price",
    "read_quotes",
    "sample",
    "witness",
    "xva",
]
