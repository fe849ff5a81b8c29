# SPDX-License-Identifier: GPL-3.0-or-later
"""A user's program, written against release 0.1.0. It checks its own results."""

import numpy as np
import pmt
from gnuradio import blocks, gr
from gnuradio import optipilot as op
from gnuradio.optipilot import files, theory

array = op.ULA(antennas=16, spacing=0.5)
azimuths, gains = np.radians([-20, 31]), np.array([0.8, 0.6j])
rough = azimuths + 0.01
h = array.steering(azimuths) @ gains


def nmse_db(found, true):
    return 10 * np.log10(np.sum(abs(found - true) ** 2) / np.sum(abs(true) ** 2) + 1e-30)


class Keeper(gr.basic_block):
    def __init__(self, graph, block, port):
        super().__init__("keeper", None, None)
        self.port, self.kept = pmt.intern("in"), []
        self.message_port_register_in(self.port)
        self.set_msg_handler(self.port, self.keep)
        graph.msg_connect(block, port, self, "in")

    def keep(self, message):
        self.kept.append(pmt.to_python(message))

    def messages(self, *keys):
        while self.nmsgs(self.port):
            self.keep(self.delete_head_nowait(self.port))
        assert self.kept and all(message.keys() >= set(keys) for message in self.kept[1:]), keys
        return self.kept


def tags(sink, key):
    return [(tag.offset, pmt.to_python(tag.value)) for tag in sink.tags() if str(tag.key) == key]


def design_and_estimate():
    assert np.allclose(
        array.steering([0.3])[:, 0] * 4, np.exp(1j * np.pi * np.arange(-7.5, 8) * np.sin(0.3))
    )
    lengths = {"least-squares": 16, "angle-constrained": 2, "minimal": 3, "robust": 4}
    for strategy, length in lengths.items():
        assert strategy in op.STRATEGIES
        M = op.design_pilots(array, azimuths, strategy=strategy, power=2.0, gains=gains)
        assert M.shape == (16, length) and np.isclose(np.linalg.norm(M) ** 2, 2)

    model = theory.ULAModel(antennas=16)
    G = model.jacobian(model.parameters(gains, azimuths))
    M = op.design_pilots(array, azimuths, "minimal", 1.0, gains)
    assert np.isclose(op.crb(array, M, azimuths, gains, noise_variance=1.0), theory.min_crb(G))

    M = op.design_pilots(array, rough)
    for method in "newton", "grid":
        found = op.estimate_channel(
            array, M, M.conj().T @ h, azimuths=rough, method=method, noise_variance=1e-6
        )
        assert np.allclose(found.azimuths, azimuths, atol=1e-4)
        assert np.allclose(found.gains, gains, atol=1e-3)
        assert found.noise_variance == 1e-6 and 1e-6 < found.predicted_error < 1e-4
    assert np.allclose(op.acquire_paths(array, h, 1e-8, max_paths=4).azimuths, azimuths, atol=1e-4)


def ofdm():
    band, delays = op.Band(subcarriers=64, spacing_hz=120e3, cyclic_prefix=4), [50e-9, 400e-9]
    H = array.steering(azimuths) * gains @ band.response(delays).T

    def heard(M):
        return np.sum(M.conj() * H[:, band.pilot_elements(M.shape[1]) % 64], axis=0)

    M = op.design_pilots(array, rough, band=band)
    found = op.estimate_channel(array, M, heard(M), rough, band=band)
    assert np.allclose(found.delays, delays, atol=1e-10) and nmse_db(found.channel, H) < -60
    tracker = op.Tracker(array, 1e-6, pilot_budget=32, band=band)
    for _ in range(10):
        found = tracker.update(heard(tracker.pilots()))
    assert nmse_db(found.channel, H) < -30


def users():
    M = op.design_shared_pilots(array, [azimuths, azimuths], weights=[2, 1], most_symbols=8)
    assert M.shape == (16, 4)
    channels = array.steering(azimuths)
    heard = channels.T @ op.zero_forcing_weights(channels, noise_variance=0.0)
    assert abs(heard[0, 1]) < 1e-9 < 0.6 < abs(heard[0, 0])


def tracker_by_hand():
    for reacquire_every in None, 4:
        tracker = op.Tracker(array, 1e-6, "robust", pilot_budget=8, reacquire_every=reacquire_every)
        assert tracker.state == "acquiring"
        for _ in range(10):
            found = tracker.update(tracker.pilots().conj().T @ h)
        assert tracker.state == "tracking" and nmse_db(found.channel, h) < -40
        assert all(min(abs(tracker.azimuths - each)) < 1e-3 for each in azimuths)
        tracker.hint(azimuths=[0.9])
        for M in [tracker.send() for _ in range(3)]:
            found = tracker.update(observations=M.conj().T @ h, pilots=M, noise_variance=1e-6)
        assert nmse_db(found.channel, h) < -40


