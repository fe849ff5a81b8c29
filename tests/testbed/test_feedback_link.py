# SPDX-License-Identifier: GPL-3.0-or-later
"""Feedback between processes: foreign bytes, outages, and GNU Radio's own blocks as peers."""

import json
import socket
import subprocess
import sys
import time
from pathlib import Path

import pmt
import pytest
from ends import isolated
from flowgraphs import Collector, post, wait_until
from gnuradio import gr, zeromq
from gnuradio import optipilot as op
from gnuradio.optipilot.blocks.transports import open_transport, unwrapped, wrapped
from gnuradio.optipilot.studies.running import running
from hypothesis import given, settings
from hypothesis import strategies as st


def free_address(scheme):
    with socket.socket(type=socket.SOCK_DGRAM if scheme == "udp" else socket.SOCK_STREAM) as probe:
        probe.bind(("127.0.0.1", 0))
        return f"{scheme}://127.0.0.1:{probe.getsockname()[1]}"


class Station(gr.top_block):
    def __init__(self, receiver, port="packet"):
        super().__init__()
        self.decoder = op.feedback_decoder()
        self.msg_connect(receiver, port, self.decoder, "packet")
        self.reports = Collector(self, self.decoder, "feedback")


class User(gr.top_block):
    def __init__(self, sender, port="packet"):
        super().__init__()
        self.encoder, self.frame = op.feedback_encoder(), 0
        self.msg_connect(self.encoder, "packet", sender, port)

    def report(self):
        post(self.encoder, "feedback", {"frame": self.frame, "observations": [1j]})
        self.frame += 1

    def report_until_heard(self, station):
        heard = len(station.reports)
        wait_until(lambda: self.report() or len(station.reports) > heard)


@settings(derandomize=True, database=None, deadline=None, max_examples=500)
@given(st.binary(max_size=60), st.data())
def test_a_pdu_is_unwrapped_and_any_other_bytes_give_a_part_of_themselves(packet, data):
    content = pmt.init_u8vector(len(packet), list(packet))
    assert wrapped(packet) == pmt.serialize_str(pmt.cons(pmt.PMT_NIL, content))
    for meta in (pmt.PMT_NIL, pmt.to_pmt({"a": 1})):
        assert unwrapped(pmt.serialize_str(pmt.cons(meta, content))) == packet
    spoilt = bytearray(wrapped(packet))
    spoilt[data.draw(st.integers(0, len(spoilt) - 1))] = data.draw(st.integers(0, 255))
    assert bytes(spoilt).endswith(unwrapped(bytes(spoilt)))


@pytest.mark.parametrize("scheme", ["tcp", "udp"])
def test_foreign_bytes_are_counted_and_the_next_user_is_heard(scheme, rng):
    address = free_address(scheme)
    station, user = Station(op.feedback_receiver(address)), User(op.feedback_sender(address))
    stranger = open_transport(address, False)
    deadly = [
        b"\x09\0\0",
        b"",
        b"\x0a\0\xff\xff\xff\xff\x01\0",
        b"\x08\x7f\xff\xff\xff",
        b"\x07" * 60_000,
    ]

    def corrupt():
        return station.decoder.counters()["corrupt"]

    with running(station), running(user):
        wait_until(lambda: stranger.send(b"?", raw=True) or corrupt())
        for junk in [*deadly, *(rng.bytes(size) for size in range(300))]:
            before = corrupt()
            stranger.send(junk, raw=True)
            wait_until(lambda: corrupt() > before)  # noqa: B023
        user.report_until_heard(station)


def test_another_protocol_on_the_port_is_counted_too():
    address = free_address("tcp")
    station = Station(op.feedback_receiver(address))
    with running(station):
        with socket.create_connection(("127.0.0.1", int(address.rpartition(":")[2]))) as stranger:
            stranger.sendall(b"\xff" + bytes(8) + b"\x7f\x03" + b"GET / HTTP/1.1\r\n" * 8)
        wait_until(lambda: station.decoder.counters()["corrupt"] > 0, 5)


