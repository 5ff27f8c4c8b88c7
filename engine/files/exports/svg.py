"""Line charts and heat maps as SVG text, in elements that any viewer draws."""

import math
import re
from collections.abc import Sequence
from html import escape as _escape
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from engine.numerics.arrays import Floats

_WIDTH, _HEIGHT, _LEFT, _RIGHT, _TOP, _BOTTOM = 560, 330, 66, 446, 14, 284
# Okabe and Ito's colours, which the colour-blind can tell apart.
COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#333333", "#8c6d31")
_VIRIDIS = np.array([(68, 1, 84), (59, 82, 139), (33, 145, 140), (94, 201, 98), (253, 231, 37)])
_DIVERGING = np.array([(33, 102, 172), (146, 197, 222), (247, 247, 247), (244, 165, 130), (178, 24, 43)])
_MOST_CELLS, _MOST_LABELS = 48, 14


class Series(NamedTuple):
    """Those of one name share a colour. `steps` holds each value until the next x; `rings` are hollow dots."""

    name: str
    x: ArrayLike
    y: ArrayLike
    style: Literal["line", "steps", "dots", "rings"] = "line"


def escape(text: object) -> str:
    """As plain text. Control characters are allowed in neither HTML nor XML."""
    return _escape(re.sub(r"[\x00-\x08\x0b\x0c\x0e-\x1f]", "\ufffd", str(text)))


def chart(series: Sequence[Series], x_label: str, y_label: str) -> str:
    points = [np.array([each.x, each.y], dtype=float) for each in series]
    points = [each[:, np.isfinite(each).all(axis=0)] for each in points]
    across, up = (_ticks(each) for each in np.hstack(points))

    def x_of(x: Floats) -> Floats:
        return np.interp(x, across[[0, -1]], (_LEFT, _RIGHT))

    def y_of(y: Floats) -> Floats:
        return np.interp(y, up[[0, -1]], (_BOTTOM, _TOP))

    parts = []
    for tick, x in zip(across, x_of(across), strict=True):
        parts += [_rule(x, _TOP, x, _BOTTOM, "#e4e7eb"), _text(x, _BOTTOM + 16, f"{tick:.6g}")]
    for tick, y in zip(up, y_of(up), strict=True):
        colour = "#e4e7eb" if tick else "#8a939e"
        parts += [_rule(_LEFT, y, _RIGHT, y, colour), _text(_LEFT - 6, y + 4, f"{tick:.6g}", "end")]
    colours = {name: COLOURS[at % len(COLOURS)] for at, name in enumerate(dict.fromkeys(s.name for s in series))}
    for each, (xs, ys) in zip(series, points, strict=True):
        colour, xs, ys = colours[each.name], x_of(xs), y_of(ys)
        if each.style == "steps":
            xs, ys = np.repeat(xs, 2)[1:], np.repeat(ys, 2)[:-1]
        if each.style in ("dots", "rings"):
            paint = f'fill="{colour if each.style == "dots" else "white"}" stroke="{colour}"'
            parts += [f'<circle cx="{x:.1f}" cy="{y:.1f}" r="2.4" {paint}/>' for x, y in zip(xs, ys, strict=True)]
        elif len(xs) == 1:
            parts.append(_rule(xs[0] - 7, ys[0], xs[0] + 7, ys[0], colour, 1.6))
        else:
            path = " ".join(f"{x:.1f},{y:.1f}" for x, y in zip(xs, ys, strict=True))
            parts.append(f'<polyline points="{path}" fill="none" stroke="{colour}" stroke-width="1.6"/>')
    for at, (name, colour) in enumerate(pair for pair in colours.items() if pair[0]):
        y = _TOP + 8 + 17 * at
        short = name if len(name) < 17 else f"{name[:8]}…{name[-7:]}"
        parts += [_rule(_RIGHT + 8, y, _RIGHT + 18, y, colour, 3), _text(_RIGHT + 22, y + 4, short, "start")]
    return _picture(parts, x_label, y_label)