def closed_loop_with_data():
    graph, symbols = gr.top_block(), 1j ** np.random.default_rng(1).integers(4, size=4000)
    tracker = op.channel_tracker(array, noise_variance=1e-3, strategy="robust", pilot_budget=8)
    precoder = op.precoder(16, frame_length=128, timing="lockstep", timeout_s=30, references=16)
    inserter = op.pilot_inserter(antennas=16, frame_length=128)
    air = op.channel_simulator(array, azimuths, gains=gains, snr_db=30, doppler_hz=[5, -3], seed=2)
    extractor, probe = op.pilot_extractor(user=0), op.error_probe(array, average=1)
    encoder, decoder = op.feedback_encoder(bits=12), op.feedback_decoder()
    heard, payload = blocks.vector_sink_c(), blocks.vector_sink_c()
    chain = precoder, inserter, air, extractor, op.equalizer(references=16), payload
    graph.connect(blocks.vector_source_c(symbols), *chain)
    graph.connect(air, heard)
    graph.msg_connect(tracker, "pilots", precoder, "pilots")
    graph.msg_connect(inserter, "sent", tracker, "sent")
    graph.msg_connect(extractor, "feedback", encoder, "feedback")
    graph.msg_connect(encoder, "packet", decoder, "packet")
    graph.msg_connect(decoder, "feedback", tracker, "feedback")
    graph.msg_connect(tracker, "estimate", probe, "estimate")
    graph.msg_connect(air, "truth", probe, "truth")
    ports = {"pilots": tracker, "sent": inserter, "feedback": extractor}
    ports |= {"estimate": tracker, "truth": air, "error": probe}
    kept = {port: Keeper(graph, block, port) for port, block in ports.items()}
    graph.run()

    received = np.array(payload.data())[: len(symbols)]
    assert len(received) == len(symbols) and abs(received - symbols).max() < 0.3
    assert probe.nmse_db() < -22 and probe.mean_pilots() < 9 and np.isfinite(probe.crb_db())
    assert tracker.state() == "tracking" and tracker.users() == [0]
    counted = "frames", "joined", "lost", "skipped", "late", "repeated", "reordered"
    assert tracker.counters().keys() >= {*counted, "bad_messages", "bad_tags"}

    design = kept["pilots"].messages("pilots", "antennas", "azimuths", "after", "channel")[20]
    assert design["after"] == 19 and nmse_db(design["channel"], h) < -15
    sent = kept["sent"].messages("frame", "lockstep", "pilots")[20]
    report = kept["feedback"].messages("frame", "observations")[20]
    truth = kept["truth"].messages("frame", "channel", "noise_variance", "azimuths", "gains")[20]
    estimate = kept["estimate"].messages(
        *("frame", "channel", "gains", "azimuths", "predicted_error", "noise_variance"),
        *("pilots", "lockstep", "prior", "observations", "serial", "steps", "state"),
    )[20]
    error = kept["error"].messages(
        "frame", "error", "energy", "crb", "predicted_error", "pilot_length"
    )[20]
    assert {each["frame"] for each in (sent, report, truth, estimate, error)} == {20}
    M = sent["pilots"].reshape(-1, 16).T
    assert abs(report["observations"] - M.conj().T @ truth["channel"]).max() < 0.15
    difference = estimate["channel"] - truth["channel"]
    assert np.isclose(error["error"], np.linalg.norm(difference) ** 2, rtol=1e-2)
    offset, tag = tags(heard, "frame")[20]
    expected = {"frame": 20, "pilot_length": M.shape[1], "frame_length": 128}
    assert offset == 20 * 128 and tag.items() >= expected.items()


def open_loop_from_tags():
    graph, tagged = gr.top_block(), blocks.vector_sink_c(16)
    tagger = op.azimuth_tagger(vlen=16, azimuths=np.degrees(rough), unit="degrees")
    designer = op.pilot_designer(array, strategy="robust", symbol_energy=1.0)
    inserter, extractor = op.pilot_inserter(16, 32, frames=50), op.pilot_extractor()
    air = op.channel_replay(np.tile(h, (50, 1)), snr_db=40, seed=3)
    estimator = op.channel_estimator(array, method="grid", search_beamwidths=1.0)
    estimator.set_method("newton")
    probe = op.error_probe(array)
    graph.connect(blocks.vector_source_c(np.zeros(16 * 2000), False, 16), tagger, designer)
    graph.connect(designer, inserter, air, extractor)
    graph.connect(tagger, tagged)
    graph.msg_connect(inserter, "sent", estimator, "sent")
    graph.msg_connect(extractor, "feedback", estimator, "feedback")
    graph.msg_connect(estimator, "estimate", probe, "estimate")
    graph.msg_connect(air, "truth", probe, "truth")
    graph.run()
    assert [offset for offset, _ in tags(tagged, "azimuths")] == [0]
    assert probe.counters()["joined"] == 50 and probe.mean_pilots() == 4
    assert -37 < probe.nmse_db() < -33


def stored_files():
    walk = files.load_channels(files.DEMO_WALK)
    assert (walk.frames, walk.antennas) == (800, 64)
    chains = op.random_gains(8, spread_db=2.0)
    files.save_calibration("array.json", files.Calibration(chains))
    assert np.allclose(files.load_calibration("array.json").gains, chains, atol=1e-3)


design_and_estimate()
ofdm()
users()
tracker_by_hand()
closed_loop_with_data()
open_loop_from_tags()
stored_files()
print("all hold")
