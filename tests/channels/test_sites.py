# SPDX-License-Identifier: GPL-3.0-or-later
"""The street and the room, against closed forms."""

from dataclasses import replace

import numpy as np
import pytest
from gnuradio import optipilot as op
from gnuradio.optipilot.channels import sites
from gnuradio.optipilot.channels.drawing import draw_paths
from gnuradio.optipilot.channels.image_method import PERMITTIVITY, trace
from scipy.special import fresnel

LIGHT, WAVELENGTH = 299_792_458, 0.1
START = np.zeros(1)
# The user starts at (20, 4, 1.5), heads along x for 20 m, and turns left round (40, 6).
PLAIN = sites.Site(
    size=(50.0, 12.0, 8.0),
    images=((0, 0, 0), (0, 0, -1), (0, -1, 0), (0, 1, 0), (0, 2, 0), (1, 0, 0)),
    station=(0.0, 3.0, 5.0),
    route=sites.Route((30.0, 6.0, 1.5), 20.0, 2.0),
    tilt=0.0,
    obstacles=np.zeros((0, 3)),
)
LINES = np.array(
    [(20, 1, -3.5), (20, 1, -6.5), (20, -7, -3.5), (20, 17, -3.5), (20, 25, -3.5), (80, 1, -3.5)]
)
LENGTHS = np.linalg.norm(LINES, axis=1)


def test_each_path_has_the_length_and_direction_of_its_mirror_image():
    _, directions, delays = trace(PLAIN, START, WAVELENGTH)
    np.testing.assert_allclose(directions[0], LINES / LENGTHS[:, None])
    np.testing.assert_allclose((delays[0] - delays[0, 0]) * LIGHT, LENGTHS - LENGTHS[0])


def test_each_doppler_shift_is_the_speed_along_the_path_over_the_wavelength():
    fields = trace(PLAIN, np.array([0, 1e-4]), WAVELENGTH)[0][..., 0]
    turns_per_metre = np.angle(fields[1] / fields[0]) / (2 * np.pi * 1e-4)
    approach = [-1, -1, -1, -1, -1, 1] * LINES[:, 0] / LENGTHS
    np.testing.assert_allclose(turns_per_metre, approach / WAVELENGTH, rtol=1e-3)


def test_the_direct_and_the_ground_path_are_those_of_the_two_ray_model():
    fields = trace(PLAIN, START, WAVELENGTH)[0][0, :2]
    cosines = np.hypot(20, 1) / LENGTHS[:2]
    sine, root = 6.5 / LENGTHS[1], np.sqrt(PERMITTIVITY - cosines[1] ** 2)
    ground = (PERMITTIVITY * sine - root) / (PERMITTIVITY * sine + root)
    free = -cosines * np.exp(-2j * np.pi * LENGTHS[:2] / WAVELENGTH) / LENGTHS[:2]
    np.testing.assert_allclose(fields[:, 0], free * [1, ground])
    np.testing.assert_allclose(fields[:, 1], 0, atol=1e-12)


def test_a_wall_reflects_a_vertical_field_by_the_perpendicular_coefficient():
    fields = trace(replace(PLAIN, station=(0.0, 3.0, 1.5)), START, WAVELENGTH)[0][0, :, 0]
    for path, across, bounces in (2, 7, 1), (4, 25, 2):
        length = np.hypot(20, across)
        sine, root = across / length, np.sqrt(PERMITTIVITY - (20 / length) ** 2)
        free = -np.exp(-2j * np.pi * length / WAVELENGTH) / length
        assert fields[path] == pytest.approx(free * ((sine - root) / (sine + root)) ** bounces)


def test_the_polarisation_turns_with_the_user():
    site = replace(PLAIN, station=(0.0, 6.0, 1.5), tilt=0.4)
    mid_turns = np.array([20 + np.pi, 40 + 3 * np.pi])  # heading along +y, and along −y
    vertical, horizontal = trace(site, mid_turns, WAVELENGTH)[0][:, 0].T
    np.testing.assert_allclose(horizontal / vertical, [-np.tan(0.4), np.tan(0.4)])


@pytest.mark.parametrize("depth", [-3, -1, 0, 0.5, 1, 3])
@pytest.mark.parametrize("path", [0, 2])
def test_an_obstacles_edge_takes_what_a_knife_edge_does(depth, path):
    """`depth` is the Fresnel parameter. The reflected path is cut after its bounce."""
    site = replace(PLAIN, station=(0.0, 4.0, 1.5), images=(PLAIN.images[path],))
    wavelength, width = 1e-7, 1.0
    line = 20 - 8j * (path == 2)
    zone = np.sqrt(wavelength * abs(line) * 0.75 * 0.25 / 2)
    centre = 4j + 0.75 * line + 1j * line / abs(line) * (width / 2 - depth * zone)
    blocked = replace(site, obstacles=np.array([[centre.real, abs(centre.imag), width]]))
    left = trace(blocked, START, wavelength)[0] / (trace(site, START, wavelength)[0] + 1e-300)
    sine, cosine = fresnel(depth)
    exact = np.hypot(0.5 - sine, 0.5 - cosine) / np.sqrt(2)
    assert abs(20 * np.log10(abs(left[0, 0, 0]) / exact)) < (3 if depth < 0 else 1)


@pytest.mark.parametrize("make", [sites.street, sites.room])
def test_the_user_keeps_its_speed_and_stays_clear_of_walls_and_obstacles(make):
    for seed in range(30):
        site = make(np.random.default_rng(seed))
        positions, headings = site.route.at(np.arange(0, 150, 0.05))
        steps = np.diff(positions[:, :2] @ [1, 1j])
        np.testing.assert_allclose(steps, 0.05 * np.exp(1j * headings[1:]), atol=2e-3)
        assert abs(headings[-1] - headings[0]) >= 2 * np.pi
        assert (positions[:, :2] >= 0.5).all()
        assert (positions[:, :2] <= np.subtract(site.size[:2], 0.499)).all()
        apart = np.linalg.norm(positions[:, None, :2] - site.obstacles[:, :2], axis=-1)
        assert (apart > site.obstacles[:, 2] / 2).all()


@pytest.mark.parametrize("name", ["street", "room"])
def test_angles_drift_and_the_line_of_sight_is_blocked_and_returns(name):
    returns = 0
    for seed in range(10):
        paths = draw_paths(name, op.ULA(1), 500, frame_s=0.25, seed=seed, element="isotropic")
        direct = paths.delays[0].argmin()
        assert np.ptp(paths.directions[:, direct, 1]) > 0.05
        levels = abs(paths.gains[:, direct])
        returns += (levels[12:] > 2 * levels[:-12]).any() & (2 * levels[12:] < levels[:-12]).any()
    assert returns >= 3
