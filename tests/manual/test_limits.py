# SPDX-License-Identifier: GPL-3.0-or-later
"""The limits of docs/reference/limits.md: each can be reached, and none can be passed."""

import numpy as np
import pytest
from flowgraphs import Loop
from gnuradio import blocks, gr
from gnuradio import optipilot as op

SMALL, WIDE = op.ULA(4), op.ULA(256)
PILOTS = np.eye(256)
# An allocation of such a size would raise MemoryError, and a cast could wrap to a small one.
HUGE = [2**32 + 64, 2**40, 2**63, 2**64 + 64]

TAKE_ANTENNAS = [
    "ULA",
    "air_framer",
    "array_impairments",
    "azimuth_tagger",
    "calibration_corrector",
    "calibration_monitor",
    "pilot_inserter",
    "precoder",
    "random_gains",
]
SIZES = {
    **{f"{name} antennas": (4096, getattr(op, name)) for name in TAKE_ANTENNAS},
    "burst_tagger antennas": (4096, lambda n: op.burst_tagger(n, 1e6)),
    "pilot_designer vlen": (4096, lambda n: op.pilot_designer(SMALL, vlen=n)),
    "recorder vlen": (4096, lambda n: op.recorder("new", SMALL, vlen=n)),
    "acquire_paths max_paths": (64, lambda n: op.acquire_paths(SMALL, np.ones(4), max_paths=n)),
    "uplink max_paths": (64, lambda n: op.uplink_azimuth_estimator(SMALL, max_paths=n)),
    "simulator blocked_paths": (64, lambda n: op.channel_simulator(SMALL, [0], blocked_paths=n)),
    "pilot_inserter frame_length": (2**24, lambda n: op.pilot_inserter(4, n)),
    "precoder frame_length": (2**24, lambda n: op.precoder(4, n)),
    "base_station frame_length": (2**20, lambda n: op.base_station(SMALL, n)),
    "wide base_station frame_length": (2**19, lambda n: op.base_station(op.ULA(64), n)),
    "base_station buffer_length": (65536, lambda n: op.base_station(SMALL, buffer_length=n)),
    "precoder references": (4096, lambda n: op.precoder(4, 8192, references=n)),
    "equalizer references": (4096, op.equalizer),
    "pilot_inserter delay": (256, lambda n: op.pilot_inserter(4, delay=n)),
    "precoder delay": (256, lambda n: op.precoder(4, delay=n)),
    "estimator max_backlog": (1024, lambda n: op.channel_estimator(SMALL, max_backlog=n)),
    "tracker max_backlog": (1024, lambda n: op.channel_tracker(SMALL, max_backlog=n)),
    "Tracker pilot_budget": (10**9, lambda n: op.Tracker(SMALL, pilot_budget=n)),
    "Tracker reacquire_every": (10**9, lambda n: op.Tracker(SMALL, reacquire_every=n)),
    "uplink snapshots": (16384, lambda n: op.uplink_azimuth_estimator(SMALL, snapshots=n)),
    "calibrator soundings": (10**6, lambda n: op.calibrator(SMALL, soundings=n)),
    "spectrum_probe points": (8192, lambda n: op.spectrum_probe(SMALL, n)),
}
TAKE_PATHS = {
    "design_pilots": lambda a: op.design_pilots(WIDE, a),
    "estimate_channel": lambda a: op.estimate_channel(WIDE, PILOTS, np.ones(256), a, "gains-only"),
    "crb": lambda a: op.crb(WIDE, PILOTS, a, np.broadcast_to(1.0, len(a))),
    "Tracker.hint": lambda a: op.Tracker(WIDE).hint(a),
    "azimuth_tagger": lambda a: op.azimuth_tagger(1, a),
    "azimuth_tagger.set_azimuths": lambda a: op.azimuth_tagger(1).set_azimuths(a),
    "pilot_designer": lambda a: op.pilot_designer(WIDE, azimuths=a),
    "pilot_designer.set_azimuths": lambda a: op.pilot_designer(WIDE).set_azimuths(a),
    "channel_simulator": lambda a: op.channel_simulator(WIDE, a),
    "channel_simulator.set_paths": lambda a: op.channel_simulator(WIDE, [0]).set_paths(a),
}


