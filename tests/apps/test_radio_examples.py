# SPDX-License-Identifier: GPL-3.0-or-later
"""The flowgraphs for real radios are compiled and read, never imported or started."""

import os
import subprocess

import pytest
import yaml

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def compiled(root, tmp_path_factory):
    """Each example as Python, and the base station after the manual's steps for 8 antennas."""
    folder = tmp_path_factory.mktemp("compiled")
    eight = yaml.safe_load((root / "apps/radio/usrp_base_station.grc").read_text())
    eight["options"]["parameters"]["id"] = "eight"
    blocks = {block["name"]: block["parameters"] for block in eight["blocks"]}
    blocks["antennas"]["value"], blocks["boards"]["value"] = "8", "4"
    for first, second in ("station", "tagger"), ("tagger", "usrp"):
        eight["connections"] += [[first, str(n), second, str(n)] for n in range(4, 8)]
    (folder / "eight.grc").write_text(yaml.safe_dump(eight))
    done = subprocess.run(
        ["grcc", "-o", folder, folder / "eight.grc", *root.glob("apps/radio/*.grc")],
        capture_output=True,
        text=True,
        env=os.environ | {"HOME": str(folder)},
    )
    assert done.returncode == 0, done.stdout + done.stderr
    programs = {path.stem: path.read_text() for path in folder.glob("*.py")}
    for name, program in programs.items():
        compile(program, name, "exec")
    return programs


@pytest.mark.parametrize(
    ("name", "antennas", "boards"), [("usrp_base_station", 4, 1), ("eight", 8, 4)]
)
def test_the_base_station_shares_a_clock_and_sends_timed_bursts(compiled, name, antennas, boards):
    program = compiled[name]
    for board in range(boards):
        assert f"set_clock_source('external', {board})" in program
        assert f"set_time_source('external', {board})" in program
    for channel in range(antennas):
        assert f"self.connect((self.tagger, {channel}), (self.usrp, {channel}))" in program
        assert f"set_gain(gain_db, {channel})" in program
    assert "align(self.usrp, self.antennas, self.frequency)" in program
    assert "(self.usrp, 'async_msgs'), (self.tagger, 'async_msgs')" in program
    assert "keep_pace(self.usrp, self.tagger)" in program
    assert "feedback_receiver(feedback_address)" in program
    assert "(self.station, 'applied'), (self.calibrator, 'applied')" in program


@pytest.mark.parametrize(
    ("name", "radio"), [("uhd_user", "uhd.usrp_source("), ("soapy_user", "soapy.source(")]
)
def test_a_user_sends_its_feedback_to_loopback(compiled, name, radio):
    program = compiled[name]
    assert radio in program
    assert "(self.terminal, 'feedback'), (self.feedback, 'packet')" in program
    assert "feedback_sender(feedback_address)" in program
    assert '"tcp://127.0.0.1:5556"' in program


def test_both_ofdm_ends_have_the_same_band(compiled):
    for name in ("usrp_ofdm_base_station", "uhd_ofdm_user"):
        assert "band=band" in compiled[name]
        assert "optipilot.Band(256, samp_rate / 256)" in compiled[name]
