# SPDX-License-Identifier: GPL-3.0-or-later
"""optipilot demo, and the range that it states."""

import math
import re

import pytest
from gnuradio.optipilot import study
from gnuradio.optipilot.studies.snr_range import SNRS_DB, Extension, crossing, needed_snr


def curve(one_db_at):
    """A loss that is inversely proportional to the SNR."""
    return [10 ** ((one_db_at - snr_db) / 10) for snr_db in SNRS_DB]


@pytest.mark.parametrize(
    ("designed", "random", "verdict"),
    [
        (1.3, 8.5, "extend the range by 7.2 dB"),
        (8.5, 1.3, "shorten the range by 7.2 dB"),
        (-9, 8.5, "extend the range by at least 13.5 dB"),
        (1.3, 35, "extend the range by at least 28.7 dB"),
        (35, 8.5, "shorten the range by at least 21.5 dB"),
        (-9, -7, "do not show a difference"),
        (33, 35, "do not show a difference"),
    ],
)
def test_the_range_is_the_shift_between_the_curves_or_a_bound_on_it(designed, random, verdict):
    curves = {"robust": curve(designed), "random": curve(random)}
    found = Extension(1, *(crossing(SNRS_DB, each, 1) for each in curves.values()))
    assert verdict in found.verdict()
    assert found.least_db - 1e-9 <= random - designed <= found.most_db + 1e-9


def test_a_curve_reaches_a_loss_only_where_it_stays_below_it():
    assert crossing([0, 5, 10, 15], [4, 0.5, 2, 0.5], 1).snr_db == pytest.approx(12.5)


@pytest.mark.parametrize("wanted", [0.5, 1, 4])
def test_the_snr_needed_with_a_fixed_loss_is_shannons(wanted):
    efficiencies = [math.log2(1 + 10 ** ((snr_db - 2) / 10)) for snr_db in SNRS_DB]
    expected = 2 + 10 * math.log10(2**wanted - 1)
    assert needed_snr(SNRS_DB, efficiencies, wanted).snr_db == pytest.approx(expected)


@pytest.mark.slow
@pytest.mark.timeout(300)
def test_in_the_demo_designed_pilots_lead_random_ones_and_the_old_ways(command, tmp_path):
    done = command("demo")
    lines = done.stdout.splitlines()
    found = (re.fullmatch(r"  at an SNR of (\S+) dB(.*)", line) for line in lines)
    table = {int(each[1]): list(map(float, each[2].split())) for each in found if each}
    assert tuple(table) == SNRS_DB
    (point,) = study("street", ["robust"], snr_db=5, drops=20)
    designed, random, nr, perfect = table[5]
    assert designed == pytest.approx(point["spectral_efficiency"], abs=0.006)
    assert perfect > designed > max(random, nr) + 0.1

    rows = [line.rsplit(maxsplit=4) for line in lines[-9:-4]]
    pilots, in_use_db = ({row[0]: float(row[k]) for row in rows} for k in (1, 2))
    assert pilots["full sounding"] == pilots["least squares"] == 64
    assert max(pilots["designed pilots"], pilots["random pilots"]) <= 16
    assert in_use_db["designed pilots"] < min(in_use_db["random pilots"], -26.9)
    assert in_use_db["full sounding"] < in_use_db["least squares"] - 10
    assert in_use_db["designed pilots"] < in_use_db["paper's workflow"] - 10
    assert (tmp_path / "optipilot-demo.png").read_bytes().startswith(b"\x89PNG")
    assert done.stderr == ""
