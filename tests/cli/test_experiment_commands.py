# SPDX-License-Identifier: GPL-3.0-or-later
"""An experiment from the command line."""

import csv
import json
import shutil
import subprocess

import numpy as np
import pytest
from gnuradio.optipilot.files import CANYON_MOTION

ROOM_MOTION = CANYON_MOTION.with_name("room_motion.npz")
PILOTS, ESTIMATOR = "mine.py:my_pilots", "mine.py:my_estimator"
SAME = """import numpy as np
from gnuradio.optipilot import design_pilots
def g(array, estimate, symbols): return design_pilots(array, estimate.azimuths)
"""
GAPS = "--preset", "cheap", "--drop-every", 100_003, "--drop-length", 2000

pytestmark = pytest.mark.slow


@pytest.fixture(autouse=True)
def files(tmp_path, root):
    shutil.copy(root / "apps/own_functions.py", tmp_path / "mine.py")
    (tmp_path / "bad.py").write_text(
        "print('loaded')\ndef f(*_):\n    print('called')\n    1 / 0\n"
    )
    np.save(tmp_path / "h.npy", np.load(CANYON_MOTION)["h"][:200, :8])


def test_own_functions_appear_beside_robust_and_a_bad_one_is_named(command, tmp_path):
    rivals = ["robust", PILOTS, ESTIMATOR, "bad.py:f"]
    np.save(tmp_path / "h.npy", np.load(CANYON_MOTION)["h"][:400, :8])  # half is start-up
    done = command("link", "h.npy", "--compare", ",".join(rivals), "--record", "run", "--json")
    result = json.loads(done.stdout)
    assert list(result["strategies"]) == rivals
    assert result["strategies"].pop("bad.py:f")["measured_nmse_db"] is None
    for each in result["strategies"].values():
        assert each["measured_nmse_db"] == pytest.approx(each["in_use_nmse_db"], abs=1)
        assert each["mean_pilots"] <= result["pilot_budget"] + 0.2 < 8
    assert result["function_faults"] > 40
    assert "bad.py:f: it raised ZeroDivisionError: division by zero, at line 4" in done.stderr
    assert "called" in done.stderr
    assert "gets no figures" in command("report", "run").stdout
    assert all(name in (tmp_path / "report.html").read_text() for name in rivals)


def test_track_runs_own_functions_on_a_budget_below_the_antennas(command):
    def track(*more):
        return json.loads(command("track", "h.npy", "--json", *more).stdout)

    plain, own = track(), track("--strategy", PILOTS, "--estimator", ESTIMATOR)
    assert (plain["pilot_budget"], own["function_faults"]) == (6, 0)
    assert plain["in_use_nmse_db"] + 3 < own["in_use_nmse_db"] < -10
    assert track("--estimator", "bad.py:f")["function_faults"] == 200


def test_a_sweep_runs_own_functions_anew_each_time(command, tmp_path):
    def nmse_db(factor):
        body = f"return {factor} * np.linalg.pinv(pilots.conj().T) @ y"
        (tmp_path / "e.py").write_text(f"{SAME}def f(a, pilots, y, last): {body}")
        point = "--snr-db 20 --angle-error-deg 0 --antennas 8 --trials 20 --processes 1".split()
        command("sweep", *point, "--strategy", "least-squares,least-squares+e.py:f,robust,e.py:g")
        with (tmp_path / "optipilot-sweep.csv").open() as file:
            return {row["strategy"]: float(row["nmse_db"]) for row in csv.DictReader(file)}

    first = nmse_db(1)
    assert first["least-squares+e.py:f"] == pytest.approx(first["least-squares"], abs=1e-3)
    assert first["e.py:g"] == pytest.approx(first["robust"], abs=1e-3)
    assert nmse_db(0)["least-squares+e.py:f"] == 0


@pytest.mark.parametrize(
    ("size", "modulation"), [(30_000, "16qam"), pytest.param(10**6, "qpsk", marks=pytest.mark.slow)]
)
def test_a_file_arrives_identical_through_gaps_and_a_cheap_receiver(
    command, tmp_path, rng, size, modulation
):
    (tmp_path / "in").write_bytes(rng.bytes(size))
    np.save(tmp_path / "h.npy", np.load(CANYON_MOTION)["h"][: size // 1000, :8])
    sending = "--send", "in", "--receive", "out", "--modulation", modulation
    result = json.loads(command("link", "h.npy", *GAPS, *sending, "--json").stdout)
    assert (tmp_path / "out").read_bytes() == (tmp_path / "in").read_bytes()
    assert result["resent"] > 0
    assert result["frames"] > size // 1000


def test_a_transfer_that_cannot_succeed_fails_and_leaves_no_file(command, tmp_path):
    before = sorted(tmp_path.iterdir())
    hopeless = "--modulation", "64qam", "--snr-db", 8, "--give-up-s", 1
    done = command("link", "h.npy", "--send", "h.npy", "--receive", "out", *hopeless, status=2)
    assert "was not delivered" in done.stderr
    assert sorted(tmp_path.iterdir()) == before


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("link h.npy --send mine.py", "go together"),
        ("link h.npy --send mine.py --receive mine.py", "is an input"),
        ("link h.npy --send mine.py --receive out --frames 9", "leave out --frames"),
        ("link h.npy --send . --receive out", "not a plain file"),
        ("link h.npy --compare robust,best", "'best' is not one of"),
        ("link h.npy --compare robust,minimal --strategy robust", "leave out --strategy"),
        ("track h.npy --strategy mine.py:absent", "mine.py has no function absent"),
        (f"track h.npy --strategy {ESTIMATOR}", "expected (array, estimate, symbols)"),
        ("report . -o a.html", "not an optipilot recording"),
    ],
)
def test_a_refusal_names_its_cause(command, arguments, cause):
    assert cause in command(*arguments.split(), status=2).stderr


@pytest.mark.timeout(600)
def test_measured_errors_are_within_2_db_and_nine_in_ten_intervals_cover_the_truth(command):
    """With -s it prints the figures of docs/reference/reports.md."""
    rivals, misses, covered = "robust,minimal,least-squares", [], []
    for seed in range(1, 11):
        file, faults = (CANYON_MOTION, ROOM_MOTION)[seed % 2], GAPS[: 2 * (seed > 6)]
        run = "link", file, "--antennas", 8, "--compare", rivals, "--seed", seed, *faults, "--json"
        # The truth is the file's row, which the check symbols see only if it holds for the frame.
        for each in json.loads(command(*run, "--block-fading").stdout)["strategies"].values():
            low, high = each["measured_nmse_db_interval"]
            misses.append(abs(each["measured_nmse_db"] - each["in_use_nmse_db"]))
            covered.append(low <= each["in_use_nmse_db"] <= high)
    print(f"worst miss {max(misses):.2f} dB; {sum(covered)} of {len(covered)} intervals cover")
    assert max(misses) < 2
    assert np.mean(covered) >= 0.9


def test_the_how_to_leads_to_a_report(command, tmp_path, root):
    first = (root / "docs/how-to/experiment.md").read_text().split("```sh\n")[1].split("```")[0]
    (tmp_path / "apps").symlink_to(root / "apps")
    copy, link, report, show = map(str.split, first.replace("\\\n", "").splitlines())
    subprocess.run(copy, cwd=tmp_path, check=True)
    command(*link[1:])
    assert "robust" in command(*report[1:]).stdout
    assert ESTIMATOR in (tmp_path / show[-1]).read_text()
