# SPDX-License-Identifier: GPL-3.0-or-later
"""Each station's one thread makes what the separate blocks and stock filters make."""

import os

import numpy as np
import pytest
import reference as ref
from flowgraphs import Collector, design, source, tag, tags_of, wait_until
from gnuradio import blocks, gr
from gnuradio import filter as filters
from gnuradio import optipilot as op
from gnuradio.optipilot.blocks import pulse
from gnuradio.optipilot.studies.running import running

LENGTH, WHOLE = 150, 10_000_000


def connect_shaper(graph, source, sink, antennas):
    split = blocks.vector_to_streams(gr.sizeof_gr_complex, antennas)
    join = blocks.streams_to_vector(gr.sizeof_gr_complex, antennas)
    shapers = [
        filters.interp_fir_filter_ccf(pulse.SAMPLES_PER_SYMBOL, pulse.TAPS) for _ in range(antennas)
    ]
    graph.connect(source, split)
    for antenna, shaper in enumerate(shapers):
        graph.connect((split, antenna), shaper, (join, antenna))
        if antenna > 0:  # or each tag would arrive once for every antenna
            shaper.set_tag_propagation_policy(gr.TPP_DONT)
    graph.connect(join, sink)


def data_with_designs(rng, antennas, users):
    """Symbols whose tags change the pilots and the beams. Some of both need a backoff."""

    def design_at(offset, pilots, level):
        channels = ref.noise(rng, users * antennas).astype(np.complex64)
        known = {"channels": channels, "noise_variances": np.full(users, 0.01)}
        return tag(offset, "pilots", design(level * ref.noise(rng, (antennas, pilots)), **known))

    symbols = ref.noise(rng, (700, users)) * np.repeat([0.2, 3, 1, 0.3, 1, 1, 1], 100)[:, None]
    designs = [design_at(0, 5, 0.05), design_at(100, 1, 2), design_at(330, 37, 0.1)]
    return symbols, [*designs, tag(0, "mine", 1), tag(421, "mine", 2)]


def separate_blocks(graph, data, antennas, users, gains, sink, frames=0):
    chain = [
        op.precoder(antennas, LENGTH, users=users),
        op.pilot_inserter(antennas, LENGTH, frames=frames),
        op.calibration_corrector(antennas, gains),
        op.air_framer(antennas, op._native.symbol_peak_for(0.7), 10),
    ]
    graph.connect(data, *chain)
    connect_shaper(graph, chain[-1], sink, antennas)
    return chain


def one_block(graph, data, antennas, users, gains, sink, streams=False, frames=0):
    settings = {"calibration": gains, "users": users, "streams": streams, "frames": frames}
    station = op.base_station(op.ULA(antennas), LENGTH, **settings)
    # No feedback comes. With a port that ends, the station does not wait for it either.
    graph.msg_connect(op.feedback_encoder(), "packet", station, "feedback")
    graph.connect(data, station)
    if streams:
        join = blocks.streams_to_vector(gr.sizeof_gr_complex, antennas)
        for antenna in range(antennas):
            graph.connect((station, antenna), (join, antenna))
    graph.connect(join if streams else station, sink)
    return [station.precoder, station.inserter, station.corrector, station.framer]


def sent_by(build, data, gains, chunk=WHOLE, length=None, **settings):
    """`length` is the samples to wait for, from a flowgraph that does not end by itself."""
    antennas, users = len(gains), data[0].shape[1]
    graph, sink = gr.top_block(), blocks.vector_sink_c(antennas)
    parts = build(graph, source(*data), antennas, users, gains, sink, **settings)
    graph.start(chunk)
    if length:
        wait_until(lambda: sink.nitems_read(0) >= length)
        graph.stop()
    graph.wait()
    return np.reshape(sink.data(), (-1, antennas)), sink, parts


