# SPDX-License-Identifier: GPL-3.0-or-later
import numpy as np
import pytest
from gnuradio import optipilot as op
from gnuradio.optipilot import files
from gnuradio.optipilot.files.walks import StoredPaths, WidebandChannels

KEYS = [
    *(3, -1, np.int64(2), (), ..., None, [4, 1, 4], [], np.arange(800) % 300 == 0),
    *(np.s_[2:9], np.s_[::-97], np.s_[5:5], np.s_[790:900], np.s_[3, 1], np.s_[:4, 1:3]),
    *(np.s_[..., 0], np.s_[[1, 0], [2, 3]], np.s_[2, ..., [0, 1]], np.array([[0, 1], [2, 3]])),
]


@pytest.mark.parametrize("band", [None, op.Band(4, 1e6)])
def test_channels_index_like_the_array_of_their_rows(band):
    channels = files.load_channels(files.ROOM_MOTION)
    if band:
        channels = WidebandChannels(StoredPaths(files.ROOM_MOTION), band, 5)
    rows = channels.read(0, 800).reshape((800, 4, 5) if band else (800, 64))
    assert (len(channels), channels.shape) == (800, rows.shape)
    assert np.asarray(channels, complex).dtype == complex
    assert len(list(channels)) == 800
    for key in KEYS:
        assert channels[key].shape == rows[key].shape
        np.testing.assert_array_equal(channels[key], rows[key])
    with pytest.raises(IndexError, match="frame 800 is out of range"):
        channels[800]


def test_a_shipped_file_loads_by_name_unless_the_folder_has_its_own(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for path in files.CANYON_MOTION, files.ROOM_MOTION, files.DEMO_WALK:
        assert (files.load_channels(path.name)[7] == files.load_channels(path)[7]).all()
    assert files.load_channels("room_motion.npz", array=op.UPA(2, 3)).shape == (800, 6)
    np.savez("room_motion.npz", h=np.ones((9, 4), complex))
    assert files.load_channels("room_motion.npz").shape == (9, 4)
