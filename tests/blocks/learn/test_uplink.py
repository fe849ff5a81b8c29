# SPDX-License-Identifier: GPL-3.0-or-later
"""Azimuths from uplink snapshots."""

import numpy as np
import pytest
import reference as ref
from flowgraphs import Collector, source, tags_of
from gnuradio import blocks, gr
from gnuradio import optipilot as op

AZIMUTHS = np.radians([-47.3, 5.2, 31.9])
GAINS = np.array([0.75, 0.55j, -0.37])


def uplink(rng, items, snr_db=20, antennas=64, ratio=1.0, coherent=True, azimuths=AZIMUTHS):
    signals = ref.noise(rng, (1 if coherent else len(azimuths), items))
    paths = GAINS[: len(azimuths), None] * signals
    noise = ref.noise(rng, (antennas, items), 10 ** (-snr_db / 10))
    return (ref.steering(azimuths, antennas, 0.5 * ratio) @ paths + noise).T


def estimate(received, chunk=10_000_000, **settings):
    antennas = received.shape[1]
    block = op.uplink_azimuth_estimator(op.ULA(antennas), **settings)
    graph, sink = gr.top_block(), blocks.vector_sink_c(antennas)
    graph.connect(source(received), block, sink)
    graph.run(chunk)
    assert np.array_equal(sink.data(), received.astype(np.complex64).ravel(), equal_nan=True)
    return tags_of(sink, "azimuths"), block.counters()


@pytest.mark.parametrize("coherent", [True, False])
@pytest.mark.parametrize(
    ("antennas", "snapshots", "ratio"), [(64, 64, 0.9), (64, 16, 1.08), (12, 200, 0.8)]
)
def test_the_paths_are_counted_and_placed_on_any_carrier(rng, antennas, snapshots, ratio, coherent):
    received = uplink(rng, 200 * snapshots, 20, antennas, ratio, coherent)
    tags, _ = estimate(received, carrier_ratio=ratio, snapshots=snapshots)
    assert len(tags) == 200
    # The count is a detector's: about one window in a hundred misses a faded path or adds one.
    counted = np.array([np.sort(found) for _, found in tags if len(found) == 3])
    assert len(counted) >= 190
    beamwidths = abs(np.sin(counted) - np.sin(AZIMUTHS)) * antennas / 2
    assert np.sqrt(np.mean(beamwidths**2, axis=0)).max() < 0.05
    assert beamwidths.max() < 0.25


@pytest.mark.parametrize(("snr_db", "excess_db"), [(5, 3), (30, 1)])
def test_one_path_is_placed_as_well_as_the_bound_allows(rng, snr_db, excess_db):
    tags, _ = estimate(uplink(rng, 64 * 400, snr_db, azimuths=AZIMUTHS[:1]))
    errors = [np.sin(found[0]) - np.sin(AZIMUTHS[0]) for _, found in tags]
    bound = 10 ** (-snr_db / 10) / (2 * 64 * abs(GAINS[0]) ** 2 * np.mean(ref.positions(64) ** 2))
    assert len(errors) == 400
    assert ref.db(np.mean(np.square(errors)) / bound) < excess_db


@pytest.mark.parametrize("scale", [1e-9, 1e6])
def test_coherent_paths_half_a_beam_apart_are_resolved_at_any_scale(rng, scale):
    azimuths = np.arcsin([0.2, 0.2 + 1 / 64])
    [(_, found)], _ = estimate(scale * uplink(rng, 64, 30, azimuths=azimuths))
    assert found == pytest.approx(azimuths, abs=1e-3)


def test_noise_silence_and_bad_samples_give_no_azimuths(rng):
    received = ref.noise(rng, (64 * 30, 64))
    received[:64] = 0
    received[70, 3] = np.nan
    tags, counters = estimate(received)
    assert tags == []
    assert (counters["without_signal"], counters["bad_snapshots"]) == (29, 1)


@pytest.mark.parametrize("limit", [{"max_paths": 2}, {"dynamic_range_db": 4.5}])
def test_the_strongest_paths_are_tagged_at_each_interval(rng, limit):
    tags, _ = estimate(uplink(rng, 250, np.inf), chunk=7, snapshots=16, interval=100, **limit)
    assert [offset for offset, _ in tags] == [15, 115, 215]
    assert tags[-1][1] == pytest.approx(AZIMUTHS[:2], abs=1e-4)


def test_azimuths_also_leave_as_messages(rng):
    graph, block = gr.top_block(), op.uplink_azimuth_estimator(op.ULA(64))
    graph.connect(source(uplink(rng, 128)), block)
    collector = Collector(graph, block, "azimuths")
    graph.run()
    assert np.array(collector.messages()) == pytest.approx(np.array([AZIMUTHS] * 2), abs=2e-3)


@pytest.mark.parametrize(
    "setting", [{"carrier_ratio": 1.95e9}, {"snapshots": 1}, {"interval": 5}, {"max_paths": 0}]
)
def test_bad_settings_are_refused_by_name(setting):
    with pytest.raises(ValueError, match=f"{next(iter(setting))} is "):
        op.uplink_azimuth_estimator(op.ULA(64), **setting)


@pytest.mark.parametrize("antennas", [16, 64])
@pytest.mark.parametrize(("offset", "error"), [(0.3, 0), (0, 0.1), (0.3, 0.1)])
def test_the_chains_offsets_and_errors_make_no_phantom_paths(rng, antennas, offset, error):
    chains = np.exp(ref.noise(rng, antennas, error**2))
    heard = uplink(rng, 64 * 40, 35, antennas) * chains + ref.noise(
        rng, antennas, offset**2 / antennas
    )
    found = [
        np.sort(each["azimuths"] if isinstance(each, dict) else each)
        for _, each in estimate(heard, snapshots=64)[0]
    ]
    assert sum(len(each) == 3 and abs(each - AZIMUTHS).max() < 0.03 for each in found) >= 36
