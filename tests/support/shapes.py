# SPDX-License-Identifier: GPL-3.0-or-later
"""Arrays of many shapes, and a closed loop on any of them."""

import numpy as np
import reference as ref
from gnuradio import optipilot as op
from gnuradio.optipilot.files import CANYON_MOTION, ROOM_MOTION, load_channels

SHIPPED = {"canyon": CANYON_MOTION, "room": ROOM_MOTION}
OUTSIDE = {"florence": "motion_florence_walk_3p5ghz", "munich": "motion_munich_drive_3p5ghz"}


def circle(antennas=32):
    turns = np.exp(2j * np.pi * np.arange(antennas) / antennas) * antennas / (4 * np.pi)
    return op.Array(np.c_[turns.real, turns.imag, np.zeros(antennas)])


def moved(array, seed=1):
    shifts = np.random.default_rng(seed).uniform(-0.1, 0.1, (array.antennas, 3))
    return op.Array(array.positions + shifts)


SHAPES = {
    "planar": op.UPA(4, 8),
    "circular": circle(),
    "irregular plane": op.Array(np.random.default_rng(2).uniform(0, 4, (32, 3)) * [0, 1, 1]),
    "irregular cloud": op.Array(np.random.default_rng(3).uniform(0, 2.5, (32, 3))),
    "nearly planar": moved(op.UPA(4, 8)),
}


def motion(name, outside_channel, array):
    path = SHIPPED.get(name) or outside_channel(OUTSIDE[name])
    return load_channels(path, array=array).read(0, 800).astype(complex)


def scrambled(antennas, seed):
    rng = np.random.default_rng(seed)
    gains = ref.phases(rng, antennas) * 10 ** (rng.uniform(-2, 2, antennas) / 20)
    return gains / np.sqrt(np.mean(abs(gains) ** 2))


def run(tracker, channels, delay=8, seed=1, sent=None):
    """Each frame's channel in use, at 30 dB and with a new common phase in each report."""
    rng, used, reports = np.random.default_rng(seed), np.zeros_like(channels), []
    for frame, channel in enumerate(channels):
        if frame >= delay:
            tracker.update(*reports[frame - delay], frame=frame - delay)
            used[frame] = tracker.predict(delay).channel
        M = tracker.send()
        reports.append(
            (M.conj().T @ channel * ref.phases(rng, 1) + ref.noise(rng, M.shape[1], 1e-3), M)
        )
        if sent is not None:
            sent.append(M)
    return used


def in_use_db(used, channels, first=50):
    used, channels = used[first:], channels[first:]
    caught = abs(np.sum(used.conj() * channels, axis=1)) ** 2 / np.maximum(
        np.sum(abs(used) ** 2, axis=1), 1e-300
    )
    return ref.db(1 - caught.sum() / ref.energy(channels))


def tracked_db(array, channels, first=50, seed=1, **settings):
    return in_use_db(run(op.Tracker(array, 1e-3, **settings), channels, seed=seed), channels, first)
