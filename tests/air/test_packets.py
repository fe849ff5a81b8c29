# SPDX-License-Identifier: GPL-3.0-or-later
"""PDUs from one station to the other, and a file made of them."""

import hashlib

import numpy as np
import pmt
import pytest
from flowgraphs import Collector, post, wait_until
from gnuradio.optipilot.testbed.transfer import Sending, file_receiver
from packet_link import PacketLink


def pdu(content, user=None):
    details = pmt.PMT_NIL if user is None else pmt.to_pmt({"user": user})
    return pmt.cons(details, pmt.init_u8vector(len(content), list(content)))


def carry(link, contents):
    """`contents` has a list of bytes for each user. Returns what each got."""
    heard = [Collector(link.graph, terminal, "pdu") for terminal in link.terminals]
    for user, each in enumerate(contents):
        for content in each:
            post(link.station.sender, "pdu", pdu(content, user))
    link.graph.start()
    try:
        wait_until(lambda: link.station.sender.counters()["delivered"] == sum(map(len, contents)))
    finally:
        link.graph.stop()
        link.graph.wait()
    return [[bytes(content) for _, content in each.messages()] for each in heard]


@pytest.mark.parametrize(("modulation", "snr_db"), [("qpsk", 9), ("16qam", 15), ("64qam", 21)])
def test_pdus_of_every_length_arrive_where_uncoded_symbols_would_not(rng, modulation, snr_db):
    contents = [rng.bytes(length) for length in (1, 2, 3, 255, 4095)] + [bytes(1000)]
    link = PacketLink(0, snr_db=snr_db, modulation=modulation)
    assert carry(link, [contents]) == [contents]
    assert link.station.sender.counters()["resent"] <= 1


def test_gaps_cost_resends_and_are_counted_but_lose_and_repeat_nothing(rng):
    contents = [rng.bytes(60) for _ in range(300)]
    link = PacketLink(0, faults={"drop_every": 20_011, "drop_length": 900}, timeout_s=0.05)
    assert carry(link, [contents]) == [contents]
    resent = link.station.sender.counters()["resent"]
    assert 10 < resent <= link.terminals[0].receiver.counters()["packet_errors"]
    assert link.board.results()["packet_error_rate"] > 0.03


def test_each_of_two_users_gets_its_own_pdus(rng):
    contents = [[rng.bytes(100) for _ in range(20)] for _ in range(2)]
    assert carry(PacketLink(0, users=2), contents) == contents


def test_a_bad_pdu_is_counted_and_the_next_arrives():
    link = PacketLink(0)
    for message in (pmt.intern("text"), pdu(b""), pdu(bytes(4096)), pdu(b"x", 1)):
        post(link.station.sender, "pdu", message)
    assert carry(link, [[b"good"]]) == [[b"good"]]
    assert link.station.sender.counters()["bad_messages"] == 4


def head(content):
    return b"OPF1" + len(content).to_bytes(8, "little") + hashlib.sha256(content).digest()


def received(path, pdus):
    block = file_receiver(path)
    for each in pdus:
        post(block, "pdu", pdu(each))
    block.check_complete()
    return path.read_bytes()


@pytest.mark.parametrize(
    ("pdus", "content"),
    [
        ([head(b"")], b""),
        ([head(b"abcd"), b"Dab", b"stray", b"Dcd"], b"abcd"),
        ([head(b"first"), b"Dfi", head(b"again"), b"Dagain"], b"again"),
    ],
)
def test_a_file_is_put_together(tmp_path, pdus, content):
    assert received(tmp_path / "out", pdus) == content
    assert [each.name for each in tmp_path.iterdir()] == ["out"]


@pytest.mark.parametrize(
    ("pdus", "cause"),
    [
        ([], "no file's start"),
        ([b"Dab"], "start was missed"),
        ([head(b"abcd"), b"Dab"], "after 2 of 4 bytes"),
        ([head(b"abcd"), b"Dabce"], "checksum"),
        ([head(b"abcd"), b"Dabcde"], "checksum"),
    ],
)
def test_a_file_that_is_not_whole_leaves_nothing(tmp_path, pdus, cause):
    with pytest.raises(ValueError, match=cause):
        received(tmp_path / "out", pdus)
    assert list(tmp_path.iterdir()) == []


@pytest.mark.parametrize("later", [b"b" * 512, b"a" * 256, b"a" * 513])
def test_a_file_that_changes_is_not_sent_as_whole(tmp_path, later):
    (tmp_path / "in").write_bytes(b"a" * 512)
    sending = Sending(tmp_path / "in", PacketLink().station.sender, 30)
    (tmp_path / "in").write_bytes(later)
    with pytest.raises(ValueError, match="has changed"):
        sending.poll()


def test_test_packets_fill_the_time_and_deliver_nothing():
    link = PacketLink(100).run()
    counters = link.terminals[0].receiver.counters()
    assert (counters["pdus"], counters["packet_errors"]) == (0, 0)
    assert counters["packets"] == pytest.approx(100 * (512 - 54) / (166 + 8 * 132 + 6), abs=3)
    assert np.isfinite(link.board.results()["evm_db"])


def test_a_symbols_error_counts_as_20_db_at_most():
    link = PacketLink(faults={"burst_db": 60, "burst_every": 5003, "burst_length": 300})
    scores = link.collect("score")
    link.run()
    errors = [s["evm_error"] / s["evm_symbols"] for s in scores.messages() if s.get("evm_symbols")]
    assert 10 < max(errors) <= 100