def heat_map(
    values: Floats, rows: Sequence[str], columns: Sequence[str], labels: tuple[str, str, str], signed: bool = False
) -> str:
    """`labels` are of the columns, the rows and the values. NaN is left blank, and a large matrix is thinned."""
    down, across = (-(-size // _MOST_CELLS) for size in values.shape)
    values, rows, columns = values[::down, ::across], rows[::down], columns[::across]
    low, high = float(np.nanmin(values)), float(np.nanmax(values))
    if signed:
        high = max(-low, high, 1e-3)
        low = -high
    scale, width, height = _DIVERGING if signed else _VIRIDIS, (_RIGHT - _LEFT) / len(columns), 270 / len(rows)

    size = max(-low, high)
    spelling = f"z.{0 if size >= 100 else 1 if size >= 3 else 2 if size >= 1 or signed else 3}f"
    longest = max(len(format(each, spelling)) for each in (low, high))
    labelled = height >= 11 and width >= 5.4 * longest and (signed or size >= 0.01)
    parts = []
    shown = values[filled := np.isfinite(values)]
    shares = (shown - low) / (high - low) if high - low > 1e-9 * abs(high) else np.full(len(shown), 0.5)
    for (row, column), value, (fill, ink) in zip(np.argwhere(filled), shown, _paints(scale, shares), strict=True):
        x, y = _LEFT + column * width, _TOP + row * height
        parts.append(_box(x, y, width + 0.4, height + 0.4, fill))
        if labelled:
            parts.append(_text(x + width / 2, y + height / 2 + 3, format(value, spelling), size=9, ink=ink))
    for at in range(0, len(rows), -(-len(rows) // 20)):
        parts.append(_text(_LEFT - 5, _TOP + (at + 0.5) * height + 4, rows[at], "end", 10))
    most = min(_MOST_LABELS, max(60 // max(map(len, columns)), 1))
    for at in range(0, len(columns), -(-len(columns) // most)):
        parts.append(_text(_LEFT + (at + 0.5) * width, _BOTTOM + 15, columns[at], size=10))
    for at, (fill, _) in enumerate(_paints(scale, np.linspace(1, 0, 45))):
        parts.append(_box(_RIGHT + 14, _TOP + 6 * at, 12, 6.4, fill))
    for share in (0, 0.5, 1):
        parts.append(_text(_RIGHT + 30, _BOTTOM - 262 * share, f"{low + share * (high - low):.3g}", "start", 10))
    return _picture([*parts, _upright(_WIDTH - 24, labels[2])], *labels[:2])


def _paints(scale: Floats, shares: Floats) -> list[tuple[str, str]]:
    """The colour at each share of the scale, and an ink that can be read on it."""
    channels = np.rint([np.interp(shares, np.linspace(0, 1, len(scale)), each) for each in scale.T]).astype(int)
    return [
        (f"#{red:02x}{green:02x}{blue:02x}", "#111" if 0.3 * red + 0.6 * green + 0.1 * blue > 130 else "#fff")
        for red, green, blue in channels.T.tolist()
    ]


def _ticks(values: Floats) -> Floats:
    low, high = (float(values.min()), float(values.max())) if len(values) else (0.0, 1.0)
    if high - low <= 1e-5 * max(abs(low), abs(high)):
        margin = abs(high) / 10 or 1.0
        low, high = low - margin, high + margin
    power = 10 ** math.floor(math.log10((high - low) / 7))
    step = next(each * power for each in (1, 2, 5, 10) if each * power >= (high - low) / 7)
    return step * np.arange(math.floor(low / step + 1e-9), math.ceil(high / step - 1e-9) + 1, dtype=float)


def _picture(parts: list[str], x_label: str, y_label: str) -> str:
    body = "".join([*parts, _text((_LEFT + _RIGHT) / 2, _HEIGHT - 10, x_label, size=12), _upright(14, y_label)])
    return (
        f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {_WIDTH} {_HEIGHT}" role="img" '
        f'font-family="Helvetica, Arial, sans-serif">{body}</svg>'
    )


def _text(x: float, y: float, text: str, anchor: str = "middle", size: int = 11, ink: str = "#333") -> str:
    return f'<text x="{x:.1f}" y="{y:.1f}" text-anchor="{anchor}" font-size="{size}" fill="{ink}">{escape(text)}</text>'


def _upright(x: float, text: str) -> str:
    return f'<g transform="translate({x} {(_TOP + _BOTTOM) / 2}) rotate(-90)">{_text(0, 0, text, size=12)}</g>'


def _rule(x1: float, y1: float, x2: float, y2: float, colour: str, width: float = 1) -> str:
    return f'<path d="M{x1:.1f} {y1:.1f}L{x2:.1f} {y2:.1f}" stroke="{colour}" stroke-width="{width}"/>'


def _box(x: float, y: float, width: float, height: float, fill: str) -> str:
    return f'<rect x="{x:.1f}" y="{y:.1f}" width="{width:.1f}" height="{height:.1f}" fill="{fill}"/>'
