# SPDX-License-Identifier: GPL-3.0-or-later
"""Precoder and equalizer, alone and with a payload across the whole link."""

import numpy as np
import pmt
import pytest
import reference as ref
from flowgraphs import Collector, design, post, source, tag, tags_of, three_paths
from gnuradio import blocks, digital, gr
from gnuradio import optipilot as op

ARRAY = op.ULA(64)
LOCKSTEP = {"timing": "lockstep", "timeout_s": 30}
KNOWN_TAGS = {"frame", "pilots", "idle", "mine"}


class Link:
    """From `data` through the precoder and the air to the equalizer."""

    def __init__(self, data, channel, open_loop=None, references=16, **timing):
        self.graph = graph = gr.top_block()
        self.precoder = op.precoder(64, 512, references=references, **timing)
        self.equalizer = op.equalizer(references)
        self.inserter, extractor = op.pilot_inserter(64, 512), op.pilot_extractor()
        if open_loop:
            station = op.channel_estimator(ARRAY)
            data = [*data, op.pilot_designer(ARRAY, azimuths=open_loop, vlen=1)]
            graph.msg_connect(station, "estimate", self.precoder, "estimate")
        else:
            station = op.channel_tracker(ARRAY)
            graph.msg_connect(station, "pilots", self.precoder, "pilots")
        graph.connect(*data, self.precoder, self.inserter, channel, extractor, self.equalizer)
        graph.msg_connect(self.inserter, "sent", station, "sent")
        graph.msg_connect(extractor, "feedback", station, "feedback")

    def receive(self, *tail, chunk=10_000_000):
        self.graph.connect(self.equalizer, *tail)
        self.graph.run(chunk)
        return np.array(tail[-1].data())


def slow_channel(**settings):
    return three_paths(doppler_hz=[10, -7, 3], **settings)


def qam_symbols(rng, count):
    points = np.array(digital.constellation_16qam().points())
    return rng.choice(points / np.sqrt(np.mean(abs(points) ** 2)), count)


@pytest.mark.parametrize("timing", [LOCKSTEP, {}], ids=["lockstep", "free-running"])
@pytest.mark.parametrize("open_loop", [None, [-0.35, 0.09, 0.54]], ids=["tracker", "estimator"])
@pytest.mark.parametrize("kind", [digital.constellation_qpsk, digital.constellation_16qam])
def test_bytes_cross_the_link_exactly(rng, kind, open_loop, timing):
    payload = rng.integers(0, 256, 6000)
    constellation = kind().base()
    bits = constellation.bits_per_symbol()
    data = [
        blocks.vector_source_b(payload.tolist()),
        blocks.repack_bits_bb(8, bits),
        digital.constellation_encoder_bc(constellation),
    ]
    link = Link(data, three_paths(doppler_hz=0.1, drift=0), open_loop, **timing)
    decoder = digital.constellation_decoder_cb(constellation)
    received = link.receive(decoder, blocks.repack_bits_bb(bits, 8), blocks.vector_sink_b())
    assert np.array_equal(received, payload)
    assert link.precoder.counters()["timeouts"] == 0


@pytest.mark.parametrize("snr_db", [20, 30])
def test_16_qam_is_within_half_a_db_of_perfect_channel_knowledge(rng, snr_db):
    symbols = qam_symbols(rng, 200_000)
    channel = slow_channel(snr_db=snr_db)
    link = Link([source(symbols)], channel, **LOCKSTEP)
    truth = Collector(link.graph, channel, "truth")
    received = link.receive(blocks.vector_sink_c())
    # With h known at both ends, a symbol's error has variance σ²/‖h‖².
    perfect = np.mean([t["noise_variance"] / ref.energy(t["channel"]) for t in truth.messages()])
    loss_db = ref.db(np.mean(abs(received - symbols) ** 2) / perfect)
    print(f"{loss_db:.2f} dB below perfect knowledge at {snr_db} dB")
    assert 0.1 < loss_db < 0.45  # the references alone cost 0.26 dB


@pytest.mark.parametrize("open_loop", [None, [-0.35, 0.09, 0.54]], ids=["tracker", "estimator"])
def test_lockstep_repeats_for_any_chunk_size_and_tags_keep_their_symbols(rng, open_loop):
    symbols = qam_symbols(rng, 5000)
    marks = [(offset, offset) for offset in range(0, 5000, 7)]
    results = []
    for chunk in (10_000_000, 13, 100):
        data = source(symbols, [tag(offset, "mark", value) for offset, value in marks])
        link = Link([data], slow_channel(), open_loop, references=5, delay=3, **LOCKSTEP)
        sink = blocks.vector_sink_c()
        results.append(link.receive(sink, chunk=chunk))
        assert tags_of(sink, "mark") == marks
        assert link.equalizer.counters()["idle_frames"] == 3
    assert all(np.array_equal(results[0], other) for other in results)


def test_weights_are_the_conjugate_channel_and_change_between_frames_only(rng):
    first, second = ref.noise(rng, (2, 4))
    symbols = ref.noise(rng, 13)
    tags = [
        tag(0, "pilots", design(np.eye(4)[:, :2], channel=first)),
        tag(2, "pilots", design(np.eye(4)[:, :3], channel=second)),
        tag(7, "pilots", design(np.eye(4)[:, :3], channel=np.zeros(4, complex))),
        tag(8, "pilots", design(np.ones((4, 7)))),  # leaves no room for data
    ]
    graph, precoder, sink = gr.top_block(), op.precoder(4, 8, references=1), blocks.vector_sink_c(4)
    post(precoder, "estimate", {"frame": 0, "channel": np.ones(3, complex)})
    post(precoder, "estimate", "nonsense")
    graph.connect(source(symbols, tags), precoder, sink)
    graph.run()
    frames = [(symbols[:5], first), (symbols[5:9], second), (symbols[9:], second)]
    expected = [np.outer([1, *data], h.conj() / np.linalg.norm(h)) for data, h in frames]
    assert np.allclose(np.reshape(sink.data(), (-1, 4)), np.vstack(expected), atol=1e-6)
    assert [offset for offset, _ in tags_of(sink, "pilots")] == [0, 6, 11]
    assert precoder.counters()["bad_messages"] == 3
    assert precoder.counters()["bad_tags"] == 1


def test_a_frame_with_bad_references_keeps_its_place_in_the_payload():
    def frame(number):
        return tag(3 * number, "frame", {"frame": number, "pilot_length": 2, "frame_length": 5})

    received = [2j, 2, 4, 0, 1, 1, np.nan, 1, 1, -1, 3, 1j, 9, 9]
    tags = [*map(frame, range(4)), tag(12, "frame", pmt.PMT_T)]
    graph, equalizer, sink = gr.top_block(), op.equalizer(1), blocks.vector_sink_c()
    graph.connect(source(received, tags), equalizer, sink)
    graph.run()
    assert np.allclose(sink.data(), [-1j, -2j, 0, 0, 0, 0, -3, -1j])
    assert equalizer.counters()["bad_references"] == 2
    assert equalizer.counters()["bad_tags"] == 1


def test_bad_settings_are_refused_by_name():
    with pytest.raises(ValueError, match="references is 0"):
        op.equalizer(0)
    with pytest.raises(ValueError, match="frame_length is 16"):
        op.precoder(64, 16)
