# SPDX-License-Identifier: GPL-3.0-or-later
"""Each user gets its own packets, at the rate that its channel allows."""

import numpy as np
import pmt
import pytest
from flowgraphs import Collector
from gnuradio import optipilot as op
from shaped_link import ShapedLink, rays

ARRAY = op.ULA(8)
BAND = op.Band(256, 120e3, 18, 192)


def toward(azimuth, level=1.0, array=ARRAY):
    return rays(level * array.steering([azimuth])[:, 0])


def offer(link, user, contents):
    for content in contents:
        data = pmt.init_u8vector(len(content), list(content))
        link.station.sender._post(pmt.intern("pdu"), pmt.cons(pmt.to_pmt({"user": user}), data))


@pytest.mark.parametrize(
    ("snr_db", "rivals"),
    [(0, ["qpsk-1/6", "qpsk-1/4"]), (10, ["qpsk-3/4", "16qam"]), (30, ["64qam-5/6"])],
)
@pytest.mark.parametrize("band", [None, pytest.param(BAND, marks=pytest.mark.slow)])
def test_auto_delivers_nearly_the_goodput_of_the_best_fixed_scheme(snr_db, rivals, band):
    def bits(modulation):
        link = ShapedLink(
            ARRAY, [toward(0.3)], snr_db, 300, modulation=modulation, band=band, delay=8
        )
        return link.run().total("bits", first=50)

    assert bits("auto") > 0.85 * max(map(bits, rivals)) > 0


def test_auto_gives_each_user_its_own_scheme_and_repeats_in_lockstep():
    def run():
        shapes = [toward(-0.4), toward(0.5, 0.07)]
        link = ShapedLink(ARRAY, shapes, 30, 80, modulation="auto", pilot_budget=6, delay=4).run()
        return [
            [(each["modulation"], each["evm_error"]) for each in link.scores(k)] for k in (0, 1)
        ]

    near, far = first = run()
    assert near[-1][0].startswith("64qam")
    assert far[-1][0].startswith("qpsk")
    assert run() == first


def test_goodput_counts_each_pdu_once_and_each_test_packet():
    link = ShapedLink(ARRAY, [toward(0.3)], 9, 120, modulation="16qam")
    board = op.scoreboard(ARRAY)
    link.graph.msg_connect(link.station, "score", board, "score")
    offer(link, 0, [bytes([k]) * 128 for k in range(40)])
    link.run()
    counters = link.terminals[0].receiver.counters()
    assert counters["pdus"] == 40
    assert link.station.sender.counters()["resent"] > 0
    good = link.total("packets", first=0) - link.total("packet_errors", first=0)
    assert 1024 * (good - 3) <= link.total("bits", first=0) <= 1024 * good
    arrived = link.total("bits", first=50) / (len(link.scores(first=50)) * link.frame_samples / 2)
    assert board.results()["goodput"] == pytest.approx(arrived, rel=0.05)


def test_a_user_who_hears_anothers_beam_puts_out_only_its_own_pdus():
    own, other = (ARRAY.steering([azimuth])[:, 0] for azimuth in (0.5, -0.35))

    def blocked_now_and_then(x, n):
        return x @ own * (n // 60_000 % 2 == 0) + 0.3 * x @ other

    shapes = [toward(-0.35), blocked_now_and_then]
    link = ShapedLink(ARRAY, shapes, 30, 150, modulation="qpsk", pilot_budget=6, delay=2)
    contents = [[bytes([user, k]) * 40 for k in range(70)] for user in (0, 1)]
    inboxes = [Collector(link.graph, each, "pdu") for each in link.terminals]
    for user in (0, 1):
        offer(link, user, contents[user])
    link.run()
    for user, inbox in enumerate(inboxes):
        heard = [bytes(content) for _, content in inbox.messages()]
        assert heard == contents[user][: max(len(heard), 30)]
        assert link.terminals[user].receiver.counters()["lost_pdus"] == 0


def test_test_packets_fail_where_two_users_cannot_be_parted():
    link = ShapedLink(ARRAY, [toward(0.1), toward(0.1)], modulation="qpsk", pilot_budget=6).run()
    assert max(link.error_rate(0), link.error_rate(1)) > 0.7


@pytest.mark.slow
def test_eight_users_test_packets_do_not_add_up_to_peaks():
    array, azimuths = op.ULA(16), np.radians(np.linspace(-52, 52, 8))
    link = ShapedLink(array, [toward(each, array=array) for each in azimuths], band=BAND).run()
    channels = array.steering(azimuths)
    bound_db = 10 * np.log10(1e-3 * np.trace(np.linalg.inv(channels.conj().T @ channels)).real)
    assert np.mean([link.evm_db(user, 20) for user in range(8)]) < bound_db + 1.5
