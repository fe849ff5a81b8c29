# SPDX-License-Identifier: GPL-3.0-or-later
"""Feedback packets, against the layout in docs/explanation/air.md."""

import struct
import zlib

import numpy as np
import pmt
import pytest
import reference as ref
from flowgraphs import Collector, post, wait_until
from gnuradio import gr
from gnuradio import optipilot as op


def packet(frame, count, body, bits=32, deviation=-1.0, peak=0.0, version=1):
    head = struct.pack(">2sBBHHQff", b"OF", version, bits, 0, count, frame, deviation, peak)
    return head + body + struct.pack(">I", zlib.crc32(head + body))


def pdu(data):
    return pmt.cons(pmt.PMT_NIL, pmt.init_u8vector(len(data), list(data)))


def through(block, port, messages, out):
    graph = gr.top_block()
    kept = Collector(graph, block, out)
    for message in messages:
        post(block, port, message)
    graph.start()
    handled = ("packets", "corrupt", "bad_messages")
    wait_until(lambda: sum(block.counters().get(key, 0) for key in handled) == len(messages))
    graph.stop()
    graph.wait()
    return kept.messages()


def encoded(reports, bits=32):
    return [
        bytes(data) for _, data in through(op.feedback_encoder(bits), "feedback", reports, "packet")
    ]


def decoded(packets, decoder=None):
    return through(decoder or op.feedback_decoder(), "packet", [*map(pdu, packets)], "feedback")


def test_packets_have_the_documented_layout():
    report = {"frame": 2**40 + 5, "observations": np.array([1 - 2j, 0.5j]), "noise_variance": 0.25}
    floats = packet(2**40 + 5, 2, struct.pack(">4f", 1, -2, 0, 0.5), deviation=0.5, peak=2)
    levels = packet(2**40 + 5, 2, bytes([0xB0, 0x79]), bits=4, deviation=0.5, peak=2)
    assert encoded([report, {"frame": 7, "lost": True}]) == [floats, packet(7, 0, b"")]
    assert encoded([report], 4) == [levels]
    exact, rough, lost = decoded([floats, levels, packet(7, 0, b"")])
    assert (list(exact["observations"]), exact["noise_variance"]) == ([1 - 2j, 0.5j], 0.25)
    assert rough["observations"] == pytest.approx(np.array([4 - 7j, 2j]) * 2 / 7)
    assert lost == {"frame": 7, "lost": True}


@pytest.mark.parametrize("bits", [2, 5, 8, 16])
@pytest.mark.parametrize("level", [1e-25, 1e25])
def test_quantisation_errs_by_at_most_half_a_step(rng, bits, level):
    sent = level * ref.noise(rng, 63)
    (report,) = decoded(encoded([{"frame": 1, "observations": sent}], bits))
    step = abs(sent.view(float)).max() / (2 ** (bits - 1) - 1)
    assert abs((report["observations"] - sent).view(float)).max() <= 0.51 * step


def test_every_damaged_or_lying_packet_is_counted_and_dropped():
    good = packet(3, 1, struct.pack(">2f", 1, 2))
    flipped = [(int.from_bytes(good, "big") ^ 1 << bit).to_bytes(36, "big") for bit in range(288)]
    lying = [
        packet(3, 65535, bytes(8)),
        packet(3, 1, bytes(8), version=2),
        packet(3, 1, bytes(8), bits=0),
        packet(2**63, 1, bytes(8)),
        packet(3, 1, struct.pack(">2f", np.nan, 0)),
        packet(3, 1, bytes(2), bits=8, peak=np.inf),
    ]
    bad, decoder = [*flipped, *(good[:size] for size in range(36)), *lying], op.feedback_decoder()
    assert [report["frame"] for report in decoded([*bad, good], decoder)] == [3]
    assert decoder.counters()["corrupt"] == len(bad)


@pytest.mark.parametrize("bits", [1, 17, 64, "eight"])
def test_a_bad_number_of_bits_is_refused(bits):
    with pytest.raises(ValueError, match="bits is"):
        op.feedback_encoder(bits)


def test_two_bits_come_near_the_best_quantiser_and_both_versions_are_read(rng):
    sent = ref.noise(rng, (200, 16))
    reports = decoded(encoded([{"frame": 1, "observations": each} for each in sent], 2))
    errors = np.array([each["observations"] for each in reports]) - sent
    # Max's uniform quantiser errs by 0.119 of a Gaussian's power, which is 0.135 without bias.
    assert np.mean(abs(errors) ** 2) < 0.135
    assert abs(np.vdot(errors, sent).real) < 1e-4 * ref.energy(sent)
    stated = np.mean([each["quantization_variance"] for each in reports])
    assert stated == pytest.approx(np.mean(abs(errors) ** 2), rel=0.2)
    old, new = decoded([packet(1, 1, bytes([0x80]), 2, peak=3, version=v) for v in (1, 2)])
    assert (old["observations"], new["observations"]) == (3 - 3j, 1 - 3j)
