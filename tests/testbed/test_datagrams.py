# SPDX-License-Identifier: GPL-3.0-or-later
"""UDP datagrams over the link, all on loopback."""

import json
import signal
import socket

import numpy as np
import pytest
import reference as ref
from flowgraphs import wait_until
from gnuradio.optipilot.testbed.datagrams import Backlog, udp_address

CHANNEL = ref.steering(np.radians([-20, 31]), 16) @ [0.9, 0.4j]


@pytest.fixture
def player():
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as bound:
        bound.bind(("127.0.0.1", 0))
        bound.settimeout(60)
        yield bound


def free_port():
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as bound:
        bound.bind(("127.0.0.1", 0))
        return bound.getsockname()[1]


def start_station(testbed):
    port = free_port()
    station = testbed.station("--udp-in", port, "--json")
    wait_until(lambda: "datagrams are expected" in station.said())
    return station, ("127.0.0.1", port)


def stopped(process):
    process.send_signal(signal.SIGINT)
    return json.loads(process.communicate()[0])


@pytest.mark.parametrize(
    ("text", "host"),
    [
        ("5000", "127.0.0.1"),
        (":5000", "127.0.0.1"),
        ("localhost:5000", "localhost"),
        ("[::1]:5000", "[::1]"),
        ("udp://127.0.0.2:5000", "127.0.0.2"),
    ],
)
def test_an_address_without_a_host_is_on_loopback(text, host):
    assert udp_address(text) == f"udp://{host}:5000"


@pytest.mark.parametrize("text", ["", "0", "65536", "localhost", "tcp://localhost:1", "::1:5000"])
def test_a_bad_address_is_refused(text):
    with pytest.raises(ValueError, match="expected HOST:PORT"):
        udp_address(text)


@pytest.mark.parametrize(("offered", "carried"), [(1, 2), (4, 2), (40, 20)])
def test_the_delay_stays_near_half_a_second_and_the_link_stays_full(offered, carried):
    """Both are in datagrams for each step of 10 ms."""
    backlog, admitted, delivered = Backlog(), 0, 0
    for step in range(1000):
        delivered = min(delivered + carried, admitted)
        backlog.update(delivered, step / 100)
        admitted += sum(backlog.admit(1316) for _ in range(offered))
    assert (admitted - delivered) / carried <= 52
    assert delivered > 0.99 * 1000 * min(offered, carried)


@pytest.mark.slow
def test_datagrams_arrive_whole_and_in_order_and_bad_ones_are_skipped(testbed, player, rng):
    testbed.air(CHANNEL)
    user = testbed.user("--udp-out", f":{player.getsockname()[1]}")
    station, address = start_station(testbed)
    good = [rng.bytes(size) for size in (1, 1316, 4095, 188, 1316)]
    for _ in range(3):
        for datagram in (b"", *good[:2], bytes(4096), *good[2:]):
            player.sendto(datagram, address)
        assert [player.recv(65535) for _ in good] == good
        count = station.said().count("delivered: ")
        wait_until(lambda count=count: station.said().count("delivered: ") > count)
    sent, heard = stopped(station), stopped(user)
    assert [sent[f"{kind}datagrams"] for kind in ("", "bad_", "dropped_")] == [21, 6, 0]
    assert heard["datagrams"] == 15
    assert "skipped a datagram of 4,096 bytes" in station.said()


@pytest.mark.slow
def test_a_flood_is_dropped_and_counted_and_nobody_need_listen(testbed, player):
    testbed.air(CHANNEL)
    station, address = start_station(testbed)
    for _ in range(40):
        player.sendto(bytes(992), address)  # 16 of them fill the least room
    wait_until(lambda: "datagrams: 40" in station.said())
    user = testbed.user("--udp-out", free_port())
    wait_until(lambda: "delivered: 16" in station.said())
    assert stopped(station)["dropped_datagrams"] == 24
    heard = stopped(user)
    assert (heard["datagrams"], heard["dropped_datagrams"], user.returncode) == (16, 0, 0)


@pytest.mark.slow
def test_a_port_in_use_is_named(testbed, player):
    station = testbed.station("--udp-in", port := player.getsockname()[1])
    assert station.wait() == 2
    assert f"127.0.0.1:{port} for --udp-in: Address already in use; stop" in station.said()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("base-station --antennas 4 --udp-in 5000 --modulation none", "--udp-in needs packets"),
        ("base-station --antennas 4 --udp-in 5000 --send a", "leave out --udp-in or --send"),
        ("base-station --antennas 4 --udp-in video", "expected HOST:PORT"),
        ("user --udp-out 5000 --no-packets", "--udp-out needs packets"),
        ("user --udp-out 5000 --receive a", "leave out --receive or --udp-out"),
    ],
)
def test_a_refusal_names_its_cause(command, arguments, cause):
    assert cause in command(*arguments.split(), status=2).stderr
