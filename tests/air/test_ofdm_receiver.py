# SPDX-License-Identifier: GPL-3.0-or-later
"""The receiver decodes what can be decoded: through fades, echoes, tones, impulses and motion."""

import numpy as np
import pytest
from gnuradio import optipilot as op
from shaped_link import ShapedLink, rays

ARRAY = op.ULA(8)
RESPONSE = ARRAY.steering([0.35])[:, 0]
WIDE, WIFI = op.Band(256, 15e3, 18, 192), op.band_preset("802.11")


def link(band, *each, added=None, **settings):
    shapes = [rays(RESPONSE, *each, added=added)]
    return ShapedLink(ARRAY, shapes, band=band, **{"frames": 30} | settings).run()


def inversion_loss_db(echo):
    """The mean of 1/|H|² for two rays of total power 1."""
    return 10 * np.log10((1 + echo**2) / (1 - echo**2))


def test_subcarriers_in_the_nulls_of_two_equal_rays_cost_no_packet():
    run = link(WIDE, (0, 1, 0), (3, 1j, 0), snr_db=17)
    assert run.evm_db() > -8  # which no decoder without weights would survive
    assert run.error_rate() == 0


@pytest.mark.parametrize(
    ("band", "delay"), [(WIFI, 3), (WIFI, 12), (WIFI, 15), (WIDE, 16)], ids=["3", "12", "15", "16"]
)
@pytest.mark.parametrize("gains", [(1, 0.6j), (0.6, 1)], ids=["late", "early"])
def test_an_echo_anywhere_in_the_prefix_costs_little_beyond_its_fades(band, delay, gains):
    run = link(band, (0, gains[0], 0), (delay, gains[1], 0))
    # Unsmoothed references add as much noise again.
    assert run.evm_db() < -30 + inversion_loss_db(0.6) + 4.5
    assert run.error_rate() == 0


@pytest.mark.parametrize(
    ("frequency", "level"), [(0.1, 1), (0.29, 1), (-0.33, 5), (90 / 256, 1), (0.3, 0.15), (0.45, 1)]
)
def test_a_tone_at_any_frequency_costs_no_packet(frequency, level):
    run = link(WIDE, added=lambda n: level * np.exp(2j * np.pi * frequency * n))
    assert run.evm_db() < -20
    assert run.error_rate() == 0


def test_a_tone_that_begins_later_costs_no_more_than_two_frames():
    run = link(WIDE, added=lambda n: np.exp(0.6j * np.pi * n) * (n > 60_000))
    assert len([each for each in run.scores() if each["packet_errors"]]) <= 2
    assert run.evm_db(first=18) < -22


@pytest.mark.parametrize("band", [None, WIDE], ids=["one carrier", "OFDM"])
@pytest.mark.parametrize(("level", "length"), [(30, 1), (1000, 1), (30, 3)])
def test_impulses_cost_neither_a_frame_nor_a_packet(band, level, length):
    def impulses(n):  # once the user has found the station
        return level * (n % 997 < length) * (n > 9000) * np.exp(1.3j * (n % 97) ** 2)

    run = link(band, added=impulses)
    assert run.found() == list(range(30))
    assert run.error_rate() == 0


@pytest.mark.parametrize(("hertz", "modulation"), [(100, "64qam"), (250, "16qam")])
def test_rays_of_opposite_doppler_shifts_are_followed_through_the_frame(hertz, modulation):
    shift = hertz / WIDE.sample_rate
    run = link(WIDE, (0, 1, shift), (3, 0.5, -shift), modulation=modulation)
    assert run.error_rate() == 0


@pytest.mark.parametrize("antennas", [1, 2, 4, 8])
def test_ofdm_data_has_the_stated_snr_on_few_antennas(antennas):
    array = op.ULA(antennas)
    shapes = [rays(array.steering([0.35])[:, 0])]
    run = ShapedLink(array, shapes, 20, frames=30, band=WIDE).run()
    assert run.evm_db() == pytest.approx(-20, abs=0.8)
    snrs = [each["snr"] for each in run.scores()]
    assert 10 * np.log10(np.mean(snrs)) == pytest.approx(20, abs=0.5)
