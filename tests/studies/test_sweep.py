# SPDX-License-Identifier: GPL-3.0-or-later
import csv
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from flowgraphs import wait_until
from gnuradio.optipilot.studies.sweep import Outcome, Point
from gnuradio.optipilot.studies.sweep_table import add_row, read_table

SMALL = "sweep --snr-db 20,30 --angle-error-deg 0.5 --paths 1,2 --antennas 16 --trials 100".split()
OUTCOME = Outcome(-20.0, -21.0, -19.0, -22.0, 5.0)


def rows(path):
    with path.open() as file:
        return list(csv.DictReader(file))


@pytest.mark.slow
def test_a_seed_gives_the_same_table_on_one_process_on_two_and_on_dask(command, tmp_path):
    distributed = pytest.importorskip("distributed")
    command(*SMALL, "--processes", 1, "--output", "one.csv")
    command(*SMALL, "--processes", 2, "--output", "two.csv")
    loopback = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with distributed.LocalCluster(
        n_workers=2, threads_per_worker=1, local_directory=str(tmp_path), **loopback
    ) as cluster:
        command(*SMALL, "--scheduler", cluster.scheduler_address, "--output", "dask.csv")
    one, two, dask = (rows(tmp_path / f"{name}.csv") for name in ("one", "two", "dask"))
    assert len(one) == 16
    assert one == two == dask
    assert (tmp_path / "dask.png").exists()

    for row in one:
        if row["strategy"] == "least-squares":
            exact = 10 * np.log10(16) - float(row["snr_db"])
            assert float(row["nmse_low_db"]) - 0.1 < exact < float(row["nmse_high_db"]) + 0.1


@pytest.mark.slow
@pytest.mark.parametrize("how", [signal.SIGINT, signal.SIGKILL], ids=["interrupted", "killed"])
def test_a_stopped_sweep_resumes_and_loses_no_finished_point(how, command, tmp_path):
    arguments = "sweep --snr-db 0:29:1 --angle-error-deg 0 --strategy robust --trials 600".split()
    table = tmp_path / "optipilot-sweep.csv"
    with subprocess.Popen(
        [sys.executable, "-m", "gnuradio.optipilot", *arguments],
        cwd=tmp_path,
        stderr=subprocess.PIPE,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.default_int_handler),
    ) as process:
        wait_until(table.exists)
        process.send_signal(how)
        assert b"Traceback" not in process.communicate()[1]
    finished = rows(table)
    assert f"{len(finished)} of them already done" in command(*arguments).stdout
    assert len(rows(table)) == 30
    assert all(row in rows(table) for row in finished)


def test_a_file_that_is_not_a_sweep_is_left_alone(command, tmp_path):
    (tmp_path / "mine.csv").write_text("a,b\n1,2\n")
    assert "mine.csv" in command(*SMALL, "--output", "mine.csv", status=2).stderr
    assert (tmp_path / "mine.csv").read_text() == "a,b\n1,2\n"


def test_sweeps_that_share_a_table_keep_each_others_rows(tmp_path):
    points = [Point("robust", 16, 1, 0.0, float(snr_db), 100, 1) for snr_db in range(24)]
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(lambda point: add_row(tmp_path / "a.csv", point, OUTCOME), points))
    assert read_table(tmp_path / "a.csv") == dict.fromkeys(points, OUTCOME)
    assert [each.name for each in tmp_path.iterdir()] == ["a.csv"]


@pytest.mark.parametrize(
    ("name", "cell"),
    [("=a.py:f", "'=a.py:f"), ("a;@b.py:f", "a;'@b.py:f"), ("'-a.py:f", "''-a.py:f")],
)
def test_a_strategys_name_is_no_formula_and_is_read_back(name, cell, tmp_path):
    point = Point(name, 16, 1, 0.0, -10.0, 100, 1)
    add_row(tmp_path / "a.csv", point, OUTCOME)
    [row] = rows(tmp_path / "a.csv")
    assert (row["strategy"], row["snr_db"]) == (cell, "-10.0")
    assert read_table(tmp_path / "a.csv") == {point: OUTCOME}


def test_a_name_that_an_earlier_release_left_bare_is_the_same_point(tmp_path):
    path, point = tmp_path / "a.csv", Point("=a.py:f", 16, 1, 0.0, 10.0, 100, 1)
    add_row(path, point, OUTCOME)
    path.write_text(path.read_text().replace("'=", "="))
    assert read_table(path) == {point: OUTCOME}
