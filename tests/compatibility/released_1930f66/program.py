# SPDX-License-Identifier: GPL-3.0-or-later
"""A user's program, written against release 1930f66. It checks its own results."""

import copy
import pickle

import numpy as np
import pmt
from gnuradio import blocks, gr
from gnuradio import optipilot as op
from gnuradio.optipilot import files

array = op.ULA(16)
azimuths, gains = np.radians([-20, 31]), np.array([0.8, 0.6j])
h = array.steering(azimuths) @ gains
rng = np.random.default_rng(1)


def error_db(found, true):
    """After the complex scale that fits best."""
    match = abs(np.vdot(found, true)) ** 2 / (np.vdot(found, found) * np.vdot(true, true)).real
    return 10 * np.log10(max(1 - match, 1e-12))


def heard(M, channel):
    """At 40 dB."""
    return M.conj().T @ channel + rng.normal(0, 0.01 / 2**0.5, (M.shape[1], 2)) @ [1, 1j]


def arrays():
    panel, elevations = op.UPA(rows=4, columns=8), np.radians([5, -10])
    same = op.Array(panel.positions)
    responses = panel.steering(azimuths, elevations)
    assert (panel.axes, same.antennas) == (2, 32) and panel.ambiguities()
    assert np.allclose(same.steering(azimuths, elevations), responses)
    M = op.design_pilots(panel, azimuths, elevations=elevations)
    y = M.conj().T @ responses @ gains
    found = op.estimate_channel(panel, M, y, azimuths + 0.01, elevations=elevations)
    assert M.shape == (32, 6) and np.allclose(found.elevations, elevations, atol=1e-4)
    assert op.crb(panel, M, azimuths, gains, elevations=elevations) < 32**2
    assert pickle.loads(pickle.dumps(panel)).antennas == 32


def phase_shifters():
    M = op.design_pilots(array, azimuths, phase_bits=2, chains=1, subarrays=False)
    assert np.allclose((M / M[0]) ** 4, 1, atol=1e-4)
    tracker = op.Tracker(array, 1e-4, pilot_budget=8, phase_bits=3)
    for _ in range(60):
        found = tracker.update(heard(tracker.pilots(), h))
    assert error_db(found.channel, h) < -25


def prediction_and_copies():
    def channel(frame):
        return array.steering(azimuths) @ (gains * np.exp([0.1j * frame, -0.05j * frame]))

    tracker = op.Tracker(array, 1e-4, pilot_budget=None, self_calibration=False)
    for frame in range(120):
        M = tracker.send()
        found = tracker.update(heard(M, channel(frame)), M, frame=frame, user=0)
    ahead = tracker.predict(ahead=8)
    assert error_db(ahead.channel, channel(127)) < -20 < error_db(found.channel, channel(127))
    assert 0 < ahead.predicted_error < 0.1 and tracker.calibration is None
    for twin in copy.deepcopy(tracker), pickle.loads(pickle.dumps(tracker)):
        assert np.array_equal(twin.pilots(), tracker.pilots())


def several_users():
    channels = [h, array.steering([0.1])[:, 0]]
    tracker = op.Tracker(array, 1e-4, pilot_budget=12, users=2)
    tracker.hint([0.1], user=1)
    for frame in range(60):
        M = tracker.send()
        for user, channel in enumerate(channels):
            tracker.update(heard(M, channel), M, frame=frame, user=user)
    assert all(error_db(tracker.predict(user=k).channel, channels[k]) < -25 for k in (0, 1))
    tracker.leave(1)
    assert not tracker.predict(user=1).channel.any()


def own_functions():
    def sweep(array, estimate, symbols):
        return np.fft.fft(np.eye(array.antennas))[:, :symbols]

    def least_norm(array, pilots, observations, previous):
        return np.linalg.pinv(pilots.conj().T) @ observations

    tracker = op.Tracker(array, 1e-4, sweep, pilot_budget=16, estimator=least_norm, patience_s=30)
    for _ in range(5):
        M = tracker.pilots()
        y = heard(M, h)
        found = tracker.update(y)
    assert np.allclose(found.channel, least_norm(array, M, y, None), atol=1e-5)
    assert tracker.counters() == {"function_faults": 0, "slow_functions": 0}


def self_calibration():
    tracker, chains = op.Tracker(op.ULA(64), 1e-4), op.random_gains(64)
    tracker.anchor(np.radians(-5))
    for channel in files.load_channels(files.CANYON_MOTION).read(0, 300) * chains:
        found = tracker.update(heard(tracker.pilots(), channel))
    assert error_db(found.channel, channel) < -12 and tracker.calibration.error_db < -10
    files.save_calibration("learnt.json", tracker.calibration)
    assert len(files.load_calibration("learnt.json").gains) == 64


def packets_over_the_air(folder, **settings):
    graph, small, band = gr.top_block(), op.ULA(8), settings.get("band")
    timing = {"timing": "lockstep", "timeout_s": 30, "delay": 2, "frames": 100}
    station = op.base_station(small, pilot_budget=None, modulation="qpsk", **timing, **settings)
    air = op.multipath_replay(files.ROOM_MOTION, small, 20e6 if band else 1e6)
    radios = op.radio_impairments(77.7, 0.005, 20, noise_variance=1e-3 * station.framer.gain() ** 2)
    terminal = op.user_terminal(payload=False, packets=True, band=band)
    board, inbox = op.scoreboard(small), blocks.message_debug()
    recorder = op.recorder(folder, small, settings={"run": 1})
    graph.connect(station, air, radios, terminal)
    graph.msg_connect(terminal, "feedback", station, "feedback")
    graph.msg_connect(terminal, "pdu", inbox, "store")
    graph.msg_connect(station, "score", board, "score")
    for port in "sent", "estimate", "score":
        graph.msg_connect(station, port, recorder, port)
    pdu = pmt.cons(pmt.PMT_NIL, pmt.init_u8vector(5, list(b"hello")))
    station.sender.to_basic_block()._post(pmt.intern("pdu"), pdu)
    graph.run()
    assert bytes(pmt.u8vector_elements(pmt.cdr(inbox.get_message(0)))) == b"hello"
    assert board.results()["evm_db"] < -12 and station.tracker.silence()[0] <= 2
    stored = files.Recording(folder)
    assert stored.settings == {"run": 1} and any("in_use" in each for each in stored.messages())
    return board.results()


arrays()
phase_shifters()
prediction_and_copies()
several_users()
own_functions()
self_calibration()
compared = packets_over_the_air("one carrier", compare=["robust", "random"])
assert set(compared["strategies"]) == {"robust", "random"}
packets_over_the_air("ofdm", band=op.band_preset("802.11"))
print("all hold")