@pytest.mark.parametrize(
    ("antennas", "users", "frames"), [(1, 1, 0), (2, 2, 0), (7, 1, 3), (8, 4, 0), (37, 3, 0)]
)
def test_the_base_station_sends_the_separate_blocks_samples_in_any_chunks(
    rng, antennas, users, frames
):
    data, gains = data_with_designs(rng, antennas, users), op.random_gains(antennas, 2)
    expected, tagged, parts = sent_by(separate_blocks, data, gains, frames=frames)
    assert parts[3].counters()["pilot_backoffs"] > 0 < parts[3].counters()["data_backoffs"]
    runs = [
        sent_by(one_block, data, gains, chunk, len(expected), streams=streams, frames=frames)
        for chunk, streams in [(WHOLE, False), (1, False), (37, False), (WHOLE, True), (5, True)]
    ]
    assert all(np.array_equal(runs[a][0], runs[b][0]) for a, b in [(0, 1), (0, 2), (3, 4)])
    for samples, sink, fused in runs:
        assert ref.db(ref.energy(samples - expected) / ref.energy(expected)) < -120
        assert abs(samples).max() <= 0.7
        assert {str(each.key) for each in sink.tags()} == {"frame", "mine"}
        assert all(tags_of(sink, key) == tags_of(tagged, key) for key in ("frame", "mine"))
        assert fused[3].counters().items() >= parts[3].counters().items()


@pytest.mark.parametrize("wild", [np.nan, np.inf, 3e38])
def test_a_wild_symbol_silences_its_own_frames_data_and_no_more(rng, wild):
    data, gains = data_with_designs(rng, 4, 2), np.ones(4)
    data[0][140, 1] = wild
    expected = sent_by(separate_blocks, data, gains)[0]
    samples, _, parts = sent_by(one_block, data, gains, length=len(expected))
    assert np.allclose(samples, expected, atol=1e-6)
    assert parts[3].counters()["bad_frames"] == 1


@pytest.mark.parametrize("chunk", [3, WHOLE])
def test_the_user_terminal_gives_the_separate_blocks_payload_and_reports(rng, chunk):
    sent = sent_by(separate_blocks, data_with_designs(rng, 4, 2), np.ones(4))[0]
    heard = np.pad(sent @ ref.noise(rng, 4), (33, 0))
    heard = heard * np.exp(0.003j * np.arange(len(heard))) + ref.noise(rng, len(heard), 1e-4)
    heard[2 * 812 : 3 * 812] = 0
    graph, terminal = gr.top_block(), op.user_terminal(user=1)
    chain = [op.synchronizer(True), op.pilot_extractor(1), op.equalizer(user=1)]
    sinks = blocks.vector_sink_c(), blocks.vector_sink_c()
    graph.connect(source(heard), terminal, sinks[0])
    graph.connect(source(heard), *chain, sinks[1])
    reports = [Collector(graph, block, "feedback") for block in (terminal.extractor, chain[1])]
    graph.run(chunk)
    assert sinks[0].data() == sinks[1].data() and len(sinks[0].data()) > 500
    assert tags_of(sinks[0], "frame") == tags_of(sinks[1], "frame")
    np.testing.assert_equal(*(each.messages() for each in reports))
    assert sum("lost" in each for each in reports[0].messages()) == 1


def test_the_threads_do_not_depend_on_the_array():
    def threads(antennas):
        graph, size = gr.top_block(), gr.sizeof_gr_complex
        station, before = op.base_station(op.ULA(antennas)), set(os.listdir("/proc/self/task"))
        graph.connect(blocks.null_source(size), station, blocks.null_sink(antennas * size))
        graph.start()
        started = len(set(os.listdir("/proc/self/task")) - before)
        graph.stop()
        graph.wait()
        return started

    assert threads(2) == threads(256) <= 6


def test_a_reader_that_needs_long_pieces_gets_them_after_a_restart_too():
    graph, station, sink = gr.top_block(), op.base_station(op.ULA(1)), blocks.null_sink(8 * 30_000)
    graph.connect(blocks.null_source(8), station, blocks.stream_to_vector(8, 30_000), sink)
    for _ in range(2):
        frames = station.inserter.counters()["frames"] + 100
        with running(graph):
            wait_until(lambda: station.inserter.counters()["frames"] > frames)  # noqa: B023
            assert sink.nitems_read(0) > 0
