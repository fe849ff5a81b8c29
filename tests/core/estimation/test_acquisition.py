# SPDX-License-Identifier: GPL-3.0-or-later
import numpy as np
import pytest
import reference as ref
from gnuradio import optipilot as op

ARRAY = op.ULA(64)


@pytest.mark.parametrize("paths", [1, 3, 6])
@pytest.mark.parametrize("variance_given", [1e-4, None])
def test_acquisition_counts_the_paths_and_finds_them_off_the_grid(paths, variance_given, rng):
    right_count = 0
    for _ in range(100):
        azimuths = ref.separated_azimuths(rng, paths)
        h = ref.steering(azimuths) @ (ref.phases(rng, paths) * rng.uniform(0.5, 1, paths))
        found = op.acquire_paths(ARRAY, h + ref.noise(rng, 64, 1e-4), variance_given)
        right_count += len(found.azimuths) == paths
        np.testing.assert_allclose(np.sort(found.azimuths[:paths]), np.sort(azimuths), atol=2e-3)
    assert right_count >= 80


def test_acquisition_resolves_two_paths_within_a_beamwidth():
    azimuths = np.arcsin([0.2, 0.22])
    found = op.acquire_paths(ARRAY, ref.steering(azimuths) @ [1, 0.8j], 1e-8)
    np.testing.assert_allclose(found.azimuths, azimuths, atol=1e-5)


@pytest.mark.parametrize("spacing", [0.25, 0.5, 0.7])
@pytest.mark.parametrize("antennas", [4, 33])
def test_acquisition_works_on_any_array(antennas, spacing):
    h = ref.steering([-0.6], antennas, spacing)[:, 0]
    found = op.acquire_paths(op.ULA(antennas, spacing), h, 1e-9)
    np.testing.assert_allclose(found.azimuths, [-0.6], atol=1e-6)


def test_acquisition_finds_both_targets_of_a_measured_radar_snapshot(outside_channel):
    h = np.load(outside_channel("measured_radar_86"))["h"].ravel()
    found = np.degrees(op.acquire_paths(op.ULA(86), h).azimuths)
    print(found)
    np.testing.assert_allclose(np.sort(found[:2]), [-0.06, 7.03], atol=0.2)
