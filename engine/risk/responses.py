"""The models whose fits can be differentiated."""

from collections.abc import Callable
from functools import partial

from engine.risk import lmm, short_rate
from engine.risk.affine import affine
from engine.risk.response import Fitted, Response

RESPONSES: dict[str, Callable[[Fitted], Response]] = {
    "lmm": lmm.smoothest,
    "lmm-abcd": lmm.humped,
    "g2": short_rate.two_factor,
    "hjm": short_rate.hjm,
    **{name: partial(short_rate.one_factor, name) for name in ("hull-white", "ho-lee", "black-karasinski", "bdt")},
    **dict.fromkeys(("vasicek", "cir", "affine"), affine),
}
