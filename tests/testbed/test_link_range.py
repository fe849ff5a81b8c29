# SPDX-License-Identifier: GPL-3.0-or-later
"""`link` at the cell's edge, between processes, with feedback 8 frames late."""

import json

import numpy as np
import pytest
from gnuradio.optipilot.files import CANYON_MOTION, ROOM_MOTION

pytestmark = pytest.mark.slow


def figures(command, *words):
    return json.loads(command(*words, "--feedback-delay", 8, "--json").stdout)


@pytest.mark.parametrize(
    ("snr_db", "more"), [(0, ()), (3, ("--preset", "cheap")), (3, ("--subcarriers", 256))]
)
def test_a_far_user_is_found_and_served_nearly_as_well_as_by_track(command, snr_db, more):
    link = figures(command, "link", ROOM_MOTION, "--snr-db", snr_db, "--modulation", "auto", *more)
    track = figures(command, "track", ROOM_MOTION, "--snr-db", snr_db)
    assert link["first_frame"] < 200
    assert link["frames_detected"] > 0.95 * (link["frames"] - link["first_frame"])
    assert link["beamforming_loss_db"] < track["beamforming_loss_db"] + 1
    assert 0 < link["goodput"] < link["net_throughput"]


def test_a_file_of_100_kb_arrives_identical_at_0_db(command, tmp_path):
    sent, copy = tmp_path / "sent", tmp_path / "copy"
    sent.write_bytes(np.random.default_rng(1).bytes(100_000))
    more = "--modulation", "auto", "--send", sent, "--receive", copy
    figures(command, "link", CANYON_MOTION, "--snr-db", 0, *more)
    assert copy.read_bytes() == sent.read_bytes()


@pytest.mark.parametrize("headroom_db", [7, 16])
def test_the_snr_means_the_same_at_any_headroom(command, headroom_db):
    more = "--headroom-db", headroom_db, "--frames", 150
    link = figures(command, "link", CANYON_MOTION, "--snr-db", 20, *more)
    energy = np.sum(abs(np.load(CANYON_MOTION)["h"]) ** 2, axis=1)
    expected_db = 20 + 10 * np.log10(energy[50:150].mean() / energy.mean())
    assert link["data_snr_db"] == pytest.approx(expected_db, abs=1)
