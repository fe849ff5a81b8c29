# SPDX-License-Identifier: GPL-3.0-or-later
"""What holds for every model, and the blocks that play them."""

import numpy as np
import pytest
from flowgraphs import Loop, source
from gnuradio import blocks, gr
from gnuradio import optipilot as op
from gnuradio.optipilot.channels import NAMES, draw

LINE, PANEL = op.ULA(8), op.UPA(2, 2, polarizations=2)
KINDS = ["cdl-c", "cdl-d", "street", "room"]


def assert_proportional(ours, theirs, tolerance=1e-5):
    ours, theirs = (np.ravel(each) / np.linalg.norm(each) for each in (ours, theirs))
    assert np.linalg.norm(ours - theirs) < tolerance


@pytest.mark.parametrize("band", [None, op.Band(15, 1e6), op.Band(256, 120e3)])
@pytest.mark.parametrize("name", NAMES)
def test_a_draw_has_a_mean_energy_of_one(name, band):
    channels = draw(name, PANEL, 20, speed_mps=30, band=band, seed=2**63)
    assert channels.array is PANEL
    assert channels.shape == ((20, band.subcarriers, 8) if band else (20, 8))
    assert np.mean(np.sum(abs(channels[:]) ** 2, axis=-1)) == pytest.approx(1, rel=1e-5)


@pytest.mark.parametrize("name", KINDS)
def test_a_seed_has_one_geometry_at_any_speed_length_array_and_band(name):
    h = draw(name, LINE, 60, speed_mps=2)
    assert_proportional(draw(name, LINE, 20, speed_mps=4), h[:40:2])
    assert_proportional(draw(name, op.ULA(3), 60, speed_mps=2), h[:, :3])
    wide = draw(name, LINE, 60, speed_mps=2, band=op.Band(64, 120e3))
    assert_proportional(wide[:, 32], h)
    assert_proportional(draw(name, LINE, 9, speed_mps=2, band=wide.band), wide[:9])
    assert_proportional(wide.at(5, [3, 60]), wide[5, [3, 60]])
    slanted = draw(name, op.ULA(8, polarizations=2), 60, speed_mps=2)
    assert_proportional(slanted[:, :8] + slanted[:, 8:], h)  # two slants make a vertical antenna
    assert np.linalg.norm(draw(name, LINE, 60, speed_mps=2, seed=2)[:] - h[:]) > 1


@pytest.mark.parametrize("name", KINDS)
def test_a_user_who_stands_still_has_a_constant_channel(name):
    h = draw(name, PANEL, 1100, speed_mps=0)[:]
    np.testing.assert_allclose(h, np.tile(h[0], (1100, 1)), atol=1e-6)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"name": "cdl-f"}, "'cdl-f'; expected one of cdl-a"),
        ({"array": 8}, "array is 8"),
        ({"frames": 0}, "frames is 0"),
        ({"frames": 100_001}, "frames is 100001"),
        ({"speed_mps": -1}, "speed_mps is -1"),
        ({"carrier_hz": 3.5}, "carrier_hz is 3.5"),
        ({"frame_s": np.nan}, "frame_s is nan"),
        ({"band": 64}, "band is 64"),
        ({"seed": 1.5}, "seed is 1.5"),
        ({"delay_spread_s": 100}, "delay_spread_s is 100"),
        ({"azimuth": 30}, "azimuth is 30"),
        ({"element": "patch"}, "element is 'patch'"),
        ({"name": "room", "delay_spread_s": 1e-7}, "delay spread is for the CDL models"),
    ],
)
def test_a_bad_argument_is_refused_by_its_name(change, message):
    with pytest.raises(ValueError, match=message):
        draw(**{"name": "cdl-a", "array": LINE} | change)


def heard(block, samples):
    graph, sink = gr.top_block(), blocks.vector_sink_c()
    graph.connect(source(samples), block, sink)
    graph.run()
    return np.array(sink.data())


def test_the_block_plays_the_channels_that_draw_gives():
    block = op.moving_channel("room", PANEL, np.inf, 5, seed=3, update_interval=8, speed_mps=9)
    expected = draw("room", PANEL, 5, seed=3, speed_mps=9)
    np.testing.assert_allclose(heard(block, np.tile(np.eye(8), (7, 1))), np.ravel(expected), 1e-4)


@pytest.mark.parametrize("name", KINDS)
def test_the_multipath_block_has_the_frequency_response_that_draw_gives(name):
    band, impulse = op.Band(256, 120e3), np.zeros((256, 8))
    impulse[0, 5] = 1
    block = op.moving_multipath(name, PANEL, band.sample_rate, 1, update_interval=256)
    response = np.fft.fftshift(np.fft.fft(np.roll(heard(block, impulse), -16)))
    assert_proportional(response[32:-32], draw(name, PANEL, 1, band=band)[0, 32:-32, 5], 0.01)


def test_the_tracker_follows_the_street_in_a_flowgraph():
    tracker = op.channel_tracker(op.ULA(64), 1e-3, pilot_budget=16)
    loop = Loop(op.moving_channel("street", 64, frames=100), 100, tracker=tracker).run()
    assert loop.probe.nmse_db() < -20
