# SPDX-License-Identifier: GPL-3.0-or-later
"""Calibrating and watching a running Base Station, whose array has faults."""

import numpy as np
import pytest
import reference as ref
from flowgraphs import Collector, wait_until
from gnuradio import blocks, gr
from gnuradio import optipilot as op
from gnuradio.optipilot.studies.running import running


class Range:
    """A still user at 0.2 radians, with a second path at −0.5 if it has a gain."""

    def __init__(self, gains, skew=None, reflection=0.0, soundings=None, **settings):
        array = op.ULA(len(gains))
        self.graph = graph = gr.top_block()
        self.station = station = op.base_station(
            array, 112, timing="lockstep", timeout_s=30, **settings
        )
        self.chains, terminal = (
            op.array_impairments(len(gains), gains, skew),
            op.user_terminal(payload=False),
        )
        air = op.channel_simulator(array, [0.2, -0.5], [1, reflection], snr_db=np.inf)
        radios = op.radio_impairments(3.3, 0.004, noise_variance=1e-3 * station.framer.gain() ** 2)
        data = blocks.vector_source_c(ref.phases(np.random.default_rng(1), 997), True)
        graph.connect(data, station, self.chains, air, radios, terminal)
        graph.msg_connect(terminal, "feedback", station, "feedback")
        if soundings:
            self.meter = meter = op.calibrator(array, 0.2, soundings)
            for port, heard in (("sent", "sent"), ("reports", "feedback"), ("applied", "applied")):
                graph.msg_connect(station, port, meter, heard)
            for port in ("calibration", "sound"):
                graph.msg_connect(meter, port, station, port)

    def let_pass(self, frames):
        frames += self.station.inserter.counters()["frames"]
        wait_until(lambda: self.station.inserter.counters()["frames"] >= frames)


@pytest.mark.parametrize(
    ("antennas", "span"), [(2, 1.0), (4, 1.0), (8, 1.0), (8, 3.0), (16, 0.3), (8, 0.0)]
)
def test_gains_and_skew_are_measured_and_measured_again(rng, antennas, span):
    gains, skew = op.random_gains(antennas), span * rng.permutation(antennas) / (antennas - 1)
    bench = Range(gains, skew, soundings=256)
    with running(bench.graph):
        for _ in range(2):
            found = bench.meter.wait(30)
            late = -skew if found.skew is None else found.skew - skew
            print(f"gains {ref.scaled_error_db(found.gains, gains):.1f} dB, skew {late.std():.3f}")
            assert ref.scaled_error_db(found.gains, gains) < -32
            assert late.std() < 0.03
            assert (found.skew is None) == (span == 0)
            bench.let_pass(40)
            assert bench.station.tracker.state() == "tracking"
            assert abs(bench.station.tracker.azimuths() - 0.2).min() < max(0.01, 0.04 / antennas)
            bench.meter.measure()


def test_a_skewed_array_is_corrected_within_full_scale():
    skewed = op.files.Calibration(np.ones(4), skew=np.array([0, 0.5, -1.25, 0.3]))
    bench, sink = (
        Range(np.ones(4), skewed.skew, calibration=skewed, headroom_db=0, frames=60),
        blocks.vector_sink_c(4),
    )
    bench.graph.connect(bench.station, sink)
    estimates = Collector(bench.graph, bench.station, "estimate")
    bench.graph.run()
    assert 0.4 < np.abs(sink.data()).max() <= 0.7
    assert ref.scaled_error_db(estimates.messages()[-2]["channel"], ref.steering([0.2], 4)) < -25


@pytest.mark.parametrize("reflection_db", [-10, -15, -20])
def test_a_reflection_is_named_and_counted_in_the_stated_error(reflection_db):
    gains = op.random_gains(16, 0.3)
    bench = Range(gains, reflection=10 ** (reflection_db / 20), soundings=64)
    with running(bench.graph):
        found = bench.meter.wait(30)
    assert "reflection" in " ".join(found.warnings)
    assert found.error_db == pytest.approx(ref.scaled_error_db(found.gains, gains), abs=3)


@pytest.mark.parametrize(
    ("gains", "dead"),
    [
        (np.ones(8), None),
        (np.arange(8) != 2, [2]),
        (np.exp(0.17j * np.array([1, -1, -1, 1, 1, -1, -1, 1])), []),
    ],
)
def test_the_monitor_notices_a_dead_antenna_and_a_small_drift(gains, dead):
    bench = Range(np.ones(8), check_every=10)
    warnings = Collector(bench.graph, bench.station, "warning")
    with running(bench.graph):
        bench.let_pass(200)
        assert len(warnings) == 0
        bench.chains.set_gains(1.0 * gains)
        bench.let_pass(400)
    assert [list(each.get("dead", [])) for each in warnings.messages()] == (
        [] if dead is None else [dead]
    )