def spread(paths):
    return np.linspace(-1, 1, paths)


@pytest.mark.parametrize("name", SIZES)
def test_a_size_is_accepted_at_its_limit_and_refused_by_name_beyond(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    limit, make = SIZES[name]
    argument = "vlen" if name.startswith("azimuth_tagger") else name.split()[-1]
    for size in [limit + 1, *HUGE]:
        with pytest.raises(ValueError, match=argument):
            make(size)
    make(limit)


@pytest.mark.parametrize("name", TAKE_PATHS)
def test_64_paths_are_accepted_and_more_are_refused(name):
    TAKE_PATHS[name](spread(64))
    for paths in (65, 100_000):
        with pytest.raises(ValueError, match=f"{paths}.*64"):
            TAKE_PATHS[name](spread(paths))


def test_stored_channels_have_at_most_4096_antennas():
    op.channel_replay(np.ones((2, 4096), complex))
    with pytest.raises(ValueError, match="4097"):
        op.channel_replay(np.ones((2, 4097), complex))


def test_64_paths_on_4096_antennas_are_estimated_from_a_rough_prior(rng):
    array, azimuths = op.ULA(4096), spread(64)
    channel = array.steering(azimuths) @ np.exp(2j * np.pi * rng.random(64))
    prior = azimuths + rng.uniform(-5e-5, 5e-5, 64)
    pilots = op.design_pilots(array, prior)
    estimate = op.estimate_channel(array, pilots, pilots.conj().T @ channel, prior)
    assert pilots.shape == (4096, 128)
    assert np.linalg.norm(estimate.channel - channel) < 1e-3 * np.linalg.norm(channel)


def test_a_flowgraph_estimates_a_channel_of_4096_antennas():
    array, azimuths = op.ULA(4096), [-0.4, 0.3]
    graph, estimator, probe = gr.top_block(), op.channel_estimator(array), op.error_probe(array)
    inserter, extractor = op.pilot_inserter(4096, 32, frames=20), op.pilot_extractor()
    channel = op.channel_simulator(array, azimuths, snr_db=40)
    tagger, designer = op.azimuth_tagger(4096, azimuths), op.pilot_designer(array)
    data = blocks.null_source(4096 * gr.sizeof_gr_complex)
    graph.connect(data, tagger, designer, inserter, channel, extractor)
    graph.msg_connect(inserter, "sent", estimator, "sent")
    graph.msg_connect(extractor, "feedback", estimator, "feedback")
    graph.msg_connect(estimator, "estimate", probe, "estimate")
    graph.msg_connect(channel, "truth", probe, "truth")
    graph.run()
    assert probe.counters()["joined"] == 20
    assert probe.nmse_db() < -30


def test_the_loop_closes_over_frames_of_the_greatest_length():
    array = op.ULA(2)
    channel = op.channel_simulator(array, [0.3], snr_db=40)
    loop = Loop(channel, frames=2, antennas=2, frame_length=2**24).run()
    assert loop.probe.counters()["joined"] == 2
    assert loop.probe.nmse_db() < -25


def test_the_longest_air_frame_is_found_again():
    graph, station = gr.top_block(), op.base_station(op.ULA(1), 2**20, frames=2)
    channel = op.channel_simulator(op.ULA(1), [0], snr_db=40)
    terminal = op.user_terminal(payload=False)
    graph.connect(blocks.null_source(gr.sizeof_gr_complex), station, channel, terminal)
    graph.msg_connect(terminal, "feedback", station, "feedback")
    graph.run()
    assert terminal.synchronizer.counters()["frames"] == 2
