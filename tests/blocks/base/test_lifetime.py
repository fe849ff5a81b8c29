# SPDX-License-Identifier: GPL-3.0-or-later
"""What a running link must survive. After each, it has to be tracking its one path again."""

import gc
import threading

import numpy as np
import pytest
from catalogue import ARRAY, WholeLink
from flowgraphs import Loop, source, three_paths, wait_until
from gnuradio import blocks, gr
from gnuradio import optipilot as op

pytestmark = pytest.mark.timeout(40)


def wait_for_tracking(tracker, azimuth=0.3):
    seen = tracker.counters()["joined"] + 20

    def is_tracking():
        found = abs(tracker.azimuths() - azimuth)
        return tracker.counters()["joined"] > seen and (found < 0.02).any()

    wait_until(is_tracking, 15)


@pytest.fixture(params=["lockstep", "free-running"])
def link(request):
    link = WholeLink(request.param)
    link.graph.start()
    wait_for_tracking(link.station.tracker)
    yield link
    link.graph.stop()
    link.graph.wait()


def test_zero_huge_and_undefined_samples_pass_over(link):
    for level in (0, 1e-30, 1e30, 3e38, np.nan, np.inf):
        frames = link.station.inserter.counters()["frames"] + 4
        link.gain.set_k(level)
        wait_until(lambda: link.station.inserter.counters()["frames"] > frames)  # noqa: B023
        link.gain.set_k(1)
        wait_for_tracking(link.station.tracker)


def test_setters_may_be_called_from_other_threads(link, rng):
    tracker = link.station.tracker
    choices = [
        (tracker.set_strategy, [*op.STRATEGIES]),
        (tracker.set_pilot_budget, [2, 3, 16]),
        (tracker.set_reacquire_every, [1, 5, None]),
        (tracker.set_noise_variance, [0.0, 1.0, None]),
        (link.station.corrector.set_calibration, [[1, 1j, 1, 2], None]),
        (link.terminal.encoder.set_bits, [2, 8, 32]),
        (link.air.set_snr_db, [0, 40]),
        (link.air.set_paths, [[0.1, -0.5, 1.0], [0.3]]),
    ]

    def meddle(random):
        for _ in range(2000):
            setter, values = choices[random.integers(len(choices))]
            setter(values[random.integers(len(values))])

    threads = [threading.Thread(target=meddle, args=[np.random.default_rng(k)]) for k in range(2)]
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join()
    for setter, values in choices:
        setter(values[-1])
    link.air.set_paths([-0.6])
    wait_for_tracking(tracker, -0.6)


def test_it_can_be_stopped_and_started_again(link):
    for azimuth in (-0.4, 0.5):
        link.graph.stop()
        link.graph.wait()
        link.air.set_paths([azimuth])
        link.graph.start()
        wait_for_tracking(link.station.tracker, azimuth)


def test_it_can_be_locked_and_rewired(link):
    tap = blocks.null_sink(gr.sizeof_gr_complex)
    for change, azimuth in ((link.graph.connect, -0.4), (link.graph.disconnect, 0.5)):
        link.graph.lock()
        change(link.air, tap)
        link.air.set_paths([azimuth])
        link.graph.unlock()
        wait_for_tracking(link.station.tracker, azimuth)


def test_locking_a_lockstep_loop_loses_no_frame_and_waits_for_none():
    loop = Loop(three_paths(), 0, timeout_s=5)
    loop.graph.start()
    for _ in range(5):
        frames = loop.probe.counters()["joined"] + 30
        wait_until(lambda: loop.probe.counters()["joined"] > frames)  # noqa: B023
        loop.graph.lock()
        loop.graph.unlock()
    loop.graph.stop()
    loop.graph.wait()
    assert loop.inserter.counters()["timeouts"] == 0
    assert loop.probe.nmse_db() < -18


def test_blocks_outlive_their_python_names():
    link = WholeLink()
    graph, tracker = link.graph, link.station.tracker
    del link
    gc.collect()
    graph.start()
    wait_for_tracking(tracker)
    graph.stop()
    graph.wait()


def test_a_replay_and_a_recorder_outlive_their_python_names(tmp_path):
    graph = gr.top_block()
    graph.connect(
        source(np.ones((100, 4))),
        op.channel_replay(np.ones((1, 4)), snr_db=np.inf),
        op.recorder(tmp_path / "kept", ARRAY, vlen=1),
    )
    gc.collect()
    graph.run()
    assert np.array_equal(op.files.Recording(tmp_path / "kept").samples(), np.full((100, 1), 2))
