# SPDX-License-Identifier: GPL-3.0-or-later
import json

import numpy as np
import pytest
from gnuradio import optipilot as op
from gnuradio.optipilot.studies.bench import SECTIONS, Row
from gnuradio.optipilot.studies.bench.algorithms import draw_cases
from gnuradio.optipilot.studies.bench.baseline import NumpyLink
from reference import energy

pytestmark = pytest.mark.slow


@pytest.mark.parametrize(("antennas", "paths"), [(64, 4), (16, 1), (256, 8)])
def test_the_numpy_baseline_gives_the_same_pilots_and_estimate(antennas, paths):
    array, link = op.ULA(antennas), NumpyLink(antennas)
    for prior, channel, noise in draw_cases(antennas, paths, 30):
        pilots = op.design_pilots(array, prior, power=2 * paths)
        plain = link.design(prior, 2 * paths)
        # QR leaves each symbol's sign free.
        np.testing.assert_allclose(plain @ plain.conj().T, pilots @ pilots.conj().T, atol=1e-9)
        y = pilots.conj().T @ channel + noise
        found = op.estimate_channel(array, pilots, y, prior).channel
        assert energy(link.estimate(pilots, y, prior) - found) < 1e-3 * energy(found - channel)


def test_a_limit_judges_the_ratio_where_there_is_one():
    assert Row("a", 100, "µs", "b", 400, 4, at_least=5).met is False
    assert Row("a", 100, "MB", at_most=200).met is True
    assert Row("a", 100, "MB").met is None


def test_every_section_reports_figures(command):
    report = json.loads(command("bench", "--quick", "--json").stdout)
    assert list(report["sections"]) == list(SECTIONS)
    for rows in report["sections"].values():
        assert rows
        for row in rows:
            assert np.isfinite(row["value"])
            assert row["against"] is None or row["ratio"] > 0


def test_sections_can_be_chosen(command):
    table = command("bench", "--quick", "estimate").stdout
    assert "NumPy:" in table
    assert "tracker" not in table
    assert "speed" in command("bench", "speed", status=2).stderr


def test_a_peer_is_timed_beside_the_tracker(command, tmp_path):
    (tmp_path / "peer.py").write_text(
        "import numpy as np\n"
        "class Idle:\n"
        "    def __init__(self, antennas, pilots, noise): self.m = np.eye(antennas, pilots)\n"
        "    def pilots(self): return self.m\n"
        "    def update(self, y): assert len(y) == 16\n"
        "    def predict(self, ahead): assert ahead == 8\n"
    )
    found = command("bench", "tracker", "--quick", "--json", "--peer", "peer.py:Idle").stdout
    [row] = [row for row in json.loads(found)["sections"]["tracker"] if row["against"]]
    assert row["against"] == "Idle" and row["ratio"] == row["baseline"] / row["value"]
    for peer, cause in [("peer.py:Busy", "no class Busy"), ("peer.py", "expected FILE.py:CLASS")]:
        assert cause in command("bench", "tracker", "--peer", peer, status=2).stderr
