# SPDX-License-Identifier: GPL-3.0-or-later
"""The preamble finds users whom no broad beam reaches, and then follows them."""

import numpy as np
import pytest
from flowgraphs import Collector, post
from gnuradio import optipilot as op
from shaped_link import ShapedLink, rays

LINE, BAND = op.ULA(64), op.Band(64, 120e3, 8, 48)
SHORT = {"frame_length": 224, "delay": 8, "modulation": "qpsk-1/8"}


def toward(array, azimuth, elevation=0.0, level=1.0, first=0):
    """One path, which is there from this sample on."""
    response = level * array.steering([azimuth], [elevation])[:, 0]
    return lambda x, n: x @ response * (n >= first)


def assert_is_kept(found, frames, by):
    """The sweep goes on for 8 frames, and the edge of a beam may serve for 8 more and a few."""
    assert found[0] < by
    assert set(found) >= set(range(found[0] + 24, frames - 1))


@pytest.mark.parametrize(
    ("array", "settings"),
    [
        (LINE, SHORT),
        (op.UPA(8, 8), SHORT),
        (LINE, SHORT | {"phase_bits": 3}),
        (LINE, SHORT | {"band": BAND, "frame_length": 10 * 64}),
    ],
    ids=["line", "plane", "shifters", "OFDM"],
)
def test_a_user_at_0_db_is_found_by_the_sweep_and_then_misses_no_frame(array, settings):
    shape = toward(array, -0.6, 0.2 * (array is not LINE))
    link = ShapedLink(array, [shape], 0, 160, **settings)
    assert_is_kept(link.run().found(), 160, by=130)


def test_the_sweep_starts_from_tagged_azimuths_that_are_a_beamwidth_off():
    link = ShapedLink(LINE, [toward(LINE, 0.5)], 0, 60, **SHORT)
    post(link.station.tracker, "azimuths", np.array([-0.9, 0.5 + 0.035]))
    assert_is_kept(link.run().found(), 60, by=12)


@pytest.mark.parametrize("first", [3, 12, 22])
def test_a_near_user_who_arrives_during_the_sweep_is_found_within_8_frames(first):
    link = ShapedLink(LINE, [toward(LINE, 0.9, first=960 * first - 30)], 14, 45, **SHORT)
    assert first <= link.run().found()[0] < first + 8


@pytest.mark.slow
def test_a_far_newcomer_is_found_while_a_far_user_keeps_its_frames():
    shapes = [toward(LINE, 0.0), toward(LINE, 0.7, first=960 * 40)]
    link = ShapedLink(LINE, shapes, 3, 200, **SHORT).run()
    assert len(link.found(0)) > 0.95 * 192
    assert_is_kept(link.found(1), 200, by=170)


def test_a_user_who_reappears_elsewhere_is_found_again():
    before, after = toward(LINE, 0.0), toward(LINE, -0.4)
    shapes = [lambda x, n: np.where(n < 960 * 40, before(x, n), after(x, n))]
    found = ShapedLink(LINE, shapes, 2, 260, **SHORT).run().found()
    assert set(found) >= set(range(8, 40)) | set(range(230, 259))


def test_a_near_user_hears_the_preamble_about_as_loud_as_its_data():
    link = ShapedLink(LINE, [rays(LINE.steering([0.3])[:, 0])], 30, 20, frame_length=224)
    sent = Collector(link.graph, link.station, "sent")
    link.run()
    assert link.terminals[0].synchronizer.preamble_snr_db() == pytest.approx(30, abs=3)
    assert not any("sweep" in each for each in sent.messages())


def test_a_far_user_states_its_noise_and_its_snr_without_bias():
    link = ShapedLink(LINE, [toward(LINE, 0.0)], 0, 250, **SHORT)
    reports = Collector(link.graph, link.terminals[0].extractor, "feedback")
    scores = Collector(link.graph, link.station, "score")
    link.run()
    noises = [each["noise_variance"] for each in reports.messages() if not each.get("lost")]
    assert np.mean(noises) == pytest.approx(link.station.framer.gain() ** 2, rel=0.03)
    # One still path is learnt almost exactly, so the data has the pilots' SNR.
    assert np.mean([each["snr"] for each in link.scores(first=50)]) == pytest.approx(1, abs=0.1)
    checked = [each for each in scores.messages() if "rate" in each and each["frame"] >= 50]
    payload = np.mean([224 - 16 - each["pilot_length"] for each in checked]) / 480
    assert np.mean([each["rate"] for each in checked]) / payload == pytest.approx(1, abs=0.1)
