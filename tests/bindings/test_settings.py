# SPDX-License-Identifier: GPL-3.0-or-later
"""Settings pass whole from a constructor to the part that reads them, and into a recording."""

from dataclasses import fields

import pytest
from flowgraphs import Loop, three_paths
from gnuradio import optipilot as op
from gnuradio.optipilot._settings import Shifters, StationSettings, TrackerSettings


def test_a_flat_list_fills_the_settings_at_every_depth():
    settings = StationSettings.of({"frames": 7, "users": 2, "phase_bits": 3, "colour": "red"})
    assert settings == StationSettings(TrackerSettings(users=2, shifters=Shifters(3)), frames=7)
    assert StationSettings.of(settings.keywords()) == settings
    assert settings.changed(chains=2).tracker.shifters == Shifters(3, 2)


def test_no_two_settings_have_one_name():
    named = sum(len(fields(kind)) for kind in (StationSettings, TrackerSettings, Shifters))
    assert len(StationSettings().keywords()) == named - 2  # two fields hold other settings


@pytest.mark.parametrize("make", [op.Tracker, op.channel_tracker, op.base_station])
def test_an_unknown_keyword_is_refused_by_its_name(make):
    with pytest.raises(TypeError, match="'sead'"):
        make(op.ULA(8), sead=1)


def test_a_recording_gives_back_every_setting_of_its_tracker(tmp_path):
    chosen = {"noise_variance": 0.01, "strategy": "minimal", "pilot_budget": 9, "seed": 5}
    chosen |= {"reacquire_every": 3, "users": 1, "weights": [2.0], "self_calibration": True}
    chosen |= {"phase_bits": 3, "chains": 2, "subarrays": True}
    elsewhere = {"band", "estimator", "compare", "patience_s"}
    assert chosen.keys() | elsewhere == TrackerSettings().keywords().keys()
    tracker = op.channel_tracker(op.ULA(64), **chosen)
    loop = Loop(three_paths(), 3, tracker=tracker)
    loop.graph.msg_connect(tracker, "estimate", op.recorder(tmp_path / "a", op.ULA(64)), "estimate")
    loop.run()
    first = next(iter(op.files.Recording(tmp_path / "a").messages()))
    assert first["steps"][0] == ["tracker", chosen]
