# SPDX-License-Identifier: GPL-3.0-or-later
"""A site's paths. Each is the straight line from the base station to a mirror image of the user."""

import math
from itertools import product

import numpy as np
from numpy.typing import NDArray

from .._types import ComplexArray, RealArray
from .sites import Site

LIGHT_M_PER_S = 299_792_458.0
PERMITTIVITY = 5.3 - 0.6j  # relative, of every surface: about that of concrete at a few GHz

_FRAMES_AT_A_TIME = 1024


def trace(
    site: Site, travelled: RealArray, wavelength: float
) -> tuple[ComplexArray, RealArray, RealArray]:
    """The paths' fields, directions and delays, when the user has come so far along its route.

    The delays count from the line of sight's at the route's nearest point.
    """
    pieces = [
        _trace(site, travelled[first : first + _FRAMES_AT_A_TIME], wavelength)
        for first in range(0, len(travelled), _FRAMES_AT_A_TIME)
    ]
    fields, directions, lengths = map(np.concatenate, zip(*pieces, strict=True))
    height = site.station[2] - site.route.centre[2]
    nearest = math.hypot(site.route.distance_to(np.array(site.station)), height)
    return fields, directions, np.maximum(lengths - nearest, 0) / LIGHT_M_PER_S


def _trace(
    site: Site, travelled: RealArray, wavelength: float
) -> tuple[ComplexArray, RealArray, RealArray]:
    positions, headings = site.route.at(travelled)
    images = np.array(site.images)
    lines = _mirrored(positions[:, None], images, np.array(site.size)) - site.station
    lengths = np.linalg.norm(lines, axis=-1)
    directions = lines / lengths[..., None]
    # The user has a short dipole. By reciprocity, its field is followed back to the base station.
    lean = math.sin(site.tilt) * np.exp(1j * headings)
    dipoles = np.stack([lean.real, lean.imag, np.full(len(lean), math.cos(site.tilt))], axis=-1)
    dipoles = dipoles[:, None] * (1 - 2 * (images % 2))
    field = (dipoles - _dot(dipoles, directions) * directions).astype(complex)
    for axes in _reflections(site, lines):
        field = _reflected(field, directions, axes)
    horizontal = _unit(np.cross([0, 0, 1], directions))
    vertical = np.cross(horizontal, directions)
    gains = np.exp(-2j * np.pi * lengths / wavelength) / lengths
    gains *= _past_obstacles(site, lines, wavelength)
    fields = np.concatenate([_dot(field, vertical), _dot(field, horizontal)], axis=-1)
    return gains[..., None] * fields, directions, lengths


def _mirrored(points: RealArray, images: NDArray[np.int64], size: RealArray) -> RealArray:
    return np.asarray(images * size + np.where(images % 2, size - points, points))


def _dot(vectors: ComplexArray | RealArray, others: RealArray) -> ComplexArray:
    return np.asarray(np.einsum("...k,...k->...", vectors, others)[..., None])


def _unit(vectors: RealArray) -> RealArray:
    return np.asarray(vectors / np.maximum(np.linalg.norm(vectors, axis=-1, keepdims=True), 1e-30))


def _reflections(site: Site, lines: RealArray) -> NDArray[np.int64]:
    """The axis of each surface that a path meets, from the user's end, or −1 when it has no more.

    The shape is (reflections, frames, paths).
    """
    most = max(sum(map(abs, image)) for image in site.images)
    axes, shares = np.full((2, most, *lines.shape[:2]), -1.0)
    for path, image in enumerate(site.images):
        planes = [
            (axis, site.size[axis] * (k + 1 if count > 0 else -k))
            for axis, count in enumerate(image)
            for k in range(abs(count))
        ]
        for k, (axis, plane) in enumerate(planes):
            axes[k, :, path] = axis
            shares[k, :, path] = (plane - site.station[axis]) / lines[:, path, axis]
    return np.take_along_axis(axes, np.argsort(-shares, axis=0), axis=0).astype(np.int64)


def _reflected(field: ComplexArray, directions: RealArray, axes: NDArray[np.int64]) -> ComplexArray:
    """By Fresnel's coefficients. In the mirror image, both are −1 for a perfect conductor."""
    normals = np.eye(3)[axes]
    cosines = abs(_dot(directions, normals))
    inside = np.sqrt(PERMITTIVITY - 1 + cosines**2)
    perpendicular = (cosines - inside) / (cosines + inside)
    parallel = (inside - PERMITTIVITY * cosines) / (inside + PERMITTIVITY * cosines)
    across = _unit(np.cross(directions, normals))
    reflected = parallel * field + (perpendicular - parallel) * _dot(field, across) * across
    return np.where(axes[..., None] < 0, field, reflected)


def _past_obstacles(site: Site, lines: RealArray, wavelength: float) -> RealArray:
    """The amplitude that is left of each path, by knife-edge diffraction at both edges of each."""
    amplitudes = np.ones(lines.shape[:2])
    half_widths, size = site.obstacles[:, 2] / 2, np.array(site.size[:2])
    plan_views = [image[:2] for image in site.images]
    for view in dict.fromkeys(plan_views):
        paths = [k for k, other in enumerate(plan_views) if other == view]
        cells = np.array(list(product(*(range(min(n, 0), max(n, 0) + 1) for n in view))))
        places = _mirrored(site.obstacles[:, :2], cells[:, None], size) - site.station[:2]
        line = (lines[:, paths[0], :2] @ [1, 1j])[:, None, None]
        seen = (places @ [1, 1j]) * line.conj() / abs(line)  # along the line, and across it
        before, after = seen.real, abs(line) - seen.real
        is_between = (before > 0) & (after > 0)
        zones = np.sqrt(2 * abs(line) / (wavelength * np.where(is_between, before * after, 1)))
        hidden = _hidden(zones * (half_widths + seen.imag))
        hidden += _hidden(zones * (half_widths - seen.imag))
        amplitudes[:, paths] = np.prod(1 - is_between * hidden, axis=(1, 2))[:, None]
    return amplitudes


def _hidden(fresnel_parameters: RealArray) -> RealArray:
    """The share of the field that passes between the line and an edge. It tends to ±1/2."""
    return np.asarray(np.arctan(math.pi**1.5 / 4 * fresnel_parameters) / math.pi)
