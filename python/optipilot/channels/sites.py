# SPDX-License-Identifier: GPL-3.0-or-later
"""A street and a room: their walls, their obstacles, and the user's route. Lengths are metres."""

import math
from dataclasses import dataclass
from itertools import product

import numpy as np

from .._types import RealArray

_MARGIN = 0.5  # from the route to a wall or an obstacle
_STATION_MARGIN = 1.5  # from the base station to an obstacle, beyond its width
_MOST_TILT = math.radians(45)  # of a handheld antenna, from the vertical
_CANDIDATES = 64  # places that are drawn for obstacles, of which the first free ones are kept


@dataclass(frozen=True)
class Route:
    """A closed loop: two straights along x, joined by half circles."""

    centre: tuple[float, float, float]
    straight: float
    radius: float
    start: float = 0.0
    """The share of a lap that is behind the user at first."""
    sense: int = 1
    """1 for anticlockwise, and −1 for clockwise."""

    def at(self, travelled: RealArray) -> tuple[RealArray, RealArray]:
        """The positions and the headings, after these distances."""
        half_lap = self.straight + math.pi * self.radius
        halves, along = np.divmod(travelled + 2 * half_lap * self.start, half_lap)
        turned = np.maximum(along - self.straight, 0) / self.radius
        x = np.minimum(along, self.straight) - self.straight / 2 + self.radius * np.sin(turned)
        y = -self.sense * self.radius * np.cos(turned)
        offsets = (1 - 2 * (halves % 2))[:, None] * np.stack([x, y, np.zeros_like(x)], axis=-1)
        return offsets + self.centre, np.asarray(self.sense * (turned + math.pi * halves), float)

    def distance_to(self, points: RealArray) -> RealArray:
        """In the horizontal plane."""
        x = np.maximum(abs(points[..., 0] - self.centre[0]) - self.straight / 2, 0)
        return np.asarray(abs(np.hypot(x, points[..., 1] - self.centre[1]) - self.radius))


@dataclass(frozen=True)
class Site:
    """A box from the origin to `size`. The base station faces along x."""

    size: tuple[float, float, float]
    images: tuple[tuple[int, ...], ...]
    """For each path, its reflections along x, y and z; negative if the first is at 0."""
    station: tuple[float, float, float]
    route: Route
    tilt: float
    """Of the user's antenna, in radians from the vertical towards the heading."""
    obstacles: RealArray
    """A row of x, y and width for each. They are taller than any path."""


def street(rng: np.random.Generator) -> Site:
    """Between two rows of buildings, with the base station on a mast at one end."""
    width, straight, radius = rng.uniform([15, 10, 2], [30, 40, 6])
    station = 0.0, rng.uniform(0.1, 0.9) * width, rng.uniform(5, 10)
    size = rng.uniform(10, 40) + straight + 2 * radius + _MARGIN, width, 0.0
    centre = size[0] - _MARGIN - radius - straight / 2, _clear_of_walls(rng, width, radius), 1.5
    images = tuple(product([0], range(-3, 4), [0, -1]))
    return _site(rng, size, images, station, (centre, straight, radius), 6, (1.0, 3.0))


def room(rng: np.random.Generator) -> Site:
    """With the base station on the wall at x = 0, so that no path leaves backwards."""
    length, width, height, straight, radius = rng.uniform([10, 6, 2.8, 0, 0.7], [16, 12, 4, 3, 2])
    station = 0.0, rng.uniform(0.25, 0.75) * width, height - 0.5
    x = 1 + _clear_of_walls(rng, length - 1, radius + straight / 2)
    centre = x, _clear_of_walls(rng, width, radius), 1.2
    orders = product(range(3), range(-2, 3), range(-2, 3))
    images = tuple(each for each in orders if sum(map(abs, each)) <= 2)
    size = length, width, height
    return _site(rng, size, images, station, (centre, straight, radius), 8, (0.5, 1.2))


def _clear_of_walls(rng: np.random.Generator, span: float, reach: float) -> float:
    return rng.uniform(reach + _MARGIN, span - reach - _MARGIN)


def _site(
    rng: np.random.Generator,
    size: tuple[float, float, float],
    images: tuple[tuple[int, ...], ...],
    station: tuple[float, float, float],
    loop: tuple[tuple[float, float, float], float, float],
    obstacles: int,
    widths: tuple[float, float],
) -> Site:
    route = Route(*loop, start=rng.random(), sense=int(rng.choice([-1, 1])))
    drawn = rng.uniform([0, 0, widths[0]], [*size[:2], widths[1]], (_CANDIDATES, 3))
    is_free = route.distance_to(drawn) > drawn[:, 2] / 2 + _MARGIN
    is_free &= np.linalg.norm(drawn[:, :2] - station[:2], axis=1) > drawn[:, 2] + _STATION_MARGIN
    tilt = rng.uniform(-_MOST_TILT, _MOST_TILT)
    return Site(size, images, station, route, tilt, drawn[is_free][:obstacles])
