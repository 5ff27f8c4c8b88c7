"""The geometry of a surface: its faces in a box of unit half-width, and the camera that looks at it."""

import math
from dataclasses import dataclass, replace

import numpy as np

from engine.numerics.arrays import Floats
from workbench.widgets.theme import ColourScale

HEIGHT = 0.55
Stage = tuple[float, float, float, float]
_LIGHT = np.array([-0.55, 0.15, 0.82])
_BANDS = 12


@dataclass(frozen=True)
class Camera:
    """An orthographic view; angles are in radians."""

    azimuth: float = 2.0
    elevation: float = 0.48
    zoom: float = 1.0

    def turned(self, across: float, up: float) -> "Camera":
        return replace(self, azimuth=self.azimuth + across, elevation=min(max(self.elevation + up, 0.0), 1.45))

    def zoomed(self, factor: float) -> "Camera":
        return replace(self, zoom=min(max(self.zoom * factor, 0.4), 6.0))

    @property
    def near_corner(self) -> tuple[float, float]:
        return -math.copysign(1, math.sin(self.azimuth)), -math.copysign(1, math.cos(self.azimuth))

    def project(self, points: Floats, stage: Stage) -> Floats:
        """To pixels across, pixels down, and depth along the floor."""
        middle_x, middle_y, width, height = stage
        sin, cos = math.sin(self.azimuth), math.cos(self.azimuth)
        rise, run = math.sin(self.elevation), math.cos(self.elevation)
        # Scaled for the box's diagonal, so that it keeps its size as it turns.
        across = self.zoom * width / (2 * math.sqrt(2))
        up = self.zoom * height / (2 * (math.sqrt(2) * rise + HEIGHT * run))
        across, up = min(across, 1.25 * up), min(up, 1.25 * across)
        view = np.array(
            [[cos * across, -sin * across, 0], [-sin * rise * up, -cos * rise * up, -run * up], [sin, cos, 0]]
        )
        return points @ view.T + (middle_x, middle_y, 0.0)


class Mesh:
    """Four-cornered faces on at most `most` nodes a side. A face that lacks one corner is a triangle."""

    def __init__(self, x: Floats, y: Floats, z: Floats, scale: ColourScale, most: int) -> None:
        self.limits = [(min(x[0], 0.0), x[-1] + 1e-9), (min(y[0], 0.0), y[-1] + 1e-9), (scale.low, scale.high)]
        boxed = (self.to_box(each, axis) for axis, each in enumerate((x[:, None], y, z)))
        self.nodes: Floats = np.stack(np.broadcast_arrays(*boxed), axis=-1)
        rows, columns = (_spread(count, most) for count in z.shape)
        first, second = np.meshgrid(np.arange(len(rows) - 1), np.arange(len(columns) - 1), indexing="ij")
        i = rows[first.reshape(-1, 1) + np.array([0, 1, 1, 0])]
        j = columns[second.reshape(-1, 1) + np.array([0, 0, 1, 1])]
        missing = np.isnan(z[i, j])
        keep = missing.sum(axis=1) <= 1
        self._i, self._j = (np.where(missing, np.roll(each, 1, axis=1), each)[keep] for each in (i, j))
        self._corners = self.nodes[self._i, self._j]

        normals = np.cross(self._corners[:, 2] - self._corners[:, 0], self._corners[:, 3] - self._corners[:, 1])
        normals /= np.maximum(np.linalg.norm(normals, axis=1, keepdims=True), 1e-12)
        # A faint chequer shows the shape, as grid lines would, at no cost in drawing time.
        squares = np.floor((self._corners[..., :2].mean(axis=1) + 1) * _BANDS / 2).sum(axis=1) % 2
        light = (0.72 + 0.3 * np.clip(normals @ _LIGHT, 0, 1)) * (1 - 0.045 * squares * (most > 64))
        shaded = np.minimum(scale.colours(z[self._i, self._j].mean(axis=1)) * light[:, None], 255).astype(int)
        # Six bits a channel look the same as eight, and need far fewer brushes, which are slow to make.
        self._colours = (shaded & 0xFC | 2) @ (1 << 16, 1 << 8, 1)

    def to_box(self, values: Floats | float, axis: int) -> Floats:
        low, high = self.limits[axis]
        return np.asarray((2 * (values - low) / (high - low) - 1) * (HEIGHT if axis == 2 else 1))

    def faces_back_to_front(self, camera: Camera, stage: Stage) -> tuple[Floats, list[int]]:
        corners = camera.project(self._corners, stage)
        order = np.argsort(-corners[..., 2].sum(axis=1))
        return corners[order], self._colours[order].tolist()

    def pick(self, camera: Camera, stage: Stage, x: float, y: float) -> tuple[int, int] | None:
        """The nearest corner of the frontmost face under a pixel."""
        corners = camera.project(self._corners, stage) - (x, y, 0.0)
        following = np.roll(corners, -1, axis=1)
        turns = corners[..., 0] * following[..., 1] - corners[..., 1] * following[..., 0]
        under = np.flatnonzero((turns >= -1e-9).all(axis=1) | (turns <= 1e-9).all(axis=1))
        if not len(under):
            return None
        face = under[corners[under, :, 2].sum(axis=1).argmin()]
        corner = np.hypot(corners[face, :, 0], corners[face, :, 1]).argmin()
        return int(self._i[face, corner]), int(self._j[face, corner])


def _spread(count: int, most: int) -> np.ndarray:
    """Which nodes to draw: more of the first ones, where volatilities change fastest."""
    if count <= most:
        return np.arange(count)
    return np.unique(np.rint(np.linspace(0, 1, most) ** 1.4 * (count - 1)).astype(int))
