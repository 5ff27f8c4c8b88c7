"""The fits that can be differentiated, which is far quicker than making them again.

A model needs no entry here: without one, its hedge ratios come from recalibration.
"""

from collections.abc import Callable
from functools import partial

from engine.risk.response import Fitted, Response
from engine.risk.responses import affine, hjm, lmm, short_rate

RESPONSES: dict[str, Callable[[Fitted], Response]] = {
    "lmm": lmm.smoothest,
    "lmm-abcd": lmm.humped,
    "g2": short_rate.two_factor,
    "hjm": hjm.hjm,
    **{name: partial(short_rate.one_factor, name) for name in ("hull-white", "ho-lee", "black-karasinski", "bdt")},
    **dict.fromkeys(("vasicek", "cir", "affine"), affine.affine),
}