@pytest.mark.parametrize("scheme", ["tcp", "udp"])
def test_after_an_outage_feedback_resumes_and_nothing_old_arrives(scheme):
    address = free_address(scheme)
    sender = op.feedback_sender(address)
    user = User(sender)
    with running(user):
        for _ in range(2):
            for _ in range(200):
                user.report()
            wait_until(lambda: sender.counters()["packets"] == user.frame)
            receiver, returned = op.feedback_receiver(address), user.frame
            station = Station(receiver)
            with running(station):
                user.report_until_heard(station)
            assert station.reports.messages()[0]["frame"] >= returned
            del receiver._transport  # as when its process ends


def test_reports_that_wait_for_the_start_are_stale():
    address = free_address("udp")
    receiver, sender = op.feedback_receiver(address), op.feedback_sender(address)
    station, user = Station(receiver), User(sender)
    with running(user):
        user.report()
        wait_until(lambda: sender.counters()["packets"] == 1)
        time.sleep(0.05)
        with running(station):
            user.report_until_heard(station)
    assert station.reports.messages()[0]["frame"] > 0
    assert receiver.counters()["stale"] == 1


@pytest.mark.parametrize("stock", ["sender", "receiver"])
def test_each_end_works_with_a_stock_block_at_the_other(stock):
    address = free_address("tcp")
    if stock == "sender":
        station = Station(op.feedback_receiver(address))
        user = User(zeromq.pub_msg_sink(address, 100, False), "in")
    else:
        station = Station(zeromq.sub_msg_source(address, 100, True), "out")
        user = User(op.feedback_sender(address))
    with running(station), running(user):
        user.report_until_heard(station)
    assert list(station.reports.messages()[0]["observations"]) == [1j]


@pytest.mark.parametrize("scheme", ["tcp", "udp"])
def test_a_busy_port_is_refused_by_name(scheme):
    address = free_address(scheme)
    first = op.feedback_receiver(address)
    with pytest.raises(ValueError, match=f"cannot use {address} .*in use"):
        op.feedback_receiver(address)
    assert first.counters()["packets"] == 0


def in_own_network(program):
    done = subprocess.run(
        [*isolated(), sys.executable, "-c", program], capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


@pytest.mark.parametrize(
    ("bound", "peer"),
    [
        ("udp://*", "udp://127.0.0.2"),
        ("tcp://*", "tcp://127.0.0.2"),
        ("tcp://[::1]",) * 2,
        ("udp://[::1]",) * 2,
    ],
)
def test_a_star_binds_every_address_and_ipv6_works(bound, peer):
    if "[" in bound and not Path("/proc/net/if_inet6").exists():
        pytest.skip("this system has no IPv6")
    assert (
        in_own_network(f"""
import json
from gnuradio.optipilot.blocks.transports import open_transport
listener, sender = open_transport("{bound}:5556", True), open_transport("{peer}:5556", False)
while not sender.has_listener(0):
    listener.receive(0.01)
sender.send(b"hello")
print(json.dumps(listener.receive(30).decode()))
""")
        == "hello"
    )


@pytest.mark.slow
def test_nothing_that_was_sent_during_an_outage_arrives_after_it():
    heard = in_own_network("""
import json, os, time
from gnuradio.optipilot.blocks.transports import open_transport
listener, sender = (open_transport("tcp://127.0.0.1:5556", end) for end in (True, False))
heard = []

def send(text, seconds, until_heard=False):
    end = time.monotonic() + seconds
    while time.monotonic() < end and not (until_heard and text in heard):
        sender.send(text.encode())
        time.sleep(0.01)
        heard.extend(each.decode() for each in iter(lambda: listener.receive(0), None))

send("before", 30, True)
os.system("ip link set lo down")
send("during", 4)
os.system("ip link set lo up")
send("after", 30, True)
send("after", 3)
print(json.dumps(sorted(set(heard))))
""")
    assert heard == ["after", "before"]
